"""The report: one self-contained HTML page that prints."""

from __future__ import annotations

import platform
from collections.abc import Iterator, Sequence
from datetime import date
from html import escape

import numpy as np

from ... import __version__
from ...core.fitting.advice import advise
from ...core.fitting.solution import Solution
from ...i18n import language, machine_note, tr
from ...solver import Convention
from ...solver.messages import joined, say, sentences
from .answer import Statement, mark_lines, statement
from .ground import ground_of
from .handover import handover_html
from .job import Job, file_rows
from .markup import heading, html_list, html_table, paragraph
from .official import official_html
from .pairs import coordinate_rows, listings, residual_rows, worded
from .plan import plan_svg
from .summary import analysis_html, summary_html
from .terms import Terms, terms_of

# Qt, which makes the PDF, reads the first part and passes over what it does not know.
_STYLE = """\
body { font-family: Arial, Helvetica, sans-serif; font-size: 9pt; }
h3 { margin-top: 12px; margin-bottom: 4px; }
h4 { margin-top: 10px; margin-bottom: 3px; }
table { border-collapse: collapse; margin-bottom: 10px; }
th, td { border-bottom: 1px solid #ccc; padding: 2px 4px; }
th { background-color: #eee; }
.numbers td, .numbers th { font-size: 7pt; }
td.n, th.n { white-space: nowrap; }
td.label { font-weight: bold; white-space: nowrap; padding-right: 12px; }
.verdict { font-size: 11pt; font-weight: bold; margin-top: 14px; }
.warning { color: #8a4300; margin-top: 4px; margin-bottom: 4px; }
.remark { font-size: 8pt; margin-top: 4px; margin-bottom: 4px; }
.signature { margin-top: 30px; }
pre { font-family: "Courier New", monospace; font-size: 7pt; margin-top: 2px; }
td { vertical-align: top; }
pre { white-space: pre-wrap; overflow-wrap: anywhere; }
svg { max-width: 100%; }
svg, tr { break-inside: avoid; }
h3, h4 { break-after: avoid; }"""
_ON_SCREEN = "body { margin: 2em auto; max-width: 52em; padding: 0 1em; zoom: 1.2; }"


def report_html(
    solution: Solution,
    convention: Convention,
    software: Sequence[str] = (),
    angle_unit: str = "arcseconds",
    job: Job | None = None,
) -> str:
    """`software` names what else took part, with versions."""
    job, terms = job or Job(), terms_of(solution)
    title, files = escape(job.title or tr("Transformation report")), file_rows(solution, job)
    about = (
        (say("Author"), job.author),
        (say("Date"), date.today().isoformat()),
        (say("Note"), job.note),
    )
    said = statement(solution, advise(solution))
    python = f"Python {platform.python_version()}", f"numpy {np.__version__}"
    parts = [
        f'<!DOCTYPE html><html lang="{language()}"><head><meta charset="utf-8">'
        f"<title>{title}</title>",
        f"<style>{_STYLE}\n@media print {{ body {{ margin: 0; }} }}</style>",
        f'<style media="screen">{_ON_SCREEN}</style></head><body><h1>{title}</h1>',
        html_list((tr(label), value) for label, value in about if value),
        paragraph(machine_note()),
        paragraph(said.headline, "verdict"),
        paragraph(sentences(said.reason, said.step)),
        *(
            paragraph(say("Warning [{0}]: {1}", w.code, w.message), "warning")
            for w in solution.parameters.warnings
        ),
        heading(say("The transformation")),
        summary_html(solution, convention, angle_unit),
        paragraph(say("Signed {0}  Date {1}", "_" * 40, "_" * 20), "signature"),
        *_plans(solution, terms, said),
        *_pairs(solution, terms),
        html_table(say("Input files"), files, words=(0, 1)) if len(files) > 1 else "",
        handover_html(solution),
        official_html(solution),
        analysis_html(solution),
        paragraph(
            say("Made with {0}.", joined(", ", [f"DatumFit {__version__}", *python, *software]))
        ),
        "</body></html>",
    ]
    return "\n".join(filter(None, parts)).replace("<table", '<table width="100%"')


def _plans(solution: Solution, terms: Terms, said: Statement) -> Iterator[str]:
    ground = ground_of(solution, said)
    yield heading(say("Plan of the residuals"))
    yield plan_svg(solution, terms, solution.residuals, ground)
    yield paragraph(
        say(
            "A residual is the target minus the transformed source. Dots took part in the fit, "
            "rings did not, and crosses are outliers."
        )
    )
    if len(ground.holding):
        yield paragraph(say("On the tinted ground, expect 95% of errors within the tolerance."))
    if said.marks:
        yield heading(say("Where further marks help most"))
        yield from map(paragraph, mark_lines(solution, said.marks, terms))
        yield paragraph(
            say("Each error is for the worst of the work area, with that mark and those before it.")
        )
    if solution.uncorrected is not None:
        yield heading(say("Plan of the correction"))
        yield plan_svg(solution, terms, solution.uncorrected - solution.residuals)
        yield paragraph(say("This is what the correction adds to the model, at the control."))


def _pairs(solution: Solution, terms: Terms) -> Iterator[str]:
    for listing in listings(solution, terms):
        yield heading(listing.title)
        yield paragraph(listing.rest)
        yield html_table("", coordinate_rows(solution, listing.rows, terms))
        if listing.are_checks:
            continue
        rows = residual_rows(solution, listing.rows, terms, parts=False)
        yield html_table(say("Tests of the control points"), rows, words=worded(rows))
