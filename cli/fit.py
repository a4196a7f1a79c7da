"""datumfit fit"""

from __future__ import annotations

import argparse
from contextlib import ExitStack

from ..core.control.pairing import pair
from ..core.control.pairs import MODELS, FitOptions
from ..core.fitting.advice import advise
from ..core.fitting.estimate import estimate
from ..core.fitting.solution import Solution
from ..core.fitting.units import unit_notes
from ..core.identify.offer import crs_offer
from ..core.promise import Answer, Demands, Ring, Tolerances, box_ring
from ..formats.atomic import refuse_overwrite, refuse_shared, staged
from ..formats.parameter_file import parameter_pieces, parameters_json
from ..formats.pointfile.write import georeferencer_points
from ..formats.report.answer import statement
from ..formats.report.job import Job
from ..formats.report.page import report_html
from ..formats.report.text import printout
from ..i18n import tr
from ..solver import Convention, DatumFitError, FitWarning, HeightModel, Method
from ..solver.choices import Distortion
from ..solver.messages import say
from .console import note, warn
from .reading import both_sides, taken_side


def run_fit(arguments: argparse.Namespace) -> str:
    """Fit, write the files that were asked for, and return what to print."""
    files = [path for path in (arguments.source, arguments.target) if path is not None]
    refuse_shared(filter(None, (arguments.output, arguments.report, arguments.georeferencer)))
    tolerances = Tolerances(arguments.tolerance_h, arguments.tolerance_v)
    demands = Demands(tolerances, _area(arguments.area) if arguments.area else ())
    job = Job(arguments.title, arguments.author, arguments.note, tuple(files))
    if (arguments.report or "").lower().endswith(".pdf"):
        raise DatumFitError(
            say(
                "The command writes the report as HTML. Name it .html and print it from a "
                "browser, or make the PDF in QGIS."
            )
        )
    sets = both_sides(arguments)
    options = FitOptions(
        MODELS[arguments.model or "automatic"],
        Method(arguments.method),
        arguments.scale,
        arguments.robust,
        HeightModel(arguments.height_model),
        Distortion(arguments.distortion),
        arguments.geoid or "",
        arguments.geoid_side,
    )
    source, source_choice = taken_side(sets[0], "source", arguments)
    target, target_choice = taken_side(sets[1], "target", arguments)
    solution = estimate(pair(source, target), source_choice, target_choice, options, demands)
    with ExitStack() as drafts:
        for path, pieces in (
            (arguments.output, lambda: parameter_pieces(solution.parameters)),
            (
                arguments.report,
                lambda: [report_html(solution, Convention.COORDINATE_FRAME, job=job)],
            ),
            (arguments.georeferencer, lambda: [georeferencer_points(solution)]),
        ):
            if path:
                refuse_overwrite(path, *files, options.geoid)
                with drafts.enter_context(staged(path)).open("wb") as file:
                    file.writelines(map(str.encode, pieces()))
    warn([*solution.parameters.warnings, *filter(None, [crs_offer(solution)])])
    note(unit_notes(solution))
    return _printed(solution, arguments)


def _printed(solution: Solution, arguments: argparse.Namespace) -> str:
    """A tolerance that is not met is also a warning, which `--json` does not hide."""
    is_asked = solution.demands.tolerances != Tolerances()
    if arguments.json and not is_asked:
        return parameters_json(solution.parameters)
    said = statement(solution, advise(solution))
    if is_asked and said.verdict.answer is not Answer.MEETS:
        warn([FitWarning("tolerance", said.text)])
    if arguments.json:
        return parameters_json(solution.parameters)
    lines = printout(solution, said.verdict.answer, arguments.compare)
    return "\n".join([*map(tr, (said.headline, said.reason, said.step)), "", *lines, ""])


def _area(text: str) -> Ring:
    try:
        west, south, east, north = map(float, text.split(","))
    except ValueError:
        raise DatumFitError(
            say(
                "{0!r} is no area. Give four numbers in the target's units: xmin,ymin,xmax,ymax.",
                text,
            )
        ) from None
    return box_ring(west, south, east, north)
