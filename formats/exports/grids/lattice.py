"""Shifts at evenly spaced latitudes and longitudes, which NTv2 and GeoTIFF grids share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ....core.chain.text import file_term, inverted
from ....solver import DatumFitError
from ....solver.arrays import Floats
from ....solver.messages import say
from ..draft import Attachment, Draft
from ..trial import Trial
from .check import Written, checked
from .sampling import FLOOR, SAFETY, Sampling, worst_rms

_MOST_NODES = 1_000_000
# Nodes up to which the largest miss, and not only the RMS, is kept to the floor and to what is
# allowed. Two control points close together can ask for any number.
_CHEAP, _QUICK = 10_000, 400_000
# Arcseconds of latitude. Each is exact in binary, so a reader's count of nodes is too.
_CELLS = [factor * 2.0**power for power in range(11, -8, -1) for factor in (1.5, 1.0)]
_CORNERS = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])


@dataclass(frozen=True, eq=False)
class Lattice:
    """The south-west node and the cell in arcseconds, and the count of nodes: east, then north."""

    first: Floats
    cell: Floats
    columns: int
    rows: int

    @classmethod
    def over(cls, sampling: Sampling, box: Floats, seconds: float) -> Lattice:
        """Over a box in degrees, with cells that are this high, and about square."""
        cell = seconds * np.array([round(sampling.scale[1] / sampling.scale[0]), 1])
        low, high = box * 3600 / cell
        columns, rows = (np.ceil(high) - np.floor(low) + 1).astype(int).tolist()
        middle = box[:, 0].mean()
        first = np.floor(low) * cell - (360 * 3600 * round(middle / 360), 0)
        return cls(first, cell, columns, rows)

    @property
    def count(self) -> int:
        """Of nodes."""
        return self.columns * self.rows

    @property
    def last(self) -> Floats:
        """The north-east node."""
        return self.first + self.cell * (self.columns - 1, self.rows - 1)

    def degrees(self, steps: Floats) -> Floats:
        """The places that are (n, 2) cells from the first node."""
        return (self.first + steps * self.cell) / 3600

    def scattered(self, seed: int) -> Floats:
        """Places all over it."""
        steps = np.random.default_rng(seed).uniform(size=(2000, 2))
        return self.degrees(steps * (self.columns - 1, self.rows - 1))


@dataclass(frozen=True, eq=False)
class Grid:
    """`shifts` is (rows, columns, 3) from the south-west: arcseconds east and north, metres up."""

    sampling: Sampling
    lattice: Lattice
    shifts: Floats


def lattice_draft(
    trial: Trial, name: str, encode: Callable[[Grid], bytes], no_heights: str = ""
) -> Draft:
    """A file called `name`, from the source's datum to the target's."""
    if not (trial.parameters.source.kind.on_earth and trial.parameters.target.kind.on_earth):
        raise DatumFitError(
            say(
                "This grid shifts latitudes and longitudes, so both sides need a CRS on the "
                "Earth. Give them their CRSs, or export tinshift, which serves local coordinates "
                "too."
            )
        )
    write = partial(_written, name=name, encode=encode)
    return checked(Sampling.of(trial, in_degrees=True), write, no_heights)


def _written(sampling: Sampling, name: str, encode: Callable[[Grid], bytes]) -> Written:
    lattice = _chosen(sampling)
    steps = np.mgrid[: lattice.rows, : lattice.columns][::-1].reshape(2, -1).T
    shifts = _shifts(sampling, lattice.degrees(steps)) * (3600, 3600, 1)
    content = encode(Grid(sampling, lattice, shifts.reshape(lattice.rows, lattice.columns, 3)))
    (west, south), (east, north) = lattice.first / 3600, lattice.last / 3600
    summary = say(
        "The grid has {0} × {1} nodes, {2:g}″ × {3:g}″ apart, from {4:.3f}° to {5:.3f}° east of "
        "Greenwich and from {6:.3f}° to {7:.3f}° north.",
        lattice.columns,
        lattice.rows,
        lattice.cell[0],
        lattice.cell[1],
        west,
        east,
        south,
        north,
    )
    file = Attachment(name, content, partial(_steps, sampling))
    return Written(
        file, lattice.scattered(1), summary, say("Export tinshift, or fit a smaller area.")
    )


def _chosen(sampling: Sampling) -> Lattice:
    """The coarsest that serves, found from the corners of the probes' cells alone."""
    widest = np.ptp(sampling.box[:, 1]) * 3600 / 8
    box = _both_ways(sampling)
    lattices = [Lattice.over(sampling, box, seconds) for seconds in _CELLS if seconds <= widest]
    lattices = [each for each in lattices if each.count <= _MOST_NODES]
    if not lattices or np.ptp(box[:, 0]) > 180:
        raise DatumFitError(say("The area is too wide for a grid. Export the pipeline."))
    places = np.vstack([sampling.probes(0), lattices[-1].scattered(0)])
    exact = sampling.level(places) + _shifts(sampling, places)
    for lattice, finer in zip(lattices, lattices[1:]):
        misses = sampling.misses(_interpolated(sampling, lattice, places), exact)
        if finer.count > _QUICK:
            misses = worst_rms(misses, len(sampling.some_control))
        if (misses <= SAFETY * (sampling.allowed if finer.count > _CHEAP else FLOOR)).all():
            return lattice
    return lattices[-1]


def _both_ways(sampling: Sampling) -> Floats:
    """The box around the area and where it lands: the way back first looks a point up there."""
    landed = sampling.spread + _shifts(sampling, sampling.spread)[:, :2]
    places = np.vstack([sampling.box, landed])
    return np.array([places.min(axis=0), places.max(axis=0)])


def _interpolated(sampling: Sampling, lattice: Lattice, places: Floats) -> Floats:
    cells, across = np.divmod((places * 3600 - lattice.first) / lattice.cell, 1)
    # As complex numbers, the corners that cells share are quick to find.
    corners, which = np.unique((cells[:, None] + _CORNERS) @ (1, 1j), return_inverse=True)
    shifts = _shifts(sampling, lattice.degrees(np.column_stack([corners.real, corners.imag])))
    weights = np.where(_CORNERS, across[:, None], 1 - across[:, None]).prod(axis=2)
    return sampling.level(places) + np.einsum("nc,nck->nk", weights, shifts[which.reshape(-1, 4)])


def _shifts(sampling: Sampling, places: Floats) -> Floats:
    return sampling.end.wrapped(sampling.at(places) - sampling.level(places))


def _steps(sampling: Sampling, path: str) -> list[str]:
    source, target = sampling.parameters.source, sampling.parameters.target
    down, up = ([*(side.units.text or ()), *side.down] for side in (source, target))
    grids = file_term("grids", path)
    raise_ = [f"+proj=vgridshift {grids} +multiplier=1"] * sampling.heights
    return [*down, *raise_, f"+proj=hgridshift {grids}", *inverted(up)]
