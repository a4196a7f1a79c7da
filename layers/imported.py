"""A point file's points as features, in a CRS that their numbers can be in."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..formats.pointset import PointSet
from ..formats.side import CrsKind, Frame
from ..solver import DatumFitError, FitWarning
from . import crs as parts
from .crs import Crs
from .frames import crs_side
from .plausible import impossible, outside_crs
from .points import PointFeatures, point_features

SIGMA_FIELDS = ("sigma_x", "sigma_y", "sigma_z")


def imported_features(points: PointSet, chosen: Crs) -> tuple[PointFeatures, list[FitWarning]]:
    """The features, in the `chosen` CRS or else the file's own, and the doubts about that CRS."""
    crs, warnings = (chosen, []) if chosen.isValid() else stated_crs(points)
    kind = parts.kind_of(crs)
    if points.in_degrees and kind is not CrsKind.GEOGRAPHIC:
        said = f"{points.name} holds latitude and longitude"
        if kind is not CrsKind.NONE:
            raise DatumFitError(f"{said}, and {parts.name_of(crs)} does not. Choose their CRS.")
        message = f"{said}. Give the layer its geographic CRS, or a fit takes degrees for metres."
        warnings.append(FitWarning("crs", message))
    _refuse_impossible(points, crs)
    for axes, stated, own in zip(
        ("X and Y", "Z"), (points.xy_unit, points.z_unit), parts.linear_units(crs)
    ):
        if stated and not math.isclose(stated, own, rel_tol=1e-5):  # "ft" may be either foot
            message = (
                f"The header of {points.name} gives {axes} in units of {stated:.7g} m, and the "
                f"layer counts in units of {own:.7g} m. The numbers were kept as they are: choose "
                "a CRS, or in the fit a Z unit, that says what they are."
            )
            warnings.append(FitWarning("unit-scale", message))
    return point_features(points.coordinates, crs, *_columns(points)), warnings


def stated_crs(points: PointSet) -> tuple[Crs, list[FitWarning]]:
    """The CRS that the file states; none, with the reason, where that cannot be right."""
    if not points.crs:
        return Crs(), []
    crs = parts.from_text(points.crs)
    try:
        if not crs.isValid():
            raise DatumFitError("QGIS cannot read it. Choose the CRS.")
        _refuse_impossible(points, crs)
    except DatumFitError as error:
        return Crs(), [
            FitWarning("crs", f"The CRS that {points.name} states was not used. {error}")
        ]
    return crs, []


def _refuse_impossible(points: PointSet, crs: Crs) -> None:
    if parts.kind_of(crs) in (CrsKind.GEOGRAPHIC, CrsKind.GEOCENTRIC):
        side = crs_side(crs, Frame.GEOCENTRIC)
        bad = np.flatnonzero(impossible(side, points.coordinates))
        if len(bad):
            subject = f"Point {points.ids[bad[0]]} of {points.name}"
            raise outside_crs(side, subject, points.coordinates[bad[0]])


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
    columns: dict[str, list[Any]] = {n: list(map(str, v)) for n, v in texts.items() if v}
    columns.update((n, v.tolist()) for n, v in numbers.items() if v is not None)
    return columns, {name: str if name in texts else float for name in columns}
