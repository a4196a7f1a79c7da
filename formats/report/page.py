"""The report: one self-contained HTML page that prints."""

from __future__ import annotations

import platform
from collections.abc import Sequence
from datetime import date
from html import escape

import numpy as np

from ... import __version__
from ...core.fitting.solution import Solution
from ...solver import Convention, DatumFitError, Role
from ..exports.catalogue import export
from .job import Job
from .official import official_html
from .plan import plan_svg
from .summary import analysis_html, html_table, residual_rows, summary_html

_STYLE = """body { font: 10pt sans-serif; margin: 2em auto; max-width: 60em; padding: 0 1em; }
table { border-collapse: collapse; }
th, td { border-bottom: 1px solid #bbb; padding: 0.2em 0.6em; text-align: left; }
.numbers { font-size: 8pt; }
.numbers td + td, .numbers th + th { text-align: right; }
.numbers th, .numbers td { padding: 0.2em 0.35em; }
.warning { border-left: 4px solid #c60; padding-left: 0.6em; }
pre { font-size: 7.5pt; white-space: pre-wrap; overflow-wrap: anywhere; margin: 0.3em 0 1em; }
svg { max-width: 100%; }
svg, tr, section { break-inside: avoid; }
h3 { break-after: avoid; }
@media print { body { margin: 0; padding: 0; } }"""
_EXPORTS = ("proj", "coordinate-frame", "position-vector", "towgs84", "matrix")


def report_html(
    solution: Solution,
    convention: Convention,
    software: Sequence[str] = (),
    angle_unit: str = "arcseconds",
    job: Job | None = None,
) -> str:
    """`software` names what else took part, with versions."""
    job = job or Job()
    header, *rows = residual_rows(solution)
    checks = [role is Role.CHECK for role in solution.roles]
    tables = {
        "Residuals (target minus transformed source)": [r for r, c in zip(rows, checks) if not c],
        "Check points": [r for r, c in zip(rows, checks) if c],
    }
    versions = [
        f"DatumFit {__version__}",
        f"Python {platform.python_version()}",
        f"numpy {np.__version__}",
        *software,
    ]
    parts = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><title>DatumFit report</title>',
        f"<style>{_STYLE}</style></head><body>",
        f"<h1>{escape(job.title or 'Transformation report')}</h1>",
        *(
            f'<p class="warning"><b>{escape(warning.code)}:</b> {escape(warning.message)}</p>'
            for warning in solution.parameters.warnings
        ),
        summary_html(solution, convention, angle_unit),
        "<h3>Plan of residuals</h3>",
        plan_svg(solution),
        *(html_table(title, [header, *body]) for title, body in tables.items() if body),
        official_html(solution),
        analysis_html(solution),
        "<h3>Exports</h3>",
        *(_export_section(solution, name) for name in _EXPORTS),
        f"<p>Made on {date.today().isoformat()} with {escape(', '.join(versions))}.</p>",
        "</body></html>",
    ]
    return "\n".join(parts)


def _export_section(solution: Solution, name: str) -> str:
    """An export with its check; nothing where that form cannot serve."""
    try:
        made = export(solution.parameters, name)
    except DatumFitError:
        return ""
    own = made.warnings[len(solution.parameters.warnings) :]
    said = " ".join([made.verdict, *(warning.message for warning in own)])
    return f"<section><b>{name}.</b> {escape(said)}<pre>{escape(made.text)}</pre></section>"
