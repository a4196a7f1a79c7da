"""PROJ pipelines that say exactly what a set of parameters does."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np

from ..solver import Convention, DatumFitError
from ..solver.angles import ARCSECOND
from ..solver.arrays import Floats
from ..solver.forms import Form, form_of
from .parameters import Parameters
from .side import Frame, Side

# Runs a PROJ pipeline on an (n, 3) array. Points that PROJ rejects come back infinite.
Runner = Callable[[str, Floats], Floats]


def number(value: float) -> str:
    """The shortest text that reads back as the same float, under any locale and numpy."""
    return repr(float(value) + 0.0)


def apply_matrix(matrix: Floats, points: Floats) -> Floats:
    """Move (n, 3) points by a 4 × 4 matrix."""
    moved = points @ matrix[:3, :3].T
    moved += matrix[:3, 3]
    return moved


def affine_step(matrix: Floats) -> str:
    """The step for a 4 × 4 matrix."""
    terms = [f"+{axis}off={number(v)}" for axis, v in zip("xyz", matrix[:3, 3]) if v]
    terms += [
        f"+s{row + 1}{column + 1}={number(matrix[row, column])}"
        for row, column in np.ndindex(3, 3)
        if matrix[row, column] != (row == column)
    ]
    return " ".join(["+proj=affine", *terms])


def helmert_step(
    translation: Floats,
    angles: Floats,
    scale: float,
    convention: Convention,
    exact: bool,
    pivot: Floats | None = None,
) -> str:
    """The step for metres, radians and a scale factor; with a pivot, Molodensky-Badekas."""
    values = [
        *translation,
        *angles / ARCSECOND,
        (scale - 1) * 1e6,
        *(() if pivot is None else pivot),
    ]
    keys = ("x", "y", "z", "rx", "ry", "rz", "s", "px", "py", "pz")
    terms = [f"+{key}={number(value)}" for key, value in zip(keys, values)] + ["+exact"] * exact
    name = "helmert" if pivot is None else "molobadekas"
    return " ".join([f"+proj={name}", *terms, f"+convention={convention.replace('-', '_')}"])


def _transform_step(parameters: Parameters) -> str:
    """The exact Helmert step, or an affine one for what is no proper similarity.

    PROJ takes a Helmert step's coordinates as geocentric, and refuses it beside a projection.
    """
    transform = parameters.transform
    projected = Frame.LOCAL_PROJECTION in (parameters.source.frame, parameters.target.frame)
    if projected or form_of(transform) is not Form.EXACT or np.linalg.det(transform.rotation) < 0:
        return affine_step(transform.matrix)
    convention = Convention.COORDINATE_FRAME
    return helmert_step(
        transform.translation, transform.angles(convention), transform.scale, convention, True
    )


def side_steps(side: Side) -> list[str]:
    """The steps from a side's stored coordinates to its frame."""
    matrix = np.eye(4)
    matrix[:3, :3] = side.prescale
    first = [] if np.array_equal(matrix, np.eye(4)) else [affine_step(matrix)]
    return [*first, *side.conversion]


def inverted(steps: Sequence[str]) -> list[str]:
    """The steps that undo `steps`."""
    return [s.removeprefix("+inv ") if s.startswith("+inv ") else f"+inv {s}" for s in steps[::-1]]


def join(steps: Sequence[str]) -> str:
    """One pipeline from its steps."""
    return " +step ".join(["+proj=pipeline", *(steps or ["+proj=noop"])])


def pipeline_steps(parameters: Parameters) -> list[str]:
    """From the source CRS to the target CRS, in their own units, easting or longitude first."""
    back = inverted(side_steps(parameters.target))
    return [*side_steps(parameters.source), _transform_step(parameters), *back]


def pipeline(parameters: Parameters) -> str:
    """`pipeline_steps` as one pipeline."""
    return join(pipeline_steps(parameters))


def from_frame(side: Side, points: Floats, run: Runner) -> Floats:
    """Metres in the side's frame as stored coordinates."""
    metres = run(join(inverted(side.conversion)), points) if side.conversion else points
    return metres @ np.linalg.inv(side.prescale).T


def to_frame(side: Side, points: Floats, run: Runner | None = None) -> Floats:
    """Stored coordinates as metres in the side's frame."""
    metres = points @ side.prescale.T
    if not side.conversion:
        return metres
    if run is None:
        raise DatumFitError(
            f"Coordinates in {side.crs_name} need PROJ. Install its programs, or use QGIS."
        )
    return run(join(side.conversion), metres)
