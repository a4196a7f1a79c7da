"""Distortion corrections from Processing to moved data, on real networks and on a known field."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from scipy.interpolate import LinearNDInterpolator

import datumfit
from datumfit.solver import DatumFitError
from support.jobs import datumfit as command
from support.jobs import estimate, export, run, transform, warned
from support.layers import point_layer, read_pairs, vertices
from support.networks import network, warp

pytestmark = pytest.mark.usefixtures("provider")
REAL = {
    "finland": ("finland-767/pairs.csv", "EPSG:2393", "EPSG:3067", 0, slice(0, 2)),
    "heights": ("finland-767/heights.csv", "EPSG:2393", "EPSG:2393", 8, slice(2, 3)),
    "solothurn": (
        "swiss-transint-9/pairs_solothurn.csv",
        "EPSG:21781",
        "EPSG:2056",
        0,
        slice(0, 2),
    ),
}
SOURCE, TARGET = network(1, 60, noise=0.002)
STEPS = np.r_[np.arange(5000, 15000, 5), 200_000]


def rms(values):
    return float(np.sqrt(np.mean(np.square(values)) * np.shape(values)[1]))


@cache
def corrected(kind, **values):
    """Tests share the result, and must not change it."""
    return estimate(point_layer(SOURCE), point_layer(TARGET), DISTORTION=kind, **values)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "kind", "most"),
    [
        ("finland", 0, 1.13),
        ("finland", 1, 0.080),
        ("finland", 2, 0.11),
        ("heights", 0, 0.068),
        ("heights", 1, 0.007),
        ("heights", 2, 0.007),
        ("solothurn", 0, 0.056),
        ("solothurn", 1, 0.019),
        ("solothurn", 2, 0.019),
    ],
)
def test_real_networks_with_every_fifth_point_left_out(shared_data, name, kind, most):
    path, start, end, model, axes = REAL[name]
    _, source, target = read_pairs(shared_data / path)
    out, group = np.arange(len(source)) % 5 == 4, "hv"[axes.start > 0]
    layers = point_layer(source[~out], start), point_layer(target[~out], end)
    result = estimate(*layers, MODEL=model, DISTORTION=kind)
    values = {"INPUT": point_layer(source[out], start), "PARAMETERS": result["PARAMETERS"]}
    moved = run("datumfit:transformvector", OUTPUT="TEMPORARY_OUTPUT", **values)["OUTPUT"]
    miss = rms(vertices(moved)[:, axes] - target[out, axes])
    errors = run("datumfit:predicterror", OUTPUT="TEMPORARY_OUTPUT", **values)["OUTPUT"]
    predicted = rms([[feature[f"error_{group}"]] for feature in errors.getFeatures()])
    assert miss <= most and 1 / 1.5 < predicted / miss < 1.5
    assert 1 / 1.5 < result[f"CROSS_{group.upper()}"] / miss < 2
    assert ("distortion" in warned(result)) == (not kind)
    assert sum(feature["outlier"] for feature in result["RESIDUALS"].getFeatures()) < 0.02 * len(
        out
    )
    back = transform(moved, result["PARAMETERS"], INVERSE=True)["OUTPUT"]
    assert vertices(back)[:, axes] == pytest.approx(source[out, axes], abs=1e-5)
    if kind == 2:
        placed = vertices(transform(layers[0], result["PARAMETERS"])["OUTPUT"])
        assert placed[:, axes] == pytest.approx(target[~out, axes], abs=2e-4)


@pytest.mark.long
def test_a_blunder_in_finland_is_found_against_its_neighbours(shared_data):
    _, source, target = read_pairs(shared_data / "finland-767" / "pairs.csv")
    target[[100, 400], 0] += (0.8, 5000)
    result = estimate(point_layer(source, "EPSG:2393"), point_layer(target, "EPSG:3067"))
    found = {f["id"] for f in result["RESIDUALS"].getFeatures() if f["outlier"]}
    assert {"101", "401"} <= found and len(found) < 6


def test_triangles_are_linear_between_the_control():
    saved = datumfit.load(corrected(2, MODEL=5)["PARAMETERS"])
    inside = network(2, 200)[0] * (0.6, 0.6, 1) + (2000, 2000, 0)
    expected = inside + LinearNDInterpolator(SOURCE[:, :2], TARGET - SOURCE)(inside[:, :2])
    assert saved.apply(inside) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("kind", [1, 2])
def test_it_is_continuous_and_fades_while_the_error_grows(kind):
    fitted, line = corrected(kind)["PARAMETERS"], point_layer(np.outer(STEPS, (1, 0.9, 0)))
    moved, plain = transform(line, fitted), transform(line, corrected(0)["PARAMETERS"])
    change = vertices(moved["OUTPUT"]) - vertices(plain["OUTPUT"])
    assert np.abs(change[:-1]).max() > 0.05 and np.abs(change[-1]).max() < 0.001
    assert np.abs(np.diff(change[:-1], axis=0)).max() < 0.02
    errors = run("datumfit:predicterror", INPUT=line, PARAMETERS=fitted, OUTPUT="TEMPORARY_OUTPUT")
    first, *_, last = (feature["error_h"] for feature in errors["OUTPUT"].getFeatures())
    assert last > 5 * first
    beside = transform(point_layer([(11000, 5000, 0)]), fitted)
    assert warned(beside) == ["outside-triangles"] * (kind == 2)
    assert not warned(transform(point_layer(SOURCE), fitted))


@pytest.mark.parametrize("kind", [1, 2])
def test_the_residuals_are_what_the_correction_leaves(kind):
    result = corrected(kind, SOURCE_ROLE="if(id = '7', 'check', 'control')")
    placed = vertices(transform(point_layer(SOURCE), result["PARAMETERS"])["OUTPUT"])
    rows = np.array(
        [[f[n] for n in ("dx", "dy", "dz", "dx0")] for f in result["RESIDUALS"].getFeatures()]
    )
    assert rows[:, :3] == pytest.approx(TARGET - placed, abs=1e-6)
    assert rows[:, 3].std() > 5 * rows[:, 0].std()


def test_a_folded_triangle_is_named():
    source = np.vstack([SOURCE, SOURCE[10] + (0.3, 0.1, 0)])
    target = np.vstack([TARGET, TARGET[10] - (0.3, 0.1, 0)])
    result = estimate(point_layer(source), point_layer(target), DISTORTION=2)
    assert all(id_ in result["log"].warning("folded") for id_ in ("11", "61"))


def test_control_on_a_regular_grid_folds_nothing():
    source = np.array([(x, y, 0) for x in range(9) for y in range(9)]) * 1000.0
    source += np.random.default_rng(1).normal(0, 0.003, source.shape)
    layers = point_layer(source[:, :2]), point_layer(warp(source)[:, :2])
    result = estimate(*layers, DISTORTION=2)
    assert "folded" not in warned(result)
    moved = transform(layers[0], result["PARAMETERS"])
    assert vertices(moved["OUTPUT"])[:, :2] == pytest.approx(warp(source)[:, :2], abs=2e-4)
    assert warned(moved) == ["missing-z"]


def test_triangles_need_an_area():
    line = np.outer(range(5), (100, 50, 0))
    with pytest.raises(QgsProcessingException, match="not on a line"):
        estimate(point_layer(line), point_layer(line), DISTORTION=2)


@pytest.mark.parametrize(
    "name", ["proj", "wkt", "matrix", "coordinate-frame", "ogr2ogr", "gdalwarp"]
)
def test_no_export_drops_it(name):
    result = corrected(1)
    assert not result["PROJ"] and "cannot hold the distortion" in "".join(result["log"].info)
    with pytest.raises(QgsProcessingException, match="cannot hold the distortion correction"):
        export(result["PARAMETERS"], name)


@pytest.mark.parametrize("kind", ["collocation", "triangles"])
def test_the_command_gives_what_qgis_gives(tmp_path, kind):
    rows = (",".join(map(str, [n, *r])) for n, r in enumerate(np.hstack([SOURCE, TARGET]).tolist()))
    pairs, saved = tmp_path / "pairs.csv", tmp_path / "fit.json"
    pairs.write_text("\n".join(["id,sx,sy,sz,tx,ty,tz", *rows]))
    assert not command("fit", pairs, "--distortion", kind, "-o", saved).stderr
    inside = SOURCE * 0.6 + 2000
    expected = datumfit.load(corrected(1 + (kind == "triangles"))["PARAMETERS"]).apply(inside)
    assert datumfit.load(saved).apply(inside) == pytest.approx(expected, abs=1e-6)
    assert json.loads(saved.read_text())["version"] == 2


@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [
        (1, "cuts", 3),
        (1, "smoothness", 1),
        (1, "patches", []),
        (2, "corners", [[0, 1, 60]]),
        (2, "corners", [[0, 0, 1]]),
        (2, "values", [[0, 0]]),
    ],
)
def test_a_damaged_correction_is_refused(tmp_path, kind, key, value):
    path = tmp_path / "fit.json"
    record = json.loads(Path(corrected(kind)["PARAMETERS"]).read_text())
    record["correction"]["plan"][key] = value
    path.write_text(json.dumps(record))
    with pytest.raises(DatumFitError, match="is damaged"):
        datumfit.load(path)
