"""The parameters, ready to type or paste into other software."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from html import escape
from pathlib import Path

import numpy as np

from ...core.calibration.express import AGREEMENT
from ...core.fitting.solution import Solution
from ...core.parameters import Parameters
from ...i18n import tr
from ...solver import Convention, DatumFitError
from ...solver.geometry.angles import ARCSECOND
from ...solver.geometry.forms import Form
from ...solver.messages import Length, in_unit, say, sentences
from ..exports.calibration import entries, expressed, limits, projections
from ..exports.catalogue import Export, export
from ..exports.helmert import seven
from ..exports.trial import Trial
from .markup import heading, html_table, paragraph
from .terms import fixed

_MOST_PAIRS = 20_000  # which stand for more
_SEVENS = {
    "coordinate-frame": (say("Coordinate frame, exact"), Convention.COORDINATE_FRAME, Form.EXACT),
    "position-vector": (say("Position vector, exact"), Convention.POSITION_VECTOR, Form.EXACT),
    "coordinate-frame-small-angle": (
        say("Coordinate frame, small-angle"),
        Convention.COORDINATE_FRAME,
        Form.SMALL_ANGLE,
    ),
    "position-vector-small-angle": (
        say("Position vector, small-angle"),
        Convention.POSITION_VECTOR,
        Form.SMALL_ANGLE,
    ),
}
_LABELS = (
    *(f"t{axis} (m)" for axis in "xyz"),
    *(say("r{0} (arcseconds)", axis) for axis in "xyz"),
    say("scale (ppm)"),
    say("Mismatch in PROJ (mm)"),
)
_TEXTS = {
    "proj": say("PROJ pipeline"),
    "towgs84": say("The source's CRS with +towgs84"),
    "matrix": say("4 × 4 matrix, on the coordinates as stored"),
}


def handover_html(solution: Solution) -> str:
    """Each form that can serve, checked with PROJ."""
    parameters, rows = solution.parameters, np.flatnonzero(solution.fit.used)
    if len(rows) > _MOST_PAIRS:
        some = solution.control.take(rows[:: len(rows) // _MOST_PAIRS + 1])
        parameters = replace(parameters, control=some, residuals=None)
    parts = [heading(say("Parameters for other software"))]
    if parameters.link.text is None:
        remark = sentences(
            say("No list of parameters holds this transformation."),
            say(
                "Export it as a grid (ntv2, geotiff-grid or tinshift), which PROJ and QGIS read, "
                "or fit without the correction."
            ),
        )
        return "\n".join([*parts, paragraph(remark)])
    parts += _calibration(parameters)
    parts += _seven_table(parameters, say("Source to target"), inverse=False)
    parts += _seven_table(parameters, say("Target to source"), inverse=True)
    for name, title in _TEXTS.items():
        if made := _export(parameters, name):
            said = sentences(made.verdict, *_notes(parameters, made))
            parts.append(
                f"<h4>{escape(tr(title))}</h4>{paragraph(said)}<pre>{escape(made.text)}</pre>"
            )
    return "\n".join(parts)


def _calibration(parameters: Parameters) -> list[str]:
    try:
        made = expressed(Trial(parameters))
        rows = [
            (tr(label), Path(value).name if name == "GEOID" else tr(value), name)
            for name, value, label in entries(made)
        ]
    except DatumFitError:
        return []
    said = sentences(
        say("Typed in with these digits, it agrees within {0}.", Length(AGREEMENT, ".4f")),
        *projections(made),
        *(warning.message for warning in limits(made)),
    )
    table = html_table("", [("", tr("Value"), tr("Input")), *rows], words=(0, 1, 2))
    title = escape(tr("As a calibration, for a controller"))
    return [f"<h4>{title}</h4>{table}", paragraph(in_unit(said, parameters.unit))]


def _seven_table(parameters: Parameters, title: str, inverse: bool) -> Iterator[str]:
    columns, notes = [("", *map(tr, _LABELS))], []
    trial = Trial(parameters.reversed() if inverse else parameters).bare
    for name, (label, convention, form) in _SEVENS.items():
        if made := _export(parameters, name, inverse):
            values = seven(trial.parameters.transform, trial.framed, convention, form)
            small = (*values.angles / ARCSECOND, (values.scale - 1) * 1e6)
            cells = [*(fixed(v, 4) for v in values.translation), *(fixed(v, 6) for v in small)]
            columns.append((tr(label), *cells, fixed(1000 * made.mismatch, 1)))
            notes += _notes(parameters, made)
    if len(columns) > 1:
        yield f"<h4>{escape(tr(title))}</h4>{html_table('', list(zip(*columns)))}"
        if not inverse:
            said = say(
                "Take the column that your software names. The values act between the frames that "
                "the details give for the source and the target."
            )
            yield paragraph(sentences(said, *dict.fromkeys(notes)))


def _export(parameters: Parameters, name: str, inverse: bool = False) -> Export | None:
    try:
        return export(parameters, name, inverse)
    except DatumFitError:
        return None


def _notes(parameters: Parameters, made: Export) -> list[str]:
    return [warning.message for warning in made.warnings[len(parameters.warnings) :]]
