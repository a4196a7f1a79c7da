"""Finding, by their values, the fields that repeat a point's coordinates or only seem to."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np
from qgis.core import QgsExpression, QgsFeature, QgsFeatureRequest, QgsFields, QgsVectorLayer

from ...formats.pointfile.columns import read_header
from ...formats.pointfile.words import words_of
from ...solver.arrays import Flags, Floats
from .cells import numbers_in
from .wkb import Shapes

# A layer's first features: those with a value in this field, or with a blank name all.
Look = Callable[[str], Iterable[QgsFeature]]

_SAMPLE = 200  # features that are compared with their fields
_MOST = 0.9  # the share of them that must agree: a few points may have been edited since
_NEAR = 1e-3  # the share of a coordinate within which a value looks like one
_SURE_HEIGHTS = ("z", "elevation", "orthometric", "ellipsoidal")  # meanings in words.ini
_OR_A_FLOOR = ("level", "rl")
_WKT = re.compile(r"(?i)(SRID=\d+;)?(MULTI)?(POINT|LINESTRING|POLYGON) ?Z?M? ?\(+-?\d")
_DIRECTION = re.compile(
    r"rot|rota[tcz]\w*|angle|angol?o|angulo|a[zc]imuth?|bearing|heading|orient\w*|direction"
    r"|(dreh|text)?winkel|richtung|drehung|gisement|hoek"
)


class Repeat(NamedTuple):
    """A field holds this axis (0, 1, 2) of its point, rounded by up to `tolerance`."""

    axis: int
    tolerance: float


@dataclass
class Likeness:
    """By index: the `repeats`, and the fields that only look like a place, a height or an angle."""

    repeats: dict[int, Repeat] = field(default_factory=dict)
    places: set[int] = field(default_factory=set)
    heights: set[int] = field(default_factory=set)
    angles: set[int] = field(default_factory=set)


def may_be_height(name: str) -> bool:
    """Whether a field's name is that of some height."""
    header = read_header(name)
    return header.role == "z" and not header.foreign


def is_height(name: str) -> bool:
    """Whether it is that of a height above a datum. A bare "height" may be a tree's."""
    says_so = not read_header(name).meanings.isdisjoint(_SURE_HEIGHTS)
    return may_be_height(name) and says_so and name.strip().lower() not in _OR_A_FLOOR


def likeness(fields: QgsFields, look: Look, in_degrees: bool, known: Collection[int]) -> Likeness:
    """What a layer's first features show of its fields, other than the `known`."""
    found, first = Likeness(), _sample(look, "")
    for index, name in enumerate(fields.names()):
        if index in known:
            continue
        role, (features, points, is_point) = read_header(name).role, first
        is_angle = any(map(_DIRECTION.fullmatch, words_of(name)))
        values = numbers_in(features, index)
        is_named = is_angle or role in ("x", "y", "z")
        if is_named and len(values) == _SAMPLE and np.isnan(values).all():
            features, points, is_point = _sample(look, name)
            values = numbers_in(features, index)
        given = np.isfinite(values)
        if np.isinf(values).any() and _WKT.match(str(features[np.isinf(values).argmax()][index])):
            found.places.add(index)
        if given.sum() <= np.isinf(values).sum():
            continue
        found.angles |= {index} if is_angle else set()
        given &= values != 0  # which stands for none
        if not given.any():
            continue
        rows = given & is_point
        if repeat := _repeat(values[rows], points[rows], role, in_degrees):
            found.repeats[index] = repeat
        elif is_place(name) or _is_near(values[given], points[given]):
            found.places.add(index)
        elif is_height(name):
            found.heights.add(index)
    in_plan = {index: r.axis for index, r in found.repeats.items() if r.axis < 2}
    if len(set(in_plan.values())) == 1:  # such as a chainage along the X axis
        found.places |= set(in_plan)
        found.repeats = {i: r for i, r in found.repeats.items() if i not in in_plan}
    return found


def look_into(layer: QgsVectorLayer, filled: str) -> Iterable[QgsFeature]:
    """With the layer given, this is a `Look`."""
    request = QgsFeatureRequest().setLimit(_SAMPLE)
    if filled:
        request.setFilterExpression(f"{QgsExpression.quotedColumnRef(filled)} IS NOT NULL")
    return list(layer.getFeatures(request))


def _sample(look: Look, filled: str) -> tuple[list[QgsFeature], Floats, Flags]:
    """The first features, or the first with this field; a vertex of each; and which have one."""
    features = list(islice(look(filled), _SAMPLE))
    shapes = Shapes([feature.geometry().asWkb().data() for feature in features])
    points, placed = np.full((len(features), 3), np.nan), shapes.counts > 0
    points[placed] = shapes.points[shapes.firsts[placed]]
    return features, points, shapes.counts == 1


def _repeat(values: Floats, points: Floats, role: str, in_degrees: bool) -> Repeat | None:
    """The axis that the values are, to the decimals that they have."""
    if not len(values):
        return None
    steps = 10.0 ** -np.arange(9)
    step = next((s for s in steps if np.allclose(values / s, np.round(values / s), 0, 1e-4)), 0.0)
    # A few small numbers can agree by chance, and so can a count, so there the name must bear out.
    is_telling = np.abs(values).max() > 1e4 * step or (len(set(values)) > 2 and role != "id")
    fitting = []
    for axis, letter in enumerate("xyz"):
        least, most = (1e-8, 1e-4) if in_degrees and axis < 2 else (1e-3, 1.0)
        tolerance = float(np.clip(0.501 * step, least, most))
        share = (np.abs(values - points[:, axis]) <= tolerance).mean()
        if share >= _MOST and role == letter:
            return Repeat(axis, tolerance)
        if share >= _MOST and (is_telling or (axis < 2 and role in ("x", "y"))):
            fitting.append(Repeat(axis, tolerance))
    return fitting[0] if len(fitting) == 1 else None


def is_place(name: str) -> bool:
    """Whether it names X or Y. A lone letter, other than those, is as often a count or a length."""
    header = read_header(name)
    is_letter = len(name) == 1 and name.lower() not in "xy"
    return header.role in ("x", "y") and not (header.foreign or is_letter)


def _is_near(values: Floats, points: Floats) -> bool:
    near = np.abs(values[:, None] - points[:, :2]) < _NEAR * np.abs(points[:, :2])
    return bool(near.mean(axis=0).max() > 0.5)
