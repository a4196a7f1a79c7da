"""The report's plans, tables and files."""

import hashlib
import re
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from datumfit.core.promise import Answer
from datumfit.formats.report import page as page_module
from datumfit.formats.report.job import Job
from datumfit.formats.report.page import report_html
from datumfit.formats.report.plan import plan_svg
from datumfit.formats.report.terms import terms_of
from datumfit.formats.report.text import printout
from datumfit.solver import Convention, Model, Role, Use
from datumfit.solver.choices import Distortion
from support.geodesy import cct
from support.layers import EXAMPLES, read_pairs
from support.networks import network
from support.solutions import site, solved


def report(solution, **job):
    return report_html(solution, Convention.COORDINATE_FRAME, job=Job(**job))


def table(page, after):
    body = page.partition(after)[2].partition("</table>")[0]
    return [re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row) for row in body.split("<tr>")[1:]]


@pytest.mark.parametrize(("crs", "sign"), [("EPSG:25832", 1), ("EPSG:2053", -1)])
def test_the_plan_is_to_scale_with_north_up_also_where_the_axes_run_west_and_south(crs, sign):
    source = np.array([[0, 0], [0, 300], [400, 0], [400, 300]]) + np.array([70_000.0, 2_900_000])
    target = source + np.array([[0, 0], [0, 0], [0, 0], [0.03, 0.04]])
    solution = solved(source, target, (crs, crs), roles=[Role.CONTROL] * 3 + [Role.CHECK])
    svg = plan_svg(solution, terms_of(solution), solution.residuals)
    texts = [node.text for node in ElementTree.fromstring(svg) if node.tag.endswith("text")]
    north, bar, key = texts[-3:]
    pixels = float(re.search(r'class="scale" d="[^h]*h([\d.]+)', svg)[1]) / float(bar.split()[0])
    places = np.array(re.findall(r'cx="(\S+)" cy="(\S+)"', svg), float)
    assert north == "N" and np.ptp(places, axis=0) / pixels == pytest.approx([400, 300], abs=1)
    arrow, unit = np.array(re.findall(r'class="arrow" d="[^l]*l(\S+) (\S+)', svg), float)
    metres = arrow / unit[0] * float(key.split()[0])
    assert metres == pytest.approx([0.03 * sign, -0.04 * sign], abs=1e-3)


def test_the_job_and_the_inputs_are_named(tmp_path):
    for suffix in (".shp", ".dbf"):
        (tmp_path / f"a&b{suffix}").write_text(suffix)
    inputs = (str(tmp_path / "a&b.shp"), "", str(tmp_path), str(tmp_path / "a&b.shp"))
    page = report(solved(*site(1, 6)), title="<T>", author="<A>", note="<N>\nmore", inputs=inputs)
    assert all(text in page for text in ("<h1>&lt;T&gt;", "&lt;A&gt;", "&lt;N&gt;<br>more"))
    assert table(page, "Input files")[1:] == [
        *([f"a&amp;b{s}", hashlib.sha256(s.encode()).hexdigest()] for s in (".shp", ".dbf")),
        [tmp_path.name, "None: this is not an ordinary file."],
    ]


def test_the_coordinates_are_as_given_and_the_typed_parameters_move_them():
    _, source, target = read_pairs(EXAMPLES / "stuttgart.csv")
    solution = solved(source, target)
    page = report(solution)
    given = np.array([row[1:7] for row in table(page, "<h3>Control points")[1:]], float)
    assert (given == np.hstack([source, target])).all()
    moved = target - solution.residuals
    for title, start, end in (("Source to", source, moved), ("Target to", moved, source)):
        header, *rows = table(page, f"<h4>{title}")
        for column, name in list(enumerate(header))[1:]:
            terms = (
                f"+{k}={row[column]}"
                for k, row in zip(["x", "y", "z", "rx", "ry", "rz", "s"], rows)
            )
            convention = "position_vector" if "Position" in name else "coordinate_frame"
            step = f"+proj=helmert {' '.join(terms)} +convention={convention}"
            assert cct(step + " +exact" * ("exact" in name), start) == pytest.approx(end, abs=3e-4)
        assert len(header) == 5


def test_a_correction_has_its_own_plan_and_residuals_before_and_after():
    source, target = network(1, 60, 0.01)
    page = report(solved(source, target, distortion=Distortion.COLLOCATION))
    header, *rows = table(page, "Tests of the control points")
    before, after = (np.array([row[i : i + 3] for row in rows], float) for i in (1, 4))
    assert page.count("<svg") == 2 and header[1].startswith("Uncorrected")
    assert before == pytest.approx(solved(source, target).residuals, abs=0.01)
    assert after.std() < 0.2 * before.std() and "Export it as a grid" in page


def test_of_many_pairs_the_worst_are_listed_and_no_line_runs_for_each():
    source, target = site(1, 40_000)
    target[777, 2] += 1
    solution = solved(source, target)
    ours, lines = (
        (str(Path(page_module.__file__).parent), "residuals.py", "level.py", "advice.py"),
        [],
    )

    def trace(frame, event, _):
        if any(part in frame.f_code.co_filename for part in ours):
            lines.append(frame.f_code.co_name)
            return trace
        return None

    earlier = sys.gettrace()
    sys.settrace(trace)
    try:
        page, text = report(solution), printout(solution, Answer.MEETS)
    finally:
        sys.settrace(earlier)
    assert np.unique(lines, return_counts=True)[1].max() < len(source)
    rows = table(page, "<h3>Control points")
    assert len(rows) == 101 and rows[1][0] == "P777" and len(page) < 600_000
    assert len(text) < 140 and text[-1].startswith("These are the 100 largest")
    assert "other 39,900" in text[-1]


@pytest.mark.parametrize(
    ("count", "options"),
    [
        (1, {"model": Model.TRANSLATION}),
        (2, {"model": Model.SIMILARITY_2D}),
        (3, {}),
        (6, {"model": Model.TRANSLATION, "uses": [Use.HEIGHT] * 5 + [Use.FULL]}),
        (6, {"model": Model.SITE_CALIBRATION, "uses": [Use.POSITION] * 6}),
    ],
)
def test_the_least_control_still_gets_a_report_with_no_undefined_figure(count, options):
    solution = solved(*site(1, count), **options)
    text = report(solution) + "\n".join(printout(solution, Answer.UNKNOWN, compare=True))
    assert "Shift" in text and not re.search(r"\b(nan|inf|False)\b", text)
