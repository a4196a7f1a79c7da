"""Zeng (2015), Tables 4, 5, 7 and 9."""

import runpy
from types import SimpleNamespace

import numpy as np
import pytest

from datumfit.solver import Method
from support.geodesy import codes
from support.layers import EXAMPLES

paper = SimpleNamespace(**runpy.run_path(str(EXAMPLES.parent / "tools" / "paper_tables.py")))


def assert_agrees(found, published, tolerances):
    assert [value is None for value in found] == [value is None for value in published]
    for value, expected, tolerance in zip(found, published, tolerances):
        assert expected is None or value == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("method", Method)
@pytest.mark.parametrize("number", range(1, 7))
def test_tables_4_and_5(number, method):
    result = paper.fit_example(f"zeng-2015/set{number}.csv", method)
    published = paper.TABLE_4[number]
    assert result.geometry == ["3d", "plane", "plane", "plane", "line", "line"][number - 1]
    if np.linalg.det(result.transform.rotation) < 0:
        assert (method, result.geometry) == ("procrustes-classic", "plane")
        assert codes(result) == ["reflection"]
        assert_agrees(paper.figures(result, 1)[6:], published[6:], [1e-6, 1.5e-6])
    else:
        assert codes(result) == ["collinear"] * (number > 4)
        assert len(result.determined) == [7, 7, 7, 7, 4, 6][number - 1]
        assert_agrees(paper.figures(result, 1), published, [1e-6] * 7 + [1.5e-6])


@pytest.mark.parametrize("method", Method)
@pytest.mark.parametrize(
    ("weighted", "published", "metres", "arcseconds"),
    [(False, paper.TABLE_7, 3e-4, 1e-5), (True, paper.TABLE_9, 1e-4, 1e-6)],
)
def test_tables_7_and_9(method, weighted, published, metres, arcseconds):
    result = paper.fit_example("stuttgart.csv", method, weighted)
    tolerances = [metres] * 3 + [arcseconds] * 3 + [1e-9, 1e-4]
    assert_agrees(paper.figures(result, 3600), published, tolerances)
    assert not result.warnings


def test_the_docs_page_is_current():
    def steady(text):
        return [line for line in text.splitlines() if line.startswith(("| ortho", "| paper", "#"))]

    page = (EXAMPLES.parent / "docs" / "paper-tables.md").read_text(encoding="utf-8")
    assert steady(page) == steady(paper.page())
