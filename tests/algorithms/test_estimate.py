import json

import numpy as np
import pytest
from qgis.core import (
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from support.geodesy import cct, rotation
from support.jobs import SITE, estimate, seven, transform, warned
from support.layers import EXAMPLES, point_layer, read_pairs, vertices

pytestmark = pytest.mark.usefixtures("provider")
SHIFT = [10, 20, 30, 0, 0, 0, 0]
MOVED = SITE + SHIFT[:3]


def stuttgart(**values):
    source, target = (str(EXAMPLES / f"stuttgart_{side}.vrt") for side in ("source", "target"))
    return estimate(source, target, TARGET_WEIGHT="weight", **values)


def test_ordnance_survey_stations(shared_data):
    ids, source, target = read_pairs(shared_data / "ostn15-40" / "pairs_native.csv")
    layers = point_layer(source, "EPSG:4937", id=ids), point_layer(target, "EPSG:27700", id=ids)
    result = estimate(*layers)
    expected = [-451.951, 173.322, -544.742, -0.993881, 0.146667, 1.902974, 21.456]
    assert seven(result) == pytest.approx(expected, abs=1e-3)
    assert result["SIGMA0"] == pytest.approx(1.338, abs=5e-4)
    assert warned(result) == ["height-datum", "distortion"]
    assert "Correct the distortion" in result["VERDICT"]  # 2.3 m of it are in plan
    moved = transform(layers[0], result["PARAMETERS"])["OUTPUT"]
    assert moved.crs().authid() == result["RESIDUALS"].crs().authid() == "EPSG:27700"
    assert vertices(moved) == pytest.approx(cct(result["PROJ"], source), abs=1e-6)
    assert vertices(result["RESIDUALS"]) == pytest.approx(target, abs=1e-9)
    local = np.array([[f["de"], f["dn"], f["du"]] for f in result["RESIDUALS"].getFeatures()])
    # Grid north is up to 6° from north here.
    assert local[:, :2] == pytest.approx((target - vertices(moved))[:, :2], abs=0.5)
    assert local[:, 2] == pytest.approx((target - vertices(moved))[:, 2], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "convention", "published"),
    [
        ("pairs", 1, [446.448, -125.157, 542.06, 0.15, 0.247, 0.842, -20.489]),
        ("pairs_5204", 0, [-106.8686, 52.2978, -103.7239, -0.3366, 0.457, -1.8422, -1.2747]),
        ("pairs_5205", 0, [593.0297, 26.0038, 478.7534, 0.4069, -0.3507, 1.8703, 4.0812]),
    ],
)
def test_gigs(shared_data, name, convention, published):
    _, source, target = read_pairs(shared_data / "gigs-5203-5205" / f"{name}.csv")
    result = estimate(point_layer(source), point_layer(target, "EPSG:4978"), CONVENTION=convention)
    found = seven(result)
    if name == "pairs_5205":  # Molodensky-Badekas: the published shift is that of this point
        pivot = np.array([3903453.1482, 368135.3134, 5012970.3051])
        found[:3] = cct(result["PROJ"], [pivot])[0] - pivot
    assert found[:3] == pytest.approx(published[:3], abs=0.007)
    assert found[3:] == pytest.approx(published[3:], abs=0.0004)


def test_sigma0_and_rms_follow_from_the_residual_table():
    result = stuttgart()
    table = np.array(
        [
            [f[k] for k in ("dx", "dy", "dz", "d3d", "weight")]
            for f in result["RESIDUALS"].getFeatures()
        ]
    )
    lengths, weights = table[:, 3:].T
    assert lengths == pytest.approx(np.linalg.norm(table[:, :3], axis=1))
    assert result["SIGMA0"] == pytest.approx(np.sqrt(weights @ lengths**2 / (3 * 7 - 7)))
    assert result["SIGMA0"] == pytest.approx(0.1140, abs=1e-4)
    assert f"RMS: {np.sqrt(np.mean(lengths**2)):.4f} m (3D, unweighted)" in result["log"].info
    assert any("14 degrees of freedom" in line for line in result["log"].info)


