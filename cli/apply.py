"""datumfit apply"""

from __future__ import annotations

import argparse

import numpy as np

from ..core.control.stated import unit_conflicts
from ..core.crs.system import System
from ..core.mover import Mover
from ..core.parameters import Parameters
from ..core.route import route_for
from ..formats.atomic import refuse_overwrite, write_text
from ..formats.drawing.dxf import is_drawing
from ..formats.parameter_file import read_parameters
from ..formats.pointcloud.las import is_cloud
from ..formats.pointcloud.move import cloud_route, transform_cloud
from ..formats.pointfile.read import read_points
from ..formats.pointfile.write import points_csv
from ..solver import DatumFitError
from ..solver.errors import name_some
from .console import show_progress, warn
from .drawing import apply_to_drawing
from .reading import degree_doubts, read_options


def run_apply(arguments: argparse.Namespace) -> str:
    """Transform a point file or a cloud, and return what to print."""
    parameters = read_parameters(arguments.parameters)
    if arguments.output:
        refuse_overwrite(arguments.output, arguments.parameters, arguments.points)
    if is_drawing(arguments.points):
        return apply_to_drawing(arguments, parameters)
    if is_cloud(arguments.points):
        return _apply_to_cloud(arguments, parameters)
    # A file with both sides gives the one that the transformation starts from.
    points = read_points(arguments.points, read_options(arguments))[-1 if arguments.inverse else 0]
    side = parameters.target if arguments.inverse else parameters.source
    route = route_for(parameters, side.system, arguments.inverse)
    xy_unit = side.system.xy_unit if side.conversion else side.units.xy_unit
    for conflict in unit_conflicts(points, xy_unit, side.units.z_unit):
        raise DatumFitError(f"{conflict} Convert the points.")
    flat = np.flatnonzero(np.isnan(points.coordinates[:, 2]))
    if len(flat) and route.needs_z:
        missing = name_some([points.ids[row] for row in flat])
        raise DatumFitError(
            f"This transformation tilts, so it needs Z, which these points lack: {missing}. Add it."
        )
    mover = Mover(route)
    text = points_csv(points.ids, mover.move(points.coordinates))
    warn([*route.warnings, *points.warnings, *degree_doubts(points, side.system), *mover.warnings])
    if arguments.output:
        write_text(arguments.output, text)
    return "" if arguments.output else text


def _apply_to_cloud(arguments: argparse.Namespace, parameters: Parameters) -> str:
    if not arguments.output:
        raise DatumFitError("A point cloud cannot be printed. Name a .las or .laz file with -o.")
    route = cloud_route(parameters, arguments.points, System(), arguments.inverse)
    doubts = transform_cloud(arguments.points, arguments.output, route, show_progress)
    warn([*route.warnings, *doubts])
    return ""
