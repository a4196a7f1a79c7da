"""The one way from a calibration to parameters, for the dialog, Processing and the command."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...solver import DatumFitError, FitWarning
from ...solver.errors import NOTE, all_in_unit, side_name
from ...solver.geometry.forms import simplest
from ...solver.messages import put, say
from ..chain.chain import Chain
from ..chain.fitted import Fitted
from ..crs.lengths import length_of
from ..crs.side import site_unit
from ..parameters import Parameters
from .given import Calibration
from .known import Miss, judged, miss_of
from .link import Link, link_of
from .sides import NAMES, compasses, stored

_UNEVEN = 2  # times that one axis may be stretched more than the other without a warning


@dataclass(frozen=True, eq=False)
class Defined:
    """`said` has the notes on how the values were read, and the parameters' warnings."""

    parameters: Parameters
    link: Link
    said: tuple[FitWarning, ...]
    miss: Miss | None


def define_calibration(given: Calibration) -> Defined:
    """The narrowest model that holds the calibration, held against any known pair."""
    if not 0 < given.tolerance < math.inf:
        raise DatumFitError(say("The known pair's tolerance must be above zero. Correct it."))
    link, known = link_of(given), given.known
    model, transform = simplest(link.matrix)
    said = all_in_unit(
        (
            *given.notes,
            *(FitWarning(NOTE, text) for text in _readings(given, link)),
            *_doubts(link),
            *(() if known is None else [judged(given, link, known)]),
        ),
        site_unit(link.source, link.target),
    )
    warnings = tuple(each for each in said if each.code != NOTE)
    chain = Chain((Fitted(transform),))
    origin = np.array([*stored(link.source, link.origin), 0.0])
    is_placed = given.matrix is None and np.isfinite(origin).all()
    parameters = Parameters(
        model,
        chain,
        link.source,
        link.target,
        warnings=warnings,
        origin=origin if is_placed else None,
    )
    return Defined(parameters, link, said, None if known is None else miss_of(link, known))


def sexagesimal(degrees: float, decimals: int) -> str:
    """An angle from 0 to 360°.

    >>> sexagesimal(12.5042, 1)
    '12°30′15.1″'
    """
    minutes, seconds = divmod(round(degrees * 3600, decimals) % 1_296_000, 60)
    start = "{}°{:02}′".format(*divmod(int(minutes), 60))
    return put(f"{start}{'0' * (seconds < 10)}{{0:.{decimals}f}}″", seconds)


def _readings(given: Calibration, link: Link) -> Iterator[str]:
    """What the values came to, and all that was assumed."""
    yield put("{0}: {1}", say("Source"), link.source.describe())
    yield put("{0}: {1}", say("Target"), link.target.describe())
    east, north = link.in_plan[:, 1]
    yield say(
        "The source's north has a bearing of {0} in the target, and the scale is {1:.9g}.",
        sexagesimal(math.degrees(math.atan2(east, north)), 2),
        math.sqrt(abs(np.linalg.det(link.in_plan))),
    )
    for name, axes in zip(NAMES, compasses(link.source, link.target)):
        choice, unit = getattr(given, name), getattr(link, name).plan_unit
        if choice.system.wkt:
            continue
        if not choice.options.xy_unit and unit != 1:
            yield say(
                "The {0} states no unit, and is taken to be in {1} like the other side.",
                side_name(name),
                length_of(unit).name,
            )
        if given.matrix is None and (axes != np.eye(2)).any():
            yield say(
                "The other side's axes do not lead east and north. The {0} has no CRS, and is "
                "taken to have the same axes.",
                side_name(name),
            )


def _doubts(link: Link) -> Iterator[FitWarning]:
    longest, shortest = np.linalg.svd(link.in_plan, compute_uv=False).tolist()
    if longest > _UNEVEN * shortest:
        message = say(
            "These coefficients stretch one direction {0:.3g} times as much as another. Check "
            "their order.",
            longest / shortest,
        )
        yield FitWarning("coefficients", message)
