"""Moving an IFC model, by the map conversion that follows a route over the model's box."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ...core.crs.account import Account, Witness
from ...core.crs.lengths import DEGREE, FOOT, US_FOOT, length_of
from ...core.crs.side import Side
from ...core.crs.system import CrsKind
from ...core.mover import zero_doubts
from ...core.route import Route
from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.errors import NOTE, all_in_unit
from ...solver.messages import Length, in_unit, joined, say, sentences
from ..atomic import staged
from .ifc_placement import Conversion, Placement, placement_of, unit_behind
from .ifc_records import records_for, write_copy

TOLERANCE = 0.001  # metres
_UNMOVED = 1e-5  # metres
_ELSEWHERE = 2000.0  # metres; more than any datum is off WGS 84
_SITE = ("RefLatitude", "RefLongitude", "RefElevation")


def ifc_account(path: str) -> Account:
    """That of the map coordinates where a model is placed, and else of its own."""
    placement = placement_of(path)
    system, sample = placement.system, placement.stored(placement.corners)
    units = (system.xy_unit, system.z_unit) if system else (placement.map_unit,) * 2
    # Programs write the one foot for the other, which matters only far from the origin.
    is_exact = system is None and np.abs(sample).max() * (US_FOOT - FOOT) < TOLERANCE
    by = Witness.CRS if is_exact else Witness.FILE
    return Account(Path(path).name, system, Witness.FILE, *units, by, sample=sample)


def transform_ifc(
    path: str, output: str, route: Route, progress: Callable[[float], None]
) -> list[FitWarning]:
    """Write the model with its new placement, and return what is doubtful."""
    target = route.parameters.target
    if target.kind in (CrsKind.GEOGRAPHIC, CrsKind.GEOCENTRIC):
        raise DatumFitError(
            say(
                "An IFC map conversion leads to eastings and northings, which {0} does not have. "
                "Fit to control in a projected CRS.",
                target.system.name,
            )
        )
    old = placement_of(path)
    survey, world = old.survey, _lattice(old)
    stored = old.stored(old.from_world(world))
    wanted = route.apply(stored) * _to_map(target)
    unit = length_of(target.plan_unit).metres
    fits = list(_fits(old, world, wanted))
    if survey["unit"] and not target.knows_unit:
        unit = unit_behind(survey["unit"], fits[0].scales[0]) or unit

    def miss(conversion: Conversion) -> float:
        return _farthest(conversion.apply(world) - wanted) * unit

    new = next((fit for fit in fits if miss(fit) <= TOLERANCE), None)
    if new is None:
        message = _refusal(Path(path).name, min(map(miss, fits)), world, wanted * unit)
        raise DatumFitError(in_unit(message, route.parameters.unit))
    own = old.from_world(world) * (survey["unit"] or unit)
    is_unplaced = not target.system.wkt and _farthest(new.apply(world) * unit - own) < _UNMOVED
    records = [] if is_unplaced else records_for(old, new, unit, target.system)
    with staged(output) as draft:
        write_copy(path, draft, survey["old"], records, progress)
    found = [*old.warnings, *filter(None, [route.far_warning(stored)]), *route.outlook(stored)]
    found += zero_doubts(route, old.stored(old.corners))
    found += [] if is_unplaced else _remarks(old, new, miss(new), target)
    return list(all_in_unit(found, route.parameters.unit))


def _to_map(target: Side) -> Floats:
    """An IFC map has one unit for all three axes, and Z up."""
    is_depth = target.system.z_down or target.units.z_unit < 0
    return np.array([1, 1, abs(target.units.z_unit) / target.plan_unit * (-1 if is_depth else 1)])


def _farthest(gaps: Floats) -> float:
    return float(np.linalg.norm(gaps, axis=1).max())


def _lattice(placement: Placement) -> Floats:
    """Points throughout the model's box, which is taken as at least a metre along each axis."""
    corners = placement.to_world(placement.corners)
    halves = np.maximum(np.ptp(corners, axis=0), 1 / (placement.survey["unit"] or 1)) / 2
    axes = np.meshgrid(*(np.linspace(-1, 1, count) for count in (33, 33, 3)))
    lattice: Floats = corners.mean(axis=0) + np.array(axes).reshape(3, -1).T * halves
    return lattice


