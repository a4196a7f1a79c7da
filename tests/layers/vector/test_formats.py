"""Every format holds the right data, or is refused before the work starts."""

import sqlite3
from contextlib import closing
from functools import cache

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

from support.jobs import SITE, Cancelling, Log, define, estimate, full_disk, run, shift, transform
from support.layers import point_layer, vertices

pytestmark = pytest.mark.usefixtures("provider")
UTM, DEGREES = "EPSG:25832", "EPSG:4326"
OFFSETS = {"": (900.12345, 0.54321, 7.65432), UTM: (512345.67854, 5412345.43249, 7.65432)}
POINT = "Point Z (1.2345 2.3456 3.4567)"
LINE = "LineString Z (1.2345 2.3456 3.4567, 9 8 7)"
AREA = "Polygon ((0 0, 9.8765 0, 9 9.1234, 0 0))"
ANYWHERE = {"gpkg", "shp", "csv", "fgb", "geojson", "json", "gml", "sqlite"}
ON_EARTH = {"kml", "geojsonl", "geojsons"}


@cache
def moved_to(crs):
    return shift(OFFSETS[crs], target_crs=crs)


def layer_of(*wkts, fields="field=mark:string"):
    kind = QgsWkbTypes.displayString(QgsGeometry.fromWkt(wkts[0]).wkbType())
    layer = QgsVectorLayer(f"{kind}?{fields}", "shapes", "memory")
    layer.setCrs(QgsCoordinateReferenceSystem())
    for wkt in wkts:
        feature = QgsFeature(layer.fields())
        feature.setAttributes(["Süd 7"] * layer.fields().count())
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        assert layer.dataProvider().addFeature(feature)
    return layer


def points_of(geometry):
    if geometry is None or geometry.IsEmpty():
        return []
    parts = map(geometry.GetGeometryRef, range(geometry.GetGeometryCount()))
    own = [] if geometry.GetGeometryCount() else geometry.GetPoints()
    return [*own, *(point for part in parts for point in points_of(part))]


def read(address):
    """The vertices and the attribute values, as OGR reads them."""
    path, _, table = address.partition("|layername=")
    data = gdal.OpenEx(path, gdal.OF_VECTOR)
    features = list(data.GetLayer(table or 0))
    points = [point for feature in features for point in points_of(feature.GetGeometryRef())]
    return np.array(points), [list(feature.items().values()) for feature in features]


def reprojected(points, source, target):
    systems = [osr.SpatialReference(), osr.SpatialReference()]
    for system, code in zip(systems, (source, target)):
        system.SetFromUserInput(code)
        system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    way = osr.CoordinateTransformation(*systems)
    return np.array(way.TransformPoints(points.tolist()))[:, : points.shape[1]]


@pytest.mark.parametrize(("crs", "wkt"), [("", POINT), (UTM, POINT), (UTM, LINE), ("", AREA)])
def test_every_format_holds_the_data_or_is_refused_at_once(tmp_path, crs, wkt):
    given = np.array(points_of(ogr.CreateGeometryFromWkt(wkt)))
    axes, written = given.shape[1], set()
    expected = given + OFFSETS[crs][:axes]
    for extension in QgsVectorFileWriter.supportedFormatExtensions():
        folder, log, seen = tmp_path / extension, Log(), []
        folder.mkdir()
        log.progressChanged.connect(seen.append)
        output = str(folder / f"a.{extension}")
        try:
            result = transform(layer_of(wkt, wkt), moved_to(crs), OUTPUT=output, log=log)
        except QgsProcessingException as error:
            assert f"Cannot write {output}. " in str(error) and "format" in str(error)
            assert not any(seen) and not list(folder.iterdir()), extension
            continue
        assert result["OUTPUT"].partition("|")[0] == output
        found, rows = read(result["OUTPUT"])
        if any("only WGS 84" in warning for warning in log.warnings):
            found = reprojected(found, DEGREES, crs)
        gaps = np.abs(expected[:, None] - found[:, :axes]).max(axis=2)
        assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 0.001, extension
        if extension == "kml":  # GDAL reads its fields only where it has libkml
            text = (folder / "a.kml").read_text(encoding="utf-8")
            assert len(rows) == text.count("Süd 7") == 2 and "relativeToGround" not in text
        else:
            assert ["Süd 7" in row for row in rows] == [True, True], extension
        written.add(extension)
    assert written >= ANYWHERE | (ON_EARTH if crs else set())
    assert "gpx" in written or wkt != LINE


