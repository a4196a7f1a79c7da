"""Columns that hold a covariance: six terms, or correlations beside standard deviations."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations, combinations_with_replacement

import numpy as np

from ...core.control.pointset import PointSet
from ...core.control.precision import Axes, checked, matrices, split
from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import joined, say, sentences

_NAME = re.compile(
    r"(s|t|source|target)?(c|cov|covar|covariance|var|variance|corr|correlation|rho)(s|t)?"
    r"([xyz]{1,2}|[enu]{1,2})(m2|m²)?"
)
_LETTERS = {"xyz": Axes.XYZ, "enu": Axes.LEVEL}


def terms(kind: str, letters: str, side: str = "") -> list[str]:
    """The roles of the upper triangle's terms, row by row, for the kind "cov" or "corr"."""
    pairs = combinations_with_replacement if kind == "cov" else combinations
    return [f"{kind}_{side}{first}{second}" for first, second in pairs(letters, 2)]


TERMS = tuple(
    role
    for side in ("", "s", "t")
    for kind in ("cov", "corr")
    for letters in _LETTERS
    for role in terms(kind, letters, side)
)


def term_of(name: str) -> str:
    """The role of a column such as cov_xy, Cnn, var_u or corr_en; empty for any other."""
    found = _NAME.fullmatch("".join(filter(str.isalnum, name.lower())))
    if found is None:
        return ""
    before, word, after, axes, _ = found.groups("")
    axes *= 1 + (len(axes) == 1 and word.startswith("var"))
    kind = "corr" if word in ("corr", "correlation", "rho") else "cov"
    role = f"{kind}_{before[:1] or after}{''.join(sorted(axes, key='xyzenu'.index))}"
    return role if role in TERMS else ""


def with_covariance(points: PointSet, columns: Mapping[str, Floats], side: str = "") -> PointSet:
    """The points with what these columns, by role, say for that side. Covariances are in m²."""
    sets = [(k, a, terms(k, a, side)) for k in ("cov", "corr") for a in _LETTERS]
    given = [each for each in sets if not columns.keys().isdisjoint(each[2])]
    if not given:
        return points
    kind, letters, roles = given[0]
    is_flat = np.isnan(points.coordinates[:, 2]).all()
    lacking = [r for r in roles if r not in columns and not (is_flat and r[-1] == letters[2])]
    if lacking or len(given) > 1:
        cause = say("The covariance in {0} is given in two ways.", points.name)
        if lacking:
            cause = say("The covariance in {0} lacks {1}.", points.name, joined(", ", lacking))
        remedy = say("Give its six terms, or three correlations beside the standard deviations.")
        raise DatumFitError(sentences(cause, remedy))
    values = np.column_stack([columns.get(role, np.zeros(len(points.ids))) for role in roles])
    if kind == "cov":
        if roles[-1] not in columns:  # no height is fitted, so any variance serves
            values[:, -1] = values[:, 0]
        covariance = values[:, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]]
    elif points.sigma is None:
        raise DatumFitError(
            say("{0} has correlations alone. Add the standard deviations.", points.name)
        )
    else:
        covariance = matrices(points.sigma, values)
    sigma, correlation = split(checked(covariance, points.ids, points.name))
    return replace(points, sigma=sigma, correlation=correlation, axes=_LETTERS[letters])
