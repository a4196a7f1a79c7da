"""datumfit calibration"""

from __future__ import annotations

import argparse
from typing import Any

from ..core.calibration.define import define_calibration
from ..core.calibration.given import TOLERANCE, AngleUnit, Calibration, ScaleKind, Sense
from ..core.calibration.sides import NAMES
from ..core.crs.frames import FrameOptions, SideChoice
from ..core.crs.system import System
from ..formats.atomic import refuse_overwrite
from ..formats.calibration.read import completed
from ..formats.calibration.typed import known_pair, rotation_of
from ..formats.parameter_file import parameters_json, write_parameters
from ..i18n import tr
from .console import warn
from .reading import UNITS, given_system

# Their values may start with a minus and yet be no plain number.
SIGNED_FLAGS = ("--rotation", "--known", "--text")


def add_calibration(command: argparse.ArgumentParser) -> None:
    """The subcommand's arguments."""
    add = command.add_argument
    text = tr("a world file, a MapInfo clause, a matrix, two common points or a JobXML file")
    add("file", metavar="FILE", nargs="?", default="", help=text)
    add("--text", default="", help=tr("the same, in place of a file"))
    for side in NAMES:
        add(f"--{side}-crs", metavar="CRS")
        add(
            f"--{side}-unit",
            choices=list(UNITS),
            help=tr("default: the CRS's, or the other side's"),
        )
        add(f"--{side}-z-unit", choices=list(UNITS))
    add("--swap-xy", choices=[*NAMES, "both"], help=tr("swap X and Y on that side"))
    two: dict[str, Any] = {"type": float, "nargs": 2, "metavar": ("X", "Y")}
    add("--from", dest="start", default=(0.0, 0.0), help=tr("the origin in the source"), **two)
    add("--to", dest="end", help=tr("the origin in the target (default: the same)"), **two)
    add("--rotation", metavar="ANGLE", default="", help=tr("such as 12.5 or 12d30m15s"))
    add("--rotation-unit", choices=[unit.value for unit in AngleUnit], default="degrees")
    text = tr("the way that points turn (default: clockwise)")
    add("--sense", choices=[sense.value for sense in Sense], default="clockwise", help=text)
    add("--scale", type=float, help=tr("in plan"))
    text = tr("a combined factor is grid over ground")
    add("--scale-kind", choices=[kind.value for kind in ScaleKind], default="factor", help=text)
    text = tr("at the origin, in the target's unit")
    add("--height-shift", type=float, default=0.0, metavar="LENGTH", help=text)
    add("--slopes", default=(0.0, 0.0), help=tr("in ppm along the source's axes"), **two)
    add("--height-scale", type=float, default=1.0, metavar="FACTOR")
    add("--inverse", action="store_true", help=tr("the values lead from target to source"))
    add("--reproject", choices=NAMES, help=tr("that side takes the other's projection"))
    add("--geoid", metavar="GRID", default="", help=tr("a geoid for the GNSS side's heights"))
    add("--geoid-side", choices=NAMES, help=tr("default: by the CRSs"))
    text = tr("a point in the source and in the target, to check against")
    add("--known", metavar="X,Y,X,Y", default="", help=text)
    text = tr("by which the known pair may miss")
    add("--tolerance", type=float, default=TOLERANCE, metavar="METRES", help=text)
    add("-o", "--output", metavar="FILE", help=tr("write the parameter file"))
    command.set_defaults(run=run_calibration)


def run_calibration(arguments: argparse.Namespace) -> str:
    """Write the parameter file, or return it to print."""
    rotation, unit = rotation_of(arguments.rotation, AngleUnit(arguments.rotation_unit))
    given = Calibration(
        _side(arguments, "source"),
        _side(arguments, "target"),
        start=tuple(arguments.start),
        end=arguments.end and tuple(arguments.end),
        rotation=rotation,
        angle_unit=unit,
        sense=Sense(arguments.sense),
        scale=arguments.scale,
        scale_kind=ScaleKind(arguments.scale_kind),
        height_shift=arguments.height_shift,
        slopes=tuple(arguments.slopes),
        height_scale=arguments.height_scale,
        inverse=arguments.inverse,
        reproject=arguments.reproject,
        geoid=arguments.geoid,
        geoid_side=arguments.geoid_side,
        known=known_pair(arguments.known),
        tolerance=arguments.tolerance,
    )
    defined = define_calibration(completed(given, arguments.text, arguments.file))
    if arguments.output:
        refuse_overwrite(arguments.output, arguments.file, arguments.geoid)
        write_parameters(arguments.output, defined.parameters)
    warn(defined.said)
    return "" if arguments.output else parameters_json(defined.parameters)


def _side(arguments: argparse.Namespace, name: str) -> SideChoice:
    crs, unit, z_unit = (getattr(arguments, f"{name}_{key}") for key in ("crs", "unit", "z_unit"))
    swap = arguments.swap_xy in (name, "both")
    options = FrameOptions(xy_unit=UNITS.get(unit), z_unit=UNITS.get(z_unit), swap_xy=swap)
    return SideChoice(given_system(crs) if crs else System(), options)
