"""The command's arguments, and how it ends."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import Any

from .. import __version__
from ..core.control.pairs import MODELS
from ..formats.exports.catalogue import FORMATS
from ..formats.numbers import NOTATIONS
from ..i18n import LANGUAGES, tr, use_language
from ..solver import DatumFitError, HeightModel, Method
from ..solver.choices import Distortion
from ..solver.messages import say
from .apply import run_apply
from .calibration import SIGNED_FLAGS, add_calibration
from .combine import run_combine
from .console import note
from .drawing import UNIT_RULES
from .export import run_export
from .fit import run_fit
from .identify import run_identify
from .reading import UNITS


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    use_language(_language(argv))
    arguments = _parser().parse_args(_with_signs_joined(sys.argv[1:] if argv is None else argv))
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
            print(f"datumfit: error: {tr(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        note([say("cancelled. Nothing was written.")])
        return 130
    return 0


def _with_signs_joined(argv: Sequence[str]) -> list[str]:
    """A value that starts with a minus would be taken for a flag."""
    words = iter(argv)
    signed = ("--area", "--offset", *SIGNED_FLAGS)
    return [f"{word}={next(words, '')}" if word in signed else word for word in words]


def _language(argv: Sequence[str] | None) -> str:
    """Found before the other arguments are read, since --help needs it."""
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--language", nargs="?")
    return parser.parse_known_args(argv)[0].language or os.environ.get("DATUMFIT_LANGUAGE", "en")


class _Parser(argparse.ArgumentParser):
    """One whose help is in the language in use, with its headings."""

    def __init__(self, **options: Any) -> None:
        super().__init__(add_help=False, **options)
        self._positionals.title, self._optionals.title = tr("positional arguments"), tr("options")
        self.add_argument("-h", "--help", action="help", help=tr("show this help and exit"))
        text = tr("of messages and the report (default: DATUMFIT_LANGUAGE, or English)")
        self.add_argument("--language", choices=LANGUAGES, help=text)

    def format_help(self) -> str:
        return super().format_help().replace("usage:", tr("usage:"), 1)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="datumfit", description=tr("Fit and apply 3D similarity (Helmert) transformations.")
    )
    text = tr("show the version and exit")
    parser.add_argument("--version", action="version", version=f"datumfit {__version__}", help=text)
    commands = parser.add_subparsers(dest="command", required=True)

    fit = commands.add_parser("fit", help=tr("fit control points that are paired by id"))
    fit.add_argument("source", metavar="SOURCE", help=tr("id,x,y,z; or id,sx,sy,sz,tx,ty,tz alone"))
    fit.add_argument("target", metavar="TARGET", nargs="?", help="id,x,y,z")
    _add_side(
        fit,
        "source",
        tr("the source's CRS, such as EPSG:4326 (default: the file's own, or none)"),
        tr("the date of the source's coordinates, such as 2024.5"),
        tr("the unit of the source's X and Y, and of its Z unless the file sets that apart"),
    )
    _add_side(
        fit,
        "target",
        tr("the target's CRS, such as EPSG:4326 (default: the file's own, or none)"),
        tr("the date of the target's coordinates, such as 2024.5"),
        tr("the unit of the target's X and Y, and of its Z unless the file sets that apart"),
    )
    fit.add_argument(
        "--model",
        choices=sorted(MODELS, key=lambda name: MODELS[name] is None),
        help=tr("recommended weighs the sides and the control"),
    )
    fit.add_argument("--method", choices=[m.value for m in Method], default="orthonormal")
    fit.add_argument("--scale", type=float, metavar="FACTOR", help=tr("fix the scale"))
    fit.add_argument("--height-model", choices=[m.value for m in HeightModel], default="plane")
    fit.add_argument("--geoid", metavar="GRID", help=tr("a geoid for the GNSS side's heights"))
    fit.add_argument("--geoid-side", choices=["source", "target"], help=tr("default: by the CRSs"))
    fit.add_argument("--distortion", choices=[d.value for d in Distortion], default="none")
    fit.add_argument("--robust", action="store_true", help=tr("leave out the outliers"))
    fit.add_argument(
        "--swap-xy", choices=["source", "target"], help=tr("swap X and Y on that side")
    )
    for letter, label in (
        ("h", tr("the horizontal tolerance, for 95% of the errors")),
        ("v", tr("the vertical tolerance, for 95% of the errors")),
    ):
        text = label.replace("%", "%%")
        fit.add_argument(
            f"--tolerance-{letter}", type=float, default=0.0, metavar="METRES", help=text
        )
    text = tr("the work area that the verdict covers, in the target's coordinates")
    fit.add_argument("--area", metavar="XMIN,YMIN,XMAX,YMAX", help=text)
    text = tr("read that side's degrees as DD.MMSS")
    fit.add_argument("--packed-degrees", choices=["source", "target", "both"], help=text)
    fit.add_argument(
        "--compare", action="store_true", help=tr("compare other and published models")
    )
    fit.add_argument("--json", action="store_true", help=tr("print the parameter file"))
    fit.add_argument("-o", "--output", metavar="FILE", help=tr("write the parameter file"))
    fit.add_argument("--report", metavar="FILE", help=tr("write the HTML report"))
    for name, text in (
        ("title", tr("the report's title")),
        ("author", tr("the report's author")),
        ("note", tr("the report's note")),
    ):
        fit.add_argument(f"--{name}", metavar="TEXT", default="", help=text)
    fit.add_argument(
        "--georeferencer", metavar="FILE", help=tr("write the pairs as a .points file")
    )
    _add_reading(fit, two_files=True)
    fit.set_defaults(run=run_fit)
    _add_identify(commands.add_parser("identify", help=tr("find the CRS of some coordinates")))

    apply = commands.add_parser(
        "apply", help=tr("transform a point file, a point cloud, a drawing or a model")
    )
    apply.add_argument("parameters", metavar="PARAMETERS", help=tr("a parameter file"))
    apply.add_argument(
        "points",
        metavar="POINTS",
        help=tr("id,x,y,z; or LAS, LAZ, E57, PTS, XYZ, DXF, LandXML, IFC, PLY or OBJ"),
    )
    apply.add_argument(
        "-o", "--output", metavar="FILE", help=tr("write to a file, as all but a point file must")
    )
    apply.add_argument("--precision", action="store_true", help=tr("add each moved point's error"))
    apply.add_argument("--inverse", action="store_true", help=tr("go from target to source"))
    text = tr("write a point file as it is, with only its coordinates changed")
    apply.add_argument("--same-layout", action="store_true", help=text)
    apply.add_argument(
        "--points-crs", metavar="CRS", help=tr("in place of the one that the file states")
    )
    text = tr("the date of the data, such as 2024.5, for parameters with rates")
    apply.add_argument("--epoch", type=float, metavar="YEAR", help=text)
    text = tr("where a drawing's header and the control differ in unit, the one that holds")
    apply.add_argument("--drawing-unit", choices=list(UNIT_RULES), default="automatic", help=text)
    text = tr("move the heights of a drawing whose every Z is 0, too")
    apply.add_argument("--no-keep-flat", dest="keep_flat", action="store_false", help=text)
    text = tr("take this off a mesh's new coordinates, or auto for a round point near it")
    apply.add_argument("--offset", default="", metavar="X,Y,Z", help=text)
    _add_reading(apply)
    apply.set_defaults(run=run_apply)

    both = commands.add_parser("combine", help=tr("join two parameter files into one"))
    for name, text in (("first", tr("reverse the first")), ("second", tr("reverse the second"))):
        both.add_argument(name, metavar=name.upper(), help=tr("a parameter file"))
        both.add_argument(f"--{name}-inverse", action="store_true", help=text)
    text = tr("evaluate rates at this date, such as 2024.5")
    both.add_argument("--epoch", type=float, metavar="YEAR", help=text)
    both.add_argument("-o", "--output", metavar="FILE", help=tr("write the parameter file"))
    both.set_defaults(run=run_combine)

    text = tr("make a parameter file from an origin, a rotation and a scale, or from coefficients")
    add_calibration(commands.add_parser("calibration", help=text))

    out = commands.add_parser("export", help=tr("write a transformation for another program"))
    out.add_argument("parameters", metavar="PARAMETERS", help=tr("a parameter file"))
    out.add_argument("--format", choices=list(FORMATS), default="proj")
    out.add_argument("--inverse", action="store_true", help=tr("go from target to source"))
    out.add_argument("-o", "--output", metavar="FILE", help=tr("write to a file"))
    text = tr("evaluate rates at this date, such as 2024.5")
    out.add_argument("--epoch", type=float, metavar="YEAR", help=text)
    out.set_defaults(run=run_export)
    return parser


def _add_side(fit: argparse.ArgumentParser, side: str, crs: str, epoch: str, unit: str) -> None:
    """The flags of one side, with their help."""
    fit.add_argument(f"--{side}-crs", metavar="CRS", help=crs)
    fit.add_argument(f"--{side}-epoch", type=float, metavar="YEAR", help=epoch)
    fit.add_argument(f"--{side}-unit", choices=list(UNITS), help=unit)


def _add_identify(command: argparse.ArgumentParser) -> None:
    command.add_argument("source", metavar="SOURCE", help=tr("the points whose CRS is unknown"))
    text = tr("the same points, known on the Earth, unless SOURCE holds both")
    command.add_argument("target", metavar="TARGET", nargs="?", help=text)
    _add_side(
        command,
        "target",
        tr("the target's CRS, such as EPSG:4326 (default: the file's own, or none)"),
        tr("the date of the target's coordinates, such as 2024.5"),
        tr("the unit of the target's X and Y, and of its Z unless the file sets that apart"),
    )
    command.add_argument("--swap-xy", choices=["target"], help=tr("swap X and Y on that side"))
    text = tr("read that side's degrees as DD.MMSS")
    command.add_argument("--packed-degrees", choices=["target"], help=text)
    command.add_argument("--json", action="store_true", help=tr("print JSON in place of CSV"))
    _add_reading(command, two_files=True)
    command.set_defaults(run=run_identify, source_crs=None)


def _add_reading(command: argparse.ArgumentParser, two_files: bool = False) -> None:
    command.add_argument(
        "--columns", metavar="ORDER", help=tr("such as PNEZD, PENZD or id,y,x,-,z")
    )
    text = tr("the set to take where there are several: grid, degrees, both or a column's name")
    command.add_argument("--coordinates", metavar="SET", default="", help=text)
    command.add_argument("--encoding", metavar="NAME", default="", help=tr("such as cp1250"))
    command.add_argument("--decimal", choices=list(NOTATIONS), help=tr("the decimal mark"))
    if two_files:
        command.add_argument("--target-columns", metavar="ORDER", help=tr("where TARGET's differ"))
        text = tr("TARGET's set")
        command.add_argument("--target-coordinates", metavar="SET", default="", help=text)
