"""Each kind of work, as DatumFit does it and as its peer does."""

from __future__ import annotations

import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from datumfit.benchmarks import designs, drawings, fitting, inputs, meshes, scans
from datumfit.benchmarks.fitting import Work
from datumfit.benchmarks.geopackage import forty_tables
from datumfit.benchmarks.point_lists import point_list
from datumfit.formats.exports.catalogue import FORMATS
from datumfit.formats.parameter_file import read_parameters
from datumfit.formats.pointfile.read import read_points
from datumfit.layers.crs.systems import Crs
from datumfit.layers.points import point_features

_AFFINE = "native:affinetransform"
_DATUM = (
    "+proj=helmert +x=-87 +y=-98 +z=-121 +rx=0.4 +ry=-0.3 +rz=1.5 +s=2 +convention=position_vector"
)


@dataclass(frozen=True)
class Case:
    """`prepare` gets a folder and the share of the full size, and gives both sides' work."""

    peer: str
    goal: str
    prepare: Callable[[Path, float], tuple[Work, Work]]


def _process(algorithm: str, **values: Any) -> Any:
    import processing

    return processing.run(algorithm, values)


def _parameters(folder: Path, between_crss: bool) -> str:
    path = str(folder / "parameters.json")
    crss = {"SOURCE_CRS": inputs.CRS, "TARGET_CRS": "EPSG:25832" if between_crss else inputs.CRS}
    _process("datumfit:define", PROJ=_DATUM, PARAMETERS=path, **crss)
    return path


def _moving(kind: str, source: Path, parameters: str, **values: Any) -> Work:
    output = source.with_stem("ours")
    values = {"INPUT": str(source), "PARAMETERS": parameters, "OUTPUT": str(output), **values}
    return partial(_process, f"datumfit:transform{kind}", **values)


def _program(*command: object) -> Work:
    return partial(subprocess.run, list(map(str, command)), check=True)


def _affine(source: Path, output: str) -> Work:
    values = {"DELTA_X": -87, "DELTA_Y": -98, "DELTA_Z": -121, "ROTATION_Z": 0.0004}
    values.update(dict.fromkeys(("SCALE_X", "SCALE_Y", "SCALE_Z"), 1.000002))
    return partial(_process, _AFFINE, INPUT=str(source), OUTPUT=output, **values)


def _shapefiles(count: int, vertices: int, folder: Path, share: float) -> tuple[Work, Work]:
    source = inputs.shapefile(folder, int(count * share), vertices)
    peer = _affine(source, str(folder / "theirs.shp"))
    return _moving("vector", source, _parameters(folder, False)), peer


def _temporary(count: int, vertices: int, folder: Path, share: float) -> tuple[Work, Work]:
    source = inputs.geopackage(folder, int(count * share), vertices)
    ours = _moving("vector", source, _parameters(folder, False), OUTPUT="memory:")
    return ours, _affine(source, "memory:")


def _vectors(
    count: int, vertices: int, between_crss: bool, folder: Path, share: float
) -> tuple[Work, Work]:
    source = inputs.geopackage(folder, int(count * share), vertices)
    parameters, output = _parameters(folder, between_crss), folder / "theirs.gpkg"
    peer = _affine(source, str(output))
    if between_crss:
        steps = read_parameters(parameters).chain.pipeline
        peer = _program("ogr2ogr", "-t_srs", "EPSG:25832", "-ct", steps, output, source)
    return _moving("vector", source, parameters), peer


