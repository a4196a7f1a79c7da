"""Writing many numbers at once, against Python's own formatting and JSON."""

import json

import numpy as np
import pytest

from datumfit.core.control.pairs import Control
from datumfit.formats.control_json import control_lines
from datumfit.formats.numbers import with_decimals

_RANDOM = np.random.default_rng(0)
VALUES = _RANDOM.normal(size=(300, 3)) * 10.0 ** _RANDOM.integers(-4, 6, (300, 3))


@pytest.mark.parametrize("decimals", [0, 1, 3, 7])
def test_digits_are_those_of_a_format(decimals):
    values = VALUES.round(decimals) + 0.0  # which makes -0 a plain 0
    cells = [[f"{value:.{decimals}f}" for value in row] for row in values]
    assert list(with_decimals(values, decimals)) == list(map(", ".join, cells))
    assert list(with_decimals(values[:, 0], decimals, ",")) == [
        r[0].replace(".", ",") for r in cells
    ]


@pytest.mark.parametrize("decimals", [0, 3, 9, 30])
@pytest.mark.parametrize("odd", [1.5, 0.1 + 0.2, 1e-300, 123456789012345.6, 1e308, np.nan, np.inf])
def test_control_comes_back_to_the_last_bit(decimals, odd):
    values = VALUES.round(decimals)
    values[7, 2] = odd
    control = Control(list(map(str, range(300))), values, -values, np.ones(300), "a", "b")
    points = [json.loads(line) for lines in control_lines(control, VALUES) for line in lines]
    expected = np.where(np.isfinite(values), values, None).tolist()
    assert [point["source"] for point in points] == expected
    assert [point["residual"] for point in points] == VALUES.tolist()
    assert {point["weight"] for point in points} == {1}
