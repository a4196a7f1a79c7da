"""Fields that hold coordinates move with the geometry."""

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import QgsFeature, QgsGeometry, QgsProcessingException, QgsVectorLayer, QgsWkbTypes

from datumfit.formats.pointfile.read import read_points
from datumfit.layers.fields import is_blank
from support.geodesy import cct, rotation
from support.jobs import SITE, define, shift, transform
from support.layers import point_layer, vertices

pytestmark = pytest.mark.usefixtures("provider")
TURN, OFFSET = rotation(2, -3, 30), np.array([500000.1234, 5400000.5678, 10])
MOVED = SITE @ TURN.T + OFFSET
XYZ = {"X_FIELD": "x", "Y_FIELD": "y", "Z_FIELD": "z"}


@pytest.fixture(scope="module")
def tilted():
    return shift(OFFSET, turn=TURN)


def columns(layer, names="xyz"):
    rows = ([feature[name] for name in names] for feature in layer.getFeatures())
    return np.array([[np.nan if is_blank(v) else float(v) for v in row] for row in rows])


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize("kind", [float, int, lambda v: f"{v:.2f}".replace(".", ",")])
@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_the_fields_move_and_z_is_the_height_of_a_2d_layer(tmp_path, tilted, axes, kind, suffix):
    layer = point_layer(SITE[:, :axes], **{n: list(map(kind, c)) for n, c in zip("xyz", SITE.T)})
    stored = transform(layer, shift(0), OUTPUT=str(tmp_path / f"in.{suffix}"))["OUTPUT"]
    result = transform(stored, tilted, OUTPUT=str(tmp_path / f"out.{suffix}"), **XYZ)
    moved = QgsVectorLayer(result["OUTPUT"])
    assert columns(moved) == pytest.approx(MOVED, abs=1e-7)
    assert vertices(moved)[:, :axes] == pytest.approx(MOVED[:, :axes], abs=1e-7)
    assert QgsWkbTypes.hasZ(moved.wkbType()) == (axes == 3) and not result["log"].warnings


def test_a_blank_height_is_assumed_and_stays_blank(tilted):
    result = transform(point_layer([(1, 2), (3, 4)], z=[50.0, None]), tilted, Z_FIELD="z", HEIGHT=7)
    expected = np.array([(1, 2, 50), (3, 4, 7)]) @ TURN.T + OFFSET
    assert vertices(result["OUTPUT"])[:, :2] == pytest.approx(expected[:, :2], abs=1e-7)
    heights = columns(result["OUTPUT"], "z")[:, 0]
    assert heights == pytest.approx([expected[0, 2], np.nan], nan_ok=True)
    assert "1 vertex has" in result["log"].warning("assumed-height")


def test_a_3d_point_keeps_its_own_z_beside_another_height():
    moved = transform(point_layer([(1, 2, 30)], z=[27.5]), shift(10), Z_FIELD="z")["OUTPUT"]
    assert (vertices(moved)[0, 2], columns(moved, "z")[0, 0]) == pytest.approx((40, 37.5))


@pytest.mark.parametrize("tilt", [0, 2])
def test_a_contour_gets_its_mean_height(tilt):
    layer, turn = QgsVectorLayer("LineString?field=z:integer", "", "memory"), rotation(tilt, 0, 30)
    feature = QgsFeature(layer.fields())
    feature.setAttributes([40])
    feature.setGeometry(QgsGeometry.fromWkt("LineString (0 0, 30 80)"))
    layer.dataProvider().addFeatures([feature, feature])
    layer.setCrs(point_layer([]).crs())
    result = transform(layer, shift(OFFSET, turn=turn), Z_FIELD="z")
    expected = np.array([(0, 0, 40), (30, 80, 40)] * 2) @ turn.T + OFFSET
    assert vertices(result["OUTPUT"])[:, :2] == pytest.approx(expected[:, :2], abs=1e-7)
    assert columns(result["OUTPUT"], "z") == pytest.approx(expected[:, 2].mean())
    assert ["no longer level" in text for text in result["log"].warnings] == [True] * bool(tilt)


def test_swapped_and_partial_fields_are_doubted():
    layer = point_layer([(1, 20, 3), None, None], x=[20.0, 4.0, 7.0], y=[1.0, 5.0, None], z=[3] * 3)
    result = transform(layer, shift(1), **XYZ)
    expected = np.array([(21, 2, 4), (5, 6, 4), (np.nan,) * 3])
    assert columns(result["OUTPUT"]) == pytest.approx(expected, nan_ok=True)
    astray, cleared = result["log"].warnings
    assert "1 point does not lie" in astray and "was cleared" in cleared


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"X_FIELD": "x"}, "both, or for neither"),
        ({"X_FIELD": "x", "Y_FIELD": "x"}, "two axes"),
        ({"Z_FIELD": "nowhere"}, "no field nowhere"),
        ({"Z_FIELD": "z"}, "field z of feature 1, 'high' is not a number"),
    ],
)
def test_wrong_fields_are_refused(values, said):
    with pytest.raises(QgsProcessingException, match=said):
        transform(point_layer([(1, 2)], x=[1], z=["high"]), shift(1), **values)


