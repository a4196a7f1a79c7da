"""What a CRS is made of. PROJ reads and writes its text, and the facts come from its PROJJSON."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from ...solver import DatumFitError
from ...solver.choices import Choice
from ...solver.messages import say
from ..proj import Definition, proj

_UNITS = {"metre": 1.0, "degree": math.pi / 180, "unity": 1.0}


class CrsKind(Choice):
    """What a side's stored coordinates are."""

    NONE = "none"
    LOCAL = "local"
    PROJECTED = "projected"
    GEOGRAPHIC = "geographic"
    GEOCENTRIC = "geocentric"

    @property
    def on_earth(self) -> bool:
        """Whether such a CRS has a geodetic datum."""
        return self not in (CrsKind.NONE, CrsKind.LOCAL)


class Area(NamedTuple):
    """In degrees. `east` passes 180 where the area crosses the antimeridian."""

    south: float
    west: float
    north: float
    east: float


@dataclass(frozen=True)
class System:
    """A CRS as WKT2, with its name for messages. Both are empty for no CRS."""

    wkt: str = ""
    name: str = field(default="", compare=False)

    @property
    def definition(self) -> Definition:
        """Its PROJJSON, which is shared and must not be changed."""
        found = _definition(self.wkt) if self.wkt else {}
        if found is None:
            raise DatumFitError(
                say(
                    "This PROJ cannot read the CRS {0}. Choose it again, or estimate the "
                    "parameters again on this computer.",
                    self.name or self.wkt[:60],
                )
            )
        return found

    @property
    def plan(self) -> Definition:
        """The PROJJSON without any vertical part or datum shift."""
        return _parts(self.definition)[0]

    @property
    def vertical(self) -> Definition | None:
        """The PROJJSON of a compound CRS's vertical part."""
        return next((p for p in _parts(self.definition) if p.get("type") == "VerticalCRS"), None)

    @property
    def horizontal(self) -> System:
        """The CRS without any vertical part or datum shift; a local one for no CRS."""
        if not self.wkt:
            datum = {"name": "Unknown engineering datum"}
            return built("EngineeringCRS", "Local", datum=datum, coordinate_system=PLANE_AXES)
        return self if self.plan is self.definition else system_from(self.plan)

    @property
    def code(self) -> int | None:
        """Its EPSG code."""
        authority, code = _identifier(self.definition)
        return int(code) if authority == "EPSG" and code.isdigit() else None

    @property
    def kind(self) -> CrsKind:
        """What its coordinates are."""
        if not self.wkt:
            return CrsKind.NONE
        kind = self.plan["type"].removeprefix("Derived")
        if kind == "GeodeticCRS" and self.plan["coordinate_system"]["subtype"] == "Cartesian":
            return CrsKind.GEOCENTRIC
        kinds = {"GeographicCRS": CrsKind.GEOGRAPHIC, "ProjectedCRS": CrsKind.PROJECTED}
        return kinds.get(kind, CrsKind.LOCAL)

    @property
    def axes(self) -> list[Definition]:
        """In the CRS's own order, the vertical one included."""
        systems = (part.get("coordinate_system", {}) for part in _parts(self.definition))
        return [axis for system in systems for axis in system.get("axis", ())]

    @property
    def xy_unit(self) -> float:
        """The metres in a unit of X and Y. Angles and no CRS count as 1."""
        return 1.0 if self.kind is CrsKind.GEOGRAPHIC or not self.axes else unit_of(self.axes[0])

    @property
    def z_unit(self) -> float:
        """The metres in a unit of Z: that of X and Y, unless the CRS has a third axis."""
        return unit_of(self.axes[2]) if len(self.axes) > 2 else self.xy_unit

    @property
    def z_down(self) -> bool:
        """Whether Z is a depth."""
        return len(self.axes) > 2 and self.axes[2]["direction"] == "down"

    @property
    def northing_first(self) -> bool:
        """Whether its own axis order is the reverse of the one that GIS layers are stored in."""
        if len(self.axes) < 2:
            return False
        first, second = (axis["direction"] for axis in self.axes[:2])
        polar = first == second and self.axes[0]["name"].lower().startswith("northing")
        return polar or (first, second) == ("north", "east")

    @property
    def left_handed(self) -> bool:
        """Whether Y is clockwise of X as GIS layers store them, as in Krovak's south and west."""
        compass = ("north", "east", "south", "west")
        turns = [compass.index(a["direction"]) for a in self.axes[:2] if a["direction"] in compass]
        return len(turns) == 2 and (turns[1] - turns[0]) % 4 == 1 and not self.northing_first

    @property
    def area_of_use(self) -> Area:
        """The world, if the CRS does not say."""
        holders = [u for d in (self.definition, self.plan) for u in (d, *d.get("usages", ()))]
        box = next((holder["bbox"] for holder in holders if "bbox" in holder), None)
        if box is None:
            return Area(-90, -180, 90, 180)
        west, east = box["west_longitude"], box["east_longitude"]
        return Area(box["south_latitude"], west, box["north_latitude"], east + 360 * (east < west))

    @property
    def shortest(self) -> str:
        """Its EPSG code if it has one, and else its WKT."""
        return f"EPSG:{self.code}" if self.code else self.wkt

    def same_as(self, other: System) -> bool:
        """Whether both are one CRS however it is spelled, or both none."""
        from .sameness import same_system  # which builds on this module

        return self == other or (bool(self.wkt and other.wkt) and same_system(self, other))


