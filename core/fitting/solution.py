"""Fitting control once its model and its frames are chosen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, Callable

import numpy as np

from ...solver import DatumFitError, Fit, Model, Role, Use, fit
from ...solver.arrays import Floats
from ..chain.chain import Chain
from ..chain.fitted import Fitted
from ..control.heights import fill_heights, unit_notes
from ..control.pairs import Control, FitOptions
from ..crs.side import Frame, Side, local_axes
from ..parameters import Parameters
from ..records import with_nulls


@dataclass(frozen=True, eq=False)
class Solution:
    """A fit with what went into it.

    `target` is in its frame, and `axes` holds east, north and up there if that is geocentric.
    `roles` and `uses` are as the pairs took part, and `residuals` NaN where they rest on a
    stand-in height. `with_model` fits the same points in the same frames again.
    """

    parameters: Parameters
    control: Control
    fit: Fit
    target: Floats
    residuals: Floats
    axes: Floats | None
    roles: Sequence[Role]
    uses: Sequence[Use]
    with_model: Callable[..., Fit]

    def compare(self) -> dict[Model, Fit]:
        """Each model that suits these frames and points, fitted to the points that took part."""
        flat = (
            self.parameters.model.is_2d
            and np.isnan(self.control.source + self.control.target).any()
        )
        roles = [
            Role.OFF if out else role
            for role, out in zip(self.roles, self.fit.outliers & ~self.fit.used)
        ]
        fits = {}
        for model in (model for model in Model if model.is_2d or not flat):
            try:
                fits[model] = self.with_model(model=model, roles=roles)
            except DatumFitError:
                continue  # too few points for it, or a geocentric frame
        return fits


def solve(
    control: Control, source: Side, target: Side, model: Model, options: FitOptions
) -> Solution:
    """Take the control into its frames and fit it."""
    filled, height_notes = fill_heights(control, source, target, model)
    height_notes += unit_notes(source, target, model)
    start, end = source.chain.apply(filled.source), target.chain.apply(filled.target)
    source_axes, axes = (
        local_axes(side, points) if side.frame is Frame.GEOCENTRIC else None
        for side, points in ((source, start), (target, end))
    )
    with_model = partial(
        fit,
        start,
        end,
        control.weights,
        method=options.method,
        source_sigma=control.source_sigma,
        target_sigma=control.target_sigma,
        height_model=options.height_model,
        uses=filled.uses,
        source_axes=source_axes,
        target_axes=axes,
        ids=control.ids,
    )
    result = with_model(model=model, roles=filled.roles, scale=options.scale, robust=options.robust)
    roles = filled.roles or [Role.CONTROL] * len(start)
    uses = filled.uses or [Use.FULL] * len(start)
    residuals = result.residuals if model.is_2d else _known(result.residuals, control, uses, axes)
    parameters = Parameters(
        model=model,
        link=Chain((Fitted(result.transform),)),
        source=source,
        target=target,
        options=options,
        sigma0=result.sigma0,
        geometry=result.geometry,
        warnings=(*control.warnings, *height_notes, *result.warnings),
        control=control,
        left_out=tuple(control.ids[row] for row in np.flatnonzero(result.outliers & ~result.used)),
        residuals=residuals,
        precision=_precision(result, control),
    )
    return Solution(parameters, control, result, end, residuals, axes, roles, uses, with_model)


def reopen(parameters: Parameters) -> Solution:
    """Fit a parameter file's control again, for what the file does not hold."""
    if parameters.control is None or parameters.options is None:
        raise DatumFitError(
            "These parameters hold no control points, so their precision is unknown. "
            "Use a parameter file that DatumFit estimated."
        )
    sides = parameters.source, parameters.target
    return solve(parameters.control, *sides, parameters.model, parameters.options)


def _known(residuals: Floats, control: Control, uses: Sequence[Use], axes: Floats | None) -> Floats:
    """The residuals without the parts that rest on a stand-in height."""
    known = residuals.copy()
    rows = np.flatnonzero(np.isnan(control.source[:, 2] + control.target[:, 2]))
    if axes is None:
        known[rows, 2] = np.nan
    else:
        up = axes[rows, 2]
        known[rows] -= up * np.sum(known[rows] * up, axis=1, keepdims=True)
    known[[row for row in rows.tolist() if uses[row] is not Use.POSITION]] = np.nan
    return known


def _precision(result: Fit, control: Control) -> dict[str, Any]:
    return {
        "degrees_of_freedom": result.degrees_of_freedom,
        "rms": result.rms,
        "determined": list(result.determined),
        "standard_deviations": result.standard_deviations,
        "covariance": None if result.covariance is None else with_nulls(result.covariance),
        "global_test": result.global_test and asdict(result.global_test),
        "check": result.check and asdict(result.check),
        "outliers": [control.ids[row] for row in np.flatnonzero(result.outliers)],
    }
