"""Covariances from files and layers, and the precision that moved points carry."""

import json

import numpy as np
import pytest
from qgis.core import QgsProcessingException

import datumfit
from datumfit.formats.pointfile.covariances import term_of
from datumfit.solver import fit
from support.geodesy import cct, rotation
from support.jobs import datumfit as command
from support.jobs import estimate, run, transform
from support.layers import point_layer

pytestmark = pytest.mark.usefixtures("provider")
RANDOM = np.random.default_rng(11)
LOCAL = RANDOM.uniform(size=(9, 3)) * (900, 700, 80)
TOPOCENTRIC = "+proj=pipeline +step +inv +proj=topocentric +ellps=GRS80 +lat_0=48 +lon_0=9"
XYZ = cct(TOPOCENTRIC, LOCAL) + RANDOM.normal(0, 0.01, LOCAL.shape)
DEGREES = cct("+proj=pipeline +step +inv +proj=cart +ellps=GRS80", XYZ)
ROOTS = RANDOM.normal(0, 0.01, (9, 3, 3)) + 0.01 * np.eye(3)
GEOCENTRIC = ROOTS @ ROOTS.transpose(0, 2, 1)
AXES = np.array([rotation(90 - lat, 0, 0) @ rotation(0, 0, 90 + lon) for lon, lat, _ in DEGREES])
LEVEL = AXES @ GEOCENTRIC @ AXES.transpose(0, 2, 1)
EXPECTED = fit(LOCAL, XYZ, target_covariance=GEOCENTRIC)


def six(covariance, letters, word="cov_"):
    return {
        f"{word}{letters[i]}{letters[j]}": covariance[:, i, j] for i, j in zip(*np.triu_indices(3))
    }


def with_correlations(covariance, letters):
    sigma = np.sqrt(np.einsum("nii->ni", covariance))
    unit = six(covariance / sigma[:, None] / sigma[:, :, None], letters, "corr_")
    correlations = {name: values for name, values in unit.items() if name[-1] != name[-2]}
    return {**{f"sigma_{a}": s for a, s in zip(letters, sigma.T)}, **correlations}


def write(path, names, points, columns=None):
    columns = {**dict(zip(names, points.T)), **(columns or {})}
    rows = np.column_stack(list(columns.values())).tolist()
    lines = [",".join([f"P{n}", *map(repr, row)]) for n, row in enumerate(rows)]
    path.write_text("\n".join([",".join(["id", *columns]), *lines]))
    return path


