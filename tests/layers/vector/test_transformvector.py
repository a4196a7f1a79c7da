import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)

from support.geodesy import rotation
from support.jobs import SITE, Log, estimate, full_disk, shift, transform
from support.layers import point_layer, vertices

pytestmark = pytest.mark.usefixtures("provider")
UTM = "EPSG:25832"
RING = "(0 0 1, 9 0 2, 9 9 3, 0 0 1)"
ARC = "CircularString ZM (0 0 1 7, 5 5 2 8, 10 0 3 9)"
SHAPES = [
    "Point (1 2)",
    "Point M (1 2 3)",
    "Point ZM (1 2 3 4)",
    "MultiPoint Z ((1 2 3), (4 5 6))",
    "LineString M (0 0 5, 3 4 6)",
    "MultiLineString ((0 0, 1 1), (2 2, 3 3, 4 5))",
    f"Polygon Z ({RING}, (5 1 1, 8 1 1, 8 4 1, 5 1 1))",
    "Polygon Z ((0 0 0, 9 9 0, 9 0 0, 0 9 0, 0 0 0))",  # invalid: it crosses itself
    f"MultiPolygon Z (({RING}), ({RING}))",
    f"Triangle Z ({RING})",
    ARC,
    "CompoundCurve Z (CircularString Z (0 0 1, 5 5 2, 10 0 3), (10 0 3, 20 0 4))",
    "CurvePolygon (CircularString (0 0, 4 0, 4 4, 0 4, 0 0), (1 1, 3 3, 3 1, 1 1))",
    "MultiCurve (CircularString (0 0, 5 5, 10 0), LineString (1 1, 2 2))",
    "MultiSurface (CurvePolygon (CircularString (0 0, 4 0, 4 4, 0 4, 0 0)))",
    "GeometryCollection (Point (1 2), LineString (0 0, 1 1))",
]


def layer_of(wkt, *more):
    kind = QgsWkbTypes.displayString(QgsGeometry.fromWkt(wkt).wkbType())
    layer = QgsVectorLayer(f"{kind}?field=fid:integer&field=note:string", "shapes", "memory")
    layer.setCrs(QgsCoordinateReferenceSystem())
    for text in (wkt, *more):
        feature = QgsFeature(layer.fields())
        feature.setAttributes([1, text])
        if text:
            feature.setGeometry(QgsGeometry.fromWkt(text))
        assert layer.dataProvider().addFeature(feature)
    return layer


def wkts(layer):
    return [
        f.geometry().asWkt(6).replace("-0 ", "0 ").replace("-0,", "0,").replace("-0)", "0)")
        for f in layer.getFeatures()
    ]


def many(count=9000):
    return point_layer(np.random.default_rng(0).uniform(0, 90, (count, 3)))


@pytest.mark.parametrize("wkt", SHAPES)
def test_every_geometry_type_moves_and_comes_back(wkt):
    layer, turn = layer_of(wkt, None, wkt), rotation(0, 0, 30)
    before = wkts(layer)
    parameters = shift((500000, 5400000, 10), target_crs=UTM, turn=turn)
    moved = transform(layer, parameters)["OUTPUT"]
    assert (moved.wkbType(), moved.crs().authid()) == (layer.wkbType(), UTM)
    expected = np.nan_to_num(vertices(layer)) @ turn.T + (500000, 5400000, 10)
    expected[np.isnan(vertices(layer))] = np.nan
    assert vertices(moved) == pytest.approx(expected, abs=1e-8, nan_ok=True)
    assert [f.attributes() for f in moved.getFeatures()] == [
        f.attributes() for f in layer.getFeatures()
    ]
    assert wkts(transform(moved, parameters, INVERSE=True)["OUTPUT"]) == before == wkts(layer)


@pytest.mark.parametrize("wkt", ["Point (1 2)", "LineString (1 2, 3 4)", "MultiPoint ((1 2))"])
def test_empty_geometries_stay_empty(wkt):
    moved = transform(layer_of(wkt, f"{wkt.split()[0]} EMPTY"), shift((1, 1, 1)))["OUTPUT"]
    assert [f.geometry().isEmpty() for f in moved.getFeatures()] == [False, True]


def test_an_arc_stays_an_arc_in_a_geopackage(tmp_path):
    result = transform(layer_of(ARC, ARC), shift((0, 0, 10)), OUTPUT=str(tmp_path / "a.gpkg"))
    layer = QgsVectorLayer(result["OUTPUT"])
    assert (
        wkts(layer)
        == [QgsGeometry.fromWkt("CircularString ZM (0 0 11 7, 5 5 12 8, 10 0 13 9)").asWkt()] * 2
    )
    assert [f["fid"] for f in layer.getFeatures()] == [1, 1]
    assert not result["log"].warnings and not layer.crs().isGeographic()


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "csv", "fgb"])
def test_millimetres_survive_large_coordinates(tmp_path, suffix):
    output = str(tmp_path / f"a.{suffix}")
    transform(
        point_layer([(0.123, 0.123, 0)]), shift((0, 5400000, 0), target_crs=UTM), OUTPUT=output
    )
    assert vertices(QgsVectorLayer(output))[0, 1] == pytest.approx(5400000.123, abs=1e-7)


def test_a_format_that_loses_something_says_so(tmp_path):
    layer = layer_of("Point ZM (1 2 3 4)")
    log = transform(layer, shift((0, 0, 10)), OUTPUT=str(tmp_path / "a.geojson"))["log"]
    lost = log.warning("lossy-format")
    assert "not keep M." in lost and "not keep the CRS" in lost


