"""Imports run down the table in docs/development.md, and never up."""

import ast
import importlib.util
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
BELOW_QGIS = {"numpy", "solver", "core", "formats", "i18n"}
IN_QGIS = {*BELOW_QGIS, "layers", "osgeo", "qgis.core", "qgis.PyQt"}
ALLOWED = {
    "i18n": {"i18n", "solver"},
    "solver": {"numpy", "solver"},
    "core": {"numpy", "solver", "core"},
    "formats": BELOW_QGIS,
    "cli": {*BELOW_QGIS, "cli"},
    "layers": IN_QGIS,
    "algorithms": {*IN_QGIS, "algorithms"},
    "ui": {*IN_QGIS, "algorithms", "ui", "qgis.gui"},
}
# Each library that the plugin's zip can do without has one door.
DOORS = {
    "core/delaunay.py": {"scipy"},
    "core/proj/standalone.py": {"pyproj"},
    "formats/drawing/dxf.py": {"ezdxf"},
    "formats/model/ifc_worker.py": {"ifcopenshell"},
    "formats/pointcloud/e57/worker.py": {"pye57"},
    "formats/model/ply_file.py": {"plyfile"},
    "formats/pointcloud/las.py": {"laspy"},
    "formats/pointcloud/laz_worker.py": {"lazrs"},
}


def is_standard(name):
    origin = importlib.util.find_spec(name).origin or ""
    standard = origin.startswith(sysconfig.get_path("stdlib")) and "-packages" not in origin
    return standard or origin in ("built-in", "frozen")


def imports(path):
    """The project's folders and the other libraries that a file imports."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else ()
            module = [*start, *filter(None, [node.module])]
            names = [".".join([*module, alias.name]) for alias in node.names]
        else:
            continue
        for parts in (name.split(".") for name in names):
            yield ".".join(parts[:2]) if parts[0] == "qgis" else parts[0]


@pytest.mark.parametrize("folder", ALLOWED)
def test_imports_run_down(folder):
    files = list((ROOT / folder).rglob("*.py"))
    wrong = [
        (file, name)
        for path in files
        for file in [path.relative_to(ROOT).as_posix()]
        for name in set(imports(path)) - ALLOWED[folder] - DOORS.get(file, set()) - {"__version__"}
        if name in ALLOWED or "." in name or not is_standard(name)
    ]
    assert files and wrong == []


def test_the_wheel_lists_every_package_that_needs_no_qgis():
    listed = (ROOT / "pyproject.toml").read_text()
    for folder in ("solver", "core", "formats", "cli", "i18n"):
        for path in (ROOT / folder).rglob("__init__.py"):
            assert f'"datumfit.{".".join(path.parent.relative_to(ROOT).parts)}"' in listed
