"""Holding a calibration against a known pair, and finding the convention that would hit it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.errors import NOTE, side_name
from ...solver.messages import Length, say, say_count, sentences
from ..crs.lengths import LENGTHS, same_length
from ..crs.system import CrsKind
from .given import AngleUnit, Calibration, ScaleKind, Sense
from .link import Link, link_of
from .sides import NAMES

_PLAN, _HEIGHT = 0, 1
_CLEARLY = 1000  # times nearer is a hit, although rounding leaves it outside the tolerance
_MOST_NAMED = 3
_ANGLES = {
    AngleUnit.DEGREES: say("the rotation in decimal degrees"),
    AngleUnit.DMS: say("the rotation in packed degrees, minutes and seconds"),
    AngleUnit.GON: say("the rotation in gon"),
}


class Miss(NamedTuple):
    """In metres; the median, for many pairs. `height` is NaN where none has heights."""

    plan: float
    height: float


class _Reading(NamedTuple):
    """Another way to read what was given."""

    said: str
    changes: dict[str, Any]


def miss_of(link: Link, known: Floats) -> Miss:
    """Infinite for pairs that have no place in their CRS."""
    misses = link.misses(known)
    plan = np.nan_to_num(np.hypot(*misses[:, :2].T), nan=math.inf, posinf=math.inf)
    heights = np.abs(misses[np.isfinite(misses[:, 2]), 2])
    return Miss(float(np.median(plan)), float(np.median(heights)) if len(heights) else math.nan)


def judged(given: Calibration, link: Link, known: Floats) -> FitWarning:
    """A note of the miss; or beyond the tolerance a warning, with what would hit."""
    miss = miss_of(link, known)
    said = _stated(miss, len(known))
    if miss.plan > given.tolerance:
        cure = _cure(given, known, list(_in_plan(given, link, known)), _PLAN, miss.plan)
    elif miss.height > given.tolerance:
        cure = _cure(given, known, list(_in_height(given, link)), _HEIGHT, miss.height)
    else:
        return FitWarning(NOTE, sentences(said, _blind(given, known)))
    return FitWarning("known-pair", sentences(said, cure))


def _stated(miss: Miss, count: int) -> str:
    if math.isinf(miss.plan):
        return say("The known pair has no place in its CRS, or on the geoid's grid.")
    size = say("{0} in plan", Length(miss.plan))
    if not math.isnan(miss.height):
        size = say("{0} in plan and {1} in height", Length(miss.plan), Length(miss.height))
    if count == 1:
        return say("The miss at the known pair is {0}.", size)
    return say_count(
        "Over {0} known pair, the median miss is {1}.",
        "Over {0} known pairs, the median miss is {1}.",
        count,
        size,
    )


def _blind(given: Calibration, known: Floats) -> str:
    """A hit proves little where the other sense hits too."""
    if not given.rotation % 180 or len(known) > 1:
        return ""
    is_blind = _miss_with(given, known, _other_sense(given)).plan <= given.tolerance
    text = say("The other sense of rotation hits it too. Try a pair further from the origin.")
    return text if is_blind else ""


def _cure(
    given: Calibration, known: Floats, readings: list[_Reading], part: int, miss: float
) -> str:
    """The fewest changes that hit."""
    near = max(given.tolerance, miss / _CLEARLY if math.isfinite(miss) else 0)
    for count in (1, 2):
        hits = [
            (
                found,
                say("{0}, and {1}", chosen[0].said, chosen[1].said)
                if count > 1
                else chosen[0].said,
            )
            for chosen in combinations(readings, count)
            if count == 1 or not chosen[0].changes.keys() & chosen[1].changes.keys()
            if (found := _miss_with(given, known, *chosen)[part]) <= near
        ]
        if hits:
            hits.sort(key=lambda hit: round(hit[0], 4))
            return sentences(
                *(
                    say("With {0}, the miss would be {1}.", said, Length(found))
                    for found, said in hits[:_MOST_NAMED]
                )
            )
    return say("No other convention hits it. Check the values, the CRSs and the pair itself.")


def _miss_with(given: Calibration, known: Floats, *readings: _Reading) -> Miss:
    changes = {key: value for reading in readings for key, value in reading.changes.items()}
    try:
        return miss_of(link_of(replace(given, **changes)), changes.get("known", known))
    except DatumFitError:
        return Miss(math.inf, math.inf)


def _other_sense(given: Calibration) -> _Reading:
    if given.sense is Sense.CLOCKWISE:
        return _Reading(say("the rotation anticlockwise"), {"sense": Sense.ANTICLOCKWISE})
    return _Reading(say("the rotation clockwise"), {"sense": Sense.CLOCKWISE})


def _in_plan(given: Calibration, link: Link, known: Floats) -> Iterator[_Reading]:
    if given.rotation:
        yield _other_sense(given)
        for unit in (unit for unit in AngleUnit if unit is not given.angle_unit):
            yield _Reading(_ANGLES[unit], {"angle_unit": unit})
    if given.scale is not None:
        is_ppm = given.scale_kind is ScaleKind.PPM
        back = -given.scale / given.factor if is_ppm else 1 / given.scale
        yield _Reading(say("the reciprocal of the scale"), {"scale": back})
        if not is_ppm:
            yield _Reading(say("the scale in ppm"), {"scale_kind": ScaleKind.PPM})
    if given.gnss is not None:  # a controller's job, which states its direction, axes and unit
        return
    yield _Reading(say("the values taken the other way round"), {"inverse": not given.inverse})
    if given.matrix is not None:
        yield from _of_matrix(given.matrix)
    elif given.second is None:
        yield from _of_origins(given, link)
    for name in NAMES:
        if given.matrix is None and not getattr(given, name).system.wkt:
            yield from _of_side(given, link, name)
    turned = known[:, :, [1, 0, 2]]
    yield _Reading(say("the known pair's X and Y exchanged on both sides"), {"known": turned})
    for index, name in enumerate(NAMES):
        yield _Reading(
            say("the known pair's X and Y exchanged in the {0}", side_name(name)),
            {"known": np.where((np.arange(2) == index)[:, None], turned, known)},
        )


def _of_origins(given: Calibration, link: Link) -> Iterator[_Reading]:
    start, end = given.start, given.end
    half = {"rotation": (math.degrees(-given.turn) + 180) % 360}
    yield _Reading(
        say("half a turn added to the rotation"),
        {**half, "angle_unit": AngleUnit.DEGREES, "sense": Sense.CLOCKWISE},
    )
    yield _Reading(
        say("X and Y exchanged in both origins"), {"start": start[::-1], "end": end and end[::-1]}
    )
    if end is not None:
        yield _Reading(say("the two origins exchanged"), {"start": end, "end": start})
    sides = [(name, getattr(link, name)) for name in NAMES][:: -1 if given.inverse else 1]
    for key, origin, (name, side) in zip(("start", "end"), (start, end), sides):
        if origin is None:
            continue
        said = say("X and Y exchanged in the origin in the {0}", side_name(name))
        yield _Reading(said, {key: origin[::-1]})
        for unit in LENGTHS[:3] if side.kind is not CrsKind.GEOGRAPHIC else ():
            if not same_length(unit.metres, side.plan_unit):
                said = say("the origin in the {0} in {1}", side_name(name), unit.name)
                yield _Reading(said, {key: tuple(v * unit.metres / side.plan_unit for v in origin)})


def _of_side(given: Calibration, link: Link, name: str) -> Iterator[_Reading]:
    choice, side = getattr(given, name), getattr(link, name)

    def changed(**options: Any) -> dict[str, Any]:
        return {name: replace(choice, options=replace(choice.options, **options))}

    said = say("X and Y swapped in the {0}", side_name(name))
    yield _Reading(said, changed(swap_xy=not choice.options.swap_xy))
    for unit in LENGTHS[:3]:
        if not same_length(unit.metres, side.plan_unit):
            # The other side must not follow it into that unit.
            other = NAMES[name == "source"]
            theirs, kept = getattr(given, other), {}
            if not theirs.system.wkt:
                options = replace(theirs.options, xy_unit=getattr(link, other).plan_unit)
                kept = {other: replace(theirs, options=options)}
            said = say("the {0} in {1}", side_name(name), unit.name)
            yield _Reading(said, {**changed(xy_unit=unit.metres), **kept})


def _of_matrix(matrix: Floats) -> Iterator[_Reading]:
    size = len(matrix)
    transposed = np.column_stack([matrix[:, :size].T, matrix[:, size]])
    yield _Reading(say("the matrix transposed, which turns the other way"), {"matrix": transposed})
    order = [1, 0, *range(2, size + 1)]
    swapped = matrix[order[:size]][:, order]
    yield _Reading(say("the coefficients for northing first"), {"matrix": swapped})
    if size == 3:
        return
    for said, places in (
        (say("the coefficients in a world file's order"), [0, 2, 4, 1, 3, 5]),
        (say("the coefficients in the order a, b, c, d, e, f"), [0, 3, 1, 4, 2, 5]),
        (say("each shift before its row's two factors"), [1, 2, 0, 4, 5, 3]),
        (say("both shifts after the four factors"), [0, 1, 4, 2, 3, 5]),
    ):
        yield _Reading(said, {"matrix": matrix.ravel()[places].reshape(2, 3)})
    corner = matrix @ [[1, 0, -0.5], [0, -1, -0.5], [0, 0, 1]]
    yield _Reading(say("pixels from the image's corner, and rows negative"), {"matrix": corner})


def _in_height(given: Calibration, link: Link) -> Iterator[_Reading]:
    shift, (x, y) = given.height_shift, given.slopes
    yield _Reading(say("the height shift's other sign"), {"height_shift": -shift})
    yield _Reading(say("the slopes' other sign"), {"slopes": (-x, -y)})
    yield _Reading(say("the two slopes exchanged"), {"slopes": (y, x)})
    yield _Reading(say("heights scaled as the plan is"), {"height_scale": given.factor})
    for unit in LENGTHS[:2]:
        converted = shift * unit.metres / abs(link.target.units.z_unit)
        yield _Reading(say("the height shift in {0}", unit.name), {"height_shift": converted})
