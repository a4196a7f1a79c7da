"""What there is to say about control that has no date."""

from __future__ import annotations

from ...solver.messages import joined, say
from ..crs.epoch import is_dynamic
from ..crs.side import Side


def ageing_note(source: Side, target: Side) -> str:
    """The remark on a dynamic CRS with no epoch, or nothing.

    It is no warning, since nearly every good GNSS job would get it.
    """
    undated = [s.system.name for s in (source, target) if s.epoch is None and is_dynamic(s.system)]
    if not undated:
        return ""
    return say(
        "No epoch is recorded for {0}. The ground drifts through such a dynamic CRS, so the "
        "result ages by centimetres a year. Give the date of the survey as that side's epoch.",
        joined(say(" and "), dict.fromkeys(undated)),
    )
