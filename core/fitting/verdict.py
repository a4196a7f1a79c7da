"""Whether a fit is good enough for the job. docs/verdict.md gives the rules."""

from __future__ import annotations

from dataclasses import dataclass

from ...solver import FitWarning
from ...solver.choices import Choice
from .solution import Solution

FEWEST = 5  # control or check points whose misses say something about other places
# From an RMS to the bound on 95% of the misses, for a circle and for a line (FGDC's NSSDA).
_TO_95 = (1.7308, 1.96)
# With any of these, small misses at the control do not vouch for other places.
_UNSOUND = (
    *("mirrored", "reflection", "unit-scale", "ambiguous-match", "collinear", "weak-geometry"),
    *("undetermined", "unsettled", "folded", "poor-fit", "degrees"),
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


@dataclass(frozen=True)
class Finding:
    """For the plan or the height, in metres. `rms` is None where nothing tells it."""

    tolerance: float
    rms: float | None
    bound: float | None

    @property
    def fails(self) -> bool:
        """Whether 95% of the errors are not within the tolerance."""
        return self.bound is not None and 0 < self.tolerance < self.bound


@dataclass(frozen=True)
class Verdict:
    """With `by_check` the errors are the check points'. `doubt` is a warning that overrules."""

    answer: Answer
    horizontal: Finding
    vertical: Finding
    by_check: bool
    doubt: FitWarning | None


def judge(solution: Solution, tolerances: Tolerances) -> Verdict:
    """By the check points where there are enough or they miss by far, else by cross-validation."""
    fit = solution.fit
    cross, check = fit.cross_validated, fit.check
    if cross is not None and cross.count < FEWEST:
        cross = None
    findings, by_check = [], False
    for name, factor in zip(("horizontal", "vertical"), _TO_95):
        tolerance = getattr(tolerances, name)
        rms, checked = (getattr(misses, name, None) for misses in (cross, check))
        if check is not None and checked is not None:
            # Even one check point can show a fit to be wrong, though not to be right.
            contradicts = checked > factor * rms if rms is not None else 0 < tolerance < checked
            if check.count >= FEWEST or contradicts:
                rms, by_check = checked, True
        findings.append(Finding(tolerance, rms, None if rms is None else factor * rms))
    doubt = next((w for w in solution.parameters.warnings if w.code in _UNSOUND), None)
    asked = [finding for finding in findings if finding.tolerance]
    if any(finding.fails for finding in findings):
        answer = Answer.FAILS
    elif doubt or any(finding.rms is None for finding in asked or findings[:1]):
        answer = Answer.UNKNOWN
    else:
        answer = Answer.MEETS if asked else Answer.NO_TOLERANCE
    return Verdict(answer, findings[0], findings[1], by_check, doubt)
