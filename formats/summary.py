"""A solution in words and figures, for people."""

from __future__ import annotations

from html import escape

import numpy as np

from ..solver import Convention, Fit
from ..solver.angles import ARCSECOND, convention_jacobian
from .residuals import ALIASES, cell_text, residual_table
from .solution import Solution

Table = list[tuple[str, ...]]

_NAMES = ("tx", "ty", "tz", "rx", "ry", "rz", "scale")


def parameter_values(solution: Solution, convention: Convention) -> dict[str, float]:
    """tx, ty, tz in metres, rx, ry, rz in arcseconds, and scale in ppm."""
    transform = solution.fit.transform
    values = [
        *transform.translation,
        *transform.angles(convention) / ARCSECOND,
        (transform.scale - 1) * 1e6,
    ]
    return dict(zip(_NAMES, map(float, values)))


def summary_rows(solution: Solution, convention: Convention = Convention.COORDINATE_FRAME) -> Table:
    """Labels and values: the parameters, the quality of the fit, and the frames."""
    fit, parameters, control = solution.fit, solution.parameters, solution.control
    values = parameter_values(solution, convention)
    values.update(zip(("slope_x", "slope_y"), fit.transform.linear[2, :2] * 1e6))
    deviations = _deviations(fit, convention)
    rows: Table = []
    for name in (name for name in values if name in fit.estimated or name == "scale"):
        digits, unit, factor = 4, "m" if name[0] == "t" else "ppm", 1 if name[0] == "t" else 1e6
        if name[0] == "r":
            digits, unit, factor = 6, f"arcseconds, {convention.replace('-', ' ')}", 1 / ARCSECOND
        text = f"{round(values[name], digits) + 0.0:.{digits}f} {unit}"
        if name == "scale":
            text += f" (factor {fit.transform.scale:.10f})"
        if name in deviations:
            text = text.replace(" ", f" ± {deviations[name] * factor:.{digits}f} ", 1)
        elif name not in fit.determined:
            text += " (assumed, not determined)" if name in fit.estimated else " (fixed)"
        rows.append((name, text))
    in_metres = control.source_sigma is None and control.target_sigma is None
    sigma0 = "none" if fit.sigma0 is None else f"{fit.sigma0:.4f}{' m' * in_metres}"
    rows += [
        ("sigma0", f"{sigma0} ({fit.degrees_of_freedom} degrees of freedom)"),
        ("RMS", f"{fit.rms:.4f} m ({'2D' if parameters.model.is_2d else '3D'}, unweighted)"),
    ]
    if fit.global_test is not None:
        outcome = "passed" if fit.global_test.passed else "failed"
        rows.append(("Test", f"the global test {outcome} (p = {fit.global_test.probability:.2g})"))
    if fit.check is not None:
        horizontal, vertical = (
            cell_text("", v) or "none" for v in (fit.check.horizontal, fit.check.vertical)
        )
        text = (
            f"RMS horizontal {horizontal}, vertical {vertical}; largest {fit.check.largest:.4f} m"
        )
        rows.append(("Check", f"{fit.check.count} of the points: {text}"))
    method = (
        f", by the {parameters.options.method} method"
        if parameters.options and parameters.model.tilts
        else ""
    )
    return [
        *rows,
        ("Pairs", f"{fit.used.sum()} used of {len(control.ids)}; geometry: {fit.geometry}"),
        ("Model", f"{parameters.model}{method}"),
        ("Source", f"{control.source_name}. {parameters.source.describe()}"),
        ("Target", f"{control.target_name}. {parameters.target.describe()}"),
    ]


def comparison_rows(solution: Solution) -> Table:
    """The models' errors side by side, under a header."""
    rows: Table = [
        ("Model", "Freedom", "sigma0", "RMS horizontal (m)", "RMS vertical (m)", "Significant")
    ]
    for model, fit in solution.compare().items():
        errors = (
            cell_text("", v) for v in (fit.sigma0, fit.control.horizontal, fit.control.vertical)
        )
        rows.append((model.value, str(fit.degrees_of_freedom), *errors, " ".join(fit.significant)))
    return rows


def summary_text(solution: Solution, compare: bool = False) -> str:
    """The summary and the residuals as aligned plain text."""
    lines = [f"{label:<8}{value}" for label, value in summary_rows(solution)]
    tables = {"Residuals (target minus transformed source)": residual_rows(solution)}
    if compare:
        tables["Models compared"] = comparison_rows(solution)
    for title, rows in tables.items():
        first, *widths = (max(map(len, column)) for column in zip(*rows))
        lines += ["", title]
        lines += [
            "  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows
        ]
    return "\n".join(lines)


def overview_html(solution: Solution, convention: Convention) -> str:
    """The warnings and the summary, as a piece of HTML."""
    warnings = [
        f'<p class="warning"><b>{escape(warning.code)}:</b> {escape(warning.message)}</p>'
        for warning in solution.parameters.warnings
    ]
    rows = [_html_row(row) for row in summary_rows(solution, convention)]
    return "\n".join([*warnings, "<table>", *rows, "</table>"])


def analysis_html(solution: Solution) -> str:
    """The comparison of models and the parameters' correlations, as a piece of HTML."""
    parts = [html_table("Models compared", comparison_rows(solution))]
    fit = solution.fit
    if fit.correlations is not None:
        kept = [index for index, name in enumerate(_NAMES) if name in fit.determined]
        rows: Table = [("", *(_NAMES[index] for index in kept))]
        rows += [(_NAMES[i], *(f"{fit.correlations[i, j]:.2f}" for j in kept)) for i in kept]
        parts.append(html_table("Correlations (coordinate frame angles)", rows))
    return "\n".join(parts)


def _deviations(fit: Fit, convention: Convention) -> dict[str, float]:
    """The standard deviations, with the angles' in the convention that they are shown in."""
    deviations = dict(fit.standard_deviations)
    if convention is Convention.POSITION_VECTOR and fit.covariance is not None:
        change = convention_jacobian(fit.transform.rotation)
        variances = np.diag(change @ np.nan_to_num(fit.covariance[3:6, 3:6]) @ change.T)
        deviations.update(
            (n, abs(v) ** 0.5) for n, v in zip(_NAMES[3:6], variances) if n in deviations
        )
    return deviations


def html_table(title: str, rows: Table) -> str:
    """A titled table whose first row is its header."""
    lines = [f"<thead>{_html_row(rows[0], 'th')}</thead>", *map(_html_row, rows[1:])]
    return "\n".join([f'<h3>{title}</h3><table class="numbers">', *lines, "</table>"])


def _html_row(cells: tuple[str, ...], tag: str = "td") -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def residual_rows(solution: Solution) -> Table:
    """The residual table as text, under a header."""
    columns = [
        [ALIASES[name], *(cell_text(name, value) for value in values)]
        for name, values in residual_table(solution).items()
    ]
    return list(zip(*columns))
