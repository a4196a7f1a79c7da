import configparser
import json
import shutil
import sys
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsVectorLayer

import datumfit
from support.desktop import call, clean_environment, in_desktop, qgis_process
from support.layers import EXAMPLES, read_pairs, vertices

ROOT = EXAMPLES.parent
TABLE_9 = [641.8395, 68.4729, 416.2156]  # Zeng (2015)


@pytest.fixture(scope="module")
def plugin_zip(tmp_path_factory):
    return Path(
        call(
            sys.executable, ROOT / "tools" / "build_zip.py", tmp_path_factory.mktemp("zip")
        ).strip()
    )


def test_the_zip_meets_the_repositorys_rules(plugin_zip):
    with zipfile.ZipFile(plugin_zip) as archive:
        names = archive.namelist()
        metadata = configparser.ConfigParser()
        metadata.read_string(archive.read("datumfit/metadata.txt").decode())
    general = metadata["general"]
    assert {name.split("/")[0] for name in names} == {"datumfit"}
    assert {f"datumfit/{n}" for n in ("__init__.py", "LICENSE", general["icon"])} <= set(names)
    assert not [
        name for name in names if "/." in name or "__pycache__" in name or "/tests/" in name
    ]
    required = "name description author email about homepage tracker repository qgisMinimumVersion"
    assert all(general[key] for key in required.split())
    assert (general["version"], general["qgisMaximumVersion"]) == (datumfit.__version__, "4.99")


@pytest.mark.long
def test_bandit_finds_nothing_in_the_zip(plugin_zip, tmp_path):
    pytest.importorskip("bandit")
    shutil.unpack_archive(plugin_zip, tmp_path)
    report = json.loads(call(sys.executable, "-m", "bandit", "-qr", "-f", "json", tmp_path))
    assert report["metrics"]["_totals"]["loc"] and not report["results"]


def test_the_zip_runs_the_main_job_in_qgis_process(plugin_zip, tmp_path, qgis_app):
    plugins = tmp_path / ".local/share/QGIS/QGIS3/profiles/default/python/plugins"
    shutil.unpack_archive(plugin_zip, plugins)
    examples = plugins / "datumfit" / "examples"
    source, target = (examples / f"stuttgart_{side}.vrt" for side in ("source", "target"))

    process = partial(qgis_process, tmp_path)
    process("plugins", "enable", "datumfit")
    control = f"SOURCE={source}", f"TARGET={target}", "SOURCE_ID=id", "TARGET_ID=id"
    printed = process(
        "run", "datumfit:estimate", "--", *control, "TARGET_WEIGHT=weight", "PARAMETERS=fit.json"
    )
    assert "641.839" in printed
    assert json.loads((tmp_path / "fit.json").read_text())["translation"] == pytest.approx(
        TABLE_9, abs=1e-4
    )
    process(
        "run",
        "datumfit:transformvector",
        "--",
        f"INPUT={source}",
        "PARAMETERS=fit.json",
        "OUTPUT=a.gpkg",
    )
    expected = read_pairs(EXAMPLES / "stuttgart.csv")[2]
    assert vertices(QgsVectorLayer(str(tmp_path / "a.gpkg"))) == pytest.approx(expected, abs=0.15)


def test_the_desktop_from_install_to_transformed_layer_to_unload(plugin_zip, tmp_path):
    seen = in_desktop("desktop_session", tmp_path, DATUMFIT_ZIP=str(plugin_zip))
    assert seen["module"].startswith(str(tmp_path))
    assert seen["menu"] and "641.8395 ±" in seen["overview"]
    expected = read_pairs(EXAMPLES / "stuttgart.csv")[2]
    assert seen["crs"] == "EPSG:4978"
    assert np.array(seen["moved"]) == pytest.approx(expected, abs=0.15)
    assert np.array(seen["batch"]) == pytest.approx(np.array([seen["moved"]] * 2), abs=1e-6)
    assert seen["size"][0] <= 1366 and seen["size"][1] <= 700
    assert seen["left_after_unload"] == []


@pytest.mark.long
def test_the_wheel_gives_the_solver_and_the_command_without_qgis(tmp_path):
    pytest.importorskip("pip")
    checkout, site = tmp_path / "any-name", tmp_path / "site"
    shutil.copytree(
        ROOT, checkout, ignore=shutil.ignore_patterns(".*", "build", "dist", "*.egg-info")
    )
    offline = "--no-deps", "--no-index", "--no-build-isolation"
    environment = clean_environment(tmp_path)
    call(sys.executable, "-m", "pip", "wheel", *offline, "-w", tmp_path, checkout, env=environment)
    (wheel,) = tmp_path.glob("*.whl")
    call(sys.executable, "-m", "pip", "install", *offline, "--target", site, wheel, env=environment)
    (site / "numpy").symlink_to(Path(np.__file__).parent)
    # -S hides every other installed package, QGIS among them.
    command = (
        sys.executable,
        "-S",
        site / "bin" / "datumfit",
        "fit",
        EXAMPLES / "stuttgart.csv",
        "--json",
    )
    printed = call(*command, env={**environment, "PYTHONPATH": str(site)})
    assert json.loads(printed)["translation"] == pytest.approx(TABLE_9, abs=1e-4)


def test_the_demo_prints_the_published_result():
    assert "tx: 641.8395 ±" in call(sys.executable, ROOT / "tools" / "demo.py")
