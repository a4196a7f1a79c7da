"""Rewriting the fields that follow a feature: its repeated coordinates, labels and directions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsFeature

from ...core.route import Route
from ...solver.arrays import Floats
from ...solver.messages import joined, say, say_count
from .cells import numbers_in, rewrite
from .coordinate_fields import CoordinateFields
from .directions import turns
from .wkb import Shapes

_NO_TURN = 1e-4  # degrees
_NO_RISE = 1e-4  # in the unit of Z


class Followers:
    """A value that cannot follow is left as it is, and counted. `height` stands in for no Z."""

    def __init__(self, fields: CoordinateFields, route: Route, height: float) -> None:
        self._fields, self._route, self._height = fields, route, height
        self._left: Counter[int] = Counter()

    def rewrite(
        self, features: Sequence[QgsFeature], shapes: Shapes, before: Floats, after: Floats
    ) -> None:
        """The features' vertices have gone from `before` to `after`."""
        fields, route = self._fields, self._route
        if not (fields.alike.repeats or fields.positions or fields.angles):
            return
        old, new = _middles(shapes, before), _middles(shapes, after)
        for index, (axis, tolerance) in fields.alike.repeats.items():
            values = numbers_in(features, index)
            agrees = np.abs(values - old[:, axis]) <= tolerance
            values[~agrees & (values == 0)] = np.nan  # which stands for none
            self._write(features, index, values, np.where(agrees, new[:, axis], np.nan))
        old[np.isnan(old[:, 2]) | (route.zero_is_missing & (old[:, 2] == 0)), 2] = self._height
        for pair in fields.positions:
            places = np.column_stack([*(numbers_in(features, index) for index in pair), old[:, 2]])
            moved, whole = np.full_like(places, np.nan), np.isfinite(places).all(axis=1)
            if whole.any():
                moved[whole] = route.parameters.chain.apply(places[whole])
            for axis, index in enumerate(pair):
                self._write(features, index, places[:, axis], moved[:, axis])
        for index, angle in fields.angles.items():
            values = numbers_in(features, index)
            self._write(features, index, values, angle.turned(values, route, old))

    def doubts(self, reached: Floats) -> list[str]:
        """What was left as it is, although it may be stale. The data lies around `reached`."""
        fields, names = self._fields, self._fields.fields.names()
        found = [
            say_count(
                "{0} value in the field {1} was left as it is. It does not fit its feature, or "
                "has no meaning there. Check it.",
                "{0} values in the field {1} were left as they are. They do not fit their "
                "features, or have no meaning there. Check them.",
                count,
                names[index],
            )
            for index, count in self._left.items()
            if count
        ]
        if fields.alike.places:
            found.append(
                say(
                    "These fields look like coordinates, but do not repeat the points: {0}. They "
                    "were left as they are. If they are in the layer's CRS, choose them as the X "
                    "and Y fields.",
                    joined(", ", (names[index] for index in sorted(fields.alike.places))),
                )
            )
        found += [
            say(
                "The style makes a rotation or a position from the field {0}, in a way that "
                "DatumFit cannot follow. The field was left as it is.",
                names[index],
            )
            for index in sorted(fields.obscure)
        ]
        if fields.alike.heights and len(reached) and self._rise(reached) > _NO_RISE:
            found += [
                say(
                    "The field {0} was left as it is. If it holds the points' heights, choose it "
                    "as the Z field.",
                    names[index],
                )
                for index in sorted(fields.alike.heights)
            ]
        if fields.alike.angles and (turn := self._turn(reached)) > _NO_TURN:
            found += [
                say(
                    "The field {0} was left as it is, while the data turned by up to {1:.4f}°. If "
                    "it holds directions, choose it as a direction field.",
                    names[index],
                    turn,
                )
                for index in sorted(fields.alike.angles)
            ]
        return found

    def _write(self, features: Sequence[QgsFeature], index: int, old: Floats, new: Floats) -> None:
        self._left[index] += int((~np.isnan(old) & ~np.isfinite(new)).sum())
        rewrite(features, index, new)

    def _rise(self, places: Floats) -> float:
        return float(np.abs(self._route.apply(places) - places)[:, 2].max())

    def _turn(self, places: Floats) -> float:
        ways = [turns(self._route, places, np.full(len(places), way)) for way in (0.0, 90.0)]
        return float(np.nan_to_num(np.abs(ways)).max(initial=0))


def _middles(shapes: Shapes, points: Floats) -> Floats:
    """The mean of each geometry's vertices, or NaN where it has none."""
    middles, placed = np.full((len(shapes.counts), 3), np.nan), shapes.counts > 0
    if placed.any():
        sums = np.add.reduceat(points, shapes.firsts[placed])
        middles[placed] = sums / shapes.counts[placed, None]
    return middles
