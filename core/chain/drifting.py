"""Published Helmert parameters that change with time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...solver import Convention, DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.geometry.angles import ARCSECOND
from ...solver.geometry.forms import Form
from ...solver.messages import Length, say
from ..crs.epoch import checked_epoch
from ..published import NEEDS_CONVENTION, published_transform
from ..records import field, numbers
from .fitted import Fitted
from .step import Step
from .text import number

TERMS = ("x", "y", "z", "rx", "ry", "rz", "s")  # PROJ's; each one's rate has a d before it
NEEDS_EPOCH = say(
    "This transformation changes with time, so it needs the epoch of the data. Give it as a "
    "decimal year such as 2024.5 (Epoch, or --epoch in the command), or give the layer a "
    "coordinate epoch."
)
_RADIUS = 6_378_137.0  # metres
_FASTEST = 0.3  # metres a year, which is beyond any plate


@dataclass(frozen=True, eq=False)
class Drifting(Step):
    """It moves nothing until it is taken `at` an epoch. PROJ reads that from a fourth coordinate.

    `values` hold at the epoch `reference`, in the order of `TERMS`: metres, arcseconds and ppm.
    `rates` are the same for each year.
    """

    values: Floats
    rates: Floats
    reference: float
    convention: Convention
    form: Form

    @property
    def drifts(self) -> bool:
        return True

    def at(self, epoch: float) -> Fitted:
        now = self.values + self.rates * (epoch - self.reference)
        angles, scale = list(now[3:6] * ARCSECOND), 1 + now[6] * 1e-6
        return Fitted(published_transform(list(now[:3]), angles, scale, self.convention, self.form))

    @property
    def text(self) -> tuple[str, ...]:
        terms = [f"+{key}={number(value)}" for key, value in zip(TERMS, self.values)]
        terms += [f"+d{key}={number(rate)}" for key, rate in zip(TERMS, self.rates)]
        terms += [f"+t_epoch={number(self.reference)}", *["+exact"] * (self.form is Form.EXACT)]
        convention = self.convention.replace("-", "_")
        return (" ".join(["+proj=helmert", *terms, f"+convention={convention}"]),)

    def apply(self, points: Floats) -> Floats:
        raise DatumFitError(NEEDS_EPOCH)

    undo = apply

    @property
    def doubts(self) -> tuple[FitWarning, ...]:
        """The warning for rates that look like a slip of unit."""
        units = np.repeat([1, ARCSECOND * _RADIUS, 1e-6 * _RADIUS], [3, 3, 1])
        speed = np.abs(self.rates * units).max()
        message = say(
            "These rates move the ground by {0} a year, faster than any plate. Check their "
            "units: they are often published in mm, milliarcseconds and ppb.",
            Length(speed, ".3g"),
        )
        return (FitWarning("rates", message),) if speed > _FASTEST else ()

    def record(self) -> dict[str, Any]:
        rates = {
            "reference_epoch": self.reference,
            "values": self.values.tolist(),
            "per_year": self.rates.tolist(),
            "convention": self.convention,
            "form": self.form,
        }
        return {**self.at(self.reference).record(), "rates": rates}

    @classmethod
    def read(cls, record: object) -> Drifting:
        """The step that `record` gave these entries for."""
        own = field(record, "rates", dict)
        form = Form(field(own, "form", str))
        if form not in (Form.EXACT, Form.SMALL_ANGLE):
            raise DatumFitError(say("'rates' cannot have the {0} form.", form))
        step = cls(
            numbers(own, "values", 7),
            numbers(own, "per_year", 7),
            checked_epoch(numbers(own, "reference_epoch")),
            Convention(field(own, "convention", str)),
            form,
        )
        matrix = step.at(step.reference).transform.matrix
        if not np.allclose(matrix, numbers(record, "matrix", 4, 4), rtol=1e-13, atol=1e-14):
            raise DatumFitError(say("'matrix' disagrees with the 'values' of 'rates'."))
        return step


def with_rates(
    values: Floats,
    rates: Floats,
    reference: float | None,
    convention: Convention | None,
    form: Form,
) -> Drifting:
    """The step for what a user gives, in the units of `Drifting`."""
    if reference is None:
        raise DatumFitError(
            say(
                "Rates need their reference epoch (+t_epoch), the year at which the seven values "
                "hold. Look it up where they are published."
            )
        )
    if not np.isfinite(rates).all():
        raise DatumFitError(say("Every rate must be a finite number. Check them."))
    if convention is None and (values[3:6].any() or rates[3:6].any()):
        raise DatumFitError(NEEDS_CONVENTION)
    convention = convention or Convention.COORDINATE_FRAME
    return Drifting(values, rates, checked_epoch(reference), convention, form)
