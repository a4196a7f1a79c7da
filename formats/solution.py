"""From control to result: the one path that the dialog, Processing and the command share."""

from __future__ import annotations

from dataclasses import dataclass

from ..solver import Fit, Method, Model, fit
from ..solver.arrays import Floats
from .control import Control
from .parameters import Parameters
from .pipeline import Runner, to_frame
from .side import Frame, Side, local_axes


@dataclass(frozen=True, eq=False)
class Solution:
    """A fit with what went into it.

    `axes` holds east, north and up at each target point of a geocentric frame.
    """

    parameters: Parameters
    control: Control
    fit: Fit
    axes: Floats | None


def solve(
    control: Control,
    source: Side,
    target: Side,
    model: Model = Model.SIMILARITY,
    method: Method = Method.ORTHONORMAL,
    run: Runner | None = None,
) -> Solution:
    """Take the control into its frames and fit it."""
    start, end = to_frame(source, control.source, run), to_frame(target, control.target, run)
    result = fit(start, end, control.weights, model=model, method=method, ids=control.ids)
    parameters = Parameters(
        model=model,
        transform=result.transform,
        source=source,
        target=target,
        method=method,
        sigma0=result.sigma0,
        geometry=result.geometry,
        warnings=(*control.warnings, *result.warnings),
        control=control,
        residuals=result.residuals,
    )
    axes = local_axes(target, end) if target.frame is Frame.GEOCENTRIC else None
    return Solution(parameters, control, result, axes)
