"""What each of the `datumfit` command's verbs does."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np

from .formats.atomic import refuse_overwrite, refuse_shared, staged, write_text
from .formats.columns import parse_columns
from .formats.control import FitOptions
from .formats.exports import export
from .formats.las_files import epsg_code, is_cloud, read_header, stated_crs
from .formats.numbers import NOTATIONS
from .formats.pairing import pair
from .formats.parameter_file import parameters_json, read_parameters
from .formats.parameters import Parameters
from .formats.pipeline import apply_matrix, to_frame
from .formats.point_writers import georeferencer_points, points_csv
from .formats.pointcloud import CloudMove, transform_cloud
from .formats.pointfile import ReadOptions, read_points
from .formats.pointset import PointSet
from .formats.reach import Reach
from .formats.report import report_html
from .formats.side import Side
from .formats.solution import solve
from .formats.summary import summary_text
from .proj_programs import find_proj
from .solver import Convention, DatumFitError, FitWarning, HeightModel, Method, Model
from .solver.arrays import Floats
from .solver.errors import name_some


def _read(path: str, arguments: argparse.Namespace, columns: str | None) -> list[PointSet]:
    options = ReadOptions(
        parse_columns(columns or arguments.columns or ""),
        arguments.encoding,
        NOTATIONS.get(arguments.decimal),
    )
    sides = []
    for points in read_points(path, options):
        notes = []
        if points.in_degrees or points.crs.startswith(("GEOG", "+proj=longlat", "EPSG:4326")):
            message = (
                f"{points.name} says that it holds degrees, and the command takes all coordinates "
                "as Cartesian. For latitude and longitude, use DatumFit in QGIS."
            )
            notes.append(FitWarning("degrees", message))
        if 0.3048 in (points.xy_unit, points.z_unit):
            message = f"In {points.name}, feet were read as 0.3048 m; for US feet, write (usft)."
            notes.append(FitWarning("reading", message))
        sides.append(replace(points, warnings=(*points.warnings, *notes)))
    return sides


def run_fit(arguments: argparse.Namespace) -> str:
    """Fit, write the files that were asked for, and return what to print."""
    files = [path for path in (arguments.source, arguments.target) if path is not None]
    refuse_shared(filter(None, (arguments.output, arguments.report, arguments.georeferencer)))
    sides = [
        points
        for path, columns in zip(files, (None, arguments.target_columns))
        for points in _read(path, arguments, columns)
    ]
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
    source, target = (
        Side(
            xy_unit=points.xy_unit or 1.0,
            z_unit=points.z_unit or points.xy_unit or 1.0,
            swap_xy=arguments.swap_xy == name,
        )
        for name, points in zip(("source", "target"), sides)
    )
    solution = solve(pair(sides[0], sides[1]), source, target, options)
    with ExitStack() as drafts:
        for path, text in (
            (arguments.output, lambda: parameters_json(solution.parameters)),
            (
                arguments.report,
                lambda: report_html(solution, Convention.COORDINATE_FRAME, find_proj()),
            ),
            (arguments.georeferencer, lambda: georeferencer_points(solution)),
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


def run_apply(arguments: argparse.Namespace) -> str:
    """Transform a point file or a cloud, and return what to print."""
    parameters = read_parameters(arguments.parameters)
    turned = parameters.reversed() if arguments.inverse else parameters
    matrix = turned.stored_matrix
    if arguments.output:
        refuse_overwrite(arguments.output, arguments.parameters, arguments.points)
    if matrix is None:
        raise DatumFitError(
            f"{arguments.parameters} converts between geographic or projected coordinates and a "
            "geocentric frame, which needs PROJ. Apply it in QGIS or with qgis_process."
        )
    if is_cloud(arguments.points):
        return _apply_to_cloud(arguments, turned, matrix)
    # A file with both sides gives the one that the transformation starts from.
    points = _read(arguments.points, arguments, None)[-1 if arguments.inverse else 0]
    side = turned.source
    for stated, expected in ((points.xy_unit, side.xy_unit), (points.z_unit, side.z_unit)):
        if stated and abs(stated / expected - 1) > 1e-5:
            raise DatumFitError(
                f"The header of {points.name} gives units of {stated:.7g} m, and the parameters "
                f"start from units of {expected:.7g} m. Convert the points."
            )
    _warn(list(dict.fromkeys([*parameters.warnings, *points.warnings])))
    flat = np.isnan(points.coordinates[:, 2])
    if flat.any() and matrix[:2, 2].any():
        missing = name_some([points.ids[row] for row in np.flatnonzero(flat)])
        raise DatumFitError(
            f"This transformation tilts, so it needs Z, which these points lack: {missing}. Add it."
        )
    moved = apply_matrix(matrix, np.nan_to_num(points.coordinates))
    moved[flat, 2] = np.nan
    if arguments.output:
        write_text(arguments.output, points_csv(points.ids, moved))
    return "" if arguments.output else points_csv(points.ids, moved)


def _apply_to_cloud(arguments: argparse.Namespace, parameters: Parameters, matrix: Floats) -> str:
    if not arguments.output:
        raise DatumFitError("A point cloud cannot be printed. Name a .las or .laz file with -o.")
    source, target = parameters.source, parameters.target
    code, start = epsg_code(stated_crs(read_header(arguments.points))), epsg_code(source.crs)
    if code and code != start and (start or code == epsg_code(target.crs)):
        raise DatumFitError(
            f"{arguments.points} is in EPSG:{code}, and the parameters start from "
            f"{source.crs_name or 'coordinates with no CRS'}. Check the file and the direction."
        )

    def progress(share: float) -> None:
        if sys.stderr.isatty():
            print(f"{share:4.0%}", end="\r" if share < 1 else "\n", file=sys.stderr, flush=True)

    move = CloudMove(partial(apply_matrix, matrix), matrix, source, target, target.crs, progress)
    corners, warnings = transform_cloud(arguments.points, arguments.output, move)
    far = Reach(parameters).warning(parameters.transform.inverse().apply(to_frame(target, corners)))
    _warn(
        [*parameters.warnings, *([] if code else source.assumed()), *filter(None, [far]), *warnings]
    )
    return ""


def run_export(arguments: argparse.Namespace) -> str:
    """Export the parameters, and return what to print."""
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