@pytest.mark.parametrize(
    ("values", "height"), [({}, SITE[:, 2].mean()), ({"HEIGHT": 0}, 0), ({"HEIGHT": 50}, 50)]
)
def test_2d_stays_2d_at_a_stated_height(values, height):
    turn = rotation(20, 0, 0)
    result = transform(point_layer([(3, 4)]), shift(0, turn=turn), **values)
    assert result["OUTPUT"].wkbType() == QgsWkbTypes.Type.Point
    assert vertices(result["OUTPUT"])[0, :2] == pytest.approx((turn @ (3, 4, height))[:2])
    assert f"{height:.4f}" in result["log"].warning("assumed-height")


def test_a_nan_z_does_not_spoil_x_and_y():
    moved = transform(point_layer([(1, 2, 3), (3, 4)]), shift((1, 1, 1)))["OUTPUT"]
    assert vertices(moved) == pytest.approx(np.array([[2, 3, 4], [4, 5, np.nan]]), nan_ok=True)


def test_geocentric_data_needs_z():
    place = np.array([4449028.1589, 784483.7023, 4487419.1195])
    parameters = shift(place, target_crs="EPSG:4978")
    moved = transform(point_layer([(1, 2)]), parameters, HEIGHT=3)["OUTPUT"]
    assert vertices(moved)[0] == pytest.approx(place + np.array([1, 2, 3]), abs=1e-6)
    with pytest.raises(QgsProcessingException, match="without Z"):
        transform(point_layer([place[:2]], "EPSG:4978"), parameters, INVERSE=True)


def test_data_far_from_the_control_is_doubted():
    log = transform(point_layer([(5e5, 54e5, 0)]), shift((5e5, 54e5, 0)))["log"]
    assert "right direction" in log.warning("far-from-control")


def test_parameters_without_a_crs_refuse_degrees():
    with pytest.raises(QgsProcessingException, match="clear its CRS"):
        transform(point_layer([(9, 48, 0)], "EPSG:4326"), shift(1))


def test_a_cancel_stops_early_and_keeps_the_earlier_file(tmp_path):
    output, log, seen = tmp_path / "a.gpkg", Log(), []
    output.write_text("earlier")
    log.progressChanged.connect(lambda percent: (seen.append(percent), log.cancel()))
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        transform(many(), shift(1), OUTPUT=str(output), log=log)
    assert 0 < max(seen) < 50
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "csv", "fgb"])
def test_a_failed_write_is_reported_and_keeps_the_earlier_file(tmp_path, suffix):
    output, layer, parameters = tmp_path / f"a.{suffix}", many(), shift(1)
    output.write_text("earlier")
    with pytest.raises(QgsProcessingException, match="Cannot write"), full_disk(200_000):
        transform(layer, parameters, OUTPUT=str(output))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_an_input_is_never_the_output(tmp_path):
    path = transform(point_layer(SITE), shift(0), OUTPUT=str(tmp_path / "a.gpkg"))["OUTPUT"]
    for output in (path, f"ogr:dbname='{path}' table=\"a\" (geom)"):
        with pytest.raises(QgsProcessingException, match="also an input"):
            transform(path, shift(5), OUTPUT=output)
    with pytest.raises(QgsProcessingException, match="also an input"):
        estimate(path, point_layer(SITE), RESIDUALS=path)
    assert vertices(QgsVectorLayer(path)) == pytest.approx(SITE, abs=1e-9)


def test_a_new_table_joins_the_others_in_a_geopackage(tmp_path):
    path = transform(point_layer(SITE), shift(0), OUTPUT=str(tmp_path / "a.gpkg"))["OUTPUT"]
    first = QgsVectorLayer(f"{path}|layername=a")
    second = transform(first, shift(5), OUTPUT=f"ogr:dbname='{path}' table=\"b\" (geom)")["OUTPUT"]
    assert vertices(QgsVectorLayer(second)) == pytest.approx(SITE + 5, abs=1e-9)
    assert vertices(first) == pytest.approx(SITE, abs=1e-9)


def test_a_replaced_shapefile_does_not_inherit_the_old_crs(tmp_path):
    output = str(tmp_path / "a.shp")
    for crs in (UTM, ""):
        transform(point_layer(SITE), shift(1, target_crs=crs), OUTPUT=output)
        assert QgsVectorLayer(output).crs().authid() == crs


@pytest.mark.parametrize("name", ["a.gpkg", "bare", "table", ""])
def test_the_output_is_what_qgis_will_load(provider, tmp_path, name):
    special = {
        "": "TEMPORARY_OUTPUT",
        "table": f"ogr:dbname='{tmp_path}/a.gpkg' table=\"b\" (geom)",
    }
    output = QgsProcessingOutputLayerDefinition(
        special.get(name, str(tmp_path / name)), QgsProject.instance()
    )
    context, layer = QgsProcessingContext(), point_layer(SITE)
    values = {"INPUT": layer, "PARAMETERS": shift(1), "OUTPUT": output}
    results, ok = provider.algorithm("transformvector").run(values, context, Log())
    assert ok and list(context.layersToLoadOnCompletion()) == [results["OUTPUT"]]


def test_a_blunder_that_a_robust_fit_left_out_does_not_set_the_height():
    points = np.random.default_rng(0).random((10, 3)) * (100, 100, 0) + (0, 0, 50)
    spoiled = points + np.eye(10, 3, 2) * 9000
    parameters = estimate(point_layer(spoiled), point_layer(points), ROBUST=True)["PARAMETERS"]
    assert "50.0000" in transform(point_layer([(1, 2)]), parameters)["log"].warning(
        "assumed-height"
    )
