"""A solution in words and figures, for people."""

from __future__ import annotations

from html import escape

from ..solver import Convention
from ..solver.angles import ARCSECOND
from .pipeline import pipeline
from .residuals import ALIASES, cell_text, residual_table
from .solution import Solution

_STYLE = """body { font-family: sans-serif; margin: 2em; }
table { border-collapse: collapse; }
th, td { border-bottom: 1px solid #bbb; padding: 0.2em 0.8em; text-align: left; }
.numbers td + td, .numbers th + th { text-align: right; }
.warning { border-left: 4px solid #c60; padding-left: 0.6em; }"""


def parameter_values(solution: Solution, convention: Convention) -> dict[str, float]:
    """tx, ty, tz in metres, rx, ry, rz in arcseconds, and scale in ppm."""
    transform = solution.fit.transform
    values = [*transform.translation, *transform.angles(convention) / ARCSECOND]
    named = dict(zip(("tx", "ty", "tz", "rx", "ry", "rz"), map(float, values)))
    return {**named, "scale": (transform.scale - 1) * 1e6}


def summary_rows(
    solution: Solution, convention: Convention = Convention.COORDINATE_FRAME
) -> list[tuple[str, str]]:
    """Labels and values: the parameters, the quality of the fit, and the frames."""
    fit, parameters, control = solution.fit, solution.parameters, solution.control
    rows = []
    for name, value in parameter_values(solution, convention).items():
        if name == "scale":
            text = f"{round(value, 4) + 0.0:.4f} ppm (factor {fit.transform.scale:.10f})"
        elif name.startswith("t"):
            text = f"{cell_text(name, value)} m"
        else:
            text = f"{round(value, 6) + 0.0:.6f} arcseconds, {convention.replace('-', ' ')}"
        rows.append((name, text if name in fit.determined else f"{text} (assumed, not determined)"))
    sigma0 = "none" if fit.sigma0 is None else f"{fit.sigma0:.4f} m"
    used = int((control.weights > 0).sum())
    return [
        *rows,
        ("sigma0", f"{sigma0} ({fit.degrees_of_freedom} degrees of freedom)"),
        ("RMS", f"{fit.rms:.4f} m (3D, unweighted)"),
        ("Pairs", f"{used} used of {len(control.ids)}; geometry: {fit.geometry}"),
        ("Model", f"{parameters.model}, by the {parameters.method} method"),
        ("Source", f"{control.source_name}. {parameters.source.describe()}"),
        ("Target", f"{control.target_name}. {parameters.target.describe()}"),
    ]


def summary_text(solution: Solution) -> str:
    """The summary and the residuals as aligned plain text."""
    lines = [f"{label:<8}{value}" for label, value in summary_rows(solution)]
    rows = _residual_rows(solution)
    width = max(len(row[0]) for row in rows)
    table = [row[0].ljust(width) + "".join(f" {cell:>10}" for cell in row[1:]) for row in rows]
    return "\n".join([*lines, "", "Residuals (target minus transformed source)", *table])


def overview_html(solution: Solution, convention: Convention) -> str:
    """The warnings and the summary, as a piece of HTML."""
    warnings = [
        f'<p class="warning"><b>{escape(warning.code)}:</b> {escape(warning.message)}</p>'
        for warning in solution.parameters.warnings
    ]
    rows = [_html_row(row) for row in summary_rows(solution, convention)]
    return "\n".join([*warnings, "<table>", *rows, "</table>"])


def summary_html(solution: Solution, convention: Convention) -> str:
    """The overview, the residuals and the pipeline as one HTML page."""
    header, *rows = _residual_rows(solution)
    parts = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><title>DatumFit</title>',
        f"<style>{_STYLE}</style></head><body><h1>DatumFit transformation</h1>",
        overview_html(solution, convention),
        '<h2>Residuals (target minus transformed source)</h2><table class="numbers">',
        _html_row(header, "th"),
        *map(_html_row, rows),
        f"</table><h2>PROJ pipeline</h2><code>{escape(pipeline(solution.parameters))}</code>",
        "</body></html>",
    ]
    return "\n".join(parts)


def _html_row(cells: tuple[str, ...], tag: str = "td") -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _residual_rows(solution: Solution) -> list[tuple[str, ...]]:
    columns = [
        [ALIASES[name], *(cell_text(name, value) for value in values)]
        for name, values in residual_table(solution).items()
    ]
    return list(zip(*columns))
