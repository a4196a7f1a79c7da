"""What a job asks of a fit, and what the fit can promise wherever its data lies."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..solver import DatumFitError, FitWarning
from ..solver.arrays import Flags, Floats
from ..solver.choices import Choice
from ..solver.errors import NOTE
from ..solver.geometry.hull import outside_hull
from ..solver.messages import Length, say, sentences
from ..solver.precision.forecast import TO_95, Forecast
from . import records

Ring = tuple[tuple[float, float], ...]


class Answer(Choice):
    """The verdict in a word, for models and scripts."""

    MEETS = "meets"
    FAILS = "fails"
    UNKNOWN = "unknown"
    NO_TOLERANCE = "no-tolerance"


@dataclass(frozen=True)
class Tolerances:
    """The bounds on 95% of the errors, in metres; 0 is none."""

    horizontal: float = 0.0
    vertical: float = 0.0

    def __post_init__(self) -> None:
        remedy = say("Give a length in metres, or 0 for none.")
        for value, said in (
            (self.horizontal, say("The horizontal tolerance is {0:g}.", self.horizontal)),
            (self.vertical, say("The vertical tolerance is {0:g}.", self.vertical)),
        ):
            if not 0 <= value < math.inf:
                raise DatumFitError(sentences(said, remedy))

    @property
    def limits(self) -> Floats:
        """In plan and in height, and infinite for none."""
        return np.array([self.horizontal or np.inf, self.vertical or np.inf])


@dataclass(frozen=True)
class Demands:
    """`area` has the corners of the work area, as the target stores X and Y; none if not given."""

    tolerances: Tolerances = field(default_factory=Tolerances)
    area: Ring = ()


def box_ring(west: float, south: float, east: float, north: float) -> Ring:
    """The corners of an extent."""
    if not (math.isfinite(west + south + east + north) and west <= east and south <= north):
        raise DatumFitError(say("The area is no extent. Give each least value before the largest."))
    return (west, south), (east, south), (east, north), (west, north)


def in_parts(plan: object, height: object) -> str:
    """Such as "0.02 m in plan and 0.03 m in height". Either may be None."""
    if plan and height:
        return say("{0} in plan and {1} in height", plan, height)
    return say("{0} in plan", plan) if plan else say("{0} in height", height) if height else ""


@dataclass(frozen=True, eq=False)
class Promise:
    """The verdict as a parameter file keeps it. The forecast is for the source's frame."""

    demands: Demands
    answer: Answer
    forecast: Forecast

    def doubt(self, points: Floats, variances: Floats) -> FitWarning:
        """The note on the error at the worst of these points, or the warning if it is too large.

        Their `variances` include those of any fits that this one is combined with.
        """
        places, tolerances = self.forecast.places(points), self.demands.tolerances
        bounds = self.forecast.bounds(places)
        worst = TO_95 * np.sqrt(variances.max(axis=0))
        # What has met the tolerance is not questioned again, inside the control.
        asked = outside_hull(self.forecast.hull, places[:, :2]) | (self.answer is not Answer.MEETS)
        over = np.asarray((bounds[asked] > tolerances.limits).any(axis=0))
        sizes = in_parts(*(Length(size, ".2g") if np.isfinite(size) else None for size in worst))
        expected = say("At the worst part of the data, expect 95% of errors within {0}.", sizes)
        if np.isinf(worst).any():
            expected = say("The control does not determine where part of the data lands.")
        elif not sizes:
            expected = say("The fit has too few marks to tell the error to expect.")
        details = {"bounds": records.with_nulls(worst)}
        if self.answer is Answer.FAILS:
            said = say("This fit failed the job's tolerance of {0}.", self._given(np.ones(2, bool)))
            remedy = say("Improve the fit before you rely on the data.")
        elif over.any():
            said = say("Part of the data is beyond the job's tolerance of {0}.", self._given(over))
            remedy = say("Add control around that part.")
        else:
            return FitWarning(NOTE, expected, details=details)
        return FitWarning("tolerance", sentences(said, expected, remedy), details=details)

    def _given(self, wanted: Flags) -> str:
        given = self.demands.tolerances
        values = zip((given.horizontal, given.vertical), wanted)
        return in_parts(*(Length(size, "") if size and asked else None for size, asked in values))

    def record(self) -> dict[str, Any]:
        """As JSON values."""
        return {
            "answer": self.answer,
            "tolerance_h": self.demands.tolerances.horizontal or None,
            "tolerance_v": self.demands.tolerances.vertical or None,
            "area": list(map(list, self.demands.area)) or None,
            "forecast": {key: records.with_nulls(v) for key, v in vars(self.forecast).items()},
        }

    @classmethod
    def read(cls, record: dict[str, Any]) -> Promise:
        """The promise that `record` gave these values for."""
        limits = (
            records.positive(record, key) if records.present(record, key) else 0.0
            for key in ("tolerance_h", "tolerance_v")
        )
        own = records.field(record, "forecast", dict)
        corners, steps = (len(records.field(own, key, list)) for key in ("hull", "distances"))
        shapes = (3,), (3, 3), (corners, 2), (2,), (2, 4, 4), (2, 4, 4), (steps,), (2, steps)
        arrays = (
            records.numbers(own, each.name, *shape, gaps=each.name == "own")
            for each, shape in zip(fields(Forecast), shapes)
        )
        demands = Demands(Tolerances(*limits), read_ring(record, "area"))
        return cls(demands, Answer(records.field(record, "answer", str)), Forecast(*arrays))


def read_ring(record: dict[str, Any], key: str) -> Ring:
    """The corners at `key`, if there are any."""
    if not record.get(key):
        return ()
    corners = records.numbers(record, key, len(records.field(record, key, list)), 2)
    return tuple((x, y) for x, y in corners.tolist())
