"""The installer, on profiles that QGIS and Qt write and read."""

import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from qgis.PyQt.QtCore import QByteArray, QSettings

from support.desktop import clean_environment, qgis_process
from support.jobs import full_disk

ROOT = Path(__file__).resolve().parents[2]
INSTALLER = ROOT / "tools" / "install.py"
PROFILES = ".local/share/QGIS/QGIS3/profiles"
PLUGIN = "python/plugins/datumfit"


@pytest.fixture
def home(tmp_path):
    """With a space and a letter beyond ASCII, as on many a Windows."""
    (tmp_path / "Jörg M").mkdir()
    return tmp_path / "Jörg M"


@pytest.fixture
def earlier(home):
    """An earlier copy, with a file that the new one lacks."""
    folder = home / PROFILES / "default" / PLUGIN
    folder.mkdir(parents=True)
    (folder / "formats.py").write_text("old")
    return folder


def install(home, *arguments, installer=INSTALLER, **variables):
    """-S leaves the standard library alone."""
    command = [sys.executable, "-S", installer, *arguments]
    environment = {**clean_environment(home), **variables}
    return subprocess.run(command, env=environment, cwd=home, capture_output=True, text=True)


def settings(path, **values):
    """Write the values as QGIS would, and return all that the file holds."""
    stored = QSettings(str(path), QSettings.Format.IniFormat)
    for key, value in values.items():
        stored.setValue(key.replace("__", "/"), value)
    stored.sync()
    return {key: stored.value(key) for key in stored.allKeys()}


def installed(home):
    return sorted(
        path.parents[3].relative_to(home).as_posix() for path in home.rglob(f"{PLUGIN}/plugin.py")
    )


def test_a_profile_that_qgis_made_gets_a_plugin_that_runs(home, earlier):
    assert "datumfit:estimate" not in qgis_process(home, "list")
    done = install(home, PYTHONIOENCODING="ascii")
    assert (done.returncode, done.stderr) == (0, "") and "Vector menu" in done.stdout
    assert installed(home) == [f"{PROFILES}/default"]
    assert not (earlier / "formats.py").exists() and not list(home.rglob("*.datumfit*"))
    assert "datumfit:estimate" in qgis_process(home, "list")


def test_before_the_first_start_either_series_finds_it(home):
    install(home)
    for series in ("QGIS3", "QGIS4"):
        profile = home / PROFILES.replace("QGIS3", series) / "default"
        assert (profile / PLUGIN / "metadata.txt").exists()
        assert settings(profile / f"QGIS/{series}.ini") == {"PythonPlugins/datumfit": "true"}


@pytest.mark.parametrize("end", [b"\n", b"\r\n"])
@pytest.mark.parametrize("plugins", [{}, {"datumfit": False, "datumfit2": False, "a": True}])
def test_other_settings_are_kept(home, end, plugins):
    path = home / PROFILES / "default/QGIS/QGIS3.ini"
    values = {f"PythonPlugins__{name}": value for name, value in plugins.items()}
    settings(path, UI__state=QByteArray(bytes(range(256))), Z__datumfit="[ü] 100%", **values)
    path.write_bytes(path.read_bytes().replace(b"\n", end))
    path.chmod(0o600)
    before = settings(shutil.copy(path, home / "before.ini"))
    install(home)
    once = path.read_bytes()
    install(home)
    assert path.read_bytes() == once and once.count(b"\n") == once.count(end)
    assert path.stat().st_mode & 0o777 == 0o600
    after = settings(shutil.copy(path, home / "after.ini"))
    assert after == {**before, "PythonPlugins/datumfit": "true"}


@pytest.mark.parametrize(
    ("stored", "arguments", "expected"),
    [
        ({"core__defaultProfile": "office"}, [], "office"),
        ({"core__defaultProfile": "office", "core__lastProfile": "Gelände, 2"}, [], "Gelände, 2"),
        ({"core__lastProfile": "office", "core__selectionPolicy": 1}, [], "default"),
        ({"core__lastProfile": "deleted"}, [], "default"),
        ({"core__lastProfile": "default"}, ["--profile", "office"], "office"),
    ],
)
def test_it_takes_the_profile_that_qgis_opens_or_the_one_named(home, stored, arguments, expected):
    for name in ("default", "office", "Gelände, 2"):
        (home / PROFILES / name).mkdir(parents=True)
    settings(home / PROFILES / "profiles.ini", **stored)
    install(home, *arguments)
    assert installed(home) == [f"{PROFILES}/{expected}"]


def test_an_unknown_profile_is_refused_with_the_known_ones(home, earlier):
    done = install(home, "--profile", "ofice")
    assert done.returncode == 1 and "(default)" in done.stderr and not installed(home)


def test_profiles_kept_elsewhere(home):
    install(home, "--profiles-path", "stick")
    install(home, QGIS_CUSTOM_CONFIG_PATH=str(home / "server"))
    assert installed(home) == ["server/profiles/default", "stick/profiles/default"]


@pytest.mark.parametrize(
    ("platform", "data", "maker"),
    [
        ("win32", "AppData/Roaming", "QGIS"),
        ("darwin", "Library/Application Support", "qgis.org"),
        ("linux", ".var/app/org.qgis.qgis/data", "QGIS"),
    ],
)
def test_each_systems_folders(home, monkeypatch, platform, data, maker):
    find_profiles = runpy.run_path(str(INSTALLER))["find_profiles"]
    profile = home / data / "QGIS/QGIS4/profiles/default"
    profile.mkdir(parents=True)
    with monkeypatch.context() as patch:
        patch.setenv("HOME", str(home))
        patch.setenv("APPDATA", str(home / "AppData/Roaming"))
        patch.delenv("XDG_DATA_HOME", raising=False)
        patch.setattr(sys, "platform", platform)
        found = [found.settings for found in find_profiles(None, None)]
    assert found == [[profile / maker / "QGIS4.ini"]]


def test_a_full_disk_keeps_the_earlier_copy(home, earlier):
    with full_disk(20_000):
        done = install(home, PYTHONDONTWRITEBYTECODE="1")
    assert done.returncode == 1 and "free space" in done.stderr and "Traceback" not in done.stderr
    assert [path.name for path in home.rglob("*") if path.is_file()] == ["formats.py"]


def test_source_code_is_never_deleted(home, earlier):
    (earlier / ".git").mkdir()
    assert "source code" in install(home).stderr
    source = earlier.rename(home / "source")
    earlier.symlink_to(source)
    assert install(home).returncode == 0
    assert (source / "formats.py").exists() and not earlier.is_symlink()


def test_a_checkout_that_is_in_place_is_only_switched_on(home, earlier):
    (earlier / "tools").mkdir()
    install(home, installer=shutil.copy(INSTALLER, earlier / "tools"))
    assert (earlier / "formats.py").exists()
    assert settings(earlier.parents[2] / "QGIS/QGIS3.ini") == {"PythonPlugins/datumfit": "true"}
