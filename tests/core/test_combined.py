"""Two transformations as one, against the two in turn and against plain arithmetic."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer
from qgis.core import QgsProcessingException

import datumfit
from datumfit.core.chain.fitted import Fitted
from datumfit.core.door.data import route_for
from datumfit.formats.exports.catalogue import FORMATS, export
from datumfit.formats.parameter_file import read_parameters
from datumfit.solver import DatumFitError
from datumfit.solver.geometry.forms import simplest
from support import jobs
from support.layers import point_layer

pytestmark = pytest.mark.usefixtures("provider")
RANDOM = np.random.default_rng(4)
SITE = RANDOM.uniform(0, 1, (12, 3)) * (400, 300, 20) + (5000, 1000, 100)
TURN = np.array([[0.8, -0.6, 0], [0.6, 0.8, 0], [0, 0, 1]])
TILT = np.array([[1, 0, 0], [0, 0.6, -0.8], [0, 0.8, 0.6]]) @ TURN
SCAN = (SITE - SITE[0]) @ TILT
UTM = SITE @ TURN.T + (500_000, 5_400_000, 300)
GNSS = np.column_stack(Transformer.from_crs(25832, 4937, always_xy=True).transform(*UTM.T))


def fit(source, target, source_crs="", target_crs="", noise=0.0, **values):
    source = source + np.random.default_rng(1).normal(0, noise, source.shape)
    layers = point_layer(source, source_crs), point_layer(target, target_crs)
    return jobs.estimate(*layers, **values)["PARAMETERS"]


def combine(first, second, **values):
    values = {"FIRST": first, "SECOND": second, "PARAMETERS": "TEMPORARY_OUTPUT", **values}
    return jobs.run("datumfit:combine", **values)["PARAMETERS"]


def test_a_scan_reaches_the_grid_and_comes_back():
    back = fit(UTM, SITE, "EPSG:25832", MODEL=1)
    path = combine(fit(SCAN, SITE, MODEL=1), back, SECOND_INVERSE=True)
    saved = datumfit.load(path)
    assert saved.apply(SCAN) == pytest.approx(UTM, abs=1e-6)
    assert saved.inverse().apply(UTM) == pytest.approx(SCAN, abs=1e-6)
    with open(path) as file:
        record = json.load(file)
    assert (record["version"], record["model"]) == (1, "similarity")


@pytest.mark.parametrize("name", sorted(set(FORMATS) - {"carlson-loc", "towgs84", "boundcrs"}))
def test_exports_hold_it_as_they_hold_one_fit(name):
    local = SITE @ TURN + 7
    alone = read_parameters(fit(local, UTM, "", "EPSG:25832", MODEL=3))
    both = combine(fit(local, SITE, MODEL=3), fit(SITE, UTM, "", "EPSG:25832", MODEL=3))

    def outcome(parameters):
        try:
            return export(parameters, name).mismatch < 1e-3
        except DatumFitError:
            return None

    assert outcome(read_parameters(both)) == outcome(alone)


def test_a_projection_between_the_parts_is_converted():
    shifted = jobs.define(SOURCE_CRS="EPSG:4937", TARGET_CRS="EPSG:4979", TX=1, TY=2, TZ=3)
    path = combine(fit(SITE, UTM, "", "EPSG:25832", MODEL=1), shifted)
    xyz = np.column_stack(Transformer.from_crs(4937, 4936, always_xy=True).transform(*GNSS.T))
    wanted = Transformer.from_crs(4978, 4979, always_xy=True).transform(*np.add(xyz, (1, 2, 3)).T)
    moved = datumfit.load(path).apply(SITE)
    assert (abs(moved - np.column_stack(wanted)) < (1e-10, 1e-10, 1e-5)).all()
    assert datumfit.load(path).inverse().apply(moved) == pytest.approx(SITE, abs=1e-5)
    parameters = read_parameters(path)
    assert export(parameters, "proj").mismatch < 1e-5
    with pytest.raises(DatumFitError, match="no single model"):
        export(parameters, "matrix")


def test_a_small_second_fit_is_reached_across_a_projection():
    beyond = np.add(GNSS, (1e-3, 1e-3, 0))
    second = fit(GNSS[:5], beyond[:5], "EPSG:4937", "EPSG:4979", MODEL=1)
    path = combine(fit(SITE, UTM, "", "EPSG:25832", MODEL=1), second)
    assert read_parameters(path).site == pytest.approx(SITE[:5], abs=1e-5)
    assert datumfit.load(path).apply(SITE)[:, :2] == pytest.approx(beyond[:, :2], abs=1e-7)


def test_the_error_has_both_parts():
    first = fit(SCAN, SITE, noise=0.01, MODEL=1)
    second = fit(SITE, GNSS, "", "EPSG:4937", noise=0.02, MODEL=1)
    path = combine(first, second)
    apart = np.hypot(datumfit.load(first).errors(SCAN), datumfit.load(second).errors(SITE))
    assert np.array(datumfit.load(path).errors(SCAN)) == pytest.approx(apart, rel=0.01)

    def expected(path, points):
        (note,) = route_for(read_parameters(path)).outlook(points[:1])
        return np.array(note.details["bounds"])

    each = np.hypot(expected(first, SCAN), expected(second, SITE))
    assert expected(path, SCAN) == pytest.approx(each, rel=0.01)
    with pytest.warns(UserWarning, match="far-from-control"):
        datumfit.load(path).apply(SCAN + 9000)


def test_it_combines_again_and_reversed():
    to_site, to_grid = fit(SCAN, SITE, MODEL=1), fit(SITE, UTM, "", "EPSG:25832", MODEL=8)
    path = combine(combine(to_site, to_grid), to_site, FIRST_INVERSE=True)
    assert datumfit.load(path).apply(UTM) == pytest.approx(SITE, abs=1e-6)


def test_feet_meet_metres():
    to_feet = fit(SCAN, SITE / 0.3048, MODEL=1, TARGET_XY_UNIT=2)
    onward = fit(SITE, UTM, "", "EPSG:25832", MODEL=1, SOURCE_XY_UNIT=1)
    saved = datumfit.load(combine(to_feet, onward))
    assert saved.apply(SCAN) == pytest.approx(UTM, abs=1e-6) and not saved.warnings


def test_ends_that_do_not_meet_are_named():
    to_grid = fit(SITE, UTM, "", "EPSG:25832", MODEL=1)
    old = fit(np.add(UTM, (3e6, 0, 0)), UTM, "EPSG:31467", "EPSG:25832", MODEL=1)
    with pytest.raises(QgsProcessingException, match=r"UTM zone 32N.*Gauss-Kruger zone 3"):
        combine(to_grid, old)
    with pytest.raises(QgsProcessingException, match=r"UTM zone 32N.*no CRS"):
        combine(to_grid, to_grid)
    with pytest.raises(QgsProcessingException, match="far apart"):
        combine(fit(SITE, SCAN, MODEL=1), to_grid)


def test_the_command_combines(tmp_path):
    files = fit(SITE, SCAN, MODEL=1), fit(SITE, UTM, "", "EPSG:25832", MODEL=1)
    done = jobs.datumfit("combine", *files, "--first-inverse", "-o", str(tmp_path / "both.json"))
    assert (done.returncode, done.stderr) == (0, "")
    assert datumfit.load(tmp_path / "both.json").apply(SCAN) == pytest.approx(UTM, abs=1e-6)


@settings(deadline=None, derandomize=True)
@given(
    st.integers(0, 10**6),
    st.sampled_from(
        ["similarity", "levelled", "similarity-2d", "site-calibration", "affine-2d", "affine"]
    ),
)
def test_a_matrix_gets_its_narrowest_model_and_is_stored_whole(seed, model):
    random = np.random.default_rng(seed)
    angle, scale = random.uniform(-3, 3), 10 ** random.uniform(-3, 3)
    matrix = np.eye(4)
    matrix[:2, :2] = scale * np.array(
        [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
    )
    matrix[:3, 3] = random.normal(0, 1e6, 3) * (1, 1, not model.endswith("2d"))
    matrix[2, 2] = scale if model in ("similarity", "levelled") else 1
    if model == "similarity":
        matrix[:3, :3] = TILT @ matrix[:3, :3]
    if model == "site-calibration":
        matrix[2, :2] = random.normal(0, 1e-4, 2)
    if model.startswith("affine"):
        size = 3 - model.endswith("2d")
        matrix[:size, :size] += random.normal(0, scale, (size, size))
    found, transform = simplest(matrix)
    assert found == model
    stored = Fitted.read(Fitted(transform).record())
    assert stored.matrix == pytest.approx(matrix, rel=1e-12, abs=1e-12 * scale)
