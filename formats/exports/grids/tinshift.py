"""PROJ's triangulation file, straight from the source's coordinates to the target's."""

from __future__ import annotations

import json
from functools import partial

import numpy as np

from ....core.chain.text import file_term
from ....core.chain.units import Units
from ....solver import DatumFitError
from ....solver.arrays import Floats, Indices
from ....solver.messages import say
from ..draft import Attachment, Draft
from ..trial import Trial
from .check import Written, checked
from .mesh import Net, decimals, refined
from .sampling import End, Sampling

_OTHER_UNIT = say(
    "A triangulation cannot hold them where the two sides' Z differs in unit or direction, and "
    "the pipeline only converts that. Export geotiff-grid or the pipeline, or fit with one Z unit."
)
_REMEDY = say(
    "Between different projections, or from latitude and longitude, triangles must be very small. "
    "Export geotiff-grid or ntv2, or fit between two CRSs with the same projection."
)


def tinshift(trial: Trial) -> Draft:
    """Easting or longitude first, in each side's own units."""
    source, target = trial.parameters.source, trial.parameters.target
    if source.holds_xyz or target.holds_xyz:
        raise DatumFitError(
            say(
                "A triangulation lies on a map, and a geocentric CRS is none. Export "
                "geotiff-grid, or fit between projected or geographic CRSs."
            )
        )
    no_heights = _OTHER_UNIT * (source.units.z_unit != target.units.z_unit)
    return checked(Sampling.of(trial, in_degrees=False), _written, no_heights)


def _written(sampling: Sampling) -> Written:
    _refuse_antimeridian(sampling.start, sampling.control)
    _refuse_antimeridian(sampling.end, sampling.at(sampling.spread))
    net, random = refined(sampling), np.random.default_rng(1)
    some = net.places[net.corners[random.integers(len(net.corners), size=4000)]]
    probes = np.einsum("nc,nck->nk", random.dirichlet([1, 1, 1], len(some)), some)
    file = Attachment("datumfit-tin.json", _encode(sampling, net), partial(_steps, sampling))
    summary = say(
        "The file has {0:,} triangles on {1:,} vertices.", len(net.corners), len(net.places)
    )
    return Written(file, probes, summary, _REMEDY)


def _refuse_antimeridian(end: End, points: Floats) -> None:
    if end.turn and np.ptp(points[:, end.longitude]) > end.turn / 2:
        raise DatumFitError(
            say(
                "The area crosses the antimeridian, where longitudes jump and a triangle cannot "
                "follow. Export geotiff-grid or ntv2, or fit between projected CRSs."
            )
        )


def _encode(sampling: Sampling, net: Net) -> bytes:
    source, target = sampling.parameters.source.system, sampling.parameters.target.system
    columns = [net.places, net.moved[:, :2].round(decimals(sampling.end))]
    columns += [(net.moved[:, 2] - sampling.height).round(4)] * sampling.heights
    systems = {"input_crs": source, "output_crs": target}
    record = {
        "file_type": "triangulation_file",
        "format_version": "1.0",
        "name": f"DatumFit: {source.name or 'no CRS'} to {target.name or 'no CRS'}",
        **{key: system.shortest for key, system in systems.items() if system.wkt},
        "transformed_components": ["horizontal", "vertical"][: 1 + sampling.heights],
        "vertices_columns": ["source_x", "source_y", "target_x", "target_y"]
        + ["offset_z"] * sampling.heights,
        "triangles_columns": ["idx_vertex1", "idx_vertex2", "idx_vertex3"],
        "vertices": np.column_stack(columns).tolist(),
        "triangles": _watertight(net).tolist(),
    }
    return (json.dumps(record, separators=(",", ":")) + "\n").encode("ascii")


def _watertight(net: Net) -> Indices:
    """The corners, in an order that loses no point on a side.

    PROJ allows for rounding on all but a triangle's first side. Anticlockwise, a side leads north
    in one of its two triangles alone, so that is the one in which it may come first.
    """
    one, two = (net.places[net.corners[:, k]] - net.places[net.corners[:, 0]] for k in (1, 2))
    clockwise = one[:, 0] * two[:, 1] < one[:, 1] * two[:, 0]
    corners = np.where(clockwise[:, None], net.corners[:, ::-1], net.corners)
    north = net.places[corners, 1]
    first = (np.roll(north, -1, axis=1) - north).argmax(axis=1)
    return np.take_along_axis(corners, (first[:, None] + np.arange(3)) % 3, 1)


def _steps(sampling: Sampling, path: str) -> list[str]:
    source, target = sampling.parameters.source.units, sampling.parameters.target.units
    unit = Units(z_unit=source.z_unit / target.z_unit).text or ()
    return [f"+proj=tinshift {file_term('file', path)}", *unit]
