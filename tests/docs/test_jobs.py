"""The manual's four jobs, run by the commands on their pages and held to the invented truth."""

import re
import runpy
import shlex
import shutil
import sys

import ezdxf
import laspy
import numpy as np
import pytest
from pyproj import CRS, Transformer

from datumfit.cli import main
from support.desktop import call
from support.geodesy import cct
from support.layers import EXAMPLES

ROOT = EXAMPLES.parent
INVENTOR = ROOT / "tools" / "examples.py"
TRUTH = runpy.run_path(str(INVENTOR))


def points(path):
    return np.genfromtxt(path, delimiter=",", skip_header=1)[:, 1:]


def words(text):
    return " ".join(text.split())


@pytest.fixture
def follow(tmp_path, monkeypatch, capsys):
    """Run a page's commands in a copy of its folder, and find all that it quotes."""

    def run(job):
        page = (ROOT / "docs" / f"job-{job}.md").read_text(encoding="utf-8")
        monkeypatch.chdir(shutil.copytree(EXAMPLES / job, tmp_path / job))
        (block,) = re.findall(r"```sh\n(.*?)```", page, re.S)
        for program, *arguments in map(shlex.split, block.replace("\\\n", "").splitlines()):
            assert (program, main(arguments)) == ("datumfit", 0)
        printed = words(" ".join(capsys.readouterr()))
        quotes = [words(q.replace("> ", "")) for q in re.findall(r"(?:^> .*\n)+", page, re.M)]
        assert quotes and [quote for quote in quotes if quote not in printed] == []
        for name, start in re.findall(r"`(\w+\.csv)`[^`]*:\n\n```text\n(.*?)```", page, re.S):
            assert (tmp_path / job / name).read_text().startswith(start)
        return printed

    return run


def test_an_old_datum_to_a_grid(follow):
    printed = follow("old-datum")
    stones, moved = points("stones.csv"), points("stones_utm.csv")
    assert np.hypot(*(moved - TRUTH["old_datum_truth"](stones)).T).max() < 0.019
    pipeline = re.search(r"\+proj=pipeline( \+\S+)+", printed)[0]
    assert "old_to_etrs89.gsb" in pipeline
    by_grid = cct(pipeline, np.column_stack([stones, np.zeros(len(stones))]))
    assert by_grid[:, :2] == pytest.approx(moved, abs=0.001)


def test_a_site_calibration_with_a_geoid(follow):
    follow("site-calibration")
    rover = points("rover.csv")[:, [1, 0, 2]]
    truth = TRUTH["site_truth"](rover)
    assert points("rover_site.csv")[:, [1, 0, 2]] == pytest.approx(truth, abs=0.007)
    with open("site.wkt", encoding="utf-8") as file:
        to_site = Transformer.from_crs(4258, CRS(file.read()), always_xy=True)
    assert np.transpose(to_site.transform(*rover.T[:2])) == pytest.approx(truth[:, :2], abs=0.005)


def test_a_scan_to_a_site_grid(follow):
    follow("scan")
    truth = TRUTH["scan_truth"](laspy.read("hall.las").xyz)
    assert laspy.read("hall_site.las").xyz == pytest.approx(truth, abs=0.0026)


def test_a_drawing_to_the_national_grid(follow):
    def places(document):
        space = document.modelspace()
        corners = [xy for line in space.query("LWPOLYLINE") for xy in line.get_points("xy")]
        return np.array([*corners, *(tuple(e.dxf.insert)[:2] for e in space.query("TEXT INSERT"))])

    follow("drawing")
    before, after = ezdxf.readfile("plan.dxf"), ezdxf.readfile("plan_grid.dxf")
    assert places(after) == pytest.approx(TRUTH["drawing_truth"](places(before)), abs=0.0064)
    (text,) = after.modelspace().query("TEXT")
    assert (text.dxf.rotation, text.dxf.height) == pytest.approx((28, 2), abs=0.01)
    assert after.units == ezdxf.units.M


def test_the_examples_are_what_the_formulas_give(tmp_path):
    call(sys.executable, INVENTOR, tmp_path)
    made = sorted(tmp_path.glob("*/*.csv"))
    assert made
    for path in made:
        assert points(path) == pytest.approx(
            points(EXAMPLES / path.relative_to(tmp_path)), abs=1e-6
        )
