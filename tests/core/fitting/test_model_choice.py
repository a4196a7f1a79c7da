"""The Earth's curve, packed degrees, and the recommended model."""

import json

import numpy as np
import pytest

from datumfit.cli import main
from datumfit.core.control.pairs import Pick
from datumfit.core.crs.packed import unpacked
from datumfit.core.fitting.advice import advise
from datumfit.core.fitting.estimate import held_to
from datumfit.core.promise import Answer, Demands, Tolerances
from datumfit.formats.parameter_file import parameters_json
from datumfit.formats.report.answer import statement
from datumfit.solver import HeightModel, Model
from datumfit.tools.verdict_table import simulated
from support.geodesy import cct, rotation
from support.solutions import site, solved

GRID = "+proj=tmerc +lat_0=39.7 +lon_0=-105 +ellps=GRS80"
SCAN = "+proj=pipeline +step +proj=cart +ellps=GRS80 +step +proj=topocentric +ellps=GRS80 "
SCAN += "+lat_0=39.7 +lon_0=-105"
ASKED, CRS = Demands(Tolerances(0.03, 0.05)), ("EPSG:6319", "")


def ring(radius, *more):
    turns = np.arange(8) * np.pi / 4
    plan = np.vstack([radius * np.column_stack([np.cos(turns), np.sin(turns)]), *more])
    return np.column_stack([plan, np.random.default_rng(0).uniform(100, 130, len(plan))])


def gnss_of(grid):
    return cct(f"+proj=pipeline +step +inv {GRID}", grid)


def noisy(points, seed=0):
    return points + np.random.default_rng(seed).normal(0, 0.004, points.shape)


def codes(solution):
    return [warning.code for warning in solution.warnings]


@pytest.mark.parametrize("radius", [1500, 3000])
@pytest.mark.parametrize("gnss_first", [True, False])
def test_a_ring_hides_the_earths_curve_from_every_residual(radius, gnss_first):
    order, grid = slice(None, None, 1 if gnss_first else -1), ring(radius)
    pairs = (gnss_of(grid), noisy(grid))[order]
    solution = held_to(solved(*pairs, CRS[order]), ASKED)
    (doubt,) = solution.warnings
    assert doubt.code == "curvature" and f"{radius**2 / 2 / 6.37e6:.2g} m" in doubt.message
    found = statement(solution, advise(solution))
    assert found.verdict.answer is Answer.UNKNOWN and "site calibration" in found.step
    for options in (vars(found.advice.options), {"model": Pick.RECOMMENDED}):
        right = held_to(solved(*pairs, CRS[order], **options), ASKED)
        middle = (gnss_of(np.array([[0, 0, 110.0]])), np.array([[0, 0, 110.0]]))[order]
        assert right.promise.answer is Answer.MEETS and not right.warnings
        assert right.parameters.chain.apply(middle[0])[0, 2] == pytest.approx(110, abs=0.01)


@pytest.mark.parametrize(
    ("marks", "tilt"), [(ring(150), 0), (ring(1500), 3), (ring(1500, (0, 0), (300, 200)), 0)]
)
def test_a_small_site_a_tilted_scan_and_one_that_is_seen_to_be_flat_get_no_warning(marks, tilt):
    gnss = gnss_of(marks)
    scan = noisy(cct(SCAN, gnss) @ rotation(tilt, 0, 20).T)
    assert not solved(gnss, scan, CRS).warnings
    for model in (None, Pick.RECOMMENDED):
        assert held_to(solved(gnss, scan, CRS, model=model), ASKED).promise.answer is Answer.MEETS


@pytest.mark.parametrize("seed", range(4))
def test_a_model_that_passes_is_advised_before_better_measuring(seed):
    random = np.random.default_rng(seed)
    grid = random.uniform((-3000, -3000, 90), (3000, 3000, 140), (5, 3))
    solution = held_to(solved(gnss_of(grid), noisy(grid, seed), CRS), ASKED)
    found = statement(solution, advise(solution))
    assert found.verdict.answer is not Answer.MEETS and "height shift" in found.step


