"""The published ways between two CRSs at a site, and what it takes to run them from disk."""

from __future__ import annotations

import os
import re
from itertools import product, starmap
from pathlib import Path

import numpy as np

from ...solver import DatumFitError
from ...solver.arrays import Flags, Floats
from ..chain.text import at_time, file_term, join, split
from ..crs.geodetic import same_datum
from ..crs.system import System, read_system
from . import Operation, proj

_FILE_TERM = re.compile(r"\+(\w*grids|file|model)=(\S+)")


def published_ways(source: System, target: System, site: Floats) -> list[Operation]:
    """Those whose area holds most of the `site`, in degrees, each under its datum shifts' names.

    Where none can be run, those by way of WGS 84 are added, which PROJ then falls back on.
    """
    ways = _direct(source, target, site)
    hub = read_system("EPSG:4326")
    lacking = all(map(missing_grids, ways))
    if lacking and hub and not same_datum(source, hub) and not same_datum(hub, target):
        legs = product(_direct(source, hub, site), _direct(hub, target, site))
        ways += [way for way in starmap(_joined, legs) if not (ways and missing_grids(way))]
    return list({way.name: way for way in ways[::-1]}.values())[::-1]


def inside(way: Operation, site: Floats) -> Flags:
    """Which of these longitudes and latitudes are in its area, which may cross the antimeridian."""
    west, south, east, north = way.bounds
    width = east - west + 360 * (east < west)
    return ((site[:, 0] - west) % 360 <= width) & (south <= site[:, 1]) & (site[:, 1] <= north)


def missing_grids(way: Operation) -> list[str]:
    """The names of those that are not on this computer."""
    named = (name for _, names in _FILE_TERM.findall(way.pipeline) for name in names.split(","))
    return [name for name in dict.fromkeys([*way.grids, *named]) if not _path(way, name)]


def moved_by(way: Operation, points: Floats, epoch: float | None) -> Floats | None:
    """The (n, 3) points at its end, with nothing downloaded; None if it cannot be run here."""
    # A deformation model names further grids, which PROJ might download.
    if not way.pipeline or "+proj=defmodel" in way.pipeline or missing_grids(way):
        return None
    steps = [*([] if epoch is None else [at_time(epoch)]), *_from_disk(way)]
    try:
        return None if needs_epoch(way, epoch) else proj().run(join(steps), points)
    except DatumFitError:
        return None


def needs_epoch(way: Operation, epoch: float | None) -> bool:
    """Whether it has rates, and there is no date to take them at."""
    return epoch is None and "+t_epoch=" in way.pipeline


def _from_disk(way: Operation) -> list[str]:
    """Its steps, with each grid's whole path, which PROJ never looks for on the network."""

    def located(term: re.Match[str]) -> str:
        return file_term(term[1], ",".join(_path(way, name) for name in term[2].split(",")))

    return [_FILE_TERM.sub(located, step) for step in split(way.pipeline)]


def _direct(source: System, target: System, site: Floats) -> list[Operation]:
    return [
        way._replace(name=name)
        for way in proj().operations(source.wkt, target.wkt)
        if "ballpark" not in way.name.lower() and np.mean(inside(way, site)) > 0.5
        if (name := _shifts(way.name))
    ]


def _shifts(name: str) -> str:
    """PROJ's name without the projections and other conversions."""
    parts = name.replace(" (with axis order normalized for visualization)", "").split(" + ")
    shifts = (part for part in parts if " to " in part)
    return " + ".join(p for p in shifts if "Conversion from" not in p and "Null geo" not in p)


def _joined(first: Operation, second: Operation) -> Operation:
    """It has the smaller of their two areas."""
    areas = (first.bounds, second.bounds)
    stated = min(first.accuracy, second.accuracy) >= 0
    runs = first.pipeline and second.pipeline
    return Operation(
        f"{first.name} + {second.name}",
        first.accuracy + second.accuracy if stated else -1,
        min(areas, key=lambda box: ((box[2] - box[0]) % 360 or 360) * (box[3] - box[1])),
        join([*split(first.pipeline), *split(second.pipeline)]) if runs else "",
        {**first.grids, **second.grids},
    )


def _path(way: Operation, name: str) -> str:
    """Empty for a grid that is not installed. PROJ also finds one under its former name."""
    paths = [way.grids.get(name, ""), *(os.path.join(f, name) for f in proj().folders())]
    return next((Path(path).absolute().as_posix() for path in paths if os.path.isfile(path)), "")
