"""A solution in words and figures, for people."""

from __future__ import annotations

from collections.abc import Iterator

from ...core.fitting.comparison import ranking
from ...core.fitting.epochs import ageing_note
from ...core.fitting.level import Errors, errors_at, left_out_errors
from ...core.fitting.residuals import check_rows
from ...core.fitting.solution import Solution
from ...i18n import tr
from ...solver import Convention, Geometry
from ...solver.choices import Distortion
from ...solver.messages import put, say, say_count, sentences
from .markup import Table, heading, html_list, html_table
from .parameters import SEVEN, parameter_rows
from .site import site_rows
from .terms import Terms, fixed, model_name, terms_of
from .words import word

DETAILS = say("Details")
# By the number of unknowns that a fit on the surface set free.
_DETERMINED = {
    4: say(
        "The positions determine two shifts, the turn and the scale. The two tilts and the "
        "vertical shift were held at zero."
    ),
    6: say(
        "The positions determine two shifts, three rotations and the scale. The vertical shift "
        "was held at zero."
    ),
    7: say("The positions determine all seven parameters."),
}


def lead_rows(solution: Solution, angle_unit: str = "arcseconds") -> Table:
    """Labels and values in the site's own terms: what the fit does, and how well."""
    terms = terms_of(solution)
    rows = [*site_rows(solution, terms, angle_unit), *_fit_rows(solution, terms)]
    return [(tr(label), tr(value)) for label, value in rows]


def detail_rows(
    solution: Solution,
    convention: Convention = Convention.COORDINATE_FRAME,
    angle_unit: str = "arcseconds",
) -> Table:
    """Labels and values: the parameters, the statistics and the frames."""
    fit, parameters, control = solution.fit, solution.parameters, solution.control
    terms = terms_of(solution)
    rms = f"{fit.rms / terms.unit:.4f} {terms.symbol}"
    unit, symbol = _sigma0_unit(solution, terms)
    sigma0 = tr("none") if fit.sigma0 is None else f"{fit.sigma0 / unit:.4f} {symbol}".strip()
    freedom = say_count(
        "{1} ({0} degree of freedom)",
        "{1} ({0} degrees of freedom)",
        fit.degrees_of_freedom,
        sigma0,
    )
    size = 2 if parameters.model.is_2d or parameters.on_surface else 3
    rows: Table = [
        *parameter_rows(solution, convention, angle_unit),
        ("sigma0", tr(freedom)),
        ("RMS", tr("{0} ({1}D, unweighted)", rms, size)),
    ]
    if solution.uncorrected is not None:
        rows.append((tr("Note"), tr("The figures above are the model's, without the correction.")))
    if fit.global_test is not None:
        outcome = (
            tr("the global test passed") if fit.global_test.passed else tr("the global test failed")
        )
        rows.append((tr("Test"), f"{outcome} (p = {fit.global_test.probability:.2g})"))
    if parameters.model.tilts:
        rows.append((tr("Method"), tr(word(solution.options.method))))
    note = tr(ageing_note(parameters.source, parameters.target))
    return [
        *rows,
        (tr("Source"), f"{control.source_name}. {tr(parameters.source.describe())}"),
        (tr("Target"), f"{control.target_name}. {tr(parameters.target.describe())}"),
        *[(tr("Note"), note)] * bool(note),
    ]


def summary_html(solution: Solution, convention: Convention, angle_unit: str) -> str:
    """The summary, as a piece of HTML."""
    lead = html_list(lead_rows(solution, angle_unit))
    details = html_list(detail_rows(solution, convention, angle_unit))
    return "\n".join([lead, heading(DETAILS), details])


def comparison_rows(solution: Solution, slugs: bool = False) -> Table:
    """The models' errors side by side, the best first, under a header.

    With `slugs`, each name is followed by the word that the command knows the model by.
    """
    terms = terms_of(solution)
    unit = terms.symbol
    header: list[str] = [
        say("Model"),
        say("Left out, plan ({0})", unit),
        say("Left out, height ({0})", unit),
    ]
    header += (
        say("RMS, plan ({0})", unit),
        say("RMS, height ({0})", unit),
        say("Freedom"),
        "sigma0",
        say("Significant"),
    )
    rows: Table = [tuple(map(tr, header))]
    for model, fit in ranking(solution).items():
        cross = fit.cross_validated
        left_out = (cross.horizontal, cross.vertical) if cross else (None, None)
        rows.append(
            (
                tr(model_name(model)) + (f": {model}" if slugs and model else ""),
                *map(terms.number, (*left_out, fit.control.horizontal, fit.control.vertical)),
                str(fit.degrees_of_freedom),
                fixed(fit.sigma0 and fit.sigma0 / _sigma0_unit(solution, terms)[0], 4),
                " ".join(fit.significant),
            )
        )
    heights = any(row[4] for row in rows[1:])
    return rows if heights else [(*row[:2], row[3], *row[5:]) for row in rows]


