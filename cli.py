"""The `datumfit` command, for Cartesian point files. It needs no QGIS."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from . import __version__
from .formats.atomic import refuse_overwrite, staged, write_text
from .formats.control import FitOptions
from .formats.exports import FORMATS, export
from .formats.pairing import pair
from .formats.parameter_file import parameters_json, read_parameters
from .formats.pointfile import points_csv, read_points
from .formats.report import report_html
from .formats.side import Side
from .formats.solution import solve
from .formats.summary import summary_text
from .proj_programs import find_proj
from .solver import Convention, DatumFitError, FitWarning, HeightModel, Method, Model
from .solver.errors import name_some


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        sys.stdout.write(arguments.run(arguments))
        sys.stdout.flush()
    except (DatumFitError, OSError) as error:
        if isinstance(error, OSError):
            # Python flushes again at exit, which would fail with a traceback.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            print(f"datumfit: error: {error}", file=sys.stderr)
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="datumfit", description="Fit and apply 3D similarity (Helmert) transformations."
    )
    parser.add_argument("--version", action="version", version=f"datumfit {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    fit = commands.add_parser("fit", help="fit control points that are paired by id")
    fit.add_argument("source", metavar="SOURCE", help="id,x,y,z; or id,sx,sy,sz,tx,ty,tz alone")
    fit.add_argument("target", metavar="TARGET", nargs="?", help="id,x,y,z")
    fit.add_argument("--model", choices=[m.value for m in Model], help="default: by the data")
    fit.add_argument("--method", choices=[m.value for m in Method], default="orthonormal")
    fit.add_argument("--scale", type=float, metavar="FACTOR", help="fix the scale")
    fit.add_argument("--height-model", choices=[m.value for m in HeightModel], default="plane")
    fit.add_argument("--robust", action="store_true", help="leave out the outliers")
    fit.add_argument("--swap-xy", choices=["source", "target"], help="swap X and Y on that side")
    fit.add_argument("--compare", action="store_true", help="print the models side by side")
    fit.add_argument("--json", action="store_true", help="print the parameter file")
    fit.add_argument("-o", "--output", metavar="FILE", help="write the parameter file")
    fit.add_argument("--report", metavar="FILE", help="write the HTML report")
    fit.set_defaults(run=_fit)

    apply = commands.add_parser("apply", help="transform a point file and print it as CSV")
    apply.add_argument("parameters", metavar="PARAMETERS", help="a parameter file")
    apply.add_argument("points", metavar="POINTS", help="id,x,y,z")
    apply.add_argument("--inverse", action="store_true", help="go from target to source")
    apply.set_defaults(run=_apply)

    out = commands.add_parser("export", help="write a transformation for another program")
    out.add_argument("parameters", metavar="PARAMETERS", help="a parameter file")
    out.add_argument("--format", choices=list(FORMATS), default="proj")
    out.add_argument("--inverse", action="store_true", help="go from target to source")
    out.add_argument("-o", "--output", metavar="FILE", help="write to a file")
    out.set_defaults(run=_export)
    return parser


def _fit(arguments: argparse.Namespace) -> str:
    files = [path for path in (arguments.source, arguments.target) if path is not None]
    sides = [points for path in files for points in read_points(path)]
    if len(sides) != 2:
        raise DatumFitError(
            "A fit needs one source and one target. Give two files with id,x,y,z, or one file "
            "with id,sx,sy,sz,tx,ty,tz."
        )
    options = FitOptions(
        arguments.model and Model(arguments.model),
        Method(arguments.method),
        arguments.scale,
        arguments.robust,
        HeightModel(arguments.height_model),
    )
    source, target = (Side(swap_xy=arguments.swap_xy == side) for side in ("source", "target"))
    solution = solve(pair(*sides), source, target, options)
    with ExitStack() as drafts:
        for path, text in (
            (arguments.output, lambda: parameters_json(solution.parameters)),
            (
                arguments.report,
                lambda: report_html(solution, Convention.COORDINATE_FRAME, find_proj()),
            ),
        ):
            if path:
                refuse_overwrite(path, *files)
                drafts.enter_context(staged(path)).write_bytes(text().encode("utf-8"))
    _warn(solution.parameters.warnings)
    return (
        parameters_json(solution.parameters)
        if arguments.json
        else summary_text(solution, arguments.compare) + "\n"
    )


def _apply(arguments: argparse.Namespace) -> str:
    parameters = read_parameters(arguments.parameters)
    matrix = (parameters.reversed() if arguments.inverse else parameters).stored_matrix
    if matrix is None:
        raise DatumFitError(
            f"{arguments.parameters} converts between geographic or projected coordinates and a "
            "geocentric frame, which needs PROJ. Apply it in QGIS or with qgis_process."
        )
    # A file with both sides gives the one that the transformation starts from.
    points = read_points(arguments.points)[-1 if arguments.inverse else 0]
    _warn(parameters.warnings)
    flat = np.isnan(points.coordinates[:, 2])
    if flat.any() and matrix[:2, 2].any():
        missing = name_some([points.ids[row] for row in np.flatnonzero(flat)])
        raise DatumFitError(
            f"This transformation tilts, so it needs Z, which these points lack: {missing}. Add it."
        )
    moved = np.nan_to_num(points.coordinates) @ matrix[:3, :3].T + matrix[:3, 3]
    moved[flat, 2] = np.nan
    return points_csv(points.ids, moved)


def _export(arguments: argparse.Namespace) -> str:
    parameters = read_parameters(arguments.parameters)
    made = export(parameters, arguments.format, find_proj(), arguments.inverse)
    if arguments.output:
        refuse_overwrite(arguments.output, arguments.parameters)
        write_text(arguments.output, made.text + "\n")
    print(f"datumfit: {made.verdict}", file=sys.stderr)
    _warn(made.warnings)
    return "" if arguments.output else made.text + "\n"


def _warn(warnings: Sequence[FitWarning]) -> None:
    for warning in warnings:
        print(f"datumfit: warning [{warning.code}]: {warning.message}", file=sys.stderr)
