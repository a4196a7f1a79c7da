"""The model's own parameters. Their figures keep the point, to be typed into other software."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...core.fitting.solution import Solution
from ...core.published import ANGLE_UNITS
from ...i18n import tr
from ...solver import Convention, Fit
from ...solver.estimation.affine import split_affine
from ...solver.estimation.problem import STRETCHES
from ...solver.geometry.angles import ARCSECOND, convention_jacobian
from .terms import fixed, terms_of
from .words import word

SEVEN = ("tx", "ty", "tz", "rx", "ry", "rz", "scale")


def parameter_values(solution: Solution, convention: Convention) -> dict[str, float]:
    """tx, ty, tz in metres, rx, ry, rz in arcseconds, and scale in ppm."""
    transform = solution.fit.transform
    values = [
        *transform.translation,
        *transform.angles(convention) / ARCSECOND,
        (transform.scale - 1) * 1e6,
    ]
    return dict(zip(SEVEN, map(float, values)))


def parameter_rows(
    solution: Solution, convention: Convention, angle_unit: str
) -> Iterator[tuple[str, str]]:
    """Each with its standard deviation, and the shifts in the site's unit."""
    fit, radians, terms = solution.fit, ANGLE_UNITS[angle_unit], terms_of(solution)
    values = parameter_values(solution, convention)
    values.update(zip(("slope_x", "slope_y"), fit.transform.linear[2, :2] * 1e6))
    stretch = split_affine(fit.transform.linear)[1] - np.eye(3)
    values.update((name, stretch[entry] * 1e6) for name, entry in STRETCHES.items())
    deviations = _deviations(fit, convention)
    shown = (*fit.estimated, *["scale"] * (not solution.recipe.model.is_affine))
    for name in (name for name in values if name in shown):
        value, digits, unit, factor = values[name], 4, "ppm", 1e6
        if name[0] == "t":
            value, unit, factor = value / terms.unit, terms.symbol, 1 / terms.unit
        elif name[0] == "r":
            value, factor = value * ARCSECOND / radians, 1 / radians
            digits = 6 + round(math.log10(radians / ARCSECOND))  # 0.03 mm at the Earth's radius
            unit = f"{tr(word(angle_unit))}, {tr(word(convention))}"
        spread = f" ± {deviations[name] * factor:.{digits}f}" if name in deviations else ""
        text = f"{fixed(value, digits)}{spread} {unit}"
        if name.startswith("scale"):
            text = tr("{0} (factor {1})", text, fixed(1 + value / 1e6, 10))
        if spread or name in fit.determined:
            yield name, text
        elif name in fit.estimated:
            yield name, tr("{0} (assumed, not determined)", text)
        else:
            yield name, tr("{0} (fixed)", text)


def _deviations(fit: Fit, convention: Convention) -> dict[str, float]:
    """The standard deviations, with the angles' in the convention that they are shown in."""
    deviations = dict(fit.standard_deviations)
    if convention is Convention.POSITION_VECTOR and fit.covariance is not None:
        change = convention_jacobian(fit.transform.rotation)
        variances = np.diag(change @ np.nan_to_num(fit.covariance[3:6, 3:6]) @ change.T)
        deviations.update(
            (n, abs(v) ** 0.5) for n, v in zip(SEVEN[3:6], variances) if n in deviations
        )
    return deviations