def _corrected(kind: int, folder: Path, share: float) -> tuple[Work, Work]:
    """The peer has the grid that DatumFit exports."""
    layers = [
        point_features(points, Crs(crs), {"id": list(map(str, range(5000)))}, {"id": str}).layer(
            crs
        )
        for points, crs in zip(inputs.distorted(5000), (inputs.CRS, "EPSG:25832"))
    ]
    parameters, output = str(folder / "parameters.json"), folder / "theirs.gpkg"
    control = {"SOURCE": layers[0], "TARGET": layers[1], "SOURCE_ID": "id", "TARGET_ID": "id"}
    _process("datumfit:estimate", DISTORTION=kind, PARAMETERS=parameters, **control)
    grid = {"FORMAT": list(FORMATS).index("geotiff-grid"), "OUTPUT": str(folder / "grid.tif")}
    steps = _process("datumfit:export", PARAMETERS=parameters, **grid)["TEXT"]
    source = inputs.geopackage(folder, int(200_000 * share), 1)
    peer = _program("ogr2ogr", "-t_srs", "EPSG:25832", "-ct", steps, output, source)
    return _moving("vector", source, parameters), peer


def _apply(folder: Path, share: float) -> tuple[Work, Work]:
    from pyproj import Transformer

    parameters = read_parameters(_parameters(folder, False))
    points = inputs.pairs(int(1_000_000 * share))[0]
    peer = Transformer.from_pipeline(_DATUM)
    return partial(parameters.transform.apply, points), partial(peer.transform, *points.T.copy())


def _warp(bands: int, method: str, folder: Path, share: float) -> tuple[Work, Work]:
    source = inputs.raster(folder, int(5000 * share**0.5), bands)
    parameters, output = _parameters(folder, True), folder / "theirs.tif"
    options = (
        "-q",
        "-r",
        method,
        "-t_srs",
        "EPSG:25832",
        "-ct",
        read_parameters(parameters).chain.pipeline,
    )
    ours = _moving("raster", source, parameters, RESAMPLING=["near", "bilinear"].index(method))
    return ours, _program("gdalwarp", *options, source, output)


def _tiles(folder: Path, share: float) -> tuple[Work, Work]:
    tiles, parameters = inputs.tiles(folder, int(40 * share)), _parameters(folder, True)
    options = "-q", "-t_srs", "EPSG:25832", "-ct", read_parameters(parameters).chain.pipeline
    ours, theirs = folder / "ours", folder / "theirs"

    def warp_each() -> None:
        theirs.mkdir()
        for tile in tiles:
            _program("gdalwarp", *options, tile, theirs / tile.name)()

    return _moving("job", tiles[0].parent, parameters, OUTPUT=str(ours)), warp_each


def _cloud(folder: Path, share: float) -> tuple[Work, Work]:
    import laspy

    source, output = inputs.cloud(folder, int(10_000_000 * share)), folder / "theirs.las"

    def copy() -> None:
        with laspy.open(source) as reader, laspy.open(output, "w", header=reader.header) as writer:
            for chunk in reader.chunk_iterator(50_000):
                writer.write_points(chunk)

    return _moving("pointcloud", source, _parameters(folder, False)), copy


def _drawing(folder: Path, share: float) -> tuple[Work, Work]:
    source = drawings.plan(folder, int(50_000 * share))
    return _moving("drawing", source, _parameters(folder, True)), partial(drawings.copy_dxf, source)


def _ifc(folder: Path, share: float) -> tuple[Work, Work]:
    import ifcopenshell

    source, parameters = inputs.ifc(folder, int(10_000 * share)), str(folder / "shift.json")
    crss = {"SOURCE_CRS": inputs.CRS, "TARGET_CRS": inputs.CRS}
    _process("datumfit:define", PROJ="+proj=helmert +x=-87 +y=-98", PARAMETERS=parameters, **crss)

    def move() -> None:
        source.touch()  # or what was read the last time would serve again
        _moving("model", source, parameters)()

    return move, lambda: ifcopenshell.open(str(source)).write(str(folder / "theirs.ifc"))


def _design(folder: Path, share: float) -> tuple[Work, Work]:
    source = designs.surface(folder, int(500_000 * share))
    return _moving("model", source, _parameters(folder, False)), partial(designs.copy_xml, source)