def read_system(text: str) -> System | None:
    """The CRS that a file or a user gives as WKT, a PROJ string or a code; None if it is none."""
    text = text.strip()
    authority, _, code = text.partition(":")
    # Anything else could be taken for a file, an address or a name to search for.
    is_code = authority.isalnum() and code.replace("+", "").replace("_", "").isalnum()
    is_wkt = "[" in text and text.partition("[")[0].strip().replace("_", "").isalnum()
    definition = _definition(text) if is_code or is_wkt or text.startswith("+proj=") else None
    if definition is None or not definition["type"].endswith("CRS"):
        return None
    system = System(proj().spell(text, "wkt2"), _label(definition))
    return _with_axes_of_its_code(system) if is_wkt and "AXIS[" not in text.upper() else system


def system_from(definition: Definition) -> System:
    """The CRS that PROJ builds from PROJJSON."""
    wkt = proj().spell(json.dumps(definition), "wkt2")
    if not wkt:
        raise DatumFitError(
            say("This PROJ cannot build the CRS {0}. Update it.", _label(definition))
        )
    return System(wkt, _label(definition))


def built(kind: str, name: str, **members: Any) -> System:
    """A new CRS, from its PROJJSON type and members."""
    return system_from({"type": kind, "name": name, **members})


def unidentified(definition: Definition) -> Definition:
    """Without its codes, under which other programs would take it for the registered one."""
    return {key: value for key, value in definition.items() if key not in ("id", "ids", "$schema")}


def unit_of(measure: Definition) -> float:
    """The metres or radians in the unit of an axis or a parameter."""
    unit = measure.get("unit", "unity")
    return _UNITS[unit] if isinstance(unit, str) else float(unit["conversion_factor"])


def axes_in(unit: str, subtype: str, *axes: tuple[str, str, str]) -> Definition:
    """A coordinate system, from each axis's name, abbreviation and direction."""
    keys = ("name", "abbreviation", "direction")
    return {"subtype": subtype, "axis": [{**dict(zip(keys, a)), "unit": unit} for a in axes]}


def epsg_term(name: str, code: int, **members: Any) -> Definition:
    """A method or a parameter from the EPSG register."""
    return {"name": name, **members, "id": {"authority": "EPSG", "code": code}}


PLANE_AXES = axes_in("metre", "Cartesian", ("Easting", "E", "east"), ("Northing", "N", "north"))


@lru_cache(maxsize=128)
def _definition(text: str) -> Definition | None:
    return proj().definition(text)


def _with_axes_of_its_code(system: System) -> System:
    """WKT1 often leaves out its axes, and PROJ then takes even Krovak's for east and north."""
    coded = read_system(system.shortest) if system.code else None
    if coded is None or coded.kind is not CrsKind.PROJECTED or system.same_as(coded):
        return system
    axes = coded.plan["coordinate_system"]
    turned = system_from({**system.definition, "coordinate_system": axes})
    return coded if system.xy_unit == coded.xy_unit and turned.same_as(coded) else system


def _parts(definition: Definition) -> list[Definition]:
    if definition.get("type") == "BoundCRS":
        return _parts(definition["source_crs"])
    return [p for part in definition.get("components", ()) for p in _parts(part)] or [definition]


def _identifier(definition: Definition) -> tuple[str, str]:
    found: Definition = definition.get("id") or next(iter(definition.get("ids", ())), {})
    return found.get("authority", ""), str(found.get("code", ""))


def _label(definition: Definition) -> str:
    name = definition.get("name") or _parts(definition)[0].get("name", "unknown")
    authority, code = _identifier(definition)
    if authority:
        return f"{authority}:{code} ({name})"
    return say("a custom CRS") if name == "unknown" else name
