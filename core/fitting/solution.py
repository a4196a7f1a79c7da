"""Fitting control once its model and its frames are chosen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...solver import DatumFitError, Fit, FitWarning, Model, Role, Use, fit
from ...solver.arrays import Floats
from ...solver.errors import all_in_unit
from ...solver.estimation.context import Rounding, Survey, rounding_of
from ...solver.estimation.inputs import Inputs
from ...solver.messages import say
from ...solver.result import outlook_of
from ..chain.chain import Chain
from ..chain.corrected import Corrected
from ..chain.draped import Draped, grounded
from ..chain.fitted import Fitted
from ..control.heights import fill_heights, unit_doubts
from ..control.pairs import Control, FitOptions
from ..crs.geodetic import to_geocentric
from ..crs.side import Frame, Side, local_axes, site_unit
from ..crs.system import CrsKind
from ..delaunay import delaunay
from ..parameters import Parameters
from ..promise import Demands, Promise
from ..records import with_nulls
from .recipe import Recipe
from .sea_level import height_datum_doubts

_HALF_MERIDIAN = 20_000_000.0  # metres


@dataclass(frozen=True, eq=False)
class Solution:
    """A fit with what went into it. Its warnings and `parameters` are worked out when first read.

    `filled` is the control as it took part. `target` is in its frame, and `axes` holds east,
    north and up there if that is geocentric. `remarks` are further warnings, and `unsaid` the codes
    of the solver's that those explain. A model that was recommended has its `reason`, and
    `was_close_choice` unless the control left no doubt about it.
    """

    control: Control
    recipe: Recipe
    options: FitOptions
    filled: Control
    fit: Fit
    target: Floats
    axes: Floats | None
    remarks: tuple[FitWarning, ...] = ()
    unsaid: tuple[str, ...] = ()
    demands: Demands = field(default_factory=Demands)
    promise: Promise | None = None
    reason: str = ""
    was_close_choice: bool = False

    @cached_property
    def roles(self) -> Sequence[Role]:
        """As the pairs took part."""
        return self.filled.roles or [Role.CONTROL] * len(self.target)

    @cached_property
    def uses(self) -> Sequence[Use]:
        """As the pairs took part."""
        return self.filled.uses or [Use.FULL] * len(self.target)

    @cached_property
    def residuals(self) -> Floats:
        """After any correction; NaN where they rest on a stand-in height."""
        return self._known(outlook_of(self.fit).residuals)

    @cached_property
    def uncorrected(self) -> Floats | None:
        """The residuals before the correction, if there is one."""
        return None if outlook_of(self.fit).correction is None else self._known(self.fit.residuals)

    @cached_property
    def parameters(self) -> Parameters:
        """The transformation, with the evidence for it."""
        recipe, result, control = self.recipe, self.fit, self.control
        model = Fitted(result.transform)
        if recipe.on_surface:
            start, end = (to_geocentric(side.system) for side in (recipe.source, recipe.target))
            model = Draped(result.transform, start=start, end=end)
        correction = outlook_of(result).correction
        left_out = np.flatnonzero(result.outliers & ~result.used)
        return Parameters(
            model=recipe.model,
            link=Chain((model,) if correction is None else (model, Corrected(correction))),
            source=recipe.source,
            target=recipe.target,
            options=self.options,
            sigma0=result.sigma0,
            geometry=result.geometry,
            warnings=self.warnings,
            promise=self.promise,
            control=control,
            left_out=tuple(control.ids[row] for row in left_out),
            residuals=self.residuals.round(12),  # further digits are slow to write, and noise
            precision=_precision(result, control),
        )

    @cached_property
    def warnings(self) -> tuple[FitWarning, ...]:
        """All that is doubtful, with its lengths in the site's unit."""
        recipe, result = self.recipe, self.fit
        found, plan, height = (
            [*self.filled.warnings],
            result.control.horizontal,
            result.control.vertical,
        )
        if recipe.model.is_2d or recipe.on_surface:
            found += unit_doubts(recipe.source, recipe.target)
        elif height is not None:
            # Too few points show no pattern, but heights far worse than the plan still tell.
            uneven = outlook_of(result).is_distorted[1] or height > max(4 * (plan or 0), 0.05)
            found += height_datum_doubts(self.control, recipe.source, recipe.target, uneven)
        own = (warning for warning in result.warnings if warning.code not in self.unsaid)
        return all_in_unit((*found, *self.remarks, *own), site_unit(recipe.source, recipe.target))

    def _known(self, residuals: Floats) -> Floats:
        """The residuals without the parts that rest on a stand-in height."""
        if self.recipe.model.is_2d:
            return residuals
        known, control = residuals.copy(), self.control
        lacking = np.isnan(control.source[:, 2] + control.target[:, 2]) | self.recipe.on_surface
        rows = np.flatnonzero(lacking)
        if self.axes is None:
            known[rows, 2] = np.nan
        else:
            up = self.axes[rows, 2]
            known[rows] -= up * np.sum(known[rows] * up, axis=1, keepdims=True)
        known[[row for row in rows.tolist() if self.uses[row] is not Use.POSITION]] = np.nan
        return known


