"""The verdict and the advice, in words."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ...core.fitting.advice import Advice, Change
from ...core.fitting.solution import Solution
from ...core.fitting.verdict import FEWEST, Answer, Finding, Verdict
from ...solver.errors import name_some
from .terms import MODEL_NAMES, ON_SURFACE, Terms, terms_of

# The next step for a warning, the most pressing first.
_STEPS = {
    "mirrored": "swap X and Y on one side",
    "degrees": "give the degrees their CRS",
    "unit-scale": "check the units",
    "reflection": "use the orthonormal method",
    "ambiguous-match": "check the pairs on the map",
    "swapped-ids": "exchange the two ids that the warning names",
    "poor-fit": "check every point's coordinates",
    "collinear": "add control off the line",
    "weak-geometry": "add control further to the side",
    "undetermined": "add control with heights",
    "unsettled": "look for blunders",
    "folded": "check the points of the folded triangles",
    "outlier": "check the points that do not fit the rest",
    "height-datum": "give the geoid",
    "affine": "try an affine model",
    "distortion": "correct the distortion by collocation",
}


def verdict_sentence(solution: Solution, verdict: Verdict, advice: Sequence[Advice] = ()) -> str:
    """Whether the fit is good enough, the error to expect, and the most useful next step."""
    terms = terms_of(solution)
    step = _next_step(solution, verdict, advice, terms)
    expected = _expected(verdict, terms)
    if not expected:
        return f"There are too few points to tell how good the fit is; next, {step}."
    basis = "by the check points" if verdict.by_check else "by cross-validation"
    if verdict.answer is Answer.NO_TOLERANCE:
        return f"Inside the control, expect an error of {expected} (RMS, {basis}); next, {step}."
    opening = _opening(verdict, terms)
    return f"{opening}: inside the control, expect {expected} (RMS, {basis}); next, {step}."


def advice_action(advice: Advice) -> str:
    """What to do, to follow "next,"."""
    if advice.change is Change.LEAVE_OUT:
        return f"leave out {name_some(advice.off, 3)}"
    if advice.change is Change.GEOID:
        return f"use the geoid {Path(advice.options.geoid).name}"
    if advice.change is Change.CORRECTION:
        return _STEPS["distortion"]
    model = advice.options.model
    return f"choose the model {ON_SURFACE if model is None else MODEL_NAMES[model]}"


def advice_gain(advice: Advice, terms: Terms) -> str:
    """What to do, and by how much that is better."""
    before, after = terms.length(advice.before), terms.length(advice.after)
    return f"{advice_action(advice)}, which brings the error from {before} to {after}"


def _opening(verdict: Verdict, terms: Terms) -> str:
    if verdict.answer is Answer.MEETS:
        return "The fit meets the tolerance"
    for finding, name in _findings(verdict):
        if finding.fails and finding.bound is not None:
            tolerance, bound = terms.length(finding.tolerance), terms.length(finding.bound)
            return (
                f"The fit fails the tolerance of {tolerance} {name}, where 95% are within {bound}"
            )
    if verdict.doubt is not None:
        return "The fit cannot be trusted yet, whatever its residuals"
    return "The heights cannot be held against the tolerance"


def _findings(verdict: Verdict) -> list[tuple[Finding, str]]:
    return [(verdict.horizontal, "in plan"), (verdict.vertical, "in height")]


def _expected(verdict: Verdict, terms: Terms) -> str:
    known = [(f.rms, name) for f, name in _findings(verdict) if f.rms is not None]
    return " and ".join(f"{terms.length(rms)} {name}" for rms, name in known)


def _next_step(solution: Solution, verdict: Verdict, advice: Sequence[Advice], terms: Terms) -> str:
    codes = {warning.code for warning in solution.parameters.warnings}
    if solution.options.robust:
        codes.discard("outlier")
    warned = next((step for code, step in _STEPS.items() if code in codes), "")
    # A missing geoid is a cause, which a correction would only cover up.
    has_cause = verdict.doubt is not None or "swapped-ids" in codes
    has_cause |= "height-datum" in codes and not any(
        a.change in (Change.GEOID, Change.LEAVE_OUT) for a in advice
    )
    if advice and not has_cause:
        return advice_gain(advice[0], terms)
    if warned:
        return warned
    if verdict.horizontal.rms is None:
        return f"add control, to {FEWEST} points or more"
    if verdict.answer is Answer.UNKNOWN:
        return "add control with heights"
    if verdict.answer is Answer.FAILS:
        return "measure the control more precisely, or fit a smaller area"
    return "transform your data" if verdict.answer is Answer.MEETS else "give the job's tolerance"