def analysis_html(solution: Solution) -> str:
    """The comparison of models and the parameters' correlations, as a piece of HTML."""
    rows, fit = comparison_rows(solution), solution.fit
    parts = [html_table(say("Models compared"), rows, words=(0, len(rows[0]) - 1))]
    kept = [index for index, name in enumerate(SEVEN) if name in fit.determined]
    if fit.correlations is not None and kept:
        rows = [("", *(SEVEN[index] for index in kept))]
        rows += [(SEVEN[i], *(fixed(fit.correlations[i, j], 2) for j in kept)) for i in kept]
        parts.append(html_table(say("Correlations (coordinate frame angles)"), rows))
    return "\n".join(parts)


def _sigma0_unit(solution: Solution, terms: Terms) -> tuple[float, str]:
    """It is a length, unless the control has standard deviations to measure it by."""
    control = solution.control
    is_length = control.source_sigma is None and control.target_sigma is None
    return (terms.unit, terms.symbol) if is_length else (1.0, "")


def _fit_rows(solution: Solution, terms: Terms) -> Iterator[tuple[str, str]]:
    fit, recipe = solution.fit, solution.recipe
    model = model_name(None if recipe.on_surface else recipe.model)
    reason = solution.reason or ("" if solution.options.model else _reason(solution))
    yield say("Model"), put("{0}. {1}", model, reason) if reason else model
    if recipe.on_surface:
        yield say("Determined"), _determined(solution)
    for side in (recipe.source, recipe.target):
        if side.geoid:
            yield say("Geoid"), put("{0}", side.geoid.grid.path.name)
    if solution.options.distortion is not Distortion.NONE:
        yield say("Correction"), _correction(solution, terms)
    yield say("Pairs"), _pairs(solution)
    yield say("Residuals"), _rms(errors_at(solution, fit.used), terms)
    if fit.cross_validated is not None:
        errors = _rms(left_out_errors(solution), terms)
        yield say("Left out"), say("{0}, with each point left out in turn", errors)
    if fit.check is not None:
        errors = _rms(errors_at(solution, check_rows(solution)), terms)
        largest = terms.length(fit.check.largest)
        yield (
            say("Check"),
            say("{0} of the points: {1}; largest {2}", fit.check.count, errors, largest),
        )


def _pairs(solution: Solution) -> str:
    fit = solution.fit
    counts = int(fit.used.sum()), len(fit.used)
    if fit.geometry is Geometry.LINE:
        return say("{0} used of {1}, on a line", *counts)
    if fit.geometry is Geometry.PLANE and not solution.recipe.model.is_2d:
        return say("{0} used of {1}, in a plane", *counts)
    return say("{0} used of {1}", *counts)


def _reason(solution: Solution) -> str:
    """Why the automatic model is what it is."""
    if solution.recipe.on_surface:
        return say("Chosen because both sides are on the Earth and there are no heights to fit.")
    if solution.recipe.model.is_2d:
        return say("Chosen because there are no heights to fit, and both sides are taken as flat.")
    return say("Chosen because both sides have heights.")


def _determined(solution: Solution) -> str:
    fit = solution.fit
    count = 2 * int(fit.used.sum()) - fit.degrees_of_freedom
    return sentences(_DETERMINED.get(count, _DETERMINED[4]), say("Heights are kept as they are."))


def _correction(solution: Solution, terms: Terms) -> str:
    if solution.uncorrected is None:
        return say("None, since the residuals show no pattern.")
    before = _rms(errors_at(solution, solution.fit.used, solution.uncorrected), terms)
    if solution.options.distortion is Distortion.TRIANGLES:
        return say("Triangles, on top of the model. Without them, the residuals have {0}.", before)
    return say("Collocation, on top of the model. Without it, the residuals have {0}.", before)


def _rms(errors: Errors, terms: Terms) -> str:
    plan, height = (e.rms is not None and terms.length(e.rms) for e in (errors.plan, errors.height))
    if plan and height:
        return say("RMS {0} in plan and {1} in height", plan, height)
    return say("RMS {0} in plan", plan) if plan else say("RMS {0} in height", height)