def text_file(tmp_path, header):
    rows = (f"P{row},{x},{y},{z}" for row, (x, y, z) in enumerate(SITE.tolist()))
    (tmp_path / "in.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    return tmp_path / "in.csv"


@pytest.mark.parametrize(
    ("header", "query"),
    [
        ("id,x,y,z", "xField=x&yField=y&zField=z"),
        ("id,x,y,z", "xField=x&yField=y&detectTypes=no"),
        ("id,a b,c&d,Höhe", "xField=a%20b&yField=c%26d&zField=H%C3%B6he"),
    ],
)
def test_a_text_layers_fields_are_found(tmp_path, tilted, header, query):
    layer = QgsVectorLayer(f"{text_file(tmp_path, header).as_uri()}?{query}", "", "delimitedtext")
    result = transform(layer, tilted)
    assert columns(result["OUTPUT"], header.split(",")[1:]) == pytest.approx(MOVED, abs=1e-7)
    assert not result["log"].warnings


def test_a_moved_csv_reads_back_moved_and_moves_again(tmp_path, tilted):
    uri = f"{text_file(tmp_path, 'id,x,y,z').as_uri()}?xField=x&yField=y&zField=z"
    layer, output = QgsVectorLayer(uri, "", "delimitedtext"), str(tmp_path / "out.csv")
    transform(layer, tilted, OUTPUT=output)
    assert read_points(output)[0].coordinates == pytest.approx(MOVED, abs=1e-7)
    back = transform(output, tilted, INVERSE=True)["OUTPUT"]
    assert columns(back) == pytest.approx(SITE, abs=1e-7)


def test_a_field_that_may_be_the_height_is_named(tmp_path):
    uri = f"{text_file(tmp_path, 'id,x,y,height').as_uri()}?xField=x&yField=y"
    result = transform(QgsVectorLayer(uri, "", "delimitedtext"), shift(1))
    assert columns(result["OUTPUT"], ["height"])[:, 0].tolist() == SITE[:, 2].tolist()
    assert "field height was left" in result["log"].warning("coordinate-fields")


def test_degrees_minutes_and_seconds_become_metres():
    layer = point_layer([(9.5, 48.25)], "EPSG:4258", x=["9°30'00\"E"], y=["48°15'00\"N"], z=[0])
    parameters = define(TX=0, SOURCE_CRS="EPSG:4258", TARGET_CRS="EPSG:25832")
    expected = cct("+proj=utm +zone=32 +ellps=GRS80", np.array([[9.5, 48.25, 0]]))
    assert columns(transform(layer, parameters, **XYZ)["OUTPUT"]) == pytest.approx(
        expected, abs=1e-4
    )


def test_a_drawing_is_sent_to_its_own_algorithm(tmp_path):
    book = ogr.GetDriverByName("DXF").CreateDataSource(str(tmp_path / "a.dxf"))
    sheet = book.CreateLayer("entities")
    feature = ogr.Feature(sheet.GetLayerDefn())
    feature.SetGeometry(ogr.CreateGeometryFromWkt("POINT Z (1 2 3)"))
    sheet.CreateFeature(feature)
    del sheet, book
    log = transform(str(tmp_path / "a.dxf"), shift(1))["log"]
    assert "datumfit:transformdrawing" in log.warning("drawing")


@pytest.mark.parametrize("name", ["Elevation (m)", "Cota", "Ortho Height", "Höhe NHN", "Höhe"])
def test_a_text_layers_height_is_known_in_any_language(tmp_path, name):
    uri = f"{text_file(tmp_path, f'id,x,y,{name}').as_uri()}?xField=x&yField=y"
    result = transform(QgsVectorLayer(uri, "", "delimitedtext"), shift(10))
    is_sure, heights = name != "Höhe", columns(result["OUTPUT"], [name])[:, 0]
    assert heights == pytest.approx(SITE[:, 2] + 10 * is_sure)
    assert is_sure != any("Höhe was left" in text for text in result["log"].warnings)


@pytest.mark.parametrize("suffix", ["dxf", "geojson"])
def test_points_and_lines_together_go_to_a_temporary_layer(tmp_path, suffix):
    path = str(tmp_path / f"a.{suffix}")
    book = ogr.GetDriverByName(suffix).CreateDataSource(path)
    table = book.CreateLayer("a")
    for text in ("POINT Z (1 2 3)", "LINESTRING Z (4 5 6, 7 8 9)"):
        feature = ogr.Feature(table.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(text))
        table.CreateFeature(feature)
    del table, book
    layer = QgsVectorLayer(path)
    layer.setCrs(point_layer([]).crs())
    moved = transform(layer, shift(10))["OUTPUT"]
    assert vertices(moved) == pytest.approx(np.arange(11, 20).reshape(3, 3))
