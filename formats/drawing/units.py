"""The drawing's unit. Headers often keep a template's, so it is held against the control."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.chain.units import contradicts
from ...core.crs.plausible import refuse_impossible
from ...core.crs.side import Side
from ...core.route import Route
from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.choices import Choice
from .dimensions import SAME_SIZE
from .dxf import R12, Drawing


class UnitRule(Choice):
    """What holds where the header's unit is not the control's. Entries are only ever appended."""

    AUTOMATIC = "automatic"
    HEADER = "as its header says"
    CONTROL = "as the control"


@dataclass(frozen=True)
class Unit:
    """A value of $INSUNITS."""

    name: str
    metres: float


_UNITS = {
    1: Unit("inches", 0.0254),
    2: Unit("feet", 0.3048),
    3: Unit("miles", 1609.344),
    4: Unit("millimetres", 0.001),
    5: Unit("centimetres", 0.01),
    6: Unit("metres", 1.0),
    7: Unit("kilometres", 1000.0),
    10: Unit("yards", 0.9144),
    14: Unit("decimetres", 0.1),
    21: Unit("US survey feet", 1200 / 3937),
}


@dataclass(frozen=True, eq=False)
class Reading:
    """`factors` take the drawing's X, Y and Z to the control's units."""

    factors: Floats
    warnings: tuple[FitWarning, ...] = ()


def plan_unit(side: Side) -> float:
    """The metres in a unit of a side's X and Y."""
    return side.system.xy_unit if side.conversion else side.units.xy_unit


def read_units(drawing: Drawing, route: Route, middle: Floats, rule: UnitRule) -> Reading:
    """How to read a drawing that lies around the point `middle`."""
    source, stated = route.parameters.source, _stated(drawing)
    as_stored = Reading(np.ones(3))
    if (
        stated is None
        or rule is UnitRule.CONTROL
        or not contradicts(stated.metres, plan_unit(source))
    ):
        return as_stored
    factors = stated.metres / np.array([plan_unit(source)] * 2 + [source.units.z_unit])
    if rule is UnitRule.HEADER:
        return Reading(factors)
    if not source.system.wkt and _alike(route.parameters.transform.scale, factors[0]):
        return as_stored  # the control was read off the drawing, and the fit converts the unit
    said = f"{drawing.name} says that it is in {stated.name}, and the control is not."
    if _is_near(route, middle * factors) and not _is_near(route, middle):
        message = f"{said} It was converted, since only then does it lie where the control is."
        return Reading(factors, (FitWarning("unit-scale", message),))
    message = (
        f"{said} Its coordinates were taken to be in the control's unit, as a header often keeps "
        f"a template's. If they are in {stated.name}, scale the drawing first, or in QGIS choose "
        f"the unit '{UnitRule.HEADER}'."
    )
    return Reading(as_stored.factors, (FitWarning("unit-scale", message),))


def write_units(drawing: Drawing, target: Side, scale: float) -> None:
    """State the new unit, and keep the sizes that the header gives. Lengths grew by `scale`."""
    document, header, stated = drawing.document, drawing.document.header, _stated(drawing)
    resized = not _alike(scale, 1)
    if target.system.wkt or plan_unit(target) != 1:
        header["$INSUNITS"] = _code(plan_unit(target), 1e-7)
    elif stated is not None and resized:
        header["$INSUNITS"] = _code(stated.metres / scale, SAME_SIZE)
    if resized:
        header["$LTSCALE"] = header.get("$LTSCALE", 1.0) * scale
        for name in ("$TEXTSIZE", "$PDSIZE"):
            if header.get(name, 0) > 0:  # a negative size is a share of the screen
                header[name] *= scale
        for sheet in (layout for layout in document.layouts if not layout.is_modelspace):
            for entity in (e for e in sheet if e.dxf.is_supported("ltscale")):
                entity.dxf.ltscale /= scale


def _stated(drawing: Drawing) -> Unit | None:
    document = drawing.document
    return _UNITS.get(document.header.get("$INSUNITS")) if document.dxfversion > R12 else None


def _code(metres: float, tolerance: float) -> int:
    """0, for no unit, where DXF has no such unit."""
    fitting = (c for c, u in _UNITS.items() if math.isclose(u.metres, metres, rel_tol=tolerance))
    return next(fitting, 0)


def _alike(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=SAME_SIZE)


def _is_near(route: Route, point: Floats) -> bool:
    """Whether it can be in the source's CRS, and is within reach of the control."""
    source = route.parameters.source
    points = np.array([point if source.holds_xyz else [*point[:2], route.height]])
    try:
        refuse_impossible(source, points, round_trip=True)
    except DatumFitError:
        return False
    return route.far_warning(points) is None
