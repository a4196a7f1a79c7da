"""A solution in words and figures, for people."""

from __future__ import annotations

import math
from collections.abc import Iterator
from html import escape
from typing import Callable

import numpy as np

from ...core.fitting.comparison import ranking
from ...core.fitting.epochs import ageing_note
from ...core.fitting.residuals import ALIASES, cell_text, residual_table
from ...core.fitting.solution import Solution
from ...core.published import ANGLE_UNITS
from ...solver import Convention, Fit
from ...solver.affine import split_affine
from ...solver.angles import ARCSECOND, convention_jacobian
from ...solver.choices import Distortion
from ...solver.problem import STRETCHES

Table = list[tuple[str, ...]]
Translate = Callable[[str], str]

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


def summary_rows(
    solution: Solution,
    convention: Convention = Convention.COORDINATE_FRAME,
    angle_unit: str = "arcseconds",
    tr: Translate = str,
) -> Table:
    """Labels and values: the parameters, the quality of the fit, and the frames."""
    fit, parameters, control = solution.fit, solution.parameters, solution.control
    in_metres = control.source_sigma is None and control.target_sigma is None
    sigma0 = tr("none") if fit.sigma0 is None else f"{fit.sigma0:.4f}{' m' * in_metres}"
    rows = [
        *_parameter_rows(solution, convention, angle_unit, tr),
        ("sigma0", tr("{} ({} degrees of freedom)").format(sigma0, fit.degrees_of_freedom)),
        ("RMS", tr("{:.4f} m ({}D, unweighted)").format(fit.rms, 3 - parameters.model.is_2d)),
    ]
    if (cross := fit.cross_validated) is not None:
        errors = (cell_text("", v) or tr("none") for v in (cross.horizontal, cross.vertical))
        text = tr("RMS horizontal {}, vertical {} (m, each point left out in turn)")
        rows.append((tr("Cross"), text.format(*errors)))
    if fit.global_test is not None:
        outcome = (
            tr("the global test passed") if fit.global_test.passed else tr("the global test failed")
        )
        rows.append((tr("Test"), f"{outcome} (p = {fit.global_test.probability:.2g})"))
    if fit.check is not None:
        misses = (
            cell_text("", v) or tr("none") for v in (fit.check.horizontal, fit.check.vertical)
        )
        text = tr("{} of the points: RMS horizontal {}, vertical {}; largest {:.4f} m")
        rows.append((tr("Check"), text.format(fit.check.count, *misses, fit.check.largest)))
    model = tr(parameters.model.value)
    if parameters.options and parameters.model.tilts:
        model = tr("{}, by the {} method").format(model, tr(parameters.options.method.value))
    if parameters.on_surface:
        model = tr("similarity of positions on the ellipsoid; heights are kept")
    if solution.options.model is None:
        model += ". " + tr(_reason(solution))
    if solution.options.distortion is not Distortion.NONE:
        made = solution.options.distortion.value
        if solution.uncorrected is None:
            made = "none, since the residuals show no pattern"
        rows.append((tr("Correct"), tr(made)))
    note = ageing_note(parameters.source, parameters.target, tr)
    pairs = tr("{} used of {}; geometry: {}")
    return [
        *rows,
        (tr("Pairs"), pairs.format(fit.used.sum(), len(control.ids), tr(fit.geometry.value))),
        (tr("Model"), model),
        (tr("Source"), f"{control.source_name}. {parameters.source.describe(tr)}"),
        (tr("Target"), f"{control.target_name}. {parameters.target.describe(tr)}"),
        *[(tr("Note"), note)] * bool(note),
    ]


def _reason(solution: Solution) -> str:
    """Why the automatic model is what it is."""
    if solution.recipe.on_surface:
        return "Chosen because both sides are on the Earth and there are no heights to fit."
    if solution.recipe.model.is_2d:
        return "Chosen because there are no heights to fit, and both sides are taken as flat."
    return "Chosen because both sides have heights."


def _parameter_rows(
    solution: Solution, convention: Convention, angle_unit: str, tr: Translate
) -> Iterator[tuple[str, str]]:
    fit, radians = solution.fit, ANGLE_UNITS[angle_unit]
    values = parameter_values(solution, convention)
    values.update(zip(("slope_x", "slope_y"), fit.transform.linear[2, :2] * 1e6))
    stretch = split_affine(fit.transform.linear)[1] - np.eye(3)
    values.update((name, stretch[entry] * 1e6) for name, entry in STRETCHES.items())
    deviations = _deviations(fit, convention)
    shown = (*fit.estimated, *["scale"] * (not solution.recipe.model.is_affine))
    for name in (name for name in values if name in shown):
        value, digits = values[name], 4
        unit, factor = ("m", 1.0) if name[0] == "t" else ("ppm", 1e6)
        if name[0] == "r":
            value, factor = value * ARCSECOND / radians, 1 / radians
            digits = 6 + round(math.log10(radians / ARCSECOND))  # 0.03 mm at the Earth's radius
            unit = f"{tr(angle_unit)}, {tr(convention.replace('-', ' '))}"
        text = f"{round(value, digits) + 0.0:.{digits}f} {unit}"
        if name.startswith("scale"):
            text += tr(" (factor {:.10f})").format(1 + value / 1e6)
        if name in deviations:
            text = text.replace(" ", f" ± {deviations[name] * factor:.{digits}f} ", 1)
        elif name not in fit.determined:
            text += tr(" (assumed, not determined)") if name in fit.estimated else tr(" (fixed)")
        yield name, text


def comparison_rows(solution: Solution, tr: Translate = str) -> Table:
    """The models' errors side by side, the best first, under a header."""
    header = "Model", "Left out, plan (m)", "Left out, height (m)", "Freedom", "sigma0"
    rows: Table = [
        tuple(map(tr, (*header, "RMS horizontal (m)", "RMS vertical (m)", "Significant")))
    ]
    for model, fit in ranking(solution).items():
        cross = fit.cross_validated
        left_out = (cross.horizontal, cross.vertical) if cross else (None, None)
        errors = fit.sigma0, fit.control.horizontal, fit.control.vertical
        rows.append(
            (
                tr("positions on the ellipsoid" if model is None else model.value),
                *(cell_text("", value) for value in left_out),
                str(fit.degrees_of_freedom),
                *(cell_text("", value) for value in errors),
                " ".join(fit.significant),
            )
        )
    return rows


def summary_text(solution: Solution, compare: bool = False) -> str:
    """The summary and the residuals as aligned plain text."""
    lines = [f"{label:<9}{value}" for label, value in summary_rows(solution)]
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


def summary_html(
    solution: Solution, convention: Convention, angle_unit: str, tr: Translate = str
) -> str:
    """The summary, as a piece of HTML."""
    rows = summary_rows(solution, convention, angle_unit, tr)
    return "\n".join(["<table>", *map(_html_row, rows), "</table>"])


def analysis_html(solution: Solution, tr: Translate = str) -> str:
    """The comparison of models and the parameters' correlations, as a piece of HTML."""
    parts = [html_table(tr("Models compared"), comparison_rows(solution, tr))]
    fit = solution.fit
    if fit.correlations is not None:
        kept = [index for index, name in enumerate(_NAMES) if name in fit.determined]
        rows: Table = [("", *(_NAMES[index] for index in kept))]
        rows += [(_NAMES[i], *(f"{fit.correlations[i, j]:.2f}" for j in kept)) for i in kept]
        parts.append(html_table(tr("Correlations (coordinate frame angles)"), rows))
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
