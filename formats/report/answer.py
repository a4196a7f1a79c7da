"""The verdict and the advice, in words."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ...core.fitting.advice import Advice, Change, Part
from ...core.fitting.solution import Solution
from ...core.fitting.verdict import FEWEST, Answer, Verdict
from ...solver.errors import name_some
from ...solver.messages import say
from .terms import Terms, model_name, terms_of

# The next step for a warning, the most pressing first.
_STEPS = {
    "mirrored": say("swap X and Y on one side"),
    "degrees": say("give the degrees their CRS"),
    "crs": say("check the CRS of each side"),
    "unit-scale": say("check the units"),
    "reflection": say("use the orthonormal method"),
    "ambiguous-match": say("check the pairs on the map"),
    "swapped-ids": say("exchange the two ids that the warning names"),
    "poor-fit": say("check every point's coordinates"),
    "collinear": say("add control off the line"),
    "weak-geometry": say("add control further to the side"),
    "undetermined": say("add control with heights"),
    "unsettled": say("look for blunders"),
    "folded": say("check the points of the folded triangles"),
    "height-datum": say("check the kind of heights on each side, and the geoid"),
    "outlier": say("check the points that do not fit the rest"),
    "affine": say("try an affine model"),
    "distortion": say("correct the distortion by collocation"),
}


def verdict_sentence(solution: Solution, verdict: Verdict, advice: Sequence[Advice] = ()) -> str:
    """Whether the fit is good enough, the error to expect, and the most useful next step."""
    terms = terms_of(solution)
    step = _next_step(solution, verdict, advice, terms)
    expected = _expected(verdict, terms)
    if not expected:
        return say("There are too few points to tell how good the fit is; next, {0}.", step)
    opening = _opening(solution, verdict, terms)
    if not opening:
        return say("Inside the control, expect an error of {0}; next, {1}.", expected, step)
    return say(
        "{0}: inside the control, expect an error of {1}; next, {2}.", opening, expected, step
    )


def advice_action(advice: Advice) -> str:
    """What to do, to follow "next,"."""
    if advice.change is Change.LEAVE_OUT:
        names = name_some(advice.off, 3)
        return (
            say("leave out point {0}", names)
            if len(advice.off) == 1
            else say("leave out points {0}", names)
        )
    if advice.change is Change.GEOID:
        return say("use the geoid {0}", Path(advice.options.geoid).name)
    if advice.change is Change.CORRECTION:
        return _STEPS["distortion"]
    return say("choose the model {0}", model_name(advice.options.model))


def advice_gain(advice: Advice, terms: Terms) -> str:
    """What to do, and by how much that is better."""
    action, before, after = advice_action(advice), *map(terms.error, (advice.before, advice.after))
    if advice.part is Part.PLAN:
        return say("{0}, which brings the error in plan from {1} to {2}", action, before, after)
    if advice.part is Part.HEIGHT:
        return say("{0}, which brings the error in height from {1} to {2}", action, before, after)
    return say("{0}, which brings the whole error from {1} to {2}", action, before, after)


def _opening(solution: Solution, verdict: Verdict, terms: Terms) -> str:
    plan, height = verdict.horizontal, verdict.vertical
    if verdict.answer is Answer.FAILS:
        tolerance = _parts(*(terms.given(f.tolerance) if f.fails else None for f in (plan, height)))
        bound = _parts(*(terms.error(f.bound or 0) if f.fails else None for f in (plan, height)))
        return say(
            "The fit fails the tolerance of {0} (95% of errors are within {1})", tolerance, bound
        )
    if verdict.doubt is not None:
        return say("The fit cannot be trusted yet, whatever its residuals")
    if verdict.answer is Answer.MEETS:
        given = (terms.given(f.tolerance) if f.tolerance else None for f in (plan, height))
        return say("The fit meets the tolerance of {0}", _parts(*given))
    if plan.tolerance and plan.rms is None:
        return say("There are too few points to tell whether the fit meets the tolerance in plan")
    if not height.tolerance or height.rms is not None:
        return ""
    if solution.fit.control.vertical is not None:
        return say(
            "There are too few heights to tell whether the fit meets the tolerance in height"
        )
    if plan.tolerance:
        return say("The fit meets the tolerance in plan, but has no heights to hold against theirs")
    return say("The fit has no heights to hold against the tolerance")


def _parts(plan: str | None, height: str | None) -> str:
    if plan and height:
        return say("{0} in plan and {1} in height", plan, height)
    return say("{0} in plan", plan) if plan else say("{0} in height", height) if height else ""


def _expected(verdict: Verdict, terms: Terms) -> str:
    findings = verdict.horizontal, verdict.vertical
    errors = _parts(*(None if f.rms is None else terms.error(f.rms) for f in findings))
    if not errors:
        return ""
    if not verdict.by_check:
        return say("{0} (RMS, by cross-validation)", errors)
    if all(finding.by_check or finding.rms is None for finding in findings):
        return say("{0} (RMS, by the check points)", errors)
    return say("{0} (RMS, by the check points and cross-validation)", errors)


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
        return say("give the geoid")
    warned = next((step for code, step in _STEPS.items() if code in codes), "")
    if warned:
        return warned
    if verdict.horizontal.rms is None:
        return say("add control, to {0} well-spread points or more", FEWEST)
    if verdict.answer is Answer.UNKNOWN:
        if solution.fit.control.vertical is None:
            return say("fit heights too, or clear the vertical tolerance")
        return say("add control with heights, to {0} well-spread points or more", FEWEST)
    if any(f.fails and f.by_check for f in (verdict.horizontal, verdict.vertical)):
        return say("check the check points, and add control near those that miss")
    if verdict.answer is Answer.FAILS:
        return say("measure the control more precisely, or fit a smaller area")
    return (
        say("transform your data")
        if verdict.answer is Answer.MEETS
        else say("give the job's tolerance")
    )
