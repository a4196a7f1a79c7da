"""The route for a cloud, in the units that its header states."""

from __future__ import annotations

from dataclasses import replace

from ...core.chain.units import contradicts
from ...core.crs.system import CrsKind, System
from ...core.parameters import Parameters
from ...core.route import Route, file_route
from ...solver import DatumFitError, FitWarning
from .crs import Stated, stated
from .geokeys import in_unit
from .las import read_header


def cloud_route(parameters: Parameters, path: str, chosen: System, inverse: bool) -> Route:
    """The route for a cloud in the `chosen` CRS, or else in its header's CRS and units."""
    said = stated(read_header(path))
    start = parameters.target if inverse else parameters.source
    if chosen.wkt or not start.kind.on_earth:
        route = file_route(parameters, chosen if chosen.wkt else said.system, inverse)
        doubts = route.parameters.source.z_unit_doubts(said.z_unit)
        return replace(route, warnings=(*route.warnings, *doubts))
    if start.kind is CrsKind.PROJECTED and contradicts(said.xy_unit, start.system.xy_unit):
        raise DatumFitError(
            f"{path} states no known CRS, but X and Y in units of {said.xy_unit:.7g} m, so it is "
            f"not in {start.system.name}. Choose its CRS."
        )
    end = (parameters.source if inverse else parameters.target).system
    if said.system and _differs_in_units_at_most(said.system, start.system, end):
        ratio = said.system.xy_unit / start.system.xy_unit
        if abs(ratio - 1) > 1e-9:
            said = replace(said, z_unit=said.z_unit or said.system.z_unit)
            return _in_units(file_route(parameters, start.system, inverse), said, ratio)
        said = replace(said, system=start.system)
    return _in_units(file_route(parameters, said.system, inverse), said)


def _differs_in_units_at_most(system: System, start: System, end: System) -> bool:
    if system.kind is not start.kind or start.definition["type"] == "BoundCRS":
        return False
    if system.same_as(end):  # so the direction may be wrong
        return False
    verticals = filter(None, (system.vertical, start.vertical))
    if len({(v.get("datum") or v.get("datum_ensemble", {})).get("name") for v in verticals}) > 1:
        return False
    plan = system.horizontal
    if plan.kind is CrsKind.PROJECTED:
        plan = in_unit(plan, start.xy_unit)
    return plan.same_as(start.horizontal)


def _in_units(route: Route, said: Stated, ratio: float = 1.0) -> Route:
    """`ratio` is the cloud's unit of X and Y over the control's."""
    side, notes = route.parameters.source, []
    units = replace(side.units, xy_unit=side.units.xy_unit * ratio)
    if said.system and ratio != 1:
        notes.append(f"X and Y in units of {said.system.xy_unit:.9g} m")
    if said.z_unit and contradicts(said.z_unit, units.z_unit) and not side.holds_xyz:
        units = replace(units, z_unit=said.z_unit)
        notes.append(f"heights in units of {said.z_unit:.9g} m")
    if not notes:
        return route
    message = (
        f"The file gives its {' and its '.join(notes)}, unlike the control, so they were "
        "converted. If the control is in that unit too, fit with it. If the header is wrong, "
        "choose the cloud's CRS."
    )
    return replace(
        route,
        parameters=replace(route.parameters, source=replace(side, units=units), control=None),
        warnings=(*route.warnings, FitWarning("unit-scale", message)),
        height=route.height * side.units.z_unit / units.z_unit,
    )