FORMS = {
    "geocentric": six(GEOCENTRIC, "xyz"),
    "level": six(LEVEL, "enu", "C"),
    "level correlations": with_correlations(LEVEL, "enu"),
    "geocentric correlations": with_correlations(GEOCENTRIC, "xyz"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_in_the_command_and_through_an_import(tmp_path, form):
    source = write(tmp_path / "a.csv", "xyz", LOCAL)
    target = write(tmp_path / "b.csv", ("lon", "lat", "h"), DEGREES, FORMS[form])
    done = command("fit", source, target, "--target-crs", "EPSG:4937", "-o", tmp_path / "fit.json")
    record = json.loads((tmp_path / "fit.json").read_text())
    assert record["sigma0"] == pytest.approx(EXPECTED.sigma0, rel=1e-4), done.stderr
    assert record["version"] == 2
    found = datumfit.load(tmp_path / "fit.json").errors(LOCAL[:2])
    assert np.hypot(*found) == pytest.approx(
        np.hypot(*EXPECTED.predicted_error(LOCAL[:2])), rel=0.3
    )
    values = {"INPUT": str(target), "CRS": "EPSG:4937", "OUTPUT": "TEMPORARY_OUTPUT"}
    layer = run("datumfit:importpoints", **values)["OUTPUT"]
    names = [name for name in layer.fields().names() if name.startswith("corr")]
    sigmas = {"TARGET_SIGMA": "sigma_x", "TARGET_SIGMA_Y": "sigma_y", "TARGET_SIGMA_Z": "sigma_z"}
    start = point_layer(LOCAL, id=[f"P{n}" for n in range(9)])
    result = estimate(start, layer, TARGET_COVARIANCE=names, **sigmas)
    assert result["SIGMA0"] == pytest.approx(EXPECTED.sigma0, rel=1e-4)


@pytest.mark.parametrize(("covariance", "axes"), [(LEVEL, 1), (GEOCENTRIC, 2)])
def test_six_fields_of_any_name_on_a_projected_layer(covariance, axes):
    columns = dict(zip("abcdef", six(covariance, "xyz").values()))
    layer = point_layer(cct("+proj=utm +zone=32 +ellps=GRS80", DEGREES), "EPSG:25832", **columns)
    values = {"TARGET_COVARIANCE": list(columns), "TARGET_COVARIANCE_AXES": axes, "TARGET_FRAME": 1}
    result = estimate(point_layer(LOCAL), layer, **values)
    assert result["SIGMA0"] == pytest.approx(EXPECTED.sigma0, rel=1e-4)


def test_a_matrix_that_is_none_names_its_point():
    columns = six(GEOCENTRIC.copy(), "xyz")
    columns["cov_xy"][3] = 1
    layer = point_layer(XYZ, "EPSG:4936", **columns)
    with pytest.raises(QgsProcessingException, match="not positive semi-definite at point 4"):
        estimate(point_layer(LOCAL), layer, TARGET_COVARIANCE=list(columns))
    with pytest.raises(QgsProcessingException, match="lacks cov_zz"):
        estimate(point_layer(LOCAL), layer, TARGET_COVARIANCE=list(columns)[:5])


def test_the_names_of_terms():
    names = [
        "Cov NE (m²)",
        "Cxx",
        "var_u",
        "rho_zx",
        "target cov_yz",
        "cov_sxy",
        "code",
        "cu",
        "corr_xx",
    ]
    roles = ["cov_en", "cov_xx", "cov_uu", "corr_xz", "cov_tyz", "cov_sxy", "", "", ""]
    assert list(map(term_of, names)) == roles


@pytest.mark.parametrize("inverse", [False, True])
def test_moved_points_carry_their_own_precision_and_the_transformations(tmp_path, inverse):
    """A quarter turn about X, with a scale of 2, at the centroid: the variance of a mean."""
    turn = 2 * rotation(90, 0, 0)
    target = LOCAL @ turn.T + np.random.default_rng(1).normal(0, 0.02, LOCAL.shape)
    result = estimate(point_layer(LOCAL), point_layer(target))
    fitted, scale = result["PARAMETERS"], 0.5 if inverse else 2
    place = (target if inverse else LOCAL).mean(axis=0)[None]
    of_fit = (result["SIGMA0"] * min(scale, 1)) ** 2 / 9
    own = (scale * np.array([0.01, 0.02, 0.04])) ** 2
    expected = np.sqrt([own[0] + own[2] + 2 * of_fit, own[1] + of_fit])
    sigmas = {"sigma_x": [0.01], "sigma_y": [0.02], "sigma_z": [0.04]}
    moved = transform(point_layer(place, **sigmas), fitted, PRECISION=True, INVERSE=inverse)
    (feature,) = moved["OUTPUT"].getFeatures()
    assert [feature["error_h"], feature["error_v"]] == pytest.approx(expected, rel=1e-3)
    saved = datumfit.load(fitted).inverse() if inverse else datumfit.load(fitted)
    found = saved.errors(place, [np.diag([0.01, 0.02, 0.04]) ** 2])
    assert np.ravel(found) == pytest.approx(expected, rel=1e-3)
    path = write(tmp_path / "a.csv", "xyz", place, sigmas)
    printed = command("apply", fitted, path, "--precision", *["--inverse"] * inverse).stdout
    assert np.array(printed.split()[1].split(",")[4:], float) == pytest.approx(expected, rel=1e-3)
