"""Where an IFC model says that it is: its map conversion and its CRS, as programs write them."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ...core.crs.area import only_in
from ...core.crs.lengths import FOOT, LENGTHS, US_FOOT, is_other, length_of
from ...core.crs.restated import compound, in_unit, same_plan
from ...core.crs.system import CrsKind, System, read_system
from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.messages import say
from .ifc_file import Survey, damaged, survey_of

UNIT_NAMES = {
    1.0: "METRE",
    FOOT: "FOOT",
    US_FOOT: "US SURVEY FOOT",
    0.001: "MILLIMETRE",
    0.01: "CENTIMETRE",
    0.0254: "INCH",
}
_ALIKE = 0.01  # the share by which a scale may be off the ratio of units that it stands for
_CODE = re.compile(r"EPSG\W{0,3}(\d+(?:\+\d+)?)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Conversion:
    """A scale along each axis, then a turn about Z, anticlockwise in radians, and then a shift."""

    scales: Floats
    turn: float
    shift: Floats

    def apply(self, points: Floats) -> Floats:
        """From the context's world coordinates to the map's."""
        cos, sin = math.cos(self.turn), math.sin(self.turn)
        turned: Floats = points * self.scales @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        return turned + self.shift


@dataclass(frozen=True, eq=False)
class Placement:
    """Units are in metres: `map_unit` is that of the conversion, or of a model that has none."""

    survey: Survey
    map_unit: float | None
    conversion: Conversion | None = None
    system: System | None = None
    warnings: tuple[FitWarning, ...] = ()

    @property
    def corners(self) -> Floats:
        """Of the model's box, in its own coordinates."""
        return np.array(list(product(*zip(*self.survey["box"]))))

    def to_world(self, points: Floats) -> Floats:
        """Model coordinates, as seen from the context's WorldCoordinateSystem."""
        world = np.array(self.survey["world"])
        seen: Floats = (points - world[:3, 3]) @ world[:3, :3]
        return seen

    def from_world(self, points: Floats) -> Floats:
        """The other way."""
        world = np.array(self.survey["world"])
        own: Floats = points @ world[:3, :3].T + world[:3, 3]
        return own

    def stored(self, points: Floats) -> Floats:
        """What model coordinates stand for, in the units of the CRS if there is one."""
        if self.conversion is None:
            return points
        mapped, system = self.conversion.apply(self.to_world(points)), self.system
        if system is None or self.map_unit is None:
            return mapped
        z_unit = -system.z_unit if system.z_down else system.z_unit
        return mapped * (self.map_unit / np.array([system.xy_unit, system.xy_unit, z_unit]))


def placement_of(path: str) -> Placement:
    """A model's placement, with what there is to say about how it was read."""
    survey, name = survey_of(path), Path(path).name
    if not survey["conversions"]:
        return Placement(survey, survey["unit"], warnings=_world_doubts(name, survey))
    stated, crs = survey["conversions"][0], (survey["systems"] or [{}])[0]
    if "IfcPlaneAngleMeasure" in stated["kinds"] or "IfcGeographicCRS" in crs.get("kinds", ()):
        raise DatumFitError(
            say("{0} is placed by latitude and longitude. Export it in a projected CRS.", name)
        )

    def number(*keys: str, default: float = 0.0) -> float:
        value = next((stated[key] for key in keys if stated.get(key)), default)
        try:
            if math.isfinite(float(value)):
                return float(value) or default
        except (TypeError, ValueError):
            pass
        raise damaged(path, say("its map conversion has {0!r} for {1}", value, keys[0]))

    shift = np.array(
        [
            number("Eastings", "FirstCoordinate"),
            number("Northings", "SecondCoordinate"),
            number("OrthogonalHeight", "Height"),
        ]
    )
    system, scale = _system(crs), number("Scale", default=1.0)
    said = _unit(stated.get("MapUnit") or crs.get("MapUnit"))
    unit = _map_unit(said, survey["unit"], scale, system, shift)
    doubts = []
    if said and unit and is_other(said, unit):
        doubts.append(
            say(
                "{0} gives its map unit as {1}, and lies in its CRS only in {2}. It was read so.",
                name,
                length_of(said).name,
                length_of(unit).name,
            )
        )
    read = _scale(scale, survey["unit"] / unit) if unit and survey["unit"] else scale
    if unit and read != scale:
        doubts.append(
            say(
                "{0} is in {1} and its map in {2}, which its Scale does not convert. Scale was "
                "read as {3:.9g}, so that the model keeps its size.",
                name,
                length_of(survey["unit"]).name,
                length_of(unit).name,
                read,
            )
        )
    if any(_differ(stated, other) for other in survey["conversions"]):
        doubts.append(
            say("{0} has map conversions that differ. The first was read, and all replaced.", name)
        )
    # Early IFC4X3 has ScaleY and ScaleZ in place of factors.
    factors = [
        number(f"Factor{axis}", default=number(f"Scale{axis}", default=scale) / scale)
        for axis in "XYZ"
    ]
    turn = math.atan2(number("XAxisOrdinate"), number("XAxisAbscissa"))
    conversion = Conversion(read * np.array(factors), turn, shift)
    warnings = tuple(FitWarning("reading", doubt) for doubt in doubts)
    return Placement(survey, unit, conversion, system, warnings)


