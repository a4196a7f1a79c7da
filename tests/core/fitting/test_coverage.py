"""The verdict where the data is: on every move, over a work area, and with further marks."""

import json
import warnings

import numpy as np
import pytest

import datumfit
from datumfit.cli import main
from datumfit.core.fitting.coverage import holding_ground, next_marks
from datumfit.core.fitting.estimate import held_to
from datumfit.core.promise import Answer, Demands, Tolerances, box_ring
from support.geodesy import rotation
from support.jobs import estimate, run, transform, warned
from support.layers import point_layer
from support.rasters import write_raster
from support.solutions import solved

TURNS = np.arange(8) * np.pi / 4
RING = np.column_stack([100 * np.cos(TURNS), 100 * np.sin(TURNS), np.arange(8) % 3])
NOISE, LIMITS = 0.005, {"TOLERANCE_H": 0.03, "TOLERANCE_V": 0.03}
SHIFT = np.array([5000, 7000, 100])


def onto(points, random=None):
    moved = points @ rotation(0, 0, 25).T + SHIFT
    return moved if random is None else moved + random.normal(0, NOISE, points.shape)


MEASURED = onto(RING, np.random.default_rng(2))


def fitted(**values):
    return estimate(point_layer(RING), point_layer(MEASURED), **{**LIMITS, **values})


def moved(kind, path, place, folder, inverse):
    """The result of moving a little of this kind of data, which lies around a place."""
    points = place + np.array([[-20, -20, 1], [20, 20, 2.0]])
    values = {"PARAMETERS": path, "INVERSE": inverse}
    if kind == "layer":
        return transform(point_layer(points), path, INVERSE=inverse)
    if kind == "raster":
        grid = (place[0] - 20, 10, 0, place[1] + 20, 0, -10)
        file = write_raster(folder / "a.tif", np.ones((1, 4, 4), np.uint8), grid, "")
        return run("datumfit:transformraster", INPUT=file, OUTPUT=str(folder / "b.tif"), **values)
    name = {"points": "a.csv", "pointcloud": "a.las", "drawing": "a.dxf"}[kind]
    if kind == "points":
        np.savetxt(folder / name, points, "%.3f", ",", header="east,north,z", comments="")
    elif kind == "drawing":
        drawing = pytest.importorskip("ezdxf").new(units=6)
        drawing.modelspace().add_line(*points)
        drawing.saveas(folder / name)
    else:
        cloud = pytest.importorskip("laspy").create()
        cloud.x, cloud.y, cloud.z = points.T
        cloud.write(folder / name)
    files = {"INPUT": str(folder / name), "OUTPUT": str(folder / f"moved-{name}")}
    return run(f"datumfit:transform{kind}", **files, **values)


@pytest.mark.parametrize("inverse", [False, True])
@pytest.mark.parametrize("kind", ["layer", "raster", "points", "pointcloud", "drawing"])
def test_every_move_says_what_to_expect_and_warns_beyond_it(provider, tmp_path, kind, inverse):
    result = fitted()
    near, far = (onto if inverse else np.array)(np.array([[0, 0, 0], [900, 0, 0.0]]))
    inside = moved(kind, result["PARAMETERS"], near, tmp_path, inverse)
    assert result["ANSWER"] == "meets" and "tolerance" not in warned(inside)
    assert any("expect 95% of errors within" in line for line in inside["log"].info)
    assert "tolerance" in warned(moved(kind, result["PARAMETERS"], far, tmp_path, inverse))


def test_a_fit_that_failed_is_not_forgotten(provider):
    path = fitted(TOLERANCE_H=0.002)["PARAMETERS"]
    with open(path, encoding="utf-8") as file:
        assert (
            json.load(file)["verdict"].items() >= {"answer": "fails", "tolerance_h": 0.002}.items()
        )
    with pytest.warns(UserWarning, match=r"\[tolerance\] This fit failed"):
        datumfit.load(path).apply(RING)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        datumfit.load(fitted()["PARAMETERS"]).apply(RING)


def test_the_verdict_covers_the_work_area(provider, tmp_path, capsys):
    assert fitted(AREA="4950,5050,6950,7050")["ANSWER"] == "meets"
    wide = fitted(AREA="3500,6500,5500,8500")
    assert wide["ANSWER"] == "fails" and "Mark 1, near" in wide["VERDICT"]
    rows = np.column_stack([np.arange(8), RING, MEASURED - SHIFT])
    np.savetxt(tmp_path / "a.csv", rows, "%.4f", ",", header="id,sx,sy,sz,tx,ty,tz", comments="")
    flags = ["--tolerance-h", "0.03", "--area", "-1500,-1500,1500,1500"]
    assert main(["fit", str(tmp_path / "a.csv"), *flags]) == 0
    assert capsys.readouterr().out.startswith("Fails 0.03 m in plan\nAt the worst of the work area")


def test_the_outline_is_the_circle_that_the_textbook_gives():
    """For a 2D similarity a new point has the variance s²·(1 + 1/n + d²/Σr²) along each axis."""
    solution = held_to(solved(RING[:, :2], MEASURED[:, :2]), Demands(Tolerances(0.03)))
    allowed = (0.03 / 1.7308) ** 2 / 2 / solution.fit.sigma0**2
    radii = np.linalg.norm(holding_ground(solution)[:, :2] - SHIFT[:2], axis=1)
    assert radii == pytest.approx(np.sqrt((allowed - 1 - 1 / 8) * 8e4), rel=1e-3)
    assert holding_ground(solved(RING, MEASURED)) is None


@pytest.mark.parametrize("box", [(-100, -100, 1200, 900), (-900, -900, 900, 900)])
def test_marks_where_it_points_deliver_what_it_says(box):
    area = box_ring(*np.add(box, np.tile(SHIFT[:2], 2)))
    solution = held_to(solved(RING, MEASURED), Demands(Tolerances(0.02, 0.016), area))
    marks, random = next_marks(solution), np.random.default_rng(0)
    assert solution.promise.answer is Answer.FAILS and len(marks) >= 2
    corners = np.column_stack([area, np.full(4, 101.0)])
    back = solution.parameters.chain.undo
    # What it says rests on the noise that it has seen, which is not quite the true one.
    seen = np.sqrt(solution.promise.forecast.own / (2, 1)) / NOISE
    for count in (1, len(marks)):
        source = np.vstack([RING, back(np.array([mark.point for mark in marks[:count]]))])
        fits = (datumfit.solver.fit(source, onto(source, random)) for _ in range(400))
        misses = np.array(
            [f.transform.apply(back(corners)) - onto(back(corners), random) for f in fits]
        )
        lengths = np.linalg.norm(misses[..., :2], axis=2), np.abs(misses[..., 2])
        worst = [np.quantile(each, 0.95, axis=0).max() for each in lengths]
        assert worst * seen == pytest.approx(marks[count - 1].bounds, rel=0.15)
