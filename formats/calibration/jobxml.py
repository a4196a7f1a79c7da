"""The site calibration in a Trimble JobXML file, whose values are metres and degrees.

A controller shifts GNSS positions to the job's datum, projects them, and adjusts the plan about an
origin. It then adds a plane to the heights, which lies on the adjusted grid.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from ...core.calibration.given import AngleUnit, Calibration, ScaleKind, Sense
from ...core.calibration.known import miss_of
from ...core.calibration.link import link_of
from ...core.calibration.sides import level_sides, stored
from ...core.chain.text import helmert_step, inverted
from ...core.crs.frames import SideChoice, crs_side
from ...core.crs.geodetic import geodetic_steps, semi_axes, to_geocentric
from ...core.crs.projections import in_projection
from ...core.crs.side import Frame, Side
from ...core.crs.system import CrsKind, System, read_system
from ...solver import Convention, DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.errors import NOTE
from ...solver.messages import say
from ..pointfile.instruments.elements import Element, gather
from ..pointfile.instruments.jobxml_grid import job_projection
from ..pointfile.instruments.points import WGS84, at_line, note, number

_AXES = {"WGS84": ("Longitude", "Latitude", "Height"), "Grid": ("East", "North", "Elevation")}
_MOST_PAIRS = 1000


def with_job(given: Calibration, path: Path, text: str) -> Calibration:
    """From GNSS to the job's grid; or from its plain projection, where GNSS cannot be followed.

    The job's own points are its known pairs, unless the user gives one.
    """
    found = gather(path, text, ("Reductions", "Environment"))
    system = found.first("Environment").first("CoordinateSystem")
    with at_line(path, system.line or 1):
        _refuse_unread(given, system)
        datum = system.first("Datum")
        names = [part + axis for part in ("Translation", "Rotation") for axis in "XYZ"]
        shift = np.nan_to_num([number(datum.first(name).text) for name in names])
        factor = np.nan_to_num(number(datum.first("Scale").text)) or 1.0
        on_grid = "Grid" in datum.first("Type").text
        shifted = bool(on_grid or shift.any() or factor != 1)
        is_gnss = given.source.system.kind in (CrsKind.NONE, CrsKind.GEOGRAPHIC)
        grid = job_projection(system, shifted) if is_gnss else given.source.system
        plain = _adjusted(given, system, grid or System(), _place(found.first("Reductions")))
    if is_gnss and grid is not None and not on_grid:
        pairs = _pairs(path, found.first("Reductions"), plain)
        crs = given.source.system if given.source.system.wkt else read_system(WGS84)
        options = given.source.options
        side = crs_side(crs or System(), Frame.GEOCENTRIC, options.z_unit, options.swap_xy)
        known = pairs if given.known is None else given.known
        if not shifted and np.allclose(semi_axes(side.system), semi_axes(grid), rtol=0, atol=1e-3):
            return replace(plain, gnss=in_projection(side, grid), known=known)
        for gnss in _shifted(side, grid, shift, factor, bool(given.geoid)):
            trial = replace(plain, gnss=gnss, known=known)
            if pairs is not None and miss_of(link_of(trial), pairs).plan <= given.tolerance:
                return trial
    if not is_gnss:
        return plain
    message = say(
        "The way from GNSS to the projection of {0} is not known, or its points do not confirm "
        "it. So the source is that projection's grid, before the adjustment.",
        path.name,
    )
    return replace(plain, notes=(*plain.notes, note(message)))


def _refuse_unread(given: Calibration, system: Element) -> None:
    orientation = system.first("Projection").first("GridOrientation").text
    if not system.children:
        raise DatumFitError(say("the job has no coordinate system. Export the whole job again."))
    if given.inverse or given.reproject:
        raise DatumFitError(
            say("a job leads from GNSS to its grid. Define it so, and invert it where you use it.")
        )
    kinds = (
        (orientation, ("IncreasingNorthEast",)),
        (system.first("LocalSite").first("Type").text, ("Grid",)),
        (
            system.first("HorizontalAdjustment").first("Type").text,
            ("NoAdjustment", "PlaneAdjustment"),
        ),
        (
            system.first("VerticalAdjustment").first("Type").text,
            ("NoAdjustment", "InclinedPlane", "GeoidModel", "GeoidModelAndInclinedPlane"),
        ),
    )
    for kind, read in kinds:
        if kind and kind not in read:
            raise DatumFitError(
                say(
                    "the job's grid is of the kind {0}, which is not read. Fit its WGS84 points to "
                    "its grid points instead.",
                    kind[:40],
                )
            )


def _adjusted(given: Calibration, system: Element, grid: System, place: complex) -> Calibration:
    """From the plain projection to the job's grid. `place` is the origin, if it states none."""
    plan, heights = system.first("HorizontalAdjustment"), system.first("VerticalAdjustment")
    in_plan, in_height = plan.first("Type").text == "PlaneAdjustment", heights.first("Type").text
    if not (in_plan or "InclinedPlane" in in_height or grid.wkt):
        raise DatumFitError(say("the job has no calibration. Choose the job that was calibrated."))
    origin, end, degrees, scale = place, place, 0.0, 1.0
    if in_plan:
        origin = complex(*_values(plan, "OriginEast", "OriginNorth"))
        end = origin + complex(*_values(plan, "TranslationEast", "TranslationNorth"))
        degrees, scale = _values(plan, "Rotation", "ScaleFactor")
    slope, rise = 0j, 0.0
    if "InclinedPlane" in in_height:
        slope = complex(*_values(heights, "SlopeEastPerUnit", "SlopeNorthPerUnit"))
        offset = end - complex(*_values(heights, "OriginEast", "OriginNorth"))
        rise = _values(heights, "ConstantAdjustment")[0] + (slope.conjugate() * offset).real
        slope *= cmath.rect(scale * 1e6, math.radians(degrees))  # along the source's axes

    target = given.target
    if not (target.system.wkt or target.options.xy_unit):
        metres = replace(target.options, xy_unit=1.0)
        target = SideChoice(System() if in_plan or grid.xy_unit != 1 else grid, metres)
    source = SideChoice(grid, given.source.options)
    if not grid.wkt and not source.options.xy_unit:
        source = SideChoice(grid, replace(source.options, xy_unit=1.0))
    if target.system.kind is CrsKind.GEOGRAPHIC:
        raise DatumFitError(say("a job leads to a grid. Give the target that grid's CRS, or none."))
    ours, theirs = level_sides(Calibration(source, target))
    notes = [FitWarning(NOTE, say("Read as the calibration of a Trimble job."))]
    if "Geoid" in in_height and not given.geoid:
        message = say(
            "The job uses the geoid {0}, and heights are wrong without it. Give its grid file.",
            heights.first("GeoidName").text[:80],
        )
        notes.append(FitWarning("height-datum", message))
    return replace(
        given,
        source=source,
        target=target,
        start=stored(ours, np.array([origin.real, origin.imag])),
        end=stored(theirs, np.array([end.real, end.imag])),
        rotation=degrees,
        angle_unit=AngleUnit.DEGREES,
        sense=Sense.CLOCKWISE,
        scale=scale,
        scale_kind=ScaleKind.FACTOR,
        height_shift=rise / abs(theirs.units.z_unit),
        slopes=(slope.imag, slope.real) if ours.units.swap_xy else (slope.real, slope.imag),
        geoid_side="source",
        notes=tuple(notes),
    )


