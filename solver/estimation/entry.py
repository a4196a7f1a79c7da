"""The solver's entry."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..choices import HeightModel, Method, Model, Role, Use
from ..errors import DatumFitError, side_name
from ..messages import say
from ..result import Fit
from .adjustment import adjust
from .context import Survey
from .inputs import Inputs, as_array
from .on_ellipsoid import freed
from .problem import Problem


def fit(
    source: ArrayLike,
    target: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    model: Model | str = "similarity",
    method: Method | str = "orthonormal",
    source_sigma: ArrayLike | None = None,
    target_sigma: ArrayLike | None = None,
    source_covariance: ArrayLike | None = None,
    target_covariance: ArrayLike | None = None,
    robust: bool = False,
    scale: float | None = None,
    height_model: HeightModel | str = "plane",
    roles: Sequence[Role | str] | None = None,
    uses: Sequence[Use | str] | None = None,
    source_axes: ArrayLike | None = None,
    target_axes: ArrayLike | None = None,
    ids: Sequence[str] | None = None,
    _survey: Survey | None = None,
) -> Fit:
    """Find target = scale · R · source + translation by weighted least squares.

    `source` and `target` are (n, 3) in metres, or (n, 2) for a 2D model. A weight multiplies its
    point's squared residual, and 0 leaves the point out. A sigma is a scalar, (n,) or (n, 3), in
    metres; a covariance takes its place, as (n, 3, 3) along the side's own X, Y and Z. `scale`
    fixes the scale. For a geocentric side, the axes are (n, 3, 3) with east, north and up as rows;
    sigmas and `uses` then follow them. `ids` name the points in messages.

    >>> result = fit([[0, 0, 0], [1, 0, 0], [0, 1, 0]], [[5, 5, 5], [5, 7, 5], [3, 5, 5]])
    >>> round(result.transform.scale, 9), result.transform.apply([1, 1, 0]).round(9).tolist()
    (2.0, [3.0, 7.0, 5.0])
    """
    model = Model(model)
    one_scale = model.has_scale and not model.is_affine
    if scale is not None and not (one_scale and math.isfinite(scale) and scale > 0):
        raise DatumFitError(
            say(
                "The scale cannot be fixed at {0} in the model “{1}”. Give a factor above zero, "
                "with a model that has one scale.",
                scale,
                model.title,
            )
        )
    start, end = as_array(source, "source"), as_array(target, "target")
    inputs = Inputs(len(start), None if ids is None else tuple(ids))
    inputs.one_each(ids, "ids")
    points = inputs.points(start, "source", model), inputs.points(end, "target", model)
    axes = inputs.axes(source_axes, "source"), inputs.axes(target_axes, "target")
    if model.needs_z_up and any(side is not None for side in axes):
        raise DatumFitError(
            say(
                "The model “{0}” takes Z as the vertical, which it is not in a geocentric frame. "
                "Leave the frames on automatic, or choose “{1}”.",
                model.title,
                Model.SIMILARITY.title,
            )
        )
    survey = _survey or Survey()
    covariances = (
        _covariance(inputs, "source", model, source_sigma, source_covariance, axes[0]),
        _covariance(inputs, "target", model, target_sigma, target_covariance, axes[1]),
    )
    given = [np.einsum("nii->ni", c)[:, : 3 - model.is_2d] for c in covariances if c is not None]
    if given:
        exact = (np.sum(given, axis=0) == 0).any(axis=1)
        inputs.refuse(
            exact, say("The standard deviation is zero"), say("Give one above zero on either side.")
        )
    weight, trusted = inputs.weights(weights), inputs.trusted(uses, model)
    control, check = inputs.roles(roles)
    control &= (weight > 0) & (trusted[:, 0] | trusted[:, 2])
    problem = Problem(
        source=points[0],
        target=points[1],
        weights=weight,
        trusted=trusted,
        control=control,
        check=check,
        source_covariance=covariances[0],
        target_covariance=covariances[1],
        source_axes=axes[0],
        target_axes=axes[1],
        model=model,
        method=Method(method),
        scale=scale if one_scale else 1.0,
        inclined=HeightModel(height_model) is HeightModel.PLANE and model is Model.SITE_CALIBRATION,
        ids=inputs.ids,
        survey=survey,
        held=3 * survey.on_surface,
    )
    whole = adjust(problem, control)
    result = Fit(freed(whole) if survey.on_surface else whole, robust, start.shape[-1])
    if survey.on_surface and robust and result.outliers.any():
        # What the positions determine is for those that are right to say.
        chosen = freed(adjust(problem, result.used)).problem
        result = Fit(adjust(chosen, control), robust, start.shape[-1])
    return result


def _covariance(
    inputs: Inputs,
    side: str,
    model: Model,
    sigmas: ArrayLike | None,
    matrices: ArrayLike | None,
    axes: Floats | None,
) -> Floats | None:
    sigma = inputs.sigmas(sigmas, side, model)
    if sigma is None:
        return inputs.covariances(matrices, side, model)
    if matrices is not None:
        raise DatumFitError(
            say("The {0} has both sigmas and covariances. Pass one of them.", side_name(side))
        )
    scaled: Floats = sigma[:, :, None] * (np.eye(3) if axes is None else axes)
    return scaled.transpose(0, 2, 1) @ scaled
