"""Install DatumFit into QGIS and switch it on. This needs nothing but Python."""

from __future__ import annotations

import argparse
import configparser
import io
import os
import re
import runpy
import shutil
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SERIES = ("QGIS3", "QGIS4")
_ALWAYS_THE_DEFAULT = "1"  # a value of QGIS's selectionPolicy


class InstallError(Exception):
    """Its text names the cause and the remedy."""


@dataclass(frozen=True)
class Profile:
    """A user profile, and the series of QGIS that read it."""

    folder: Path
    series: tuple[str, ...]

    @property
    def settings(self) -> list[Path]:
        """Qt files them under the maker's domain on macOS, and under its name elsewhere."""
        maker = "qgis.org" if sys.platform == "darwin" else "QGIS"
        return [self.folder / maker / f"{name}.ini" for name in self.series]


def data_folders() -> list[Path]:
    """Where this system keeps a user's application data, the usual place first."""
    home, system = Path.home(), sys.platform
    if system == "win32":
        return [Path(os.environ.get("APPDATA") or home / "AppData/Roaming")]
    if system == "darwin":
        return [home / "Library/Application Support"]
    flatpak = home / ".var/app/org.qgis.qgis/data"
    return [Path(os.environ.get("XDG_DATA_HOME") or home / ".local/share"), flatpak]


def find_profiles(root: str | None, name: str | None) -> list[Profile]:
    """For each QGIS of this user, the profile with that name, or the one that it opens."""
    places: Mapping[Path, tuple[str, ...]]
    if root:
        places = {Path(root, "profiles"): SERIES}
    else:
        usual = {d / "QGIS" / s / "profiles": (s,) for d in data_folders() for s in SERIES}
        used = {place: series for place, series in usual.items() if place.is_dir()}
        # Beside a QGIS 3, a folder made for QGIS 4 could keep it from taking over the settings.
        places = used or dict(list(usual.items())[: len(SERIES)])
    found = [Profile(place / (name or _opened(place)), series) for place, series in places.items()]
    if name is None:
        return found
    found = [profile for profile in found if profile.folder.is_dir()]
    if not found:
        names = sorted({path.name for at in places for path in at.glob("*") if path.is_dir()})
        raise InstallError(
            f"QGIS has no profile named '{name}'. Name one of its own "
            f"({', '.join(names) or 'none yet'}), or leave out --profile."
        )
    return found


def _opened(place: Path) -> str:
    """The name of the profile that QGIS starts with."""
    settings = configparser.ConfigParser(interpolation=None, strict=False)
    try:
        settings.read(place / "profiles.ini", encoding="utf-8-sig")
    except (configparser.Error, UnicodeError):
        return "default"
    core = dict(settings["core"]) if "core" in settings else {}
    last = "" if core.get("selectionpolicy") == _ALWAYS_THE_DEFAULT else core.get("lastprofile")
    for stored in filter(None, (last, core.get("defaultprofile"))):
        name = re.sub(r"\\x([0-9a-f]{1,4})", lambda code: chr(int(code[1], 16)), stored.strip('"'))
        if (place / name).is_dir():
            return name
    return "default"


def copy_plugin(target: Path) -> None:
    """Put the files of the plugin's zip there. An earlier copy stays until the new one is whole."""
    if target.resolve() == ROOT:
        return
    if not target.is_symlink() and ((target / ".git").exists() or target.resolve() in ROOT.parents):
        raise InstallError(f"{target} holds source code, which would be lost. Move it elsewhere.")
    target.parent.mkdir(parents=True, exist_ok=True)
    # Outside plugins/, QGIS never takes it for a plugin. On Windows, mkdtemp's would be private.
    scratch = target.parent.with_name(f".datumfit-{os.urandom(4).hex()}")
    new, earlier = scratch / target.name, scratch / "earlier"
    try:
        build_zip = runpy.run_path(str(ROOT / "tools" / "build_zip.py"))["build_zip"]
        shutil.unpack_archive(build_zip(scratch), scratch)
        if os.path.lexists(target):
            target.rename(earlier)
        new.rename(target)
    finally:
        if os.path.lexists(earlier) and not os.path.lexists(target):
            earlier.rename(target)
        shutil.rmtree(scratch, ignore_errors=True)


def enable(settings: Path) -> None:
    """Switch the plugin on, and keep every other byte of the settings."""
    settings = settings.resolve()
    text = settings.read_bytes() if settings.exists() else b""
    end = b"\r\n" if b"\r\n" in text else b"\n"
    section = re.search(rb"(?m)^\[PythonPlugins\].*\n((?:(?!\[).*\n?)*)", text)
    if section:
        others = re.sub(rb"(?m)^datumfit *=.*\n?", b"", section[1])
        text = text[: section.start(1)] + b"datumfit=true" + end + others + text[section.end(1) :]
    else:
        text += end.join([b"", b"[PythonPlugins]", b"datumfit=true", b""])
    settings.parent.mkdir(parents=True, exist_ok=True)
    draft = settings.with_suffix(".datumfit")
    try:
        draft.touch()
        if settings.exists():
            shutil.copymode(settings, draft)  # it can hold passwords
        draft.write_bytes(text)
        draft.replace(settings)
    finally:
        draft.unlink(missing_ok=True)


def install(profile: Profile) -> Path:
    """Install into one profile, and return the plugin's folder."""
    target = profile.folder / "python" / "plugins" / "datumfit"
    try:
        copy_plugin(target)
        for settings in profile.settings:
            enable(settings)
    except OSError as error:
        raise InstallError(
            f"Cannot install into {profile.folder}: {error.strerror or error}. Close QGIS, check "
            "that the folder is writable and has free space, and run this again."
        ) from error
    return target


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--profile", metavar="NAME", help="default: the one that QGIS opens")
    parser.add_argument(
        "--profiles-path",
        metavar="FOLDER",
        default=os.environ.get("QGIS_CUSTOM_CONFIG_PATH"),
        help="the folder that holds `profiles`, if QGIS is started with this option",
    )
    arguments = parser.parse_args()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        for profile in find_profiles(arguments.profiles_path, arguments.profile):
            print(f"Installed in {install(profile)}")
    except InstallError as error:
        sys.exit(str(error))
    print("Start QGIS, or restart it. DatumFit is in the Vector menu and the Processing toolbox.")


if __name__ == "__main__":
    main()