def _place(reductions: Element) -> complex:
    """A point of the job's grid, as east + i · north."""
    grids = (point.first("Grid") for point in reductions.every("Point"))
    places = (complex(*(number(g.first(name).text) for name in ("East", "North"))) for g in grids)
    return next(filter(cmath.isfinite, places), 0j)


def _values(element: Element, *names: str) -> list[float]:
    values = [number(element.first(name).text) for name in names]
    for name, value in zip(names, values):
        if math.isnan(value):
            raise DatumFitError(say("{0} has no {1}. Export the job again.", element.name, name))
    return values


def _pairs(path: Path, reductions: Element, given: Calibration) -> Floats | None:
    """The points with both kinds of coordinates, as the two sides store them."""
    rows = []
    for point in reductions.every("Point"):
        with at_line(path, point.line):
            parts = _AXES.items()
            rows.append([[number(point.first(p).first(a).text) for a in axes] for p, axes in parts])
    pairs = np.array(rows).reshape(-1, 2, 3)
    pairs = pairs[np.isfinite(pairs[:, :, :2]).all(axis=(1, 2))]
    pairs = pairs[:: len(pairs) // _MOST_PAIRS + 1]
    flat = np.isnan(pairs[:, :, 2]).any(axis=1)
    options, target = given.source.options, level_sides(given)[1]
    pairs[:, 1] = target.units.undo(np.nan_to_num(pairs[:, 1]))
    pairs[:, 0] = pairs[:, 0, [1, 0, 2] if options.swap_xy else [0, 1, 2]]
    pairs[:, 0, 2] /= options.z_unit or 1
    pairs[flat | any(each.code == "height-datum" for each in given.notes), :, 2] = np.nan
    return pairs if len(pairs) else None


def _shifted(
    side: Side, grid: System, shift: Floats, scale: float, keeps_z: bool
) -> Iterator[Side]:
    """The ways to the projection. The schema names no convention, so the job's points choose."""
    for convention, is_back in product(Convention, (False, True)):
        step = helmert_step(shift[:3], np.radians(shift[3:]), scale, convention, False)
        across = [
            to_geocentric(side.system),
            *(inverted([step]) if is_back else [step]),
            *inverted([to_geocentric(grid)]),
        ]
        if keeps_z:  # heights above the geoid are the same on any ellipsoid
            across = ["+proj=push +v_3", *across, "+proj=pop +v_3"]
        steps = (*side.down, *across, *inverted(geodetic_steps(grid)))
        yield replace(side, frame=Frame.LOCAL_PROJECTION, conversion=steps, projection=grid.name)