def _scans(between_crss: bool, folder: Path, share: float) -> tuple[Work, Work]:
    """Within one CRS only the poses change, and between the two the points move too."""
    source = scans.scans(folder, int(10_000_000 * share))
    parameters = _parameters(folder, False)
    if between_crss:
        crss = {"SOURCE_CRS": inputs.CRS, "TARGET_CRS": "EPSG:25833"}
        _process("datumfit:define", PROJ=_DATUM, PARAMETERS=parameters, **crss)
    peer = partial(scans.copy, source, folder / "theirs.e57")
    return _moving("pointcloud", source, parameters), peer


def _mesh(
    kind: str, make: Callable[[Path, float], tuple[Path, Work]], folder: Path, share: float
) -> tuple[Work, Work]:
    source, peer = make(folder, share)
    return _moving(kind, source, _parameters(folder, False)), peer


def _text(folder: Path, share: float) -> tuple[Work, Work]:
    path = inputs.text(folder, int(1_000_000 * share))
    peer = partial(np.genfromtxt, path, dtype=None, delimiter=",", names=True, encoding="utf-8")
    return partial(read_points, path), peer


@dataclass(frozen=True)
class _Rested:
    """Work that is timed only after `rest` has let what runs in the background end."""

    work: Work
    rest: Work

    def __call__(self) -> object:
        return self.work()


def _dialog(target_crs: str, judged: bool, folder: Path, share: float) -> tuple[Work, Work]:
    from qgis.core import QgsProject
    from qgis.gui import QgsMapCanvas
    from qgis.PyQt.QtCore import QEventLoop
    from qgis.PyQt.QtTest import QTest
    from qgis.PyQt.QtWidgets import QApplication

    from datumfit.ui.dialog import FitDialog

    QgsProject.instance().clear()
    source, target = QgsProject.instance().addMapLayers(
        inputs.control(int(1000 * share), target_crs)
    )
    canvas = QgsMapCanvas()
    canvas.setDestinationCrs(target.crs())
    canvas.show()
    canvas.setExtent(target.extent())
    dialog = FitDialog(canvas, canvas)
    dialog.show()
    dialog.source.layer_box.setLayer(source)
    dialog.target.layer_box.setLayer(target)
    model = dialog.pairs.table.model()

    def settle() -> None:
        QApplication.processEvents()
        while dialog.adviser.busy:
            QTest.qWait(10)

    def edit() -> None:
        """From a typed weight until the new residuals, or the verdict too, are painted."""
        before, cell = dialog.session.outcome, model.index(0, model.names.index("weight"))
        model.setData(cell, str(float(cell.data()) + 1))
        while dialog.session.outcome is before or (judged and dialog.session.outcome.pending):
            QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        QApplication.processEvents()

    ids = {"SOURCE_ID": "id", "TARGET_ID": "id", "RESIDUALS": "TEMPORARY_OUTPUT"}
    peer = partial(_process, "datumfit:estimate", SOURCE=source, TARGET=target, **ids)
    return _Rested(edit, settle), _Rested(peer, settle)


