"""What a vector layer says of its coordinates, and the fields that carry a unit with no CRS."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from qgis.core import QgsFeature, QgsFeatureIterator, QgsFields, QgsWkbTypes

from ...core.crs.account import Account, Witness
from ...core.crs.lengths import LENGTHS, length_of
from ...core.crs.side import Side
from ...solver import DatumFitError
from ...solver.arrays import Floats
from ...solver.messages import joined, say
from ..crs.systems import epoch_of, system_of
from ..features import Snapshot
from ..fields import is_blank
from .wkb import Shapes

UNIT_FIELDS = ("unit_xy", "unit_z")
_FIRST, _MOST = 16, 1000  # features that are looked at, and that where every Z is 0


def layer_account(source: Snapshot, has_z_field: bool = False, sampled: bool = True) -> Account:
    """Without `sampled`, no geometry is read."""
    system, has_z = system_of(source.crs), QgsWkbTypes.hasZ(source.kind)
    xy_unit, z_unit = stated_units(source)
    return Account(
        source.name,
        system,
        Witness.FILE,
        None if system.wkt else xy_unit,  # a layer that has got a CRS may have been reprojected
        z_unit,
        has_heights=has_z or has_z_field or QgsWkbTypes.Type.Unknown == source.kind,
        epoch=epoch_of(source.crs),
        sample=_sample(source.look) if sampled else np.empty((0, 3)),
    )


def stated_units(source: Snapshot) -> tuple[float | None, float | None]:
    """The metres in a unit of X and Y, and of Z, where the layer's fields give them."""
    xy_unit, z_unit = (_unit(source, name) for name in UNIT_FIELDS)
    return xy_unit, z_unit


def unit_values(fields: QgsFields, side: Side) -> dict[int, str]:
    """What each of those fields, by its index, holds for coordinates on this side."""
    units = zip(map(fields.indexOf, UNIT_FIELDS), (side.plan_unit, abs(side.units.z_unit)))
    return {index: length_of(unit).code for index, unit in units if index >= 0}


def _unit(source: Snapshot, name: str) -> float | None:
    index = source.fields.indexOf(name)
    if index < 0:
        return None
    codes = {str(f[index]) for f in _first(source.look, _MOST) if not is_blank(f[index])}
    units = {_metres(code) for code in codes}
    if len(units) > 1 or 0 in units:
        raise DatumFitError(
            say(
                "The field {0} of {1} must give one unit for all its points, such as m, ft or "
                "us-ft. It holds {2}. Correct it, or rename it.",
                name,
                source.name,
                joined(", ", sorted(codes)[:5]),
            )
        )
    return next(iter(units), None)


def _metres(code: str) -> float:
    """0 for text that is no unit."""
    named = {length.code: length.metres for length in LENGTHS}
    size = code.removesuffix(" m")
    return named.get(
        code, float(size) if size != code and size.replace(".", "", 1).isdecimal() else 0
    )


def _sample(look: Callable[[], QgsFeatureIterator]) -> Floats:
    for count in (_FIRST, _MOST):
        points = Shapes([f.geometry().asWkb().data() for f in _first(look, count)]).points
        if not len(points) or (points[:, 2] != 0).any():
            break
    return points


def _first(look: Callable[[], QgsFeatureIterator], count: int) -> Iterator[QgsFeature]:
    features = look()
    try:
        yield from islice(features, count)
    finally:
        features.close()
