"""A solution as plain text, for a terminal and for a log."""

from __future__ import annotations

from ...core.fitting.solution import Solution
from ...core.promise import Answer
from ...i18n import tr
from ...solver import Convention
from .markup import text_table
from .official import official_lines
from .pairs import listings, residual_rows, worded
from .summary import DETAILS, comparison_rows, detail_rows, lead_rows
from .terms import terms_of


def log_lines(solution: Solution, convention: Convention) -> list[str]:
    """The summary, with a colon after each label."""
    lead, details = (
        [f"{label}: {value}" for label, value in rows]
        for rows in (lead_rows(solution), detail_rows(solution, convention))
    )
    return [*lead, tr(DETAILS), *details, *official_lines(solution)]


def printout(solution: Solution, answer: Answer, compare: bool = False) -> list[str]:
    """The summary and the residuals, as aligned lines."""
    terms = terms_of(solution)
    lead = [*lead_rows(solution), (tr("Answer"), answer.value)]
    lines = [*text_table(lead, (0, 1)), "", tr(DETAILS)]
    lines += [f"{label:<8} {value}" for label, value in detail_rows(solution)]
    for listing in listings(solution, terms):
        rows = residual_rows(solution, listing.rows, terms)
        lines += ["", tr("{0}: residuals (target minus transformed source)", listing.title)]
        lines += [*text_table(rows, worded(rows)), *filter(None, [tr(listing.rest)])]
    if compare:
        rows, published = comparison_rows(solution, slugs=True), official_lines(solution)
        lines += ["", tr("Models compared"), *text_table(rows, (0, len(rows[0]) - 1))]
        lines += ["", *published] if published else []
    return lines
