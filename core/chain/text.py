"""The text of PROJ steps and pipelines."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...solver import Convention
from ...solver.arrays import Floats
from ...solver.geometry.angles import ARCSECOND


def number(value: float) -> str:
    """The shortest text that reads back as the same float, under any locale and numpy."""
    return repr(float(value) + 0.0)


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


def at_time(epoch: float) -> str:
    """The step that gives every point this epoch as its fourth coordinate."""
    return f"+proj=set +v_4={number(epoch)}"


def inverted(steps: Sequence[str]) -> list[str]:
    """The steps that undo `steps`."""
    return [s.removeprefix("+inv ") if s.startswith("+inv ") else f"+inv {s}" for s in steps[::-1]]


def join(steps: Sequence[str]) -> str:
    """One pipeline from its steps, without any that the next one undoes."""
    kept: list[str] = []
    for step in steps:
        kept[-1:] = [] if kept[-1:] == inverted([step]) else [*kept[-1:], step]
    return " +step ".join(["+proj=pipeline", *(kept or ["+proj=noop"])])


def file_term(key: str, path: str) -> str:
    """A term that names a file. Spaces, quotes and plus signs in it stay part of the name."""
    plain = not any(mark in path for mark in ' \t"+=')
    return f"+{key}={path}" if plain else '+{}="{}"'.format(key, path.replace('"', '""'))


def split(pipeline: str) -> list[str]:
    """The steps of a pipeline that names no file."""
    steps = (step.strip() for step in pipeline.removeprefix("+proj=pipeline").split("+step"))
    return [step for step in steps if step]