def packed(degrees):
    seconds = np.round(np.abs(degrees[:, :2]) * 3600, 6)
    digits = seconds // 3600 + seconds // 60 % 60 / 100 + seconds % 60 / 1e4
    return np.column_stack([np.sign(degrees[:, :2]) * digits, degrees[:, 2]])


def test_packed_degrees_are_read_digit_by_digit():
    found = unpacked(np.array([[-105.3, 39.4215123, 7], [8.6, 47.006, 0]]))
    assert found[0] == pytest.approx((-105.5, 39 + 42 / 60 + 15.123 / 3600, 7), abs=1e-12)
    assert np.isnan(found[1, :2]).all()


@pytest.mark.parametrize("middle_and_radius", [(0, 2500), (700, 150)])
def test_packed_degrees_are_named_and_a_flag_reads_them(tmp_path, capsys, middle_and_radius):
    grid = ring(middle_and_radius[1]) + np.array([1, 1, 0]) * middle_and_radius[0]
    assert "packed-degrees" not in codes(solved(gnss_of(grid), noisy(grid), CRS))
    assert codes(solved(packed(gnss_of(grid)), noisy(grid), CRS)) == ["packed-degrees"]
    rows = np.column_stack([np.arange(8), packed(gnss_of(grid)), grid])
    np.savetxt(tmp_path / "a.csv", rows, "%.11f", ",", header="id,sx,sy,sz,tx,ty,tz", comments="")
    flags = ["--source-crs", CRS[0], "--packed-degrees", "source", "--model", "recommended"]
    assert main(["fit", str(tmp_path / "a.csv"), *flags, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["sigma0"] < 1e-3


@pytest.mark.parametrize(
    ("angles", "scale", "model"),
    [
        ((0, 0, 30), 1, Model.LEVELLED_RIGID),
        ((0, 0, 30), 1.001, Model.LEVELLED),
        ((5, -8, 30), 1, Model.RIGID),
        ((5, -8, 30), 1.3, Model.SIMILARITY),
    ],
)
def test_the_simplest_model_that_predicts_is_recommended_and_recorded(angles, scale, model):
    source = site(5, 12)[0] * (1, 1, 3)
    solution = solved(source, noisy(scale * source @ rotation(*angles).T), model=Pick.RECOMMENDED)
    record = json.loads(parameters_json(solution.parameters))
    assert record["model"] == record["options"]["model"] == model and solution.reason


def test_sloping_heights_get_a_plane_and_two_datums_the_similarity():
    grid = ring(800, (100, 50))
    sloping = noisy(grid + np.outer(grid[:, 0], (0, 0, 5e-5)))
    solution = solved(gnss_of(grid), sloping, CRS, model=Pick.RECOMMENDED)
    assert solution.options.height_model is HeightModel.PLANE
    assert solution.recipe.model is Model.SITE_CALIBRATION
    utm = noisy(cct("+proj=utm +zone=13 +ellps=GRS80", gnss_of(grid)))
    between = solved(gnss_of(grid), utm, (CRS[0], "EPSG:26913"), model=Pick.RECOMMENDED)
    assert between.recipe.model is Model.SIMILARITY


@pytest.mark.parametrize("has_heights", [False, True])
def test_a_stretched_plan_is_recommended_an_affine_model_but_never_at_the_cost_of_heights(
    has_heights,
):
    source = ring(500, [0, 0]) * (1, 1, 0)
    target = noisy(source * (1.001, 0.999, 1) + (0, 0, 90))
    if not has_heights:
        source[:, 2] = target[:, 2] = np.nan
    found = solved(source, target, model=Pick.RECOMMENDED)
    if has_heights:
        assert found.parameters.chain.apply(source)[:, 2] == pytest.approx(90, abs=0.02)
        assert "affine" in codes(found)
    else:
        assert found.recipe.model is Model.AFFINE_2D


def test_three_clusters_do_not_vouch_for_an_affine_model():
    jobs = (simulated(seed, 6, "clustered, strained", Pick.RECOMMENDED) for seed in (1, 7, 8, 9))
    assert not any(job.recipe.model.is_affine or misses.max() > 0.5 for job, misses in jobs)
