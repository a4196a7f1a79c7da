"""The verdict and the advice, in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...core.fitting.advice import Advice, Change, Part
from ...core.fitting.coverage import NextMark, next_marks
from ...core.fitting.solution import Solution
from ...core.fitting.verdict import FEWEST, Basis, Finding, Verdict, judge
from ...core.promise import Answer, in_parts
from ...solver import HeightModel, Model
from ...solver.errors import name_some
from ...solver.messages import put, say, say_count, sentences
from .terms import Terms, coordinate_texts, model_name, terms_of

# The next step for a warning, the most pressing first.
_STEPS = {
    "mirrored": say("Swap X and Y on one side."),
    "packed-degrees": say("Read the degrees as packed."),
    "degrees": say("Give the degrees their CRS."),
    "crs": say("Check the CRS of each side."),
    "unit-scale": say("Check the units."),
    "reflection": say("Use the orthonormal method."),
    "ambiguous-match": say("Check the pairs on the map."),
    "swapped-ids": say("Exchange the two ids that the warning names."),
    "curvature": say("Choose the site calibration, unless the local system is a scan."),
    "poor-fit": say("Check every point's coordinates."),
    "collinear": say("Add control off the line."),
    "weak-geometry": say("Add control further to the side."),
    "undetermined": say("Add control with heights."),
    "unsettled": say("Look for blunders."),
    "folded": say("Check the points of the folded triangles."),
    "height-datum": say("Check the kind of heights on each side, and the geoid."),
    "outlier": say("Check the points that do not fit the rest."),
    "affine": say("Try an affine model."),
    "distortion": say("Correct the distortion by collocation."),
}


@dataclass(frozen=True, eq=False)
class Statement:
    """A headline of a few words, its reason, and the next step.

    That step follows the `advice`, or else is the remedy for the warning with the code `cause`, or
    else asks for the `marks`.
    """

    verdict: Verdict
    headline: str
    reason: str
    step: str
    advice: Advice | None = None
    cause: str = ""
    marks: Sequence[NextMark] = ()

    @property
    def text(self) -> str:
        """All of it, as sentences."""
        return sentences(put("{0}.", self.headline), self.reason, self.step)


def statement(solution: Solution, advice: Sequence[Advice] = ()) -> Statement:
    """Whether the fit is good enough, why, and the most useful next step."""
    verdict, terms = judge(solution), terms_of(solution)
    said = verdict, _headline(verdict, terms), sentences(*_reasons(solution, verdict, terms))
    cause = _cause(solution, verdict, advice)
    if advice and not cause:
        return Statement(*said, advice_gain(advice[0], terms), advice[0])
    if cause:
        lacks_geoid = cause == "height-datum" and not solution.options.geoid
        return Statement(
            *said, say("Give the geoid.") if lacks_geoid else _STEPS[cause], cause=cause
        )
    marks = [] if verdict.answer is Answer.MEETS else next_marks(solution)
    if marks:
        return Statement(*said, _marks_step(solution, marks, terms), marks=marks)
    return Statement(*said, _plain_step(solution, verdict))


def advice_gain(advice: Advice, terms: Terms) -> str:
    """What to do, and by how much that is better."""
    if advice.change is Change.LEAVE_OUT:
        names = name_some(advice.off, 3)
        action = say_count("Leave out point {1}.", "Leave out points {1}.", len(advice.off), names)
    elif advice.change is Change.GEOID:
        action = say("Use the geoid {0}.", Path(advice.options.geoid).name)
    elif advice.change is Change.CORRECTION:
        action = _STEPS["distortion"]
    elif advice.options.model is not Model.SITE_CALIBRATION:
        action = say(
            "Choose the model “{0}”.",
            model_name(Model(advice.options.model) if advice.options.model else None),
        )
    elif advice.options.height_model is HeightModel.SHIFT:
        action = say("Choose the site calibration with a height shift.")
    else:
        action = say("Choose the site calibration with an inclined plane.")
    errors = terms.error(advice.before), terms.error(advice.after)
    gains = {
        Part.PLAN: say("That brings the error in plan from {0} to {1}.", *errors),
        Part.HEIGHT: say("That brings the error in height from {0} to {1}.", *errors),
        Part.BOTH: say("That brings the whole error from {0} to {1}.", *errors),
    }
    return sentences(action, gains[advice.part] * (errors[0] != errors[1]))


def mark_lines(solution: Solution, marks: Sequence[NextMark], terms: Terms) -> list[str]:
    """For each further mark, its place and what it brings the error to."""
    limits, lines = vars(solution.demands.tolerances).values(), []
    for number, mark in enumerate(marks, 1):
        digits = 5 if solution.recipe.target.system.kind == "geographic" else 0
        x, y = coordinate_texts(solution.recipe.target, mark.point.round(digits)[None], terms)[:2]
        bounds = (terms.error(b) if limit else None for b, limit in zip(mark.bounds, limits))
        lines.append(
            say(
                "Mark {0}, near ({1}, {2}), brings 95% of errors within {3}.",
                number,
                x[0],
                y[0],
                in_parts(*bounds),
            )
        )
    return lines


def _headline(verdict: Verdict, terms: Terms) -> str:
    def given(answer: Answer) -> str:
        parts = verdict.horizontal, verdict.vertical
        return in_parts(
            *(p.tolerance and p.answer is answer and terms.given(p.tolerance) for p in parts)
        )

    if verdict.answer is Answer.FAILS:
        return say("Fails {0}", given(Answer.FAILS))
    if verdict.doubt is not None:
        return say("Not to be trusted yet")
    if verdict.answer is Answer.MEETS:
        return say("Meets {0}", given(Answer.MEETS))
    if verdict.answer is Answer.NO_TOLERANCE:
        return say("No tolerance given")
    if any(part.chance is not None for part in _open(verdict)):
        return say("Undecided on {0}", given(Answer.UNKNOWN))
    return (
        say("Too few points to tell")
        if verdict.horizontal.rms is None
        else say("Height not judged")
    )


def _open(verdict: Verdict) -> list[Finding]:
    parts = verdict.horizontal, verdict.vertical
    return [part for part in parts if part.tolerance and part.answer is Answer.UNKNOWN]


def _reasons(solution: Solution, verdict: Verdict, terms: Terms) -> Iterator[str]:
    parts = verdict.horizontal, verdict.vertical
    is_asked = any(part.tolerance for part in parts)
    shown = [
        p if p.rms is not None and (p.tolerance or not (is_asked or p.more)) else None
        for p in parts
    ]
    if verdict.doubt is not None and verdict.answer is not Answer.FAILS:
        yield say("Small residuals prove nothing while the warning stands.")
    if any(p and p.bound == float("inf") for p in shown):
        yield say("The control leaves part of the site undetermined.")
    elif any(shown):
        rms, bound = (
            in_parts(*(p and terms.error(getattr(p, name)) for p in shown))
            for name in ("rms", "bound")
        )
        if any(p.at_area for p in parts):
            yield say("At the worst of the work area, expect 95% of errors within {0}.", bound)
        elif verdict.answer is Answer.NO_TOLERANCE:
            yield say("Inside the control, expect an error of {0} (RMS).", rms)
        else:
            yield say("Inside the control, expect 95% of errors within {0}.", bound)
    elif verdict.doubt is None and not verdict.vertical.tolerance:
        yield say("With so few marks, the residuals say little about other places.")
    if any(p and p.basis is Basis.CHECKS for p in shown):
        yield say("That rests on the check points.")
    elif any(p and p.basis is Basis.STATED for p in shown):
        yield say("That rests on the stated standard deviations, which the residuals bear out.")
    if verdict.answer is Answer.UNKNOWN and verdict.doubt is None:
        yield from _leaning(solution, verdict)


def _leaning(solution: Solution, verdict: Verdict) -> Iterator[str]:
    chances = [part.chance for part in _open(verdict) if part.chance is not None]
    if chances:
        # Rounded, and never to certainty, since it rests on normal errors.
        percent = 5 * min(max(round(20 * min(chances)), 1), 19)
        if percent >= 50:
            yield say("It leans to meeting the tolerance, with a chance of about {0}%.", percent)
        else:
            yield say("It leans to failing, with a chance of about {0}%.", 100 - percent)
    if any(part.crowded for part in _open(verdict)):
        yield say("Marks that stand close together count as little more than one.")
    if verdict.vertical.tolerance and verdict.vertical.rms is None:
        has_heights = solution.fit.control.vertical is not None
        yield (
            say("There are too few heights to tell.")
            if has_heights
            else say("The fit has no heights.")
        )


def _cause(solution: Solution, verdict: Verdict, advice: Sequence[Advice]) -> str:
    """The code of the warning to act on, where that comes before any advice."""
    codes = {warning.code for warning in solution.warnings}
    if solution.options.robust:
        codes.discard("outlier")
    if advice:
        # A model that is clearly better explains a poor fit. Other causes it would only cover up.
        first, doubt = advice[0], verdict.doubt and verdict.doubt.code
        codes &= {"swapped-ids", "height-datum"}
        mostly_plan = (verdict.horizontal.rms or 0) > (verdict.vertical.rms or 0)
        in_plan = first.part is Part.PLAN or (first.change is Change.CORRECTION and mostly_plan)
        if first.change in (Change.GEOID, Change.LEAVE_OUT) or in_plan or first.settles:
            codes.discard("height-datum")
        if doubt and doubt != "poor-fit" and not (doubt == "curvature" and first.settles):
            codes.add(doubt)
    return next((code for code in _STEPS if code in codes), "")


def _marks_step(solution: Solution, marks: Sequence[NextMark], terms: Terms) -> str:
    lead = say_count(
        "Add a mark where it helps most.", "Add {0} marks where they help most.", len(marks)
    )
    is_short = (marks[-1].bounds > solution.demands.tolerances.limits).any()
    rest = say("That is not yet within the tolerance.") * bool(is_short)
    return sentences(lead, *mark_lines(solution, marks, terms), rest)


def _plain_step(solution: Solution, verdict: Verdict) -> str:
    plan, height = verdict.horizontal, verdict.vertical
    if verdict.answer is Answer.MEETS:
        return say("Transform your data.")
    if verdict.answer is Answer.NO_TOLERANCE:
        return say("Give the job's tolerance.")
    if any(part.fails and part.basis is Basis.CHECKS for part in (plan, height)):
        return say("Check the check points, and add control near those that miss.")
    if any(part.fails and part.at_area for part in (plan, height)):
        return say("Add control all over the work area, or work in a smaller one.")
    if verdict.answer is Answer.FAILS:
        return say("Measure the control more precisely, or fit a smaller area.")
    if height.tolerance and solution.fit.control.vertical is None:
        return say("Fit heights too, or clear the vertical tolerance.")
    parts = _open(verdict) or [plan]
    if any(part.rms is None or not part.tolerance for part in parts):
        return say(
            "Add control to {0} well-spread marks or more, or give standard deviations.", FEWEST
        )
    if any(part.more is None for part in parts):
        return say("The error is so near the tolerance that further marks would hardly settle it.")
    return say_count(
        "About one more well-spread mark would settle it.",
        "About {0} more well-spread marks would settle it.",
        max(part.more or 1 for part in parts),
    )