def solve(control: Control, recipe: Recipe, options: FitOptions) -> Solution:
    """Take the control into its frames and fit it."""
    sides = recipe.source, recipe.target
    control = control.levelled(*sides)
    filled, notes = fill_heights(control, *sides, recipe.model, recipe.on_surface)
    filled = replace(filled, warnings=(*control.warnings, *recipe.notes, *notes))
    points = [side.chain.apply(own) for side, own in zip(sides, (filled.source, filled.target))]
    if recipe.on_surface:
        points = [grounded(own, to_geocentric(side.system)) for side, own in zip(sides, points)]
    source_axes, axes = (
        local_axes(side, own) if side.frame is Frame.GEOCENTRIC else None
        for side, own in zip(sides, points)
    )
    rounding = _rounding(sides[0], control.source), _rounding(sides[1], control.target)
    result = fit(
        points[0],
        points[1],
        control.weights,
        model=recipe.model,
        method=options.method,
        source_covariance=_covariance(control, "source", source_axes),
        target_covariance=_covariance(control, "target", axes),
        robust=options.robust,
        scale=options.scale,
        height_model=options.height_model,
        roles=filled.roles,
        uses=filled.uses,
        source_axes=source_axes,
        target_axes=axes,
        ids=control.ids,
        _survey=Survey(rounding, recipe.on_surface, options.distortion, delaunay),
    )
    return Solution(control, recipe, options, filled, result, points[1], axes)


def control_of(parameters: Parameters) -> Control:
    """The control of parameters whose precision is asked for."""
    if parameters.control is None:
        raise DatumFitError(
            say(
                "These parameters hold no control points, so their precision is unknown. Use a "
                "parameter file that DatumFit estimated."
            )
        )
    return parameters.control


def reopen(parameters: Parameters) -> Solution:
    """Fit a parameter file's control again, for what the file does not hold."""
    recipe = Recipe(parameters.model, parameters.on_surface, parameters.source, parameters.target)
    return solve(control_of(parameters), recipe, parameters.options or FitOptions())


def _covariance(control: Control, side: str, axes: Floats | None) -> Floats | None:
    """Along the axes of the side's frame."""
    sigma, level = getattr(control, f"{side}_sigma"), control.covariance(side)
    Inputs(len(control.ids), control.ids).sigmas(sigma, side, Model.SIMILARITY)  # none is negative
    return level if level is None or axes is None else axes.transpose(0, 2, 1) @ level @ axes


def _rounding(side: Side, points: Floats) -> Rounding:
    is_angle = side.kind is CrsKind.GEOGRAPHIC
    unit = _HALF_MERIDIAN / side.half_turn if is_angle else side.plan_unit
    return rounding_of(points, unit, abs(side.units.z_unit))


def _precision(result: Fit, control: Control) -> dict[str, Any]:
    return {
        "degrees_of_freedom": result.degrees_of_freedom,
        "rms": result.rms,
        "determined": list(result.determined),
        "standard_deviations": result.standard_deviations,
        "covariance": None if result.covariance is None else with_nulls(result.covariance),
        "global_test": result.global_test and asdict(result.global_test),
        "check": result.check and asdict(result.check),
        "cross_validated": result.cross_validated and asdict(result.cross_validated),
        "outliers": [control.ids[row] for row in np.flatnonzero(result.outliers)],
    }
