"""Tail probabilities of the F and chi-squared distributions."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Callable


def f_tail(value: float, first: float, second: float) -> float:
    """The chance that F(first, second) exceeds `value`: an incomplete beta function."""
    if value <= 0:
        return 1.0
    x, a, b = second / (second + first * value), second / 2, first / 2
    return _beta(x, a, b) if x < (a + 1) / (a + b + 2) else 1 - _beta(1 - x, b, a)


def chi_squared_tail(value: float, freedom: float) -> float:
    """The chance that χ²(freedom) exceeds `value`: an incomplete gamma function."""
    a, x = freedom / 2, value / 2
    if x <= 0:
        return 1.0
    front = math.exp(a * math.log(x) - x - math.lgamma(a))
    if x > a + 1:
        return front / _fraction(x + 1 - a, lambda n: (n * (a - n), x + 2 * n + 1 - a))
    term = total = 1 / a
    while term > 1e-16 * total:
        a += 1
        term *= x / a
        total += term
    return 1 - front * total


@lru_cache(maxsize=256)
def f_critical(chance: float, first: int, second: int) -> float:
    """The value that F(first, second) exceeds with this chance."""
    low, high = -10.0, 80.0
    for _ in range(45):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if f_tail(math.exp(middle), first, second) > chance else (low, middle)
        )
    return math.exp(high)


def _beta(x: float, a: float, b: float) -> float:
    if x <= 0:
        return 0.0

    def terms(n: int) -> tuple[float, float]:
        m = n // 2
        top = -(a + m) * (a + b + m) if n % 2 else m * (b - m)
        return top * x / ((a + n - 1) * (a + n)), 1.0

    logarithm = math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    return math.exp(logarithm + a * math.log(x) + b * math.log1p(-x)) / a / _fraction(1.0, terms)


def _fraction(start: float, terms: Callable[[int], tuple[float, float]]) -> float:
    """start + a1 / (b1 + a2 / (b2 + ...)), by Lentz's method."""
    value, c, d = start, start, 0.0
    for n in range(1, 100_000):
        top, bottom = terms(n)
        d = 1 / ((bottom + top * d) or 1e-300)
        c = (bottom + top / c) or 1e-300
        value *= c * d
        if abs(c * d - 1) < 1e-14:
            break
    return value