def test_geocentric_residuals_draw_at_their_place_and_point_east_north_up():
    place = np.array([4449028.1589, 784483.7023, 4487419.1195])
    frame = "+proj=topocentric +ellps=WGS84 +lat_0=45 +lon_0=10 +h_0=100"
    missed = cct(f"+proj=pipeline +step +inv {frame}", [[-1, -2, -3]])
    source = np.vstack([missed, SITE[1:] + place])
    target = point_layer(SITE + place, "EPSG:4978", w=[0, 1, 1, 1, 1])
    layer = estimate(point_layer(source, "EPSG:4978"), target, TARGET_WEIGHT="w")["RESIDUALS"]
    assert layer.crs().isGeographic() and layer.featureCount() == 5
    assert vertices(layer)[0, :2] == pytest.approx([10, 45], abs=1e-8)
    assert vertices(layer)[0, 2] == pytest.approx(100, abs=1e-3)
    first = next(layer.getFeatures())
    assert [first["de"], first["dn"], first["du"]] == pytest.approx([1, 2, 3], abs=1e-3)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ([1, 2, 3, 4, 5], list("12345")),
        ([1.0, 2.0, 3.0, 4.0, 5.0], [1, 2, 3, 4, 5]),
        ([1, 2, 3, 4, 5], ["001", " 2", "3 ", "4.0", "5"]),
        ([67.15, 2.0, 3.0, 4.0, 5.0], ["67.150", *"2345"]),
    ],
)
def test_ids_pair_across_field_types(ours, theirs):
    result = estimate(point_layer(SITE, id=ours), point_layer(MOVED[::-1], id=theirs[::-1]))
    assert seven(result) == pytest.approx(SHIFT, abs=1e-6)
    assert result["RESIDUALS"].featureCount() == 5
    assert not result["RESIDUALS"].crs().isValid()


def test_z_from_number_and_text_fields():
    source = point_layer(SITE[:, :2], h=SITE[:, 2])
    target = point_layer(MOVED * (1, 1, 0), h=[f"{z:.1f}".replace(".", ",") for z in MOVED[:, 2]])
    assert seven(estimate(source, target, SOURCE_Z="h", TARGET_Z="h")) == pytest.approx(
        SHIFT, abs=1e-6
    )


def test_weights_on_both_sides_combine_as_variances_add():
    source = point_layer(SITE, sd=[1.0, 2.0, 1.0, 1.0, 1.0])
    target = point_layer(MOVED, **{"w-1": [1, 4, 3, 1, 0]})
    layer = estimate(source, target, SOURCE_WEIGHT="1 / sd^2", TARGET_WEIGHT="w-1")["RESIDUALS"]
    assert [f["weight"] for f in layer.getFeatures()] == pytest.approx(
        [0.5, 1 / 4.25, 0.75, 0.5, 0]
    )


def test_selected_features_only(qgis_new_project):
    source = point_layer([*SITE[:4], (9, 9, 9)])
    QgsProject.instance().addMapLayer(source)
    source.selectByExpression("id <> '5'")
    selected = QgsProcessingFeatureSourceDefinition(source.id(), True)
    assert seven(estimate(selected, point_layer(MOVED))) == pytest.approx(SHIFT, abs=1e-6)


def test_whatever_is_left_out_is_named():
    points = [*SITE, (1, 1, 1), None, (2, 2), (3, 3, 3), (4, 4, 4)]
    ids = [*"12345", None, "empty", "flat", "weightless", "lonely"]
    source = point_layer(points, id=ids, w=[1.0] * 8 + [None, 1.0])
    target = point_layer(
        [*MOVED, (0, 0, 0), (0, 0, 0)], id=[*"12345", "flat", "stranger"], name="t"
    )
    result = estimate(source, target, SOURCE_WEIGHT="w")
    assert seven(result) == pytest.approx(SHIFT, abs=1e-6)
    with open(result["PARAMETERS"]) as file:
        stored = [(w["code"], *w["ids"]) for w in json.load(file)["warnings"]]
    assert stored == [
        ("missing-id", "feature 6"),
        ("missing-geometry", "empty"),
        ("missing-weight", "weightless"),
        ("unmatched", "lonely"),
        ("unmatched", "stranger"),
        ("missing-z", "flat"),
    ]
    assert all(id_ in text for (_, id_), text in zip(stored, result["log"].warnings))
    assert len(result["log"].warnings) == 6


