"""The published transformations beside a fit, for people."""

from __future__ import annotations

from collections.abc import Iterator
from html import escape

from ...core.fitting.official import Official, official_answers
from ...core.fitting.solution import Solution
from ...i18n import tr
from ...solver import DatumFitError
from ...solver.messages import say, say_count
from .markup import Table
from .terms import Terms, terms_of

_TITLE = say("Published transformations")
_CELLS = '<{0}>{1}</{0}><{0}>{2}</{0}><{0} style="white-space: normal">{3}</{0}>'
_ROUNDING = 0.002  # metres of RMS that measured control does not get under


def official_rows(solution: Solution) -> Table:
    """The fit and each published transformation, under a header; nothing where there is none."""
    terms = terms_of(solution)
    try:
        rows = [_row(entry, terms) for entry in official_answers(solution)]
    except DatumFitError as error:
        rows = [(tr("Not listed"), "", "", tr(error))]
    if not rows:
        return []
    cross = solution.fit.cross_validated
    error_ = terms.number(cross.horizontal if cross else None)
    how = say("each point left out in turn") if error_ else say("too few points to leave one out")
    header = (
        say("Transformation"),
        say("RMS in plan ({0})", terms.symbol),
        say("Stated accuracy ({0})", terms.symbol),
        say("Remark"),
    )
    return [tuple(map(tr, header)), (tr("This fit"), error_, "", tr(how)), *rows]


def official_html(solution: Solution) -> str:
    """The table as a piece of HTML, with the figures first and the long names wrapped."""
    lines = []
    for index, row in enumerate(official_rows(solution)):
        name, rms, accuracy, remark = map(escape, row)
        named = f"{name}<br><i>{remark}</i>" if remark and index else name
        figures = (text.replace(" ", "<br>", 1) for text in (rms, accuracy))  # a narrow header
        lines.append(_CELLS.format("td" if index else "th", *figures, named))
    body = "\n".join(f"<tr>{line}</tr>" for line in lines)
    return f"<h3>{escape(tr(_TITLE))}</h3><table>{body}</table>" if lines else ""


def official_lines(solution: Solution) -> list[str]:
    """The table as a title and a line for each row, for a log or a terminal."""
    lines, unit = [], terms_of(solution).symbol
    for name, rms, accuracy, remark in official_rows(solution)[1:]:
        parts = (
            rms and tr("RMS in plan {0} {1}", rms, unit),
            accuracy and tr("stated accuracy {0} {1}", accuracy, unit),
            remark,
        )
        lines.append(f"  {name}: {'; '.join(filter(None, parts))}")
    return [tr(_TITLE), *lines] if lines else []


def _row(entry: Official, terms: Terms) -> tuple[str, ...]:
    accuracy = "" if entry.accuracy is None else f"{float(f'{entry.accuracy / terms.unit:.3g}'):g}"
    return entry.name, terms.number(entry.rms), accuracy, "; ".join(_remarks(entry))


def _remarks(entry: Official) -> Iterator[str]:
    if entry.missing:
        yield tr("needs {0}, not installed", ", ".join(entry.missing))
    elif entry.needs_epoch:
        yield tr("changes with time: give the control's epoch")
    elif entry.rms is None:
        yield tr("cannot be run on this control")
    elif entry.rms < _ROUNDING:
        yield tr("the control seems to have been computed with it")
    if entry.unmoved:
        yield tr(
            say_count(
                "{0} of {1} points gets no place, and does not count",
                "{0} of {1} points get no place, and do not count",
                entry.unmoved,
                entry.count,
            )
        )
    elif entry.outside and entry.rms is not None:
        yield tr(
            say_count(
                "{0} of {1} points is outside its area",
                "{0} of {1} points are outside its area",
                entry.outside,
                entry.count,
            )
        )
