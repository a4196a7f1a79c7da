"""The worked examples in docs/conventions.md."""

import numpy as np
import pytest

from datumfit.formats.helmert_string import parse_helmert

POINT = (4200000, 900000, 4700000)


def helmert(terms, convention="position_vector", name="helmert"):
    return parse_helmert(f"+proj={name} {terms} +convention={convention}").apply


def test_negating_large_angles_is_no_change_of_convention():
    right = helmert("+exact +rx=36000 +ry=72000 +rz=108000", "coordinate_frame")
    wrong = helmert("+exact +rx=-36000 +ry=-72000 +rz=-108000", "position_vector")
    assert np.linalg.norm(right((100, 200, 300)) - wrong((100, 200, 300))) == pytest.approx(
        76, abs=0.5
    )


def test_the_small_angle_matrix_and_its_false_inverse():
    there = helmert("+rx=16 +ry=-19 +rz=3")(POINT)
    assert np.linalg.norm(helmert("+exact +rx=16 +ry=-19 +rz=3")(POINT) - there) == pytest.approx(
        0.048, abs=5e-4
    )
    assert np.linalg.norm(helmert("+rx=-16 +ry=19 +rz=-3")(there) - POINT) == pytest.approx(
        0.086, abs=5e-4
    )


def test_a_pivot_stays_and_theta_is_clockwise():
    assert helmert("+rz=1 +px=6378137", name="molobadekas")((6378137, 0, 0)) == pytest.approx(
        (6378137, 0, 0), abs=1e-8
    )
    assert helmert("+theta=324000 +s=2")((1, 0, 5)) == pytest.approx((0, -2, 5))
