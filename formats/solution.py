"""From control to result: the one path that the dialog, Processing and the command share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from .. import solver
from ..solver import DatumFitError, Fit, Model, Role, Use
from ..solver.arrays import Floats
from .control import Control, FitOptions
from .heights import choose_model, fill_heights
from .json_fields import with_nulls
from .parameters import Parameters
from .pipeline import Runner, to_frame
from .side import Frame, Side


@dataclass(frozen=True, eq=False)
class Solution:
    """A fit with all that went into it.

    `source` and `target` are metres in the frames. `axes` holds east, north and up at each target
    point of a geocentric frame. `roles` and `uses` are as the pairs took part.
    """

    parameters: Parameters
    control: Control
    fit: Fit
    source: Floats
    target: Floats
    axes: Floats | None
    roles: Sequence[Role]
    uses: Sequence[Use]
    keywords: dict[str, Any]

    def compare(self) -> list[Any]:
        """Fit every model to the same control in the same frames."""
        rows = solver.compare_models(self.source, self.target, **self.keywords)
        if self.parameters.model.is_2d and (
            np.isnan(self.control.source).any() or np.isnan(self.control.target).any()
        ):
            return [row for row in rows if Model(row.model).is_2d]
        return rows


def solve(
    control: Control, source: Side, target: Side, options: FitOptions, run: Runner | None = None
) -> Solution:
    """Take the control into its frames and fit it."""
    model, model_notes = choose_model(control, options)
    if model.needs_z_up and Frame.GEOCENTRIC in (source.frame, target.frame):
        raise DatumFitError(
            f"The {model} model takes Z as the vertical, which it is not in a geocentric frame. "
            "Leave the frames on automatic, or choose the similarity model."
        )
    filled, height_notes = fill_heights(control, source, target, model)
    source_points = to_frame(source, filled.source, run)
    target_points = to_frame(target, filled.target, run)
    axes = local_axes(target, target_points)
    keywords = {
        "weights": control.weights,
        "source_sigma": control.source_sigma,
        "target_sigma": control.target_sigma,
        "roles": filled.roles,
        "uses": filled.uses,
        "ids": control.ids,
        "source_axes": local_axes(source, source_points),
        "target_axes": axes,
        "height_model": options.height_model,
    }
    result = solver.fit(
        source_points,
        target_points,
        model=model,
        method=options.method,
        scale=options.scale,
        robust=options.robust,
        **keywords,  # type: ignore[arg-type]
    )
    count = len(control.ids)
    roles = filled.roles or [Role.CONTROL] * count
    uses = filled.uses or [Use.FULL] * count
    parameters = Parameters(
        model=model,
        transform=result.transform,
        source=source,
        target=target,
        sigma0=result.sigma0,
        geometry=result.geometry,
        warnings=(*control.warnings, *model_notes, *height_notes, *result.warnings),
        control=control,
        options=options,
        residuals=_known_residuals(result.residuals, control, filled, model, axes),
        precision=_precision(result, control),
    )
    return Solution(
        parameters, control, result, source_points, target_points, axes, roles, uses, keywords
    )


def reopen(parameters: Parameters, run: Runner | None = None) -> Solution:
    """Fit a parameter file's control again, for the statistics that the file does not hold."""
    if parameters.control is None or parameters.options is None:
        raise DatumFitError(
            "These parameters hold no control points, so their precision is unknown. "
            "Use a parameter file that DatumFit estimated."
        )
    options = parameters.options
    solution = solve(parameters.control, parameters.source, parameters.target, options, run)
    stored = parameters.transform
    gap = np.abs(stored.apply(solution.source) - solution.fit.transform.apply(solution.source))
    if gap.max() > 1e-4:
        raise DatumFitError(
            f"The parameters differ from a fit of their own control by {gap.max():.4f} m, so the "
            "file was edited. Estimate the transformation again."
        )
    return replace(solution, parameters=replace(solution.parameters, transform=stored))


def local_axes(side: Side, points: Floats) -> Floats | None:
    """East, north and up, as the rows of (n, 3, 3), at points in a geocentric frame."""
    if side.frame is not Frame.GEOCENTRIC or side.ellipsoid is None:
        return None
    major, minor = side.ellipsoid
    # Up is the normal of the similar ellipsoid through the point: right to 0.1″ per km of height.
    x, y, z = points.T
    longitude = np.arctan2(y, x)
    latitude = np.arctan2(z * (major / minor) ** 2, np.hypot(x, y))
    sin_lon, cos_lon = np.sin(longitude), np.cos(longitude)
    sin_lat, cos_lat = np.sin(latitude), np.cos(latitude)
    east = [-sin_lon, cos_lon, np.zeros_like(x)]
    north = [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat]
    up = [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]
    return np.array([east, north, up]).transpose(2, 0, 1)


def _known_residuals(
    residuals: Floats, control: Control, filled: Control, model: Model, axes: Floats | None
) -> Floats:
    """The residuals without the parts that rest on a stand-in height."""
    known = np.array(residuals)
    if model.is_2d:
        known[:, 2] = 0.0
        return known
    rows = np.flatnonzero(np.isnan(control.source[:, 2] + control.target[:, 2]))
    if axes is None:
        known[rows, 2] = np.nan
    else:
        up = axes[rows, 2]
        known[rows] -= up * np.sum(known[rows] * up, axis=1, keepdims=True)
    if filled.uses is not None:
        known[[row for row in rows if filled.uses[row] is not Use.POSITION]] = np.nan
    return known


def _precision(result: Fit, control: Control) -> dict[str, Any]:
    def plain(record: Any) -> dict[str, Any] | None:
        return record and {k: with_nulls(np.array(v)) for k, v in asdict(record).items()}

    return {
        "degrees_of_freedom": int(result.degrees_of_freedom),
        "rms": float(result.rms),
        "parameters": list(result.parameter_names),
        "determined": list(result.determined),
        "covariance": None if result.covariance is None else with_nulls(result.covariance),
        "global_test": plain(result.global_test),
        "check": plain(result.check),
        "outliers": [control.ids[row] for row in np.flatnonzero(result.outliers)],
    }
