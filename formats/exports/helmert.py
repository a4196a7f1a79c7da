"""Exports that are numbers: seven parameters, Molodensky-Badekas, and the 4 × 4 matrix."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...core.chain.text import affine_step, helmert_step, number
from ...core.proj import proj
from ...core.published import SMALL_ANGLE_LIMIT, published_transform
from ...solver import Convention, DatumFitError, Transform
from ...solver.arrays import Floats
from ...solver.geometry.angles import ARCSECOND
from ...solver.geometry.forms import Form, form_of, nearest_small_angle
from ...solver.messages import Length, say, sentences
from .draft import Draft
from .trial import UNUSABLE, Trial


@dataclass(frozen=True, eq=False)
class Seven:
    """Metres, radians and a scale factor, with what is needed to read them."""

    translation: Floats
    angles: Floats
    scale: float
    convention: Convention
    form: Form
    pivot: Floats | None = None

    @property
    def step(self) -> str:
        """The PROJ step."""
        exact = self.form is Form.EXACT
        return helmert_step(
            self.translation, self.angles, self.scale, self.convention, exact, self.pivot
        )

    @property
    def values(self) -> list[str]:
        """Metres, arcseconds and ppm."""
        return list(
            map(number, [*self.translation, *self.angles / ARCSECOND, (self.scale - 1) * 1e6])
        )

    @property
    def transform(self) -> Transform:
        """What these numbers do, leaving any pivot aside."""
        return published_transform(
            list(self.translation), list(self.angles), self.scale, self.convention, self.form
        )

    def gap(self, transform: Transform, points: Floats) -> float:
        """How far these numbers are from `transform` at the points."""
        return float(
            np.linalg.norm(self.transform.apply(points) - transform.apply(points), axis=1).max()
        )

    def block(self, title: str) -> str:
        """The numbers for people, and the step for PROJ."""
        convention = self.convention.replace("-", " ")
        units = ["m"] * 3 + [f"arcseconds, {convention}"] * 3 + ["ppm"]
        names = ("tx", "ty", "tz", "rx", "ry", "rz", "scale")
        lines = [f"{name} = {value} {unit}" for name, value, unit in zip(names, self.values, units)]
        if self.pivot is not None:
            lines += [f"p{axis} = {number(value)} m" for axis, value in zip("xyz", self.pivot)]
        heading = f"# {title}, with the {self.form} rotation matrix"  # in English
        return "\n".join([heading, *lines, self.step])


def seven(transform: Transform, points: Floats, convention: Convention, form: Form) -> Seven:
    """A transformation's numbers in a form. Small-angle ones are adjusted to hold at `points`."""
    given = form_of(transform)
    planar = given in (Form.PLANAR, Form.INCLINED)
    if np.linalg.det(transform.linear) < 0 or planar or given is Form.AFFINE:
        if given is Form.AFFINE:
            cause = say(
                "This transformation has a scale for each axis, which seven parameters cannot say."
            )
        elif planar:
            cause = say(
                "This transformation leaves heights unscaled, which seven parameters cannot say."
            )
        else:
            cause = say("This transformation is a reflection, which seven parameters cannot say.")
        raise DatumFitError(sentences(cause, say("Export the pipeline.")))
    if form is Form.EXACT:
        if given is not Form.EXACT:
            raise DatumFitError(
                say(
                    "These parameters were published for the small-angle matrix, and the exact "
                    "one would misplace them. Export a small-angle form or the pipeline."
                )
            )
        return Seven(
            transform.translation, transform.angles(convention), transform.scale, convention, form
        )
    turn = math.acos(min(1.0, max(-1.0, (np.trace(transform.rotation) - 1) / 2)))
    if turn > SMALL_ANGLE_LIMIT and given is Form.EXACT:
        raise DatumFitError(
            say(
                "The rotation is {0:.3g}°, too large for a small-angle form. Export an exact form "
                "or the pipeline.",
                math.degrees(turn),
            )
        )
    translation, angles, scale = nearest_small_angle(transform, points)
    sign = 1 if convention is Convention.COORDINATE_FRAME else -1
    adjusted = Seven(translation, sign * angles, scale, convention, form)
    gap = adjusted.gap(transform, points)
    if gap > UNUSABLE:
        raise DatumFitError(
            say(
                "The best small-angle parameters miss by {0} over this area. Export an exact form "
                "or the pipeline.",
                Length(gap, ".2f"),
            )
        )
    return adjusted


def seven_parameters(trial: Trial, convention: Convention, form: Form) -> Draft:
    """Forward and truly inverted: the way back is not the same numbers negated."""
    transform, parameters = trial.parameters.transform, trial.parameters
    forward = seven(transform, trial.framed, convention, form)
    back = seven(transform.inverse(), trial.expected, convention, form)
    returned = proj().run(back.step, trial.expected)
    mismatch = max(
        trial.frame_gap(proj().run(forward.step, trial.framed)),
        float(np.linalg.norm(returned - trial.framed, axis=1).max()),
    )
    frames = f"# Source: {parameters.source.describe()}\n# Target: {parameters.target.describe()}"
    blocks = forward.block("Source to target"), back.block("Target to source")  # in English
    return Draft("\n\n".join([frames, *blocks]), mismatch)


def molodensky_badekas(trial: Trial) -> Draft:
    """About the control's centroid: small-angle as EPSG has it where that holds."""
    transform, convention = trial.parameters.transform, Convention.COORDINATE_FRAME
    pivot = trial.framed.mean(axis=0)
    try:
        plain = seven(transform, trial.framed, convention, Form.SMALL_ANGLE)
        holds = form_of(transform) is not Form.EXACT or plain.gap(transform, trial.framed) <= 1e-4
    except DatumFitError:
        holds = False
    if not holds:
        plain = seven(transform, trial.framed, convention, Form.EXACT)
    about = replace(plain, translation=plain.transform.apply(pivot) - pivot, pivot=pivot)
    text = about.block("Molodensky-Badekas, source to target")  # in English
    return Draft(text, trial.frame_gap(proj().run(about.step, trial.framed)))


def matrix(trial: Trial) -> Draft:
    """Four rows of four numbers, on coordinates as they are stored."""
    stored = trial.parameters.chain.matrix
    if stored is None:
        raise DatumFitError(
            say(
                "A matrix cannot hold the way through a geocentric frame. Fit both sides in the "
                "cartesian frame, or export the pipeline."
            )
        )
    text = "\n".join(" ".join(map(number, row)) for row in stored)
    step = affine_step(np.array(text.split(), dtype=float).reshape(4, 4))
    return Draft(text, trial.gap(proj().run(step, trial.source)))
