"""A fit as a surveyor says it: a shift, a turn, a scale and a slope."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ...core.calibration.define import sexagesimal
from ...core.fitting.site import Site, site_of
from ...core.fitting.solution import Solution
from ...core.published import ANGLE_UNITS
from ...solver.estimation.problem import STRETCHES
from ...solver.geometry.angles import ARCSECOND
from ...solver.messages import put, say
from .terms import Terms, coordinate_texts, figure

_IN_PPM = 0.01  # a scale or a slope further than this from none reads badly in ppm


def site_rows(solution: Solution, terms: Terms, angle_unit: str) -> Iterator[tuple[str, str]]:
    """Labels and values; none for a large stretch of the Earth."""
    site, fit = site_of(solution), solution.fit
    if site is None:
        return
    has_heights = fit.control.vertical is not None
    # The turn or the scale that moves the furthest point by the last decimal that is shown.
    finest = terms.unit * 10.0**-terms.decimals / max(site.radius, 1.0)
    yield say("Shift"), _shift(solution, site, terms, 2 + has_heights)
    if site.bearing is None:
        yield say("Tilt"), say("{0:.3f}° between the two sides' verticals", math.degrees(site.tilt))
    elif "rz" in fit.estimated:
        yield say("Turn"), _turn(site.bearing, finest, angle_unit)
    decimals = _decimals(finest * 1e6)
    if solution.recipe.model.is_affine:
        yield from _stretches(solution, site, decimals)
    else:
        text = _scale(fit.transform.scale, fit.standard_deviations.get("scale"), decimals)
        yield say("Scale"), text if "scale" in fit.estimated else say("{0} (fixed)", text)
    if site.slope is not None and has_heights and {"rx", "slope_x"} & set(fit.estimated):
        yield say("Slope"), _slope(site.slope[0], site.slope[1], decimals)


def _shift(solution: Solution, site: Site, terms: Terms, size: int) -> str:
    if site.shift is None:
        ends = (solution.recipe.source, site.source), (solution.recipe.target, site.target)
        source, target = (
            ", ".join(column[0] for column in coordinate_texts(side, point[None], terms)[:size])
            for side, point in ends
        )
        return say("The middle of the control goes from ({0}) to ({1})", source, target)
    parts = [
        put("{0} {1}", figure(v / terms.unit, terms.decimals, "+"), terms.symbol)
        for v in site.shift[:size]
    ]
    if site.on_earth and size == 3:
        return say("{0} east, {1} north, {2} up, at the middle of the control", *parts)
    if site.on_earth:
        return say("{0} east, {1} north, at the middle of the control", *parts)
    if size == 3:
        return say("{0} in X, {1} in Y, {2} in Z, at the middle of the control", *parts)
    return say("{0} in X, {1} in Y, at the middle of the control", *parts)


def _turn(bearing: float, finest: float, angle_unit: str) -> str:
    if angle_unit == "gon":
        gon = ANGLE_UNITS[angle_unit]
        decimals = _decimals(finest / gon, 7)
        text = say("{0} gon", figure(round(bearing / gon, decimals) % 400, decimals))
    else:
        text = sexagesimal(math.degrees(bearing), _decimals(finest / ARCSECOND))
    return say("The source's north has a bearing of {0} in the target", text)


def _scale(factor: float, deviation: float | None, decimals: int) -> str:
    if abs(factor - 1) <= _IN_PPM:
        return _ppm(factor - 1, deviation, decimals)
    decimals = max(decimals + 6 - math.floor(math.log10(abs(factor))), 0)
    size = figure(abs(factor), decimals) + _spread(deviation, decimals)
    return say("{0} times, mirrored", size) if factor < 0 else say("{0} times", size)


def _ppm(value: float, deviation: float | None, decimals: int) -> str:
    spread = _spread(deviation and deviation * 1e6, decimals)
    return put("{0}{1} ppm", figure(value * 1e6, decimals, "+"), spread)


def _spread(deviation: float | None, decimals: int) -> str:
    return "" if deviation is None else put(" ± {0}", figure(deviation, decimals))


def _stretches(solution: Solution, site: Site, decimals: int) -> Iterator[tuple[str, str]]:
    """Along the source's axes, or east, north and up, for which no deviations are at hand."""
    fit = solution.fit
    deviations = {} if site.on_earth else fit.standard_deviations
    for name in STRETCHES if site.on_earth else fit.estimated:
        if name not in STRETCHES:
            continue
        row, column = STRETCHES[name]
        first, second = ("ENU"[axis] if site.on_earth else "XYZ"[axis] for axis in (row, column))
        value, deviation = float(site.stretch[row, column]), deviations.get(name)
        if row == column:
            yield say("Scale {0}", first), _scale(value, deviation, decimals)
        else:  # as the tangent of the angle by which the two axes leave the square
            size = abs(float(site.stretch[column, column]))
            text = _ppm(value / size, deviation and deviation / size, decimals)
            yield say("Shear {0}{1}", first, second), text


def _slope(east: float, north: float, decimals: int) -> str:
    rise, bearing = math.hypot(east, north), round(math.degrees(math.atan2(east, north))) % 360
    if not round(rise * 1e6, decimals):
        return say("None")
    text = put("{0:.3%}", rise) if rise > _IN_PPM else put("{0} ppm", figure(rise * 1e6, decimals))
    return say("Heights gain {0} of the distance towards a bearing of {1}°", text, bearing)


def _decimals(step: float, most: int = 3) -> int:
    return min(max(-math.floor(math.log10(step)), 0), most)
