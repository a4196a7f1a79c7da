"""Moving vector features along a route."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import takewhile
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsFeatureIterator, QgsGeometry, QgsWkbTypes

from ...core.crs.system import CrsKind
from ...core.mover import Mover
from ...core.route import Route
from ...solver import FitWarning
from ...solver.arrays import Floats
from ...solver.messages import Length, say, say_count
from .account import unit_values
from .coordinate_fields import CoordinateFields
from .followers import Followers
from .wkb import Shapes

FIRST_BATCH = 16
_BATCH_FEATURES = 2000
_BATCH_BYTES = 2_000_000
_LEVEL = 0.01  # metres by which the heights of a feature's vertices may differ


def next_batch(count: int, size: int, most: int) -> int:
    """How many features to take next, after `count` of them had `size` bytes."""
    return min(max(count * _BATCH_BYTES // (size + 1), 1), 4 * count, most)


def _with_z(feature: QgsFeature) -> QgsGeometry:
    geometry = feature.geometry()
    if not geometry.isNull():
        geometry.get().addZValue(np.nan)
    return geometry


class FeatureMover(Mover):
    """Moves features in batches, and with them the `fields` that hold coordinates or directions."""

    def __init__(
        self, route: Route, height: float | None = None, fields: CoordinateFields | None = None
    ) -> None:
        super().__init__(route, height)
        self._fields = fields
        self._units = unit_values(fields.fields, route.parameters.target) if fields else {}
        self._followers = Followers(fields, route, self._height) if fields else None
        self._astray = self._cleared = 0
        self._slope = 0.0

    def output_type(self, input_type: Any) -> Any:
        """The geometry type of the moved features."""
        return QgsWkbTypes.addZ(input_type) if self.gains_z else input_type

    def batches(
        self, features: QgsFeatureIterator, first: Callable[[list[QgsFeature]], None] | None = None
    ) -> Iterator[list[QgsFeature]]:
        """The moved features, a bounded number at a time. The next batch reuses their objects.

        `first` sees each batch before it moves.
        Making Python objects is most of the work, so this makes few, and keeps fewer.
        """
        pool: list[QgsFeature] = []
        geometry, count = QgsGeometry(), FIRST_BATCH
        while True:
            pool += [QgsFeature() for _ in range(count - len(pool))]
            batch = list(takewhile(features.nextFeature, pool[:count]))
            if not batch:
                return
            if first is not None:
                first(batch)
            read = _with_z if self.gains_z else QgsFeature.geometry
            shapes = Shapes([read(feature).asWkb().data() for feature in batch])
            if self._fields and self._fields.axes:
                before, points = self._with_fields(batch, shapes, self._fields)
            else:
                before, points = shapes.points, self.move(shapes.points)
            if self._followers:
                self._followers.rewrite(batch, shapes, before, points)
            for feature, blob in zip(batch, shapes.at(points)):
                if blob:
                    geometry.fromWkb(blob)
                    feature.setGeometry(geometry)
            for index, code in self._units.items():
                for feature in batch:
                    feature.setAttribute(index, code)
            yield batch
            count = next_batch(count, len(shapes.data), _BATCH_FEATURES)

    def _with_fields(
        self, features: list[QgsFeature], shapes: Shapes, fields: CoordinateFields
    ) -> tuple[Floats, Floats]:
        """Rewrite X, Y and Z; return the vertices before and after. A missing Z is the field's."""
        in_degrees = self.route.parameters.source.kind is CrsKind.GEOGRAPHIC
        stated, placed = fields.read(features, in_degrees), shapes.counts > 0
        owners = np.repeat(np.arange(len(features)), shapes.counts)
        points = np.where(np.isnan(shapes.points), stated[owners], shapes.points)
        zero = self.route.zero_is_missing & (points[:, 2] == 0) & ~np.isnan(stated[owners, 2])
        points[zero, 2] = stated[owners, 2][zero]
        first = np.full_like(stated, np.nan)
        first[placed] = np.nan_to_num(points[shapes.firsts[placed]], nan=self._height)
        gaps = np.abs(first - stated)[shapes.is_point, :2]
        self._astray += int((gaps > (1e-4 if in_degrees else 1)).any(axis=1).sum())

        # X and Y in fields are a point of their own. A Z alone is the height of every vertex.
        new, own = np.full_like(stated, np.nan), np.where(np.isnan(stated), first, stated)
        located = ~np.isnan(stated[:, :2]).any(axis=1) | shapes.is_point
        new[located] = self.move(own[located])
        level = ~located & placed & ~np.isnan(stated[:, 2])
        if level.any():
            raised = np.column_stack([points[:, :2], stated[owners, 2]])[level[owners]]
            heights, counts = self.move(raised)[:, 2], shapes.counts[level]
            starts = counts.cumsum() - counts
            new[level, 2] = np.add.reduceat(heights, starts) / counts
            rise = np.maximum.reduceat(heights, starts) - np.minimum.reduceat(heights, starts)
            self._slope = max(self._slope, float(rise.max()))
        self._cleared += int((np.isnan(new) & ~np.isnan(stated)).any(axis=1).sum())
        fields.write(features, np.where(np.isnan(stated), np.nan, new))
        moved = self.move(points)
        moved[zero & (not self.gains_z), 2] = 0
        return points, moved

    @property
    def warnings(self) -> list[FitWarning]:
        doubts = self._followers.doubts(self._reached) if self._followers else []
        if self._astray:
            doubts.append(
                say_count(
                    "{0} point does not lie where its X and Y fields say. The fields were moved "
                    "as coordinates in the layer's CRS. Check that they are, and that X is the "
                    "easting or longitude.",
                    "{0} points do not lie where their X and Y fields say. The fields were moved "
                    "as coordinates in the layer's CRS. Check that they are, and that X is the "
                    "easting or longitude.",
                    self._astray,
                )
            )
        if self._cleared:
            doubts.append(
                say_count(
                    "{0} feature has a coordinate in a field, but no whole position. It cannot be "
                    "moved, and was cleared.",
                    "{0} features have a coordinate in a field, but no whole position. It cannot "
                    "be moved, and was cleared.",
                    self._cleared,
                )
            )
        slope = self._slope * abs(self.route.parameters.target.units.z_unit)
        if slope > _LEVEL:
            doubts.append(
                say(
                    "Features are no longer level: their heights vary by up to {0}, and the Z "
                    "field holds the mean. To keep them all, give the layer Z values first.",
                    Length(slope),
                )
            )
        return [*super().warnings, *(FitWarning("coordinate-fields", text) for text in doubts)]
