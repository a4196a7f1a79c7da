"""The verdict and the advice, in words."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ...core.fitting.advice import Advice, Change, Part
from ...core.fitting.solution import Solution
from ...core.fitting.verdict import FEWEST, Answer, Verdict
from ...solver.errors import name_some
from .terms import Terms, model_name, terms_of

# The next step for a warning, the most pressing first.
_STEPS = {
    "mirrored": "swap X and Y on one side",
    "degrees": "give the degrees their CRS",
    "crs": "check the CRS of each side",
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
    "height-datum": "check the kind of heights on each side, and the geoid",
    "outlier": "check the points that do not fit the rest",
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
    opening = _opening(solution, verdict, terms)
    if not opening:
        return f"Inside the control, expect an error of {expected}; next, {step}."
    return f"{opening}: inside the control, expect an error of {expected}; next, {step}."


def advice_action(advice: Advice) -> str:
    """What to do, to follow "next,"."""
    if advice.change is Change.LEAVE_OUT:
        names = name_some(advice.off, 3)
        return f"leave out point {names}" if len(advice.off) == 1 else f"leave out points {names}"
    if advice.change is Change.GEOID:
        return f"use the geoid {Path(advice.options.geoid).name}"
    if advice.change is Change.CORRECTION:
        return _STEPS["distortion"]
    return f"choose the model {model_name(advice.options.model)}"


def advice_gain(advice: Advice, terms: Terms) -> str:
    """What to do, and by how much that is better."""
    action, before, after = advice_action(advice), *map(terms.error, (advice.before, advice.after))
    if advice.part is Part.PLAN:
        return f"{action}, which brings the error in plan from {before} to {after}"
    if advice.part is Part.HEIGHT:
        return f"{action}, which brings the error in height from {before} to {after}"
    return f"{action}, which brings the whole error from {before} to {after}"


def _opening(solution: Solution, verdict: Verdict, terms: Terms) -> str:
    plan, height = verdict.horizontal, verdict.vertical
    if verdict.answer is Answer.FAILS:
        tolerance = _parts(*(terms.given(f.tolerance) if f.fails else None for f in (plan, height)))
        bound = _parts(*(terms.error(f.bound or 0) if f.fails else None for f in (plan, height)))
        return f"The fit fails the tolerance of {tolerance} (95% of errors are within {bound})"
    if verdict.doubt is not None:
        return "The fit cannot be trusted yet, whatever its residuals"
    if verdict.answer is Answer.MEETS:
        given = (terms.given(f.tolerance) if f.tolerance else None for f in (plan, height))
        return f"The fit meets the tolerance of {_parts(*given)}"
    if plan.tolerance and plan.rms is None:
        return "There are too few points to tell whether the fit meets the tolerance in plan"
    if not height.tolerance or height.rms is not None:
        return ""
    if solution.fit.control.vertical is not None:
        return "There are too few heights to tell whether the fit meets the tolerance in height"
    if plan.tolerance:
        return "The fit meets the tolerance in plan, but has no heights to hold against theirs"
    return "The fit has no heights to hold against the tolerance"


def _parts(plan: str | None, height: str | None) -> str:
    if plan and height:
        return f"{plan} in plan and {height} in height"
    return f"{plan} in plan" if plan else f"{height} in height" if height else ""


def _expected(verdict: Verdict, terms: Terms) -> str:
    findings = verdict.horizontal, verdict.vertical
    errors = _parts(*(None if f.rms is None else terms.error(f.rms) for f in findings))
    if not errors:
        return ""
    if not verdict.by_check:
        return f"{errors} (RMS, by cross-validation)"
    if all(finding.by_check or finding.rms is None for finding in findings):
        return f"{errors} (RMS, by the check points)"
    return f"{errors} (RMS, by the check points and cross-validation)"


def _next_step(solution: Solution, verdict: Verdict, advice: Sequence[Advice], terms: Terms) -> str:
    codes = {warning.code for warning in solution.parameters.warnings}
    if solution.options.robust:
        codes.discard("outlier")
    if advice:
        # A model that is clearly better explains a poor fit. Other causes it would only cover up.
        causes = codes & {"swapped-ids", "height-datum"}
        mostly_plan = (verdict.horizontal.rms or 0) > (verdict.vertical.rms or 0)
        in_plan = advice[0].part is Part.PLAN or (
            advice[0].change is Change.CORRECTION and mostly_plan
        )
        if advice[0].change in (Change.GEOID, Change.LEAVE_OUT) or in_plan:
            causes.discard("height-datum")
        if verdict.doubt is not None and verdict.doubt.code != "poor-fit":
            causes.add(verdict.doubt.code)
        if not causes:
            return advice_gain(advice[0], terms)
        codes = causes
    if "height-datum" in codes and not solution.options.geoid and not verdict.doubt:
        return "give the geoid"
    warned = next((step for code, step in _STEPS.items() if code in codes), "")
    if warned:
        return warned
    if verdict.horizontal.rms is None:
        return f"add control, to {FEWEST} well-spread points or more"
    if verdict.answer is Answer.UNKNOWN:
        if solution.fit.control.vertical is None:
            return "fit heights too, or clear the vertical tolerance"
        return f"add control with heights, to {FEWEST} well-spread points or more"
    if any(f.fails and f.by_check for f in (verdict.horizontal, verdict.vertical)):
        return "check the check points, and add control near those that miss"
    if verdict.answer is Answer.FAILS:
        return "measure the control more precisely, or fit a smaller area"
    return "transform your data" if verdict.answer is Answer.MEETS else "give the job's tolerance"
