import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from datumfit.core.control.pairing import pair
from datumfit.core.control.pointset import Order, PointSet
from datumfit.solver import DatumFitError, Role, Use

SITE = np.array([[0, 0, 0], [100, 0, 5], [0, 80, 20], [90, 70, -10]], dtype=float)
ONCE = PointSet("once", list("ABCD"), SITE)


def twice(offset, site=SITE, **values):
    return PointSet("twice", list("ABCDB"), np.vstack([site, site[1] + offset]), **values)


@given(st.lists(st.tuples(st.floats(-0.02, 0.02), st.floats(0.005, 0.05)), min_size=2, max_size=6))
def test_the_mean_is_the_least_squares_one(shots):
    offsets, sigmas = np.array(shots).T
    rows = np.vstack([SITE[1:], np.outer(offsets, [1, 1, 1])])
    sigma = np.outer([0.01, 0.01, 0.01, *sigmas], [1, 1, 1])
    control = pair(PointSet("job", [*"BCD", *"A" * len(shots)], rows, sigma=sigma), ONCE)
    design = 1 / sigmas[:, None]
    mean = np.linalg.lstsq(design, offsets / sigmas, rcond=None)[0][0]
    assert control.source[3] == pytest.approx([mean] * 3, abs=1e-12)
    assert control.source_sigma[3] == pytest.approx([1 / np.linalg.norm(design)] * 3)


def test_the_spread_is_shown():
    control = pair(ONCE, twice([0.03, 0.04, 0.02]))
    assert control.target[1] == pytest.approx([100.015, 0.02, 5.01])
    (warning,) = control.warnings
    assert (warning.code, warning.ids) == ("averaged", ("B",))
    assert "2 rows, 0.050 m apart in plan and 0.020 m in height" in warning.message


def test_far_repeats_are_an_error_only_if_they_are_paired():
    job = twice([3, 4, 0], lines=[2, 3, 4, 5, 9])
    with pytest.raises(DatumFitError, match=r"B \(lines 3, 9: 5.000 m\)"):
        pair(job, ONCE)
    control = pair(job, ONCE.rows([0, 2, 3]))
    assert (control.ids, [w.code for w in control.warnings]) == (list("ACD"), ["unmatched"])


@pytest.mark.parametrize(
    ("offset", "values", "expected"),
    [
        ([2, 0, 0], {"sigma": np.ones((5, 3))}, [101, 0, 5]),
        ([9, 0, 0], {"roles": [Role.CONTROL] * 4 + [Role.OFF]}, [100, 0, 5]),
        ([9, 0, 0], {"weights": np.array([1, 0, 1, 1, 1.0])}, [109, 0, 5]),
        ([0.04, 0, 0], {"weights": np.array([1, 1, 1, 1, 3.0])}, [100.03, 0, 5]),
        ([0.02, 0, np.nan], {}, [100.01, 0, 5]),
        ([0.02, 0, 7], {"uses": [Use.FULL] * 4 + [Use.POSITION]}, [100.01, 0, 5]),
        ([0.5, 0, 0], {"xy_unit": 0.3048}, [100.25, 0, 5]),
    ],
)
def test_what_each_row_counts_for(offset, values, expected):
    assert pair(twice(offset, **values), ONCE).source[1] == pytest.approx(expected)


@pytest.mark.parametrize("values", [{"in_degrees": True}, {"crs": "EPSG:4326"}, {}])
def test_degrees_are_not_taken_for_metres(values):
    site = SITE * (1e-4, 1e-4, 1) + (9.1234567, 60.1234567, 0)
    assert "0.055 m apart" in pair(twice([1e-6, 0, 0], site, **values), ONCE).warnings[0].message
    with pytest.raises(DatumFitError, match="too far apart"):
        pair(twice([1e-5, 0, 0], site, **values), ONCE)


@given(st.floats(0, 6.28), st.booleans(), st.booleans())
def test_the_fit_turns_the_less_sure_side_the_right_way_round(angle, swap, level):
    cos, sin = np.cos(angle), np.sin(angle)
    site = SITE * (1, 1, not level)
    moved = site @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]) + 1000
    read = moved[:, [1, 0, 2]] if swap else moved
    stated = PointSet("a", ONCE.ids, site)
    control = pair(PointSet("b", list("ABCD"), read, order=Order.ASSUMED), stated)
    assert control.source.tolist() == moved.tolist()
    assert ("swapped" if swap else "bears out") in control.warnings[0].message
    assert pair(PointSet("b", list("ABCD"), read), stated).source.tolist() == read.tolist()


def test_krovaks_own_order_is_no_swap():
    grid = PointSet("a", ONCE.ids, 1e6 - SITE[:, [1, 0, 2]] * (1, 1, -1), crs="EPSG:5513")
    assert pair(PointSet("b", list("ABCD"), SITE, order=Order.ASSUMED), grid).source[1, 0] == 100


def test_a_frame_that_is_upside_down_or_a_line_swaps_nothing():
    line = np.outer([0, 1, 2, 5], [10.0, 7, 0])
    for start, end in ((SITE, SITE * (1, -1, -1)), (line, line[:, [1, 0, 2]])):
        sides = (PointSet("p", list("ABCD"), p, order=Order.ASSUMED) for p in (start, end))
        control = pair(*sides)
        assert (control.source.tolist(), control.target.tolist()) == (start.tolist(), end.tolist())
