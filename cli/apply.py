"""datumfit apply"""

from __future__ import annotations

import argparse
import sys
from functools import partial
from pathlib import Path

import numpy as np

from ..core.control.handedness import with_axes_swapped
from ..core.control.pointset import PointSet
from ..core.control.precision import matrices
from ..core.control.stated import list_account
from ..core.crs.account import Account
from ..core.door.data import Door, route_for
from ..core.door.plan import WrongCrs
from ..core.fitting.prediction import Predictor
from ..core.mover import Mover
from ..core.parameters import Parameters
from ..core.route import Route
from ..formats.atomic import refuse_overwrite, staged, write_text
from ..formats.drawing.dxf import is_drawing
from ..formats.kinds import NO_OFFSET, Content, Format, format_of
from ..formats.parameter_file import read_parameters
from ..formats.pointfile.read import read_points
from ..formats.pointfile.write import points_csv
from ..formats.pointlist.move import transform_list
from ..formats.pointlist.source import PointList
from ..formats.unmovable import refuse_unmovable
from ..solver import DatumFitError
from ..solver.errors import name_some
from ..solver.messages import say, sentences
from .console import lengths_in, show_progress, warn
from .drawing import apply_to_drawing
from .reading import given_system, read_options


def run_apply(arguments: argparse.Namespace) -> str:
    """Transform a file, and return what to print."""
    stored = read_parameters(arguments.parameters)
    with lengths_in(stored.unit):
        return _apply(stored, arguments)


def _apply(stored: Parameters, arguments: argparse.Namespace) -> str:
    door = partial(_route, stored, arguments)
    if arguments.output:
        refuse_overwrite(arguments.output, arguments.parameters, arguments.points)
    refuse_unmovable(arguments.points)
    kind = format_of(arguments.points)
    if (
        kind
        and kind.has_points
        and Path(arguments.output or "").suffix.lower() not in kind.suffixes
    ):
        kind = None  # its points are wanted, as from any point file
    if kind and kind.has_points and kind.content is Content.CLOUD:
        kind = None if arguments.same_layout or read_options(arguments).columns else kind
    if arguments.offset and not kind:
        raise DatumFitError(NO_OFFSET)
    is_list = not (kind or is_drawing(arguments.points))
    if arguments.precision and (arguments.same_layout or not is_list):
        raise DatumFitError(
            say(
                "--precision adds columns, so it serves only a point file that is printed as CSV. "
                "Leave it out."
            )
        )
    if is_drawing(arguments.points):
        return apply_to_drawing(arguments, door)
    if kind:
        return _apply_to_file(kind, arguments, door)
    if arguments.same_layout:
        return _apply_in_layout(arguments, door)
    # A file with both sides gives the one that the transformation starts from.
    points = read_points(arguments.points, read_options(arguments))[-1 if arguments.inverse else 0]
    account = _account(points, arguments)
    route = door(account)
    points = with_axes_swapped(points) if route.swaps_columns else points
    flat = np.flatnonzero(np.isnan(points.coordinates[:, 2]))
    if len(flat) and route.needs_z:
        missing = name_some([points.ids[row] for row in flat])
        raise DatumFitError(
            say(
                "This transformation tilts, so it needs Z, which these points lack: {0}. Add it.",
                missing,
            )
        )
    mover = Mover(route)
    moved = mover.move(points.coordinates)
    if arguments.precision:
        sigma = np.zeros(moved.shape) if points.sigma is None else points.sigma
        predictor = Predictor(stored, account, arguments.inverse)
        errors = predictor.carry(
            points.coordinates, matrices(sigma, points.correlation), points.axes
        )
        moved = np.column_stack([moved, *errors])
    text = points_csv(points.ids, moved)
    warn([*points.warnings, *mover.warnings])
    if arguments.output:
        write_text(arguments.output, text)
    return "" if arguments.output else text


def _apply_in_layout(arguments: argparse.Namespace, door: Door) -> str:
    source = PointList(arguments.points, read_options(arguments), arguments.inverse)
    mover = Mover(door(_account(source.first, arguments)))
    if arguments.output:
        with staged(arguments.output) as draft, draft.open("wb") as file:
            doubts = transform_list(source, file, mover, show_progress)
    else:
        doubts = transform_list(source, sys.stdout.buffer, mover, lambda share: None)
    warn(doubts)
    return ""


def _apply_to_file(kind: Format, arguments: argparse.Namespace, door: Door) -> str:
    if not arguments.output:
        raise DatumFitError(
            say("{0} cannot be printed. Name a {1} file with -o.", kind.name, kind.suffixes[0])
        )
    given = arguments.points_crs
    route = door(kind.account(arguments.points).told(given and given_system(given)))
    warn(kind.transform(arguments.points, arguments.output, route, show_progress, arguments.offset))
    return ""


def _account(points: PointSet, arguments: argparse.Namespace) -> Account:
    account, doubts = list_account(points)
    if doubts and arguments.points_crs:
        raise DatumFitError(
            say("{0} cannot be in {1!r}. Check the CRS.", points.name, arguments.points_crs)
        )
    warn(doubts)
    return account


def _route(stored: Parameters, arguments: argparse.Namespace, account: Account) -> Route:
    try:
        route = route_for(stored, account.told(epoch=arguments.epoch), arguments.inverse)
    except WrongCrs as error:
        remedy = say("To assign a CRS, give --points-crs.")
        raise DatumFitError(sentences(error, remedy)) from None
    warn(route.warnings)
    return route