@pytest.mark.parametrize(
    ("name", "wkt", "crs", "cause"),
    [
        ("a.dxf", POINT, UTM, "field"),
        ("a.xlsx", POINT, UTM, "does not hold the layer's geometry"),
        ("a.kml", POINT, "", "only WGS 84 .* no CRS"),
        ("a.gpx", POINT, "", "only WGS 84 .* no CRS"),
        ("a.gpx", AREA, UTM, "Polygon"),
        ("a.tab", POINT, UTM, "does not hold Z"),
        ("a.tab", AREA, UTM, "rounds"),
        ("a.sql", POINT, UTM, "cannot be read back"),
        ("a.shp", "GeometryCollection (Point (1 2))", UTM, "does not take such"),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, name, wkt, crs, cause):
    with pytest.raises(QgsProcessingException, match=cause):
        transform(layer_of(wkt), moved_to(crs), OUTPUT=str(tmp_path / name))


@pytest.mark.parametrize(
    ("crs", "cause"),
    [
        ("EPSG:2232", "heights in metres"),
        ("EPSG:4978", "heights in metres"),
        ("PROJ:+proj=tmerc +lon_0=9 +ellps=bessel", "no datum shift"),
    ],
)
def test_wgs84_is_not_guessed(tmp_path, crs, cause):
    parameters = shift((4e6, 7e5, 48e5) if crs == "EPSG:4978" else 1, target_crs=crs)
    with pytest.raises(QgsProcessingException, match=cause):
        transform(layer_of(POINT), parameters, OUTPUT=str(tmp_path / "a.kml"))


@pytest.mark.parametrize("extension", sorted(ANYWHERE | ON_EARTH))
def test_degrees_keep_their_millimetres(tmp_path, extension):
    point = (-105.123456789, 39.987654321, 1600.1234)
    same = define(TX=0, SOURCE_CRS=DEGREES, TARGET_CRS=DEGREES)
    result = transform(point_layer([point], DEGREES), same, OUTPUT=str(tmp_path / f"a.{extension}"))
    assert (np.abs(read(result["OUTPUT"])[0] - point) < (1e-8, 1e-8, 1e-3)).all()
    assert "datum shift" not in str(result["log"].warnings)


def test_what_the_trial_could_not_foresee_is_found_in_the_file(tmp_path):
    """KML's driver folds a longitude into its range, or drops the point."""
    layer = point_layer([(9, 48), (300, 48)], DEGREES)
    fitted = estimate(*[point_layer(SITE / 1000 + (9, 48, 0), DEGREES)] * 2)["PARAMETERS"]
    with pytest.raises(QgsProcessingException, match="changed coordinates"):
        run("datumfit:predicterror", INPUT=layer, PARAMETERS=fitted, OUTPUT=str(tmp_path / "a.kml"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("extension", sorted(ANYWHERE | ON_EARTH | {"gpx"}))
def test_a_feature_without_geometry_never_becomes_a_point(tmp_path, extension):
    output = str(tmp_path / f"a.{extension}")
    try:
        transform(point_layer([(1, 2), None]), moved_to(UTM), OUTPUT=output)
    except QgsProcessingException as error:
        assert extension in ("fgb", "kml", "gpx") and "geometry" in str(error).lower()
        assert not list(tmp_path.iterdir())
    else:
        points, rows = read(output)
        assert (len(points), len(rows)) == (1, 2)


@pytest.mark.parametrize("extension", ["shp", "fgb", "gml", "csv"])
def test_arcs_pass_the_trial(tmp_path, extension):
    layer = layer_of("CompoundCurve Z (CircularString Z (0 0 1, 3 4 2, 10 0 3))")
    result = transform(layer, moved_to(UTM), OUTPUT=str(tmp_path / f"a.{extension}"))
    assert read(result["OUTPUT"])[0][-1] == pytest.approx(
        np.add(OFFSETS[UTM], (10, 0, 3)), abs=1e-6
    )


def test_a_refused_layer_takes_the_other_outputs_with_it(tmp_path):
    outputs = {"PARAMETERS": str(tmp_path / "a.json"), "RESIDUALS": str(tmp_path / "a.dxf")}
    with pytest.raises(QgsProcessingException, match="does not take such a layer"):
        estimate(point_layer(SITE), point_layer(SITE), **outputs)
    assert not list(tmp_path.iterdir())


def spatialite(path, table):
    return f"spatialite://dbname='{path}' table=\"{table}\" (shape)"


@pytest.mark.parametrize("crs", ["", UTM])
def test_spatialite_tables_join_each_other_and_are_replaced(tmp_path, crs):
    path = tmp_path / "a.db"
    for table, points in (("Old marks", SITE), ("b", SITE), ("b", [None, *SITE[:2]])):
        result = transform(point_layer(points), moved_to(crs), OUTPUT=spatialite(path, table))
        assert not result["log"].warnings
    assert read(result["OUTPUT"])[0] == pytest.approx(SITE[:2] + OFFSETS[crs], abs=1e-6, rel=0)
    first = QgsVectorLayer(spatialite(path, "Old marks").partition("//")[2], "", "spatialite")
    assert vertices(first) == pytest.approx(SITE + OFFSETS[crs], abs=1e-6, rel=0)
    assert first.crs().authid() == crs
    with pytest.raises(QgsProcessingException, match="also an input"):
        transform(first, moved_to(crs), OUTPUT=spatialite(path, "Old marks"), INVERSE=True)


@pytest.mark.parametrize("wkt", [LINE, "MultiPolygon Z (((0 0 1, 9 0 2, 9 9 3, 0 0 1)))"])
def test_spatialite_keeps_a_missing_geometry_missing(tmp_path, wkt):
    path = tmp_path / "a.sqlite"
    transform(layer_of(wkt, ""), moved_to(UTM), OUTPUT=spatialite(path, "a"))
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("SELECT shape IS NULL FROM a").fetchall() == [(0,), (1,)]


def test_a_failed_spatialite_output_leaves_nothing(tmp_path):
    path, parameters = tmp_path / "a.sqlite", moved_to(UTM)
    many = point_layer(np.random.default_rng(0).uniform(0, 90, (300, 3)))

    def fail(table):
        with pytest.raises(QgsProcessingException, match="Cancelled"):
            transform(many, parameters, OUTPUT=spatialite(path, table), log=Cancelling())

    fail("a")
    with pytest.raises(QgsProcessingException, match="Cannot write"), full_disk(100_000):
        transform(many, parameters, OUTPUT=spatialite(path, "a"))
    assert not list(tmp_path.iterdir())
    transform(point_layer(SITE), parameters, OUTPUT=spatialite(path, "a"))
    before = path.read_bytes()
    fail("a")
    fail("b")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("SELECT count(*) FROM a").fetchone() == (len(SITE),)