_POINTS, _LINES = "200,000 3D points", "30,000 lines of 100 vertices"
_FIT, _CLOUD, _TEXT = "fit of 1,000,000 pairs", "LAS of 10,000,000 points", "CSV of 1,000,000 pairs"
_FIELD = "collocation of 5,000 pairs"
_TILES, _TABLES = "a folder of 40 tiles", "a GeoPackage of 40 tables"
_WARP = "warp of 5,000 × 5,000, RGB, bilinear"
CASES = {
    _POINTS: Case(_AFFINE, "1.0", partial(_vectors, 200_000, 1, False)),
    _LINES: Case(_AFFINE, "1.0", partial(_vectors, 30_000, 100, False)),
    "the points between two CRSs": Case("ogr2ogr -ct", "1.15", partial(_vectors, 200_000, 1, True)),
    "the lines between two CRSs": Case("ogr2ogr -ct", "1.15", partial(_vectors, 30_000, 100, True)),
    "the points, Shapefile to Shapefile": Case(_AFFINE, "1.0", partial(_shapefiles, 200_000, 1)),
    "the lines, Shapefile to Shapefile": Case(_AFFINE, "1.0", partial(_shapefiles, 30_000, 100)),
    "the points to a temporary layer": Case(_AFFINE, "1.0", partial(_temporary, 200_000, 1)),
    "the lines to a temporary layer": Case(_AFFINE, "1.0", partial(_temporary, 30_000, 100)),
    "the points with collocation": Case("ogr2ogr -ct, grid", "1.0", partial(_corrected, 1)),
    "the points with triangles": Case("ogr2ogr -ct, grid", "1.5", partial(_corrected, 2)),
    _TABLES: Case(
        "ogr2ogr -ct",
        "0.5",
        lambda folder, share: forty_tables(_parameters(folder, True), folder, share),
    ),
    _FIT: Case("scikit-image", "0.8", partial(fitting.plain_fit, False)),
    "the fit with its warnings": Case("scikit-image", "6", partial(fitting.plain_fit, True)),
    _FIELD: Case("scipy's RBFInterpolator", "10", fitting.collocation),
    "datumfit fit -o of 1,000,000 pairs": Case("numpy.loadtxt", "15", fitting.command),
    "apply to 1,000,000 points": Case("pyproj's helmert", "0.5", _apply),
    _WARP: Case("gdalwarp -ct", "1.1", partial(_warp, 3, "bilinear")),
    "warp of 5,000 × 5,000, one band, nearest": Case(
        "gdalwarp -ct", "1.1", partial(_warp, 1, "near")
    ),
    _TILES: Case("gdalwarp -ct on each", "0.6", _tiles),
    _CLOUD: Case("a chunked laspy copy", "1.0", _cloud),
    "E57 of 10,000,000 points, poses alone": Case("pye57", "1.5", partial(_scans, False)),
    "E57 of 10,000,000 points, to another zone": Case("pye57", "1.5", partial(_scans, True)),
    "PLY mesh of 200,000 vertices": Case(
        "a plyfile copy", "1.5", partial(_mesh, "model", meshes.ply_mesh)
    ),
    "PLY cloud of 5,000,000 points": Case(
        "a plyfile copy", "1.5", partial(_mesh, "model", meshes.ply_cloud)
    ),
    "OBJ of 500,000 vertices": Case(
        "a copy line by line", "1.5", partial(_mesh, "model", meshes.obj)
    ),
    "PTS of 1,000,000 points": Case(
        "numpy.loadtxt and savetxt", "1.5", partial(_mesh, "pointcloud", meshes.pts)
    ),
    "point list of 1,000,000 rows, same layout": Case(
        "cct", "1.0", lambda folder, share: point_list(_parameters(folder, True), folder, share)
    ),
    "DXF of 50,000 entities": Case("ezdxf, read and write", "1.5", _drawing),
    "IFC of 10,000 elements": Case("IfcOpenShell, open and write", "1.5", _ifc),
    "LandXML surface of 500,000 points": Case("an ElementTree copy", "1.5", _design),
    _TEXT: Case("numpy.genfromtxt", "none", _text),
    "dialog edit, 1,000 pairs": Case(
        "datumfit:estimate", "0.1 s", partial(_dialog, inputs.CRS, False)
    ),
    "dialog edit, two CRSs": Case(
        "datumfit:estimate", "0.1 s", partial(_dialog, "EPSG:25832", False)
    ),
    "dialog verdict, two CRSs": Case(
        "datumfit:estimate", "none", partial(_dialog, "EPSG:25832", True)
    ),
}
# The smaller of the two sizes at which growth is measured, as a share of the size above.
GROWING = {
    _POINTS: 1.0,
    _LINES: 1.0,
    _FIT: 1.0,
    _FIELD: 1.0,
    _WARP: 1.0,
    _CLOUD: 1.0,
    _TEXT: 0.1,
    _TILES: 1.0,
    _TABLES: 1.0,
}
