"""A field that is exact at the control and linear between."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Indices, blocks, inverse_of
from ..errors import DatumFitError
from ..estimation.context import Delaunay
from ..messages import say

_SLIVER = 1e-3  # the height of a triangle on the rim, over its outer side, below which it goes
_BY_FORCE = 6000  # pairs of a place and a triangle


@dataclass(frozen=True, eq=False)
class Mesh:
    """`values` at `places`, and (m, 3) `corners` that run anticlockwise.

    Outside the triangles it takes the values of the rim nearby, which fade over its own width.
    """

    places: Floats
    values: Floats
    corners: Indices

    def at(self, places: Floats) -> Floats:
        """(m, components) in metres."""
        triangles = self.locate(places)
        inside = triangles >= 0
        found = np.empty((len(places), self.values.shape[1]))
        own = triangles[inside]
        weights = np.einsum(
            "nij,nj->ni", self._weights[own], _from(self._origins[own], places[inside])
        )
        found[inside] = np.einsum("ni,nic->nc", weights, self.values[self.corners[own]])
        outside = np.flatnonzero(~inside)
        for run in blocks(len(outside)):
            found[outside[run]] = self._beyond(places[outside[run]])
        return found

    def locate(self, places: Floats) -> Indices:
        """The triangle that holds each place; -1 outside."""
        found = np.full(len(places), -1)
        lows, highs = self._boxes
        waiting = [(np.arange(len(places)), np.arange(len(self.corners)))] * bool(len(places))
        while waiting:
            rows, triangles = waiting.pop()
            own = places[rows]
            low, high = own.min(axis=0), own.max(axis=0)
            for axis in (0, 1):
                triangles = triangles[lows[axis, triangles] <= high[axis]]
                triangles = triangles[highs[axis, triangles] >= low[axis]]
            axis = int((high - low).argmax())
            lower = own[:, axis] < (low + high)[axis] / 2
            if len(triangles) > 4 and len(rows) * len(triangles) > _BY_FORCE and lower.any():
                waiting += [(rows[lower], triangles), (rows[~lower], triangles)]
            elif len(triangles):
                weights = self._weights[triangles]
                offsets = np.einsum("tij,tj->ti", weights, _from(self._origins[triangles], low))
                depth = (weights[:, :, :2] @ (own - low).T + offsets[:, :, None]).min(axis=1)
                found[rows] = np.where(
                    depth.max(axis=0) > -1e-9, triangles[depth.argmax(axis=0)], -1
                )
        return found

    def is_outside(self, places: Floats) -> bool:
        """Whether any place is further beyond the rim than the slivers that were taken from it."""
        beyond, reach = places[self.locate(places) < 0], _SLIVER * self._width
        gaps = (self._nearest(beyond[run])[1].min(axis=1) for run in blocks(len(beyond)))
        return any((squares > reach**2).any() for squares in gaps)

    @property
    def areas(self) -> Floats:
        """In square metres."""
        return _areas(self.places, self.corners)

    @property
    def folded(self) -> Indices:
        """The corners of the triangles that the values turn over, or bend by their own size."""
        slopes = self.values[self.corners].transpose(0, 2, 1) @ self._weights[:, :, :2]
        return self.corners[np.linalg.norm(slopes, 2, axis=(1, 2)) > 0.7]

    @cached_property
    def _origins(self) -> Floats:
        return self.places[self.corners[:, 0]]

    @cached_property
    def _weights(self) -> Floats:
        """(m, 3, 3): from (x, y, 1), counted from a triangle's first corner, to its weights."""
        own = self.places[self.corners] - self._origins[:, None]
        return inverse_of(np.dstack([own, np.ones(self.corners.shape)]).transpose(0, 2, 1))

    @cached_property
    def _boxes(self) -> tuple[Floats, Floats]:
        own = self.places[self.corners]
        return own.min(axis=1).T - 1e-6, own.max(axis=1).T + 1e-6

    @cached_property
    def _rim(self) -> Indices:
        return _sides(self.corners)[_on_rim(self.corners)]

    @cached_property
    def _width(self) -> float:
        return float(np.hypot(*np.ptp(self.places, axis=0)))

    def _nearest(self, places: Floats) -> tuple[Floats, Floats]:
        """For each place and side of the rim: how far along it is nearest, and the squared gap."""
        starts, ends = self.places[self._rim.T]
        offsets, steps = places[:, None] - starts, ends - starts
        along = np.clip(np.sum(offsets * steps, axis=2) / np.sum(steps**2, axis=1), 0, 1)
        return along, np.sum((offsets - along[:, :, None] * steps) ** 2, axis=2) + 1e-20

    def _beyond(self, places: Floats) -> Floats:
        """A blend of the nearest value on each side of the rim, so that it has no jumps."""
        along, squares = self._nearest(places)
        nearest = squares.min(axis=1, keepdims=True)
        weights = (nearest / squares) ** 4
        weights *= np.exp(-nearest / self._width**2) / weights.sum(axis=1, keepdims=True)
        first, second = self.values[self._rim.T]
        return (weights * (1 - along)) @ first + (weights * along) @ second


def triangulate(places: Floats, values: Floats, delaunay: Delaunay) -> Mesh:
    """The mesh through the samples. Those at one place count by their mean."""
    _, first, same = np.unique(places.round(4), axis=0, return_index=True, return_inverse=True)
    same = same.ravel()
    means = np.column_stack([np.bincount(same, v) for v in values.T]) / np.bincount(same)[:, None]
    corners = first[delaunay(places[first])] if len(first) > 2 else np.empty((0, 3), int)
    corners = np.where((_areas(places, corners) < 0)[:, None], corners[:, ::-1], corners)
    while len(corners):
        # Points in a row along the rim make triangles of no height, which any residual would fold.
        lengths = np.sum(np.diff(places[_sides(corners)], axis=2) ** 2, axis=(2, 3))
        flat = 2 * _areas(places, corners)[:, None] < _SLIVER * lengths
        rim = _on_rim(corners)
        alone = (np.bincount(corners.ravel())[corners] == 1).any(axis=1)
        goes = (flat & rim).any(axis=1) & (rim.sum(axis=1) == 1) & ~alone
        goes |= _areas(places, corners) <= 1e-12 * lengths.max(axis=1)
        if not goes.any():
            return Mesh(places, means[same], corners)
        corners = corners[~goes]
    raise DatumFitError(
        say(
            "Triangles need three control points that are not on a line, in plan and among those "
            "with heights. Add control, or choose collocation."
        )
    )


def _from(origins: Floats, places: Floats) -> Floats:
    return np.column_stack([places - origins, np.ones(len(origins))])


def _areas(places: Floats, corners: Indices) -> Floats:
    first, second = (places[corners[:, k]] - places[corners[:, 0]] for k in (1, 2))
    return (first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) / 2


def _sides(corners: Indices) -> Indices:
    """(m, 3, 2): the two ends of each triangle's sides."""
    return np.stack([corners, np.roll(corners, -1, axis=1)], axis=2)


def _on_rim(corners: Indices) -> Flags:
    """(m, 3): which sides belong to one triangle alone."""
    keys = np.sort(_sides(corners), axis=2).astype(np.int64) @ (int(corners.max()) + 1, 1)
    _, which, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return (counts[which] == 1).reshape(corners.shape)