def _fits(old: Placement, world: Floats, wanted: Floats) -> Iterator[Conversion]:
    """By least squares, those that the schema can hold, with the best one to write first.

    Few programs read factors for each axis, so they come last unless the model has them already.
    """
    start, end = world.mean(axis=0), wanted.mean(axis=0)
    ours, theirs = world - start, wanted - end
    moments = ours.T @ theirs
    turn = math.atan2(moments[0, 1] - moments[1, 0], moments[0, 0] + moments[1, 1])
    back = Conversion(np.ones(3), -turn, np.zeros(3)).apply(theirs)
    products, squares = (ours * back).sum(axis=0), (ours * ours).sum(axis=0)
    choices = [np.full(3, products[:axes].sum() / squares[:axes].sum()) for axes in (2, 3)]
    if old.survey["has_factors"]:
        had_them = old.conversion is not None and np.ptp(old.conversion.scales) > 0
        choices.insert(0 if had_them else 2, np.abs(products / squares))
    for scales in choices:
        yield Conversion(scales, turn, end - Conversion(scales, turn, np.zeros(3)).apply(start))


def _refusal(name: str, miss: float, world: Floats, wanted: Floats) -> str:
    ours, theirs = world - world.mean(axis=0), wanted - wanted.mean(axis=0)
    linear = np.linalg.lstsq(ours, theirs, rcond=None)[0]
    tilt = linear * [[0, 0, 1], [0, 0, 1], [1, 1, 0]]
    tilted, bent = _farthest(ours @ tilt), _farthest(ours @ linear - theirs)
    scale = math.sqrt(abs(np.linalg.det(linear[:2, :2])))
    cos, sin = linear[0, 0] + linear[1, 1], linear[0, 1] - linear[1, 0]
    level = Conversion(np.full(3, scale), math.atan2(sin, cos), np.zeros(3))
    stretched = _farthest(ours @ (linear - tilt) - level.apply(ours))
    remedy = say("Fit with the model levelled or levelled-rigid.")
    if np.linalg.det(linear) < 0:
        cause = say("This transformation mirrors the model.")
        remedy = say("Check the order of the axes, or fit to a CRS with eastings and northings.")
    elif bent > max(tilted, stretched):
        cause = say("This transformation bends the model.")
        remedy = say(
            "Fit with the model levelled or levelled-rigid, in cartesian frames, with no geoid and "
            "no distortion correction."
        )
    elif tilted > stretched:
        cause = say("This transformation tilts the model.")
    else:
        cause = say("This transformation scales the model unequally along its axes.")
    said = say(
        "A map conversion would misplace parts of {0} by {1}, where {2} is allowed.",
        name,
        Length(miss, ".4f"),
        Length(TOLERANCE, ".4f"),
    )
    sides = (Length(side * scale, ",.0f") for side in np.ptp(world, axis=0)[:2])
    return sentences(said, say("The model's box is {0} by {1}.", *sides), cause, remedy)


def _remarks(old: Placement, new: Conversion, miss: float, target: Side) -> Iterator[FitWarning]:
    said = say(
        "The map conversion holds the transformation to {0} over the model.", Length(miss, ".4f")
    )
    sites = old.survey["sites"]
    kept = [name for name in _SITE if any(site.get(name) is not None for site in sites)]
    kept += ["TrueNorth"] * old.survey["has_north"]
    outranks = say("It outranks these, which are kept as they were: {0}.", joined(", ", kept))
    yield FitWarning(NOTE, sentences(said, outranks * bool(kept)))
    for site in sites:
        if target.kind.on_earth and site.get("RefLatitude") and site.get("RefLongitude"):
            origin = new.apply(old.to_world(np.array([site["origin"]]))) / _to_map(target)
            middle = new.apply(old.to_world(old.corners)).mean(axis=0) / _to_map(target)
            places = np.degrees(target.geodetic(np.vstack([origin, middle]))[:, :2])
            stated = [_degrees(site[name]) for name in ("RefLongitude", "RefLatitude")]
            gaps = ((places - stated + 180) % 360 - 180) * (math.cos(math.radians(stated[1])), 1)
            gap = float(np.fmin.reduce(np.hypot(*gaps.T))) * DEGREE
            if gap > _ELSEWHERE:
                message = say(
                    "The site's latitude and longitude are about {0:,.0f} km from the new place. "
                    "For programs that read only those, set them in the authoring program.",
                    gap / 1000,
                )
                yield FitWarning(NOTE, message)
                return


def _degrees(parts: list[int]) -> float:
    """Older files give the sign to the degrees alone."""
    size = sum(abs(part) / share for part, share in zip(parts, (1, 60, 3600, 3.6e9)))
    return -size if min(parts) < 0 else size
