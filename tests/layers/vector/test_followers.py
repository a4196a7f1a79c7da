"""Repeated coordinates, directions and label positions follow their features."""

import numpy as np
import pyproj
import pytest
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsMarkerLineSymbolLayer,
    QgsPalLayerSettings,
    QgsProcessingException,
    QgsProperty,
    QgsRuleBasedLabeling,
    QgsUnitTypes,
    QgsVectorLayer,
)

from datumfit.layers.fields import is_blank
from datumfit.layers.vector.coordinate_fields import coordinate_fields
from support.jobs import define, run, shift, transform
from support.layers import point_layer

pytestmark = pytest.mark.usefixtures("provider")
COS, SIN = np.cos(np.radians(30)), np.sin(np.radians(30))
TURN = np.array([[COS, SIN, 0], [-SIN, COS, 0], [0, 0, 1]])  # 30° clockwise
OFFSET = np.array([500000.1234, 5400000.5678, 10])
POINTS = np.random.default_rng(1).uniform(5, 90, (4, 3))
MOVED = POINTS @ TURN.T + OFFSET
ANGLES = np.array([0.0, 45.5, 200.0, 350.0])
KEYS = QgsPalLayerSettings.Property


@pytest.fixture(scope="module")
def turned():
    return shift(OFFSET, turn=TURN)


def column(result, name):
    layer = result["OUTPUT"]
    layer = QgsVectorLayer(layer) if isinstance(layer, str) else layer
    cells = (feature[name] for feature in layer.getFeatures())
    return [None if is_blank(cell) else float(str(cell).replace(",", ".")) for cell in cells]


def label(layer, rules, unit=QgsUnitTypes.AngleUnit.AngleDegrees):
    settings = QgsPalLayerSettings()
    settings.setRotationUnit(unit)
    for key, name in rules.items():
        settings.dataDefinedProperties().setProperty(key, QgsProperty.fromField(name))
    root = QgsRuleBasedLabeling.Rule(None)
    root.appendChild(QgsRuleBasedLabeling.Rule(settings))
    layer.setLabeling(QgsRuleBasedLabeling(root))


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "sqlite"])
def test_repeats_are_found_by_their_values(tmp_path, turned, suffix):
    x, y, z = POINTS.T
    texts = [f"{value:.2f}".replace(".", ",") for value in y]
    whole = [round(value) for value in x.tolist()]
    layer = point_layer(POINTS, a=x.round(3), x=texts, whole=whole, top=z, depth=z - 2)
    path = str(tmp_path / f"in.{suffix}")
    run("native:savefeatures", INPUT=layer, OUTPUT=path)
    stored = QgsVectorLayer(path)
    stored.setCrs(layer.crs())
    result = transform(stored, turned, OUTPUT=str(tmp_path / f"out.{suffix}"))
    for name, axis in {"a": 0, "x": 1, "whole": 0, "top": 2}.items():
        assert column(result, name) == pytest.approx(MOVED[:, axis], abs=1e-6)
    assert column(result, "depth") == pytest.approx(z - 2)
    assert not [text for text in result["log"].warnings if "coordinate-fields" in text]


def test_values_that_do_not_repeat_their_point_stay_and_are_counted(turned):
    points = np.random.default_rng(2).uniform(5, 90, (230, 3))
    east = [None] * 210 + [*map(str, points[210:-2, 0]), "7.5", "0"]
    result = transform(point_layer(points, east=east, b=points[:, 1]), turned)
    expected = [None] * 210 + [*(points @ TURN.T + OFFSET)[210:-2, 0], 7.5, 0]
    assert column(result, "east") == pytest.approx(expected, abs=1e-6)
    assert "1 value in the field east" in result["log"].warning("coordinate-fields")


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("easting", POINTS[:, 0] + 1000),
        ("design", POINTS[:, 0] + 0.004),
        ("chainage", POINTS[:, 0]),
        ("Elevation", POINTS[:, 2] - 2),
        ("sym_rotation", ANGLES),
    ],
)
def test_a_look_alike_stays_with_a_warning(turned, name, values):
    layer = point_layer(POINTS, **{name: values})
    assert not coordinate_fields(layer.fields(), [""] * 3, layer).rewrites
    result = transform(layer, turned)
    assert column(result, name) == values.tolist()
    assert name in result["log"].warning("coordinate-fields")


def test_fields_that_are_not_stale_get_no_warning():
    values = {"rotation": ANGLES, "elevation": ANGLES, "n": [1] * 4, "direction": list("NESW")}
    assert not transform(point_layer(POINTS, **values), shift([5, 5, 0]))["log"].warnings


