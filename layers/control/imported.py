"""A point file's points as features, in a CRS that their numbers can be in."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...core.control.pointset import PointSet, Spread
from ...core.control.precision import Axes
from ...core.control.repeats import averaged, reuse_notes, spread_notes
from ...core.control.stated import account_of, check_system, stated_system
from ...core.crs.frames import FrameOptions
from ...core.crs.lengths import length_of
from ...core.door.control import admit
from ...formats.pointfile.covariances import terms
from ...solver import FitWarning
from ...solver.messages import say
from ..crs.systems import Crs, dated, epoch_of, from_wkt, system_of
from ..points import PointFeatures, point_features
from ..vector.account import UNIT_FIELDS

SIGMA_FIELDS = ("sigma_x", "sigma_y", "sigma_z")


def imported_features(points: PointSet, chosen: Crs) -> tuple[PointFeatures, list[FitWarning]]:
    """The features, in the `chosen` CRS or else the file's own, and what to say about them."""
    crs, warnings = (chosen, []) if chosen.isValid() else stated_crs(points)
    system = system_of(crs)
    check_system(points, system)
    points = averaged(replace(points, crs=system.wkt))
    warnings += [*spread_notes(points, points.repeats), *reuse_notes(points)]
    if points.in_degrees and not system.wkt:
        message = say(
            "{0} holds latitude and longitude. Give the layer its geographic CRS, or a fit takes "
            "degrees for metres.",
            points.name,
        )
        warnings.append(FitWarning("crs", message))
    account = account_of(replace(points, in_degrees=False), system, epoch_of(crs))
    choice, doubts = admit(account, FrameOptions())
    crs = dated(crs if choice.system == system else from_wkt(choice.system.wkt), account.epoch)
    columns, types = _columns(points)
    for name, unit in zip(UNIT_FIELDS, (choice.options.xy_unit, choice.options.z_unit)):
        if unit and (unit != 1 or name == UNIT_FIELDS[1]):  # metres in plan need no saying
            columns[name], types[name] = [length_of(unit).code] * len(points.ids), str
    return point_features(points.coordinates, crs, columns, types), warnings + doubts


def stated_crs(points: PointSet) -> tuple[Crs, list[FitWarning]]:
    """The CRS that the file states; none, with the reason, where that cannot be right."""
    system, warnings = stated_system(points)
    return from_wkt(system.wkt), warnings


def _columns(points: PointSet) -> tuple[dict[str, list[Any]], dict[str, type]]:
    texts = {
        "id": points.ids,
        "description": points.descriptions,
        "role": points.roles,
        "use": points.uses,
    }
    numbers = {"weight": points.weights}
    if points.sigma is not None:
        numbers.update(zip(SIGMA_FIELDS, points.sigma.T))
    if points.correlation is not None:
        letters = "enu" if points.axes is Axes.LEVEL else "xyz"
        numbers.update(zip(terms("corr", letters), points.correlation.T))
    columns: dict[str, list[Any]] = {n: list(map(str, v)) for n, v in texts.items() if v}
    columns.update((n, v.tolist()) for n, v in numbers.items() if v is not None)
    if points.repeats:
        spreads = [points.repeats.get(id_, Spread(1, 0.0, 0.0)) for id_ in points.ids]
        columns["spread_h"] = [spread.plan for spread in spreads]
        columns["spread_v"] = [spread.height for spread in spreads]
    return columns, {name: str if name in texts else float for name in columns}
