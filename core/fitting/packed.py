"""Control whose latitudes and longitudes are packed as DD.MMSS."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...solver import DatumFitError, FitWarning
from ...solver.errors import name_some
from ...solver.messages import say, sentences
from ..control.pairs import Control
from ..crs.frames import SideChoice
from ..crs.lengths import LENGTHS
from ..crs.packed import could_be_packed, unpacked
from ..crs.system import CrsKind
from .recipe import choose
from .solution import Solution, solve

_FAR_BETTER = 10  # times


def with_degrees(control: Control, **choices: SideChoice) -> Control:
    """The control with the "source" or the "target" unpacked, where its choice asks for that."""
    for name, chosen in choices.items():
        if not chosen.options.packed:
            continue
        points, title = unpacked(getattr(control, name)), getattr(control, f"{name}_name")
        wrong = [control.ids[row] for row in np.flatnonzero(np.isnan(points[:, :2]).any(axis=1))]
        if chosen.system.kind is not CrsKind.GEOGRAPHIC:
            said = say("Only degrees can be packed, and {0} has no geographic CRS.", title)
            raise DatumFitError(sentences(said, say("Give it its CRS, or read it as it is.")))
        if wrong:
            said = say(
                "In {0}, these points have 60 minutes or seconds: {1}.", title, name_some(wrong)
            )
            raise DatumFitError(
                sentences(said, say("Correct them, or read them as decimal degrees."))
            )
        changes: dict[str, Any] = {name: points}
        control = replace(control, **changes)
    return control


def packed_doubt(solution: Solution, **choices: SideChoice) -> FitWarning | None:
    """The warning where a side fits far better unpacked, or only then has a true scale.

    Within one minute, packing shrinks a site and hardly bends it.
    """
    fit, control, options = solution.fit, solution.control, solution.options
    for name, chosen in choices.items():
        is_open = chosen.system.kind is CrsKind.GEOGRAPHIC and not chosen.options.packed
        if not (is_open and could_be_packed(getattr(control, name))):
            continue
        with suppress(DatumFitError):
            asked = replace(chosen, options=replace(chosen.options, packed=True))
            other = with_degrees(control, **{name: asked})
            plain = replace(options, robust=False)
            new = solve(other, choose(other, options=plain, **choices), plain).fit
            old = solve(control, solution.recipe, plain).fit if options.robust else fit
            is_better = new.degrees_of_freedom > 0 and _FAR_BETTER * new.rms + 0.01 < old.rms
            if is_better or (_is_true(new.transform.scale) and not _is_true(old.transform.scale)):
                message = sentences(
                    say(
                        "The latitudes and longitudes of {0} seem to be packed as DD.MMSS.",
                        getattr(control, f"{name}_name"),
                    ),
                    say("Every minute and second is under 60, and read so they fit far better."),
                    say("Read that side as packed degrees."),
                )
                return FitWarning("packed-degrees", message, details={"side": name})
    return None


def _is_true(scale: float) -> bool:
    """Whether it is 1, or that of some unit."""
    units = (length.metres for length in LENGTHS)
    return any(math.isclose(s, unit, rel_tol=0.002) for unit in units for s in (scale, 1 / scale))