@pytest.mark.parametrize("sense", [0, 1])
@pytest.mark.parametrize(("unit", "circle"), [(0, 360), (1, 400), (2, 2 * np.pi)])
def test_named_directions_turn(turned, sense, unit, circle):
    layer = point_layer(POINTS, way=ANGLES * circle / 360)
    result = transform(layer, turned, ANGLE_FIELDS=["way"], ANGLE_SENSE=sense, ANGLE_UNIT=unit)
    expected = (ANGLES + (-30 if sense else 30)) % 360 * circle / 360
    assert column(result, "way") == pytest.approx(expected, abs=1e-5)
    assert not result["log"].warnings


def test_a_blank_or_a_placeholder_is_no_direction(turned):
    result = transform(point_layer(POINTS, a=[None, -9999, -100, 5]), turned, ANGLE_FIELDS="a")
    assert column(result, "a") == pytest.approx([None, -9999, -70, 35])
    assert "1 value in the field a" in result["log"].warning("coordinate-fields")
    with pytest.raises(QgsProcessingException, match="an axis and a direction"):
        transform(point_layer(POINTS, a=ANGLES), turned, ANGLE_FIELDS="a", Z_FIELD="a")


def test_the_turn_is_the_convergence_at_each_feature():
    places = np.array([(6.2, 48), (9, 50), (11.9, 60), (7, 35)])
    parameters = define(TX=0, SOURCE_CRS="EPSG:4258", TARGET_CRS="EPSG:25832")
    result = transform(point_layer(places, "EPSG:4258", a=ANGLES), parameters, ANGLE_FIELDS="a")
    convergence = pyproj.Proj("EPSG:25832").get_factors(*places.T).meridian_convergence
    assert column(result, "a") == pytest.approx((ANGLES - convergence) % 360, abs=1e-5)
    back = transform(result["OUTPUT"], parameters, ANGLE_FIELDS="a", INVERSE=True)
    assert (column(back, "a") - ANGLES + 180) % 360 == pytest.approx(180, abs=1e-5)


@pytest.mark.parametrize(
    ("expression", "turn"),
    [('"a"', 30), ("90 - a", -30), ("coalesce(a, 0) * 0.9", 30 / 0.9), ("a * a", 0), ("a + b", 0)],
)
def test_a_symbols_rotation_turns_as_its_expression_needs(turned, expression, turn):
    layer = point_layer(POINTS, a=[40.0] * 4, b=[1] * 4)
    layer.renderer().symbol().setDataDefinedAngle(QgsProperty.fromExpression(expression))
    result = transform(layer, turned)
    assert column(result, "a") == pytest.approx([40 + turn] * 4)
    assert any("cannot follow" in text for text in result["log"].warnings) == (not turn)


@pytest.mark.parametrize("follows", [True, False])
def test_a_marker_that_follows_its_line_is_not_turned_twice(turned, follows):
    layer = QgsVectorLayer("LineString?field=a:double", "", "memory")
    layer.setCrs(point_layer([]).crs())
    feature, markers = QgsFeature(layer.fields()), QgsMarkerLineSymbolLayer(follows)
    feature.setAttributes([10.0])
    feature.setGeometry(QgsGeometry.fromWkt("LineString (0 0, 30 80)"))
    layer.dataProvider().addFeatures([feature])
    markers.subSymbol().setDataDefinedAngle(QgsProperty.fromField("a"))
    layer.renderer().symbol().changeSymbolLayer(0, markers)
    assert column(transform(layer, turned), "a") == pytest.approx([10 if follows else 40])


def test_labels_move_and_turn(turned):
    places = POINTS + np.array([3, -4, 0])
    x, y = ([None, *values[1:].tolist()] for values in places.T[:2])
    layer = point_layer(POINTS, p=x, q=y, r=[1.0] * 4)
    rules = {KEYS.PositionX: "p", KEYS.PositionY: "q", KEYS.LabelRotation: "r"}
    label(layer, rules, QgsUnitTypes.AngleUnit.AngleRadians)
    assert coordinate_fields(layer.fields(), [""] * 3, layer).rewrites
    result = transform(layer, turned)
    for name, expected in zip("pq", (places @ TURN.T + OFFSET).T):
        assert column(result, name) == pytest.approx([None, *expected[1:]], abs=1e-6)
    assert column(result, "r") == pytest.approx([1 + np.pi / 6] * 4)
    assert not result["log"].warnings
