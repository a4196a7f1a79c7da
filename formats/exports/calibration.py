"""A level fit as an origin, a rotation, a scale and a plane of heights, to type in."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ...core.calibration.define import sexagesimal
from ...core.calibration.express import Expressed, express
from ...core.calibration.given import Sense
from ...core.calibration.sides import NAMES
from ...core.crs.frames import XY_UNITS, Z_UNITS
from ...core.crs.lengths import length_of, same_length
from ...core.crs.side import Side
from ...core.crs.system import CrsKind
from ...solver import DatumFitError, FitWarning
from ...solver.errors import side_name
from ...solver.messages import Length, say, sentences
from .draft import Draft
from .trial import NO_CORRECTION, Trial


class Entry(NamedTuple):
    """`name` is the input of datumfit:definecalibration; empty for a value in other terms."""

    name: str
    value: str
    label: str


def calibration(trial: Trial) -> Draft:
    """A line for each value, under the name of its input."""
    made = expressed(trial)
    lines = [
        f"{name} = {value}".ljust(36) + f"  # {label}" if name else f"#   {label}: {value}"
        for name, value, label in entries(made)
    ]
    text = "\n".join(" ".join(line.splitlines()) for line in lines)
    return Draft(text, made.miss, limits(made), sentences(*projections(made)), judged=True)


def expressed(trial: Trial) -> Expressed:
    """Raises where these terms cannot hold the transformation."""
    if trial.parameters.link.text is None:
        raise DatumFitError(NO_CORRECTION)
    return express(trial.parameters, trial.source)


def entries(made: Expressed) -> Iterator[Entry]:
    """All that is needed to define it again, with the digits that are needed."""
    given, link, decimals = made.calibration, made.link, made.decimals
    for name in NAMES:
        yield from _side_entries(made, name)
    if given.reproject:
        label = say("The {0} takes the other side's projection", side_name(given.reproject))
        yield Entry("REPROJECT", str(NAMES.index(given.reproject) + 1), label)
    if given.geoid and given.geoid_side:
        yield Entry("GEOID", given.geoid, say("Geoid"))
        label = say("The geoid is for the {0}", side_name(given.geoid_side))
        yield Entry("GEOID_SIDE", str(NAMES.index(given.geoid_side) + 1), label)
    for prefix, key, name in zip(("FROM", "TO"), ("start", "end"), NAMES):
        unit = _unit_name(getattr(link, name))
        for axis, value in zip("XY", getattr(given, key)):
            label = say("Origin in the {0}, {1} ({2})", side_name(name), axis, unit)
            yield Entry(f"{prefix}_{axis}", f"{value:.{decimals[key]}f}", label)
    yield from _on_one_grid(made)
    digits = decimals["rotation"]
    yield Entry("ROTATION", f"{given.rotation:.{digits}f}", say("Rotation (degrees)"))
    spelled = sexagesimal(given.rotation, max(digits - 3, 0))
    yield Entry("", spelled, say("In degrees, minutes and seconds"))
    yield Entry("", f"{given.rotation / 0.9:.{digits + 1}f}", say("In gon"))
    if given.sense is Sense.CLOCKWISE:
        yield Entry("ROTATION_SENSE", "0", say("Points turn clockwise: bearings grow"))
    else:
        yield Entry("ROTATION_SENSE", "1", say("Points turn anticlockwise: bearings shrink"))
    yield Entry("SCALE", f"{given.factor:.{decimals['scale']}f}", say("Scale factor in plan"))
    label = say("Height shift at the origin ({0})", length_of(abs(link.target.units.z_unit)).name)
    yield Entry("HEIGHT_SHIFT", f"{given.height_shift:.{decimals['height_shift']}f}", label)
    for axis, value in zip("XY", given.slopes):
        label = say("Slope along the source's {0} (ppm)", axis)
        yield Entry(f"SLOPE_{axis}", f"{value:.{decimals['slopes']}f}", label)
    if given.height_scale != 1:
        value = f"{given.height_scale:.{decimals['height_scale']}f}"
        yield Entry("HEIGHT_SCALE", value, say("Scale factor of heights"))


def limits(made: Expressed) -> tuple[FitWarning, ...]:
    """What a controller cannot take."""
    message = say(
        "This fit scales heights too. Where that cannot be entered, use a height shift of "
        "{0:.4f}, which misses by up to {1}.",
        made.unscaled[0],
        Length(made.unscaled[1], ".4f"),
    )
    found = [FitWarning("heights", message)] * (made.calibration.height_scale != 1)
    sides = made.link.source, made.link.target
    shapes = [side.ellipsoid[1] / side.ellipsoid[0] for side in sides if side.ellipsoid]
    if any(side.projection for side in sides) and max(shapes) - min(shapes) > 1e-9:
        message = say(
            "The two CRSs have different ellipsoids, so a controller would project otherwise. For "
            "a controller, fit again with no CRS on the grid's side."
        )
        found.append(FitWarning("crs", message))
    return tuple(found)


def projections(made: Expressed) -> Iterator[str]:
    """What must be set up before the values, for a side that is not taken as it is stored."""
    for name in NAMES:
        side = getattr(made.link, name)
        if side.projection:
            yield say(
                "The values act on the {0} in the projection of {1}, with no datum shift.",
                side_name(name),
                side.projection,
            )
        elif side.conversion:
            yield say(
                "The values act on the {0} in a transverse Mercator on its own ellipsoid, centred "
                "on its origin with scale 1.",
                side_name(name),
            )


def _side_entries(made: Expressed, name: str) -> Iterator[Entry]:
    choice, prefix, word = getattr(made.calibration, name), name.upper(), side_name(name)
    if choice.system.wkt:
        label = say("CRS of the {0}", word)
        yield Entry(f"{prefix}_CRS", " ".join(choice.system.shortest.split()), label)
    options = choice.options
    for key, unit, choices in (("XY", options.xy_unit, XY_UNITS), ("Z", options.z_unit, Z_UNITS)):
        if not unit:
            continue
        places = [i for i, size in enumerate(choices.values()) if size and same_length(size, unit)]
        if not places:
            raise DatumFitError(
                say(
                    "A calibration cannot be entered in {0}. Export another form.",
                    length_of(unit).name,
                )
            )
        label = say("{0} of the {1} in {2}", key, word, length_of(unit).name)
        yield Entry(f"{prefix}_{key}_UNIT", str(places[0]), label)
    if options.swap_xy:
        yield Entry(f"{prefix}_SWAP_XY", "true", say("X and Y swapped in the {0}", word))


def _on_one_grid(made: Expressed) -> Iterator[Entry]:
    """A controller takes the origin on its projection, and a translation from there."""
    link, unit = made.link, length_of(made.link.target.plan_unit)
    if link.target.conversion or link.source.units.swap_xy or link.target.units.swap_xy:
        return
    for axis, start, end in zip("XY", link.origin / unit.metres, link.landing / unit.metres):
        if link.source.projection:
            label = say("Origin in the projection, {0} ({1})", axis, unit.name)
            yield Entry("", f"{round(start, 5) + 0.0:.5f}", label)
        yield Entry("", f"{end - start:.5f}", say("Translation in {0} ({1})", axis, unit.name))


def _unit_name(side: Side) -> str:
    if side.kind is not CrsKind.GEOGRAPHIC:
        return length_of(side.plan_unit).name
    return say("grads") if side.half_turn == 200 else say("degrees")
