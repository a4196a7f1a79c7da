"""What a search found, as sentences and as a table."""

from __future__ import annotations

from ...solver.errors import name_some
from ...solver.messages import Length, put, say, say_count, sentences
from ..crs.lengths import length_of
from .agreement import Relation
from .search import MOST_SHIFT, Identity, Match

SWAPPED = say("Its X and Y are swapped.")
# Lengths are in metres, but for the offset and the pivot, which are in the coordinates' `unit`.
COLUMNS: dict[str, type] = {
    **{"code": str, "name": str, "group": int, "match": str, "miss": float},
    **{"swapped": int, "unit": str, "offset_x": float, "offset_y": float},
    **{"factor": float, "pivot_x": float, "pivot_y": float, "shift": str},
}


def label(match: Match) -> str:
    """Its code and its name."""
    return f"{match.entry.code} ({match.entry.name})"


def row(match: Match) -> dict[str, object]:
    """The values of `COLUMNS`, with None for what does not apply."""
    likeness, unit = match.likeness, match.unit or 1.0
    values: dict[str, object] = {
        **dict.fromkeys(COLUMNS),
        "code": match.entry.code,
        "name": match.entry.name,
        "group": match.group,
        "match": likeness.relation.value,
        "miss": round(likeness.miss, 4),
        "swapped": int(match.swapped),
        "unit": length_of(unit).code if match.unit else None,
        "shift": match.shift.name or None,
    }
    offset, pivot = likeness.offset / unit, likeness.pivot / unit
    if likeness.relation is Relation.OFFSET:
        values.update(offset_x=float(round(offset.real)), offset_y=float(round(offset.imag)))
    if likeness.relation is Relation.GROUND:
        values.update(factor=likeness.factor, pivot_x=pivot.real, pivot_y=pivot.imag)
    return values


def answer(found: Identity) -> str:
    """The best match, how it is to be read, and how far to trust it."""
    best = found.best
    if best is None:
        none = say("No registered CRS fits these points. Take them as a site grid, and fit it.")
        near = (_near(match) for match in found.matches[:1] if match.likeness.miss < MOST_SHIFT)
        untried = say_count(
            "{0} of this place's many CRSs outside EPSG was not tried.",
            "{0} of this place's many CRSs outside EPSG were not tried.",
            found.untried,
        )
        return sentences(none, *near, untried * bool(found.untried))
    parts = [_relation(best), SWAPPED * best.swapped]
    if best.in_other_unit:
        parts.append(say("They are in {0}, and the CRS is not.", length_of(best.unit).name))
    if not found.code:
        parts.append(say("So do not give them that CRS as they are."))
    if best.shift.accuracy and best.likeness.miss > 0.1:
        accuracy = Length(best.shift.accuracy, ".1f")
        parts.append(say("The datum shift that was used is good to about {0}.", accuracy))
    others = (m for m in found.matches[1:] if m.in_other_unit == best.in_other_unit)
    if alike := [match.entry.code for match in others if match.group == best.group]:
        parts.append(say("These points cannot tell it from {0}.", name_some(alike, 5)))
    if found.left_out:
        parts.append(
            say_count(
                "{0} point does not fit, and was left out: {1}.",
                "{0} points do not fit, and were left out: {1}.",
                len(found.left_out),
                name_some(found.left_out),
            )
        )
    if found.points == 1:
        parts.append(say("One point shows no rotation or scale. Add another, far from it."))
    return sentences(*parts)


def _relation(match: Match) -> str:
    likeness, values = match.likeness, row(match)
    start = label(match), Length(likeness.miss)
    if likeness.relation is Relation.SAME:
        return say("The coordinates match {0} to {1}.", *start)
    if likeness.relation is Relation.OFFSET:
        lost = (round(-part / match.unit) for part in (likeness.offset.real, likeness.offset.imag))
        return say(
            "The coordinates match {0} to {1} once its leading digits are restored. Add {2} to "
            "its X and {3} to its Y.",
            *start,
            *lost,
        )
    about = put("{0:.0f} / {1:.0f}", values["pivot_x"], values["pivot_y"])
    return sentences(
        say("The coordinates match {0} to {1}, scaled to ground.", *start),
        say("The factor is {0:.8f}, about a point near {1}.", likeness.factor, about)
        if likeness.pivot
        else say("The factor is {0:.8f}, about the grid's origin.", likeness.factor),
    )


def _near(match: Match) -> str:
    shift = match.shift
    said = say(
        "The nearest, {0}, misses by {1}.", label(match), Length(match.likeness.miss, ",.1f")
    )
    if shift.is_own or shift.name:
        return said
    if shift.missing:
        lack = say("Its datum shift needs a grid that is not installed: {0}.", shift.missing[0])
        return sentences(said, lack)
    return sentences(said, say("PROJ knows no shift to its datum here, which may be the cause."))
