"""A program that prints, as JSON, what an IFC file says of its place. ifc_file.py starts it.

It runs alone, and imports nothing else of DatumFit's but ifc_extent.py.
"""

from __future__ import annotations

import json
import re
import sys
from typing import Any

READY = b"IFC!"  # says that this Python can do the work
_FAULT = re.compile(r"^\[error\].*|^.*Overwriting instance.*", re.IGNORECASE | re.MULTILINE)
# IfcOpenShell's own table is in a module that needs shapely.
_PREFIXES = {None: 1.0, "KILO": 1e3, "HECTO": 1e2, "DECA": 10.0, "DECI": 0.1, "CENTI": 0.01}
_PREFIXES.update(MILLI=1e-3, MICRO=1e-6, NANO=1e-9)
_SETS = {"epset_mapconversion": "conversions", "epset_projectedcrs": "systems"}
# What goes with an old placement, unless something else uses it.
_OWNED = [
    "IfcCoordinateReferenceSystem",
    "IfcNamedUnit",
    "IfcMeasureWithUnit",
    "IfcDimensionalExponents",
    "IfcPropertySet",
    "IfcProperty",
]


def main(path: str) -> None:
    """What goes wrong is printed too, as the "fault"."""
    import ifcopenshell

    sys.stdout.buffer.write(READY)
    sys.stdout.flush()
    model, found = None, {}
    try:
        model = ifcopenshell.open(path, ".ifc")
    except ifcopenshell.SchemaError as error:
        found = {"unknown_schema": str(error).rpartition(": ")[2]}
    except (ifcopenshell.Error, OSError, RuntimeError) as error:
        found = {"fault": str(error)}
    # A word that is not in an enumeration is common, and has no bearing on a place.
    faults = [f for f in _FAULT.findall(ifcopenshell.get_log()) if "enumeration" not in f.lower()]
    if faults and not found.get("unknown_schema"):
        found = {"fault": faults[0].rpartition("] ")[2]}
    try:
        text = json.dumps(found or _survey(model), allow_nan=False)
    except RecursionError:
        text = json.dumps({"circular": True})
    except Exception as error:  # a wrong type in any attribute can raise anything
        text = json.dumps({"fault": f"{type(error).__name__}: {error}"})
    sys.stdout.buffer.write(text.encode("ascii"))
    sys.stdout.flush()


def _survey(model: Any) -> dict[str, Any]:
    from ifcopenshell import ifcopenshell_wrapper

    from .ifc_extent import Extent, frame

    projects, sites = model.by_type("IfcProject"), model.by_type("IfcSite")
    contexts = model.by_type("IfcGeometricRepresentationContext", include_subtypes=False)
    if len(projects) != 1 or not contexts:
        return {"incomplete": True}
    project = projects[0]
    contexts = sorted(contexts, key=lambda context: context.ContextType != "Model")
    units = project.UnitsInContext.Units if project.UnitsInContext else ()
    units = {unit.UnitType: unit for unit in units if unit.is_a("IfcNamedUnit")}
    extent = Extent(model, _size(units.get("PLANEANGLEUNIT")) or 1.0)
    schema = ifcopenshell_wrapper.schema_by_name(model.schema_identifier)
    declared = {entity.name(): entity for entity in schema.entities()}
    found: dict[str, Any] = {"conversions": [], "systems": []}
    old, served, hosts = [], [contexts[0]], [project]
    if "IfcMapConversion" in declared:
        for operation in model.by_type("IfcCoordinateOperation"):
            if operation.SourceCRS.is_a("IfcGeometricRepresentationContext"):
                system = operation.TargetCRS
                texts = getattr(system, "WellKnownText", ())
                found["conversions"].append(_values(operation))
                found["systems"].append({**_values(system), **(_values(texts[0]) if texts else {})})
                old += [operation, *texts]
                served.append(operation.SourceCRS)
        if not old:  # a CRS with no conversion would contradict the new one
            old = [c for c in model.by_type("IfcProjectedCRS") if not model.get_inverse(c)]
    for host in (project, *sites, *model.by_type("IfcBuilding")):
        for relation in host.IsDefinedBy:
            group = getattr(relation, "RelatingPropertyDefinition", None)
            if key := _SETS.get((getattr(group, "Name", None) or "").lower()):
                found[key].append(_properties(group))
                old.append(relation)
                hosts.append(host)
    has_factors = "IfcMapConversionScaled" in declared
    conversion = declared.get("IfcMapConversion")
    return {
        **found,
        "unit": _size(units.get("LENGTHUNIT")),
        "box": extent.box().tolist(),
        "world": frame(contexts[0].WorldCoordinateSystem).tolist(),
        "sites": [
            {**_values(site), "origin": extent.place(site.ObjectPlacement)[:3, 3].tolist()}
            for site in sites
        ],
        "has_north": any(context.TrueNorth for context in contexts),
        "conversion_size": conversion.attribute_count() if conversion else 0,
        "has_factors": has_factors,
        "has_wkt": "IfcWellKnownText" in declared,
        "contexts": _numbers([*served, *contexts] if has_factors else served),
        "hosts": _numbers(hosts),
        "owner": project.OwnerHistory.id() if project.OwnerHistory else None,
        "old": _with_parts(model, old),
        "free": model.create_entity("IfcCartesianPoint").id(),
    }


def _numbers(entities: list[Any]) -> list[int]:
    return list(dict.fromkeys(entity.id() for entity in entities))


def _size(unit: Any) -> float | None:
    """In metres or radians."""
    if unit is None:
        return None
    if unit.is_a("IfcSIUnit"):
        return _PREFIXES[unit.Prefix]
    factor = unit.ConversionFactor
    return float(factor.ValueComponent[0] * _size(factor.UnitComponent))


def _values(entity: Any) -> dict[str, Any]:
    """Its numbers and texts, with a unit as its size, and the types of its measures."""
    found: dict[str, Any] = {"kinds": [entity.is_a()]}
    for name, value in entity.get_info(include_identifier=False).items():
        if not hasattr(value, "is_a"):
            found[name] = value
        elif value.is_a("IfcNamedUnit"):
            found[name] = _size(value)
        elif not value.id():
            found[name] = value[0]
            found["kinds"].append(value.is_a())
    return found


def _properties(group: Any) -> dict[str, Any]:
    found: dict[str, Any] = {"kinds": []}
    for each in group.HasProperties:
        if each.is_a("IfcPropertySingleValue") and each.NominalValue is not None:
            found[each.Name] = each.NominalValue[0]
            if each.Name == "Eastings" and each.Unit is not None:
                found["MapUnit"] = _size(each.Unit)
    return found


def _with_parts(model: Any, old: list[Any]) -> list[int]:
    numbers = set(_numbers(old))
    for entity in old:  # which grows
        for part in model.traverse(entity, 1)[1:]:
            is_new = part.id() and part.id() not in numbers and any(map(part.is_a, _OWNED))
            if is_new and all(user.id() in numbers for user in model.get_inverse(part)):
                numbers.add(part.id())
                old.append(part)
    return sorted(numbers)
