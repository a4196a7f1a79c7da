"""Reading the point files that the command is given."""

from __future__ import annotations

import argparse

from ..core.crs.system import System, read_system
from ..formats.numbers import NOTATIONS
from ..formats.pointfile.columns import parse_columns
from ..formats.pointfile.read import ReadOptions
from ..solver import DatumFitError
from ..solver.messages import say


def read_options(arguments: argparse.Namespace, target_columns: str | None = None) -> ReadOptions:
    """The reading flags. `target_columns` is given, if only as "", for a fit's second file."""
    is_target = target_columns is not None
    fits = arguments.command == "fit"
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
