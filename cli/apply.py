"""datumfit apply"""

from __future__ import annotations

import argparse
import sys

import numpy as np

from ..core.control.handedness import with_axes_swapped
from ..core.control.pointset import PointSet
from ..core.control.precision import matrices
from ..core.crs.system import System
from ..core.fitting.prediction import Predictor
from ..core.mover import Mover
from ..core.parameters import Parameters
from ..core.route import Route, at_epoch, route_for
from ..formats.atomic import refuse_overwrite, staged, write_text
from ..formats.drawing.dxf import is_drawing
from ..formats.parameter_file import read_parameters
from ..formats.pointcloud.las import is_cloud
from ..formats.pointcloud.move import transform_cloud
from ..formats.pointcloud.route import cloud_route
from ..formats.pointfile.read import read_points
from ..formats.pointfile.write import points_csv
from ..formats.pointlist.move import transform_list
from ..formats.pointlist.source import PointList
from ..formats.pointlist.start import refuse_other_units, start_system, swap_notes
from ..solver import DatumFitError, FitWarning
from ..solver.errors import name_some
from .console import show_progress, warn
from .drawing import apply_to_drawing
from .reading import degree_doubts, read_options


def run_apply(arguments: argparse.Namespace) -> str:
    """Transform a point file or a cloud, and return what to print."""
    stored = read_parameters(arguments.parameters)
    parameters = at_epoch(stored, arguments.epoch, inverse=arguments.inverse)
    if arguments.output:
        refuse_overwrite(arguments.output, arguments.parameters, arguments.points)
    is_list = not (is_drawing(arguments.points) or is_cloud(arguments.points))
    if arguments.precision and (arguments.same_layout or not is_list):
        raise DatumFitError(
            "--precision adds columns, so it serves only a point file that is printed as CSV. "
            "Leave it out."
        )
    if is_drawing(arguments.points):
        return apply_to_drawing(arguments, parameters)
    if is_cloud(arguments.points):
        return _apply_to_cloud(arguments, parameters)
    if arguments.same_layout:
        return _apply_in_layout(arguments, parameters)
    # A file with both sides gives the one that the transformation starts from.
    points = read_points(arguments.points, read_options(arguments))[-1 if arguments.inverse else 0]
    route, doubts = _route(points, parameters, arguments)
    side = route.parameters.source
    refuse_other_units(points, side)
    swapped = swap_notes(points, route)
    points = with_axes_swapped(points) if swapped else points
    flat = np.flatnonzero(np.isnan(points.coordinates[:, 2]))
    if len(flat) and route.needs_z:
        missing = name_some([points.ids[row] for row in flat])
        raise DatumFitError(
            f"This transformation tilts, so it needs Z, which these points lack: {missing}. Add it."
        )
    mover = Mover(route)
    moved = mover.move(points.coordinates)
    if arguments.precision:
        sigma = np.zeros(moved.shape) if points.sigma is None else points.sigma
        predictor = Predictor(stored, side.system, arguments.inverse)
        errors = predictor.carry(
            points.coordinates, matrices(sigma, points.correlation), points.axes
        )
        moved = np.column_stack([moved, *errors])
    text = points_csv(points.ids, moved)
    doubts += [*points.warnings, *swapped, *degree_doubts(points, side.system)]
    warn([*doubts, *mover.warnings])
    if arguments.output:
        write_text(arguments.output, text)
    return "" if arguments.output else text


def _apply_in_layout(arguments: argparse.Namespace, parameters: Parameters) -> str:
    source = PointList(arguments.points, read_options(arguments), arguments.inverse)
    route, doubts = _route(source.first, parameters, arguments)
    if arguments.output:
        with staged(arguments.output) as draft, draft.open("wb") as file:
            doubts += transform_list(source, file, Mover(route), show_progress)
    else:
        doubts += transform_list(source, sys.stdout.buffer, Mover(route), lambda share: None)
    warn(doubts)
    return ""


def _route(
    points: PointSet, parameters: Parameters, arguments: argparse.Namespace
) -> tuple[Route, list[FitWarning]]:
    system, doubts = start_system(points, parameters, arguments.inverse)
    if doubts and arguments.points_crs:
        raise DatumFitError(f"{points.name} cannot be in {arguments.points_crs!r}. Check the CRS.")
    try:
        route = route_for(parameters, system, arguments.inverse)
    except DatumFitError as error:
        raise DatumFitError(f"{error} To assign a CRS, give --points-crs.") from None
    return route, [*route.warnings, *doubts]


def _apply_to_cloud(arguments: argparse.Namespace, parameters: Parameters) -> str:
    if not arguments.output:
        raise DatumFitError("A point cloud cannot be printed. Name a .las or .laz file with -o.")
    route = cloud_route(parameters, arguments.points, System(), arguments.inverse)
    doubts = transform_cloud(arguments.points, arguments.output, route, show_progress)
    warn([*route.warnings, *doubts])
    return ""
