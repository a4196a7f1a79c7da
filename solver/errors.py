"""What goes wrong: errors that stop a job, and warnings that travel with its result."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .messages import Unit, in_unit, joined, say

NOTE = "note"  # the code of what is worth knowing beside the warnings, and is no doubt


class DatumFitError(ValueError):
    """The input cannot be used. The message names the cause, the place and the remedy."""


@dataclass(frozen=True)
class FitWarning:
    """A doubt about a result.

    `code` is stable and meant for programs; `message` is meant for people. `ids` are the points
    concerned, all of them, where the message lists only some. `details` are what a remedy needs,
    and are not stored.
    """

    code: str
    message: str
    ids: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)


def all_in_unit(warnings: Iterable[FitWarning], unit: Unit) -> tuple[FitWarning, ...]:
    """The warnings, with their lengths in this unit."""
    return tuple(replace(each, message=in_unit(each.message, unit)) for each in warnings)


def side_name(side: str) -> str:
    """The word for "source" or "target" in a message. Any other name stays as it is."""
    return {"source": say("source"), "target": say("target")}.get(side, side)


def name_some(names: Sequence[str], most: int = 20) -> str:
    """List names for a message, and count those that do not fit.

    >>> name_some(["A", "B", "C"], most=2)
    'A, B and 1 more'
    """
    listed = joined(", ", names[:most])
    return listed if len(names) <= most else say("{0} and {1} more", listed, len(names) - most)
