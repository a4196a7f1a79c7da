"""Whether a fit is good enough for the job. docs/verdict.md gives the rules."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...solver import DatumFitError, FitWarning
from ...solver.choices import Choice
from ...solver.messages import say, sentences
from .level import Error, errors_at, left_out_errors
from .residuals import check_rows
from .solution import Solution

FEWEST = 5  # control or check points whose misses say something about other places
# From an RMS to the bound on 95% of the misses, for a circle and for a line (FGDC's NSSDA).
_CIRCLE, _LINE = 1.7308, 1.96
_BY_FAR = 2  # times that bound
_ROUNDING = 1e-6  # metres
# With any of these, small misses at the control do not vouch for other places.
_UNSOUND = (
    *("mirrored", "reflection", "unit-scale", "ambiguous-match", "collinear", "weak-geometry"),
    *("undetermined", "unsettled", "folded", "poor-fit", "degrees", "crs"),
)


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
        for value, said in (
            (self.horizontal, say("The horizontal tolerance is {0:g}.", self.horizontal)),
            (self.vertical, say("The vertical tolerance is {0:g}.", self.vertical)),
        ):
            if not 0 <= value < math.inf:
                raise DatumFitError(sentences(said, say("Give a length in metres, or 0 for none.")))


@dataclass(frozen=True)
class Finding:
    """For the plan or the height, in metres. `rms` is None where nothing tells it."""

    tolerance: float
    rms: float | None
    bound: float | None
    by_check: bool = False

    @property
    def fails(self) -> bool:
        """Whether 95% of the errors are not within the tolerance."""
        return self.bound is not None and 0 < self.tolerance < self.bound


@dataclass(frozen=True)
class Verdict:
    """With `by_check` an error is the check points'. `doubt` is a warning that overrules."""

    answer: Answer
    horizontal: Finding
    vertical: Finding
    by_check: bool
    doubt: FitWarning | None


def judge(solution: Solution, tolerances: Tolerances) -> Verdict:
    """By the check points where there are enough or they miss by far, else by cross-validation."""
    cross, check = left_out_errors(solution), errors_at(solution, check_rows(solution))
    horizontal = _finding(tolerances.horizontal, cross.plan, check.plan, _CIRCLE)
    vertical = _finding(tolerances.vertical, cross.height, check.height, _LINE)
    doubt = next((w for w in solution.parameters.warnings if w.code in _UNSOUND), None)
    asked = [finding for finding in (horizontal, vertical) if finding.tolerance]
    if horizontal.fails or vertical.fails:
        answer = Answer.FAILS
    elif doubt or any(finding.rms is None for finding in asked or [horizontal]):
        answer = Answer.UNKNOWN
    else:
        answer = Answer.MEETS if asked else Answer.NO_TOLERANCE
    return Verdict(answer, horizontal, vertical, horizontal.by_check or vertical.by_check, doubt)


def _finding(tolerance: float, cross: Error, check: Error, to_95: float) -> Finding:
    rms = cross.rms if cross.count >= FEWEST else None
    if check.rms is not None:
        # Even one check point can show a fit to be wrong, though not to be right. One in twenty
        # is past the bound by chance, so that alone shows nothing.
        limit = tolerance or math.inf
        if rms is not None:
            limit = min(max(limit, to_95 * rms), _BY_FAR * to_95 * rms)
        if check.count >= FEWEST or check.rms > limit + _ROUNDING:
            return Finding(tolerance, check.rms, to_95 * check.rms, by_check=True)
    return Finding(tolerance, rms, None if rms is None else to_95 * rms)