def unit_behind(model_unit: float, scale: float) -> float | None:
    """The named unit into which this scale converts the model's, if there is one."""
    units = (model_unit, *(length.metres for length in LENGTHS))
    return next((unit for unit in units if _is_about(scale * unit, model_unit)), None)


def _is_about(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_ALIKE)


def _differ(first: dict[str, Any], second: dict[str, Any]) -> bool:
    shared = first.keys() & second.keys() - {"kinds", "type"}
    return any(first[key] != second[key] for key in shared)


def _scale(scale: float, ratio: float) -> float:
    """Scale is to convert units by `ratio`. Some programs leave that out, or turn it over."""
    if _is_about(scale, ratio):
        return scale
    if _is_about(scale, 1):
        return scale * ratio
    return 1 / scale if _is_about(scale, 1 / ratio) else scale


def _map_unit(
    said: float | None, own: float | None, scale: float, system: System | None, shift: Floats
) -> float | None:
    """With no MapUnit the schema means the model's, but programs often mean the CRS's."""
    unit = said or (own and (unit_behind(own, scale) or own))
    if system is None:
        return unit
    if not unit or not is_other(unit, system.xy_unit):
        return system.xy_unit
    if not said and _is_about(unit, system.xy_unit):
        return system.xy_unit
    is_of_crs = only_in((system, shift), (in_unit(system, unit), shift))
    return system.xy_unit if is_of_crs else unit


def _unit(stated: object) -> float | None:
    """A property set has it as a word."""
    if not isinstance(stated, str):
        return stated if isinstance(stated, float) and stated > 0 else None
    word = re.sub(r"[\W_]", "", stated.upper()).replace("METER", "METRE").replace("FEET", "FOOT")
    words = {name.replace(" ", ""): unit for unit, name in UNIT_NAMES.items()}
    words.update({length.code.upper().replace("-", ""): length.metres for length in LENGTHS})
    return words.get(word.removesuffix("S"))


def _system(crs: dict[str, Any]) -> System | None:
    """Its code names the CRS. WKT says more, where there is no code or the two agree."""
    texts = (str(crs.get(key) or "") for key in ("WellKnownText", "Description", "Name"))
    spelled = next(filter(None, (read_system(text) for text in texts if "[" in text)), None)
    name = str(crs.get("Name") or "")
    system = None if "[" in name else _coded(name) or read_system(name)
    if spelled and (system is None or same_plan(system, spelled)):
        system = spelled
    if system is None or system.kind not in (CrsKind.PROJECTED, CrsKind.LOCAL):
        return None
    if system.vertical is system.definition:
        return None
    heights = _coded(str(crs.get("VerticalDatum") or ""))
    is_vertical = heights and heights.vertical is heights.definition and system.kind.on_earth
    return compound(system, heights) if heights and is_vertical else system


def _coded(text: str) -> System | None:
    found = _CODE.search(text) or re.fullmatch(r"\s*(\d{4,5})\s*", text)
    return read_system(f"EPSG:{found[1]}") if found else None


def _world_doubts(name: str, survey: Survey) -> tuple[FitWarning, ...]:
    if np.allclose(survey["world"], np.eye(4), rtol=0, atol=1e-6):
        return ()
    message = say(
        "{0} has a WorldCoordinateSystem off its origin, which some programs add to its "
        "coordinates. It was not added. Check that the control does not include it.",
        name,
    )
    return (FitWarning("reading", message),)
