"""The command's arguments, and how it ends."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence

from .. import __version__
from ..formats.exports.catalogue import FORMATS
from ..formats.numbers import NOTATIONS
from ..i18n import LANGUAGES, tr, use_language
from ..solver import DatumFitError, HeightModel, Method, Model
from ..solver.choices import Distortion
from ..solver.messages import say
from .apply import run_apply
from .drawing import UNIT_RULES
from .export import run_export
from .fit import UNITS, run_fit


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    arguments = _parser().parse_args(argv)
    use_language(arguments.language or os.environ.get("DATUMFIT_LANGUAGE", "en"))
    if arguments.command == "fit":  # `read_options` knows the second file by this being text
        arguments.target_columns = arguments.target_columns or ""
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
            print(f"datumfit: error: {tr(str(error))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("datumfit: cancelled. Nothing was written.", file=sys.stderr)
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="datumfit", description=say("Fit and apply 3D similarity (Helmert) transformations.")
    )
    parser.add_argument("--version", action="version", version=say("datumfit {0}", __version__))
    commands = parser.add_subparsers(dest="command", required=True)

    fit = commands.add_parser("fit", help=say("fit control points that are paired by id"))
    fit.add_argument(
        "source", metavar="SOURCE", help=say("id,x,y,z; or id,sx,sy,sz,tx,ty,tz alone")
    )
    fit.add_argument("target", metavar="TARGET", nargs="?", help="id,x,y,z")
    for side in ("source", "target"):
        text = say("the {0}'s CRS, such as EPSG:4326 (default: the file's own, or none)", side)
        fit.add_argument(f"--{side}-crs", metavar="CRS", help=text)
        text = say("the date of the {0}'s coordinates, such as 2024.5", side)
        fit.add_argument(f"--{side}-epoch", type=float, metavar="YEAR", help=text)
        text = say(
            "the unit of the {0}'s X and Y, and of its Z unless the file sets that apart", side
        )
        fit.add_argument(f"--{side}-unit", choices=list(UNITS), help=text)
    fit.add_argument("--model", choices=[m.value for m in Model], help=say("default: by the data"))
    fit.add_argument("--method", choices=[m.value for m in Method], default="orthonormal")
    fit.add_argument("--scale", type=float, metavar="FACTOR", help=say("fix the scale"))
    fit.add_argument("--height-model", choices=[m.value for m in HeightModel], default="plane")
    fit.add_argument("--geoid", metavar="GRID", help=say("a geoid for the GNSS side's heights"))
    fit.add_argument("--geoid-side", choices=["source", "target"], help=say("default: by the CRSs"))
    fit.add_argument("--distortion", choices=[d.value for d in Distortion], default="none")
    fit.add_argument("--robust", action="store_true", help=say("leave out the outliers"))
    fit.add_argument(
        "--swap-xy", choices=["source", "target"], help=say("swap X and Y on that side")
    )
    for letter, name in (("h", "horizontal"), ("v", "vertical")):
        text = say("the {0} tolerance, for 95%% of the errors", name)
        fit.add_argument(
            f"--tolerance-{letter}", type=float, default=0.0, metavar="METRES", help=text
        )
    fit.add_argument(
        "--compare", action="store_true", help=say("compare other and published models")
    )
    fit.add_argument("--json", action="store_true", help=say("print the parameter file"))
    fit.add_argument("-o", "--output", metavar="FILE", help=say("write the parameter file"))
    fit.add_argument("--report", metavar="FILE", help=say("write the HTML report"))
    for name in ("title", "author", "note"):
        fit.add_argument(
            f"--{name}", metavar="TEXT", default="", help=say("the report's {0}", name)
        )
    fit.add_argument(
        "--georeferencer", metavar="FILE", help=say("write the pairs as a .points file")
    )
    _add_reading(fit)
    fit.add_argument("--target-columns", metavar="ORDER", help=say("where TARGET's differ"))
    fit.add_argument("--target-coordinates", metavar="SET", default="", help=say("TARGET's set"))
    fit.set_defaults(run=run_fit)

    apply = commands.add_parser(
        "apply", help=say("transform a point file, a point cloud or a drawing")
    )
    apply.add_argument("parameters", metavar="PARAMETERS", help=say("a parameter file"))
    apply.add_argument("points", metavar="POINTS", help=say("id,x,y,z; or LAS, LAZ or DXF"))
    apply.add_argument(
        "-o", "--output", metavar="FILE", help=say("write to a file, as a cloud must")
    )
    apply.add_argument("--precision", action="store_true", help=say("add each moved point's error"))
    apply.add_argument("--inverse", action="store_true", help=say("go from target to source"))
    text = say("write a point file as it is, with only its coordinates changed")
    apply.add_argument("--same-layout", action="store_true", help=text)
    apply.add_argument(
        "--points-crs", metavar="CRS", help=say("in place of the one that the file states")
    )
    text = say("the date of the data, such as 2024.5, for parameters with rates")
    apply.add_argument("--epoch", type=float, metavar="YEAR", help=text)
    text = say("where a drawing's header and the control differ in unit, the one that holds")
    apply.add_argument("--drawing-unit", choices=list(UNIT_RULES), default="automatic", help=text)
    text = say("move the heights of a drawing whose every Z is 0, too")
    apply.add_argument("--no-keep-flat", dest="keep_flat", action="store_false", help=text)
    _add_reading(apply)
    apply.set_defaults(run=run_apply)

    out = commands.add_parser("export", help=say("write a transformation for another program"))
    out.add_argument("parameters", metavar="PARAMETERS", help=say("a parameter file"))
    out.add_argument("--format", choices=list(FORMATS), default="proj")
    out.add_argument("--inverse", action="store_true", help=say("go from target to source"))
    out.add_argument("-o", "--output", metavar="FILE", help=say("write to a file"))
    text = say("evaluate rates at this date, such as 2024.5")
    out.add_argument("--epoch", type=float, metavar="YEAR", help=text)
    out.set_defaults(run=run_export)
    for command in (fit, apply, out):
        text = say("of messages and the report (default: DATUMFIT_LANGUAGE, or English)")
        command.add_argument("--language", choices=LANGUAGES, help=text)
    return parser


def _add_reading(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--columns", metavar="ORDER", help=say("such as PNEZD, PENZD or id,y,x,-,z")
    )
    text = say("the set to take where there are several: grid, degrees, both or a column's name")
    command.add_argument("--coordinates", metavar="SET", default="", help=text)
    command.add_argument("--encoding", metavar="NAME", default="", help=say("such as cp1250"))
    command.add_argument("--decimal", choices=list(NOTATIONS), help=say("the decimal mark"))