@pytest.mark.parametrize(
    ("layer", "values", "message"),
    [
        ({"id": list("12344")}, {}, "duplicate ids: 4"),
        ({"id": list("abcde")}, {}, "no id in common"),
        ({"points": SITE[:, :2]}, {"MODEL": 1}, "has no Z.*which field"),
        ({"h": ["1", "2", "x", "4", "5"]}, {"SOURCE_Z": "h"}, "Point 3 .*'x' is not a number"),
        ({"w": [1, -1, 1, 1, 1]}, {"SOURCE_WEIGHT": "w"}, "negative in points at 2"),
        ({}, {"SOURCE_WEIGHT": "1 +"}, "cannot be used"),
        ({}, {"SOURCE_WEIGHT": "nope"}, "no field 'nope'"),
        ({}, {"SOURCE_ID": "nope"}, "no field 'nope'"),
        ({"crs": "EPSG:4326", "points": SITE + 5e5}, {}, "cannot be in EPSG:4326.*metres"),
        ({"crs": "EPSG:4978"}, {}, "cannot be in EPSG:4978.*Earth"),
        ({"crs": "EPSG:25832", "points": SITE + 3.25e7}, {"SOURCE_FRAME": 1}, "does not reach"),
        ({"crs": "EPSG:4326"}, {"SOURCE_FRAME": 2}, "not Cartesian"),
        ({}, {"SOURCE_FRAME": 1}, "needs a CRS on the Earth"),
    ],
)
def test_bad_control_is_refused_and_keeps_earlier_files(tmp_path, layer, values, message):
    earlier = tmp_path / "fit.json"
    earlier.write_text("earlier")
    source = point_layer(**{"points": SITE, **layer})
    with pytest.raises(QgsProcessingException, match=message):
        estimate(source, point_layer(MOVED), PARAMETERS=str(earlier), **values)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_one_failed_output_keeps_the_others_unwritten(tmp_path):
    with pytest.raises(QgsProcessingException, match="Cannot write"):
        stuttgart(PARAMETERS=str(tmp_path / "a.json"), RESIDUALS=str(tmp_path / "no" / "r.gpkg"))
    assert not list(tmp_path.iterdir())


def test_files_are_written_and_the_report_escapes_ids(tmp_path):
    ids = ["<b>1", *"2345"]
    files = {"REPORT": str(tmp_path / "r.html"), "RESIDUALS": str(tmp_path / "r.gpkg")}
    result = estimate(point_layer(SITE, id=ids), point_layer(MOVED, id=ids), **files)
    report = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;1" in report and "<b>1" not in report and "20.0000 ±" in report
    assert [f["id"] for f in QgsVectorLayer(result["RESIDUALS"]).getFeatures()] == ids
    assert not result["log"].warnings


def test_the_collinear_warning_follows_the_parameters():
    line = point_layer(np.outer([0, 10, 20], [1, 1, 1]))
    result = estimate(line, line)
    for inverse in (False, True):
        log = transform(line, result["PARAMETERS"], INVERSE=inverse)["log"]
        assert log.warning("collinear") == result["log"].warning("collinear")


@pytest.mark.parametrize("turn", [(10, 20, 30), (40, 90, -70), (170, -90, 5), (0, 0, 180)])
def test_the_pipeline_is_exact_at_any_rotation(turn):
    target = 2.5 * SITE @ rotation(*turn).T + 1000
    result = estimate(point_layer(SITE), point_layer(target))
    assert cct(result["PROJ"], SITE) == pytest.approx(target, abs=1e-8)


@pytest.mark.parametrize(("suffix", "first"), [("csv", "'=1+1"), ("shp", "=1+1")])
def test_residuals_in_other_formats_and_no_formula_in_csv(tmp_path, suffix, first):
    layers = (point_layer(points, id=["=1+1", *"2345"]) for points in (SITE, MOVED))
    result = estimate(*layers, RESIDUALS=str(tmp_path / f"r.{suffix}"))
    assert [f["id"] for f in QgsVectorLayer(result["RESIDUALS"]).getFeatures()] == [first, *"2345"]
