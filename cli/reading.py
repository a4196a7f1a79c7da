"""Reading the point files that the command is given."""

from __future__ import annotations

import argparse
from dataclasses import replace

from ..core.control.pointset import PointSet
from ..core.control.stated import account_of, check_system, stated_system
from ..core.crs.frames import FrameOptions, SideChoice
from ..core.crs.lengths import LENGTHS
from ..core.crs.system import System, read_system
from ..core.door.control import admitted
from ..formats.numbers import NOTATIONS
from ..formats.pointfile.columns import parse_columns
from ..formats.pointfile.read import ReadOptions, read_points
from ..solver import DatumFitError
from ..solver.messages import say

UNITS = {length.code: length.metres for length in LENGTHS}


def read_options(arguments: argparse.Namespace, target_columns: str | None = None) -> ReadOptions:
    """The reading flags. `target_columns` is given, if only as "", for a fit's second file."""
    is_target = target_columns is not None
    fits = arguments.command != "apply"
    given = [arguments.source_crs, arguments.target_crs] if fits else [arguments.points_crs] * 2
    return ReadOptions(
        parse_columns(target_columns or arguments.columns or ""),
        arguments.encoding,
        NOTATIONS.get(arguments.decimal),
        coordinates=arguments.target_coordinates if is_target else arguments.coordinates,
        crs=tuple(crs or "" for crs in given[is_target:]),
        both_sides=fits and arguments.target is None,
        keep_order=fits and bool(arguments.swap_xy),
    )


def given_system(text: str) -> System:
    """The CRS that a flag gives."""
    system = read_system(text)
    if system is None:
        raise DatumFitError(
            say(
                "PROJ does not know the CRS {0!r}. Give a code such as EPSG:4326, WKT or a PROJ "
                "string.",
                text,
            )
        )
    return system


def both_sides(arguments: argparse.Namespace) -> list[PointSet]:
    """The source and the target, from two files or from one."""
    files = [path for path in (arguments.source, arguments.target) if path is not None]
    sets = [
        points
        for path, columns in zip(files, (None, arguments.target_columns or ""))
        for points in read_points(path, read_options(arguments, columns))
    ]
    if len(sets) != 2:
        raise DatumFitError(
            say(
                "A fit needs one source and one target. Give two files with id,x,y,z, or one file "
                "with id,sx,sy,sz,tx,ty,tz."
            )
        )
    return sets


def taken_side(
    points: PointSet, name: str, arguments: argparse.Namespace
) -> tuple[PointSet, SideChoice]:
    """The points with the doubts about their CRS and units, and how they are to be taken."""
    given = getattr(arguments, f"{name}_crs")
    system, notes = (given_system(given), []) if given else stated_system(points)
    check_system(points, system)
    unit = getattr(arguments, f"{name}_unit")
    options = FrameOptions(
        swap_xy=arguments.swap_xy == name,
        epoch=getattr(arguments, f"{name}_epoch"),
        xy_unit=unit and UNITS[unit],
        packed=arguments.packed_degrees in (name, "both"),
    )
    points = replace(points, warnings=(*points.warnings, *notes))
    return admitted(points, account_of(points, system), options)
