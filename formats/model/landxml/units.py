"""The units before and after the move, and stating the new ones."""

from __future__ import annotations

import math

from ....core.crs.lengths import FOOT, US_FOOT, length_of, same_length
from ....solver import DatumFitError
from ....solver.messages import say
from ...pointfile.instruments.landxml import stated_units
from .document import Document, Node
from .ground import Ground

_METRIC = {"meter": 1.0, "millimeter": 0.001, "centimeter": 0.01, "kilometer": 1000.0}
_IMPERIAL = {"foot": FOOT, "USSurveyFoot": US_FOOT, "inch": 0.0254, "mile": 5280 * FOOT}
_LENGTHS = {**_METRIC, **_IMPERIAL}
_LEVELS = {"meter": 1.0, "kilometer": 1000.0, "feet": FOOT, "miles": 5280 * FOOT}
_ALIKE = 0.01  # the share by which a fitted scale may be off the unit that it stands for
_DAY, _US_GALLON, _GALLON = 86400, 0.003785411784, 0.00454609
# Each unit's size in SI, and the power of the foot that it is counted in.
_SIZES: dict[str, tuple[float, int]] = {
    **{name: (size, 0) for name, size in _LENGTHS.items()},
    "foot": (1, 1),
    **{"squareMeter": (1, 0), "hectare": (1e4, 0)},
    **{"squareMillimeter": (1e-6, 0), "squareCentimeter": (1e-4, 0)},
    **{"squareFoot": (1, 2), "acre": (43560, 2)},
    **{"squareInch": (1 / 144, 2), "squareMiles": (5280**2, 2)},
    **{"cubicMeter": (1, 0), "liter": (1e-3, 0), "hectareMeter": (1e4, 0)},
    **{"cubicFeet": (1, 3), "cubicYard": (27, 3), "cubicInch": (1 / 1728, 3)},
    **{"acreFeet": (43560, 3), "US_gallon": (_US_GALLON, 0), "IMP_gallon": (_GALLON, 0)},
    **{"metersPerSecond": (1, 0), "kilometersPerHour": (1 / 3.6, 0)},
    **{"feetPerSecond": (FOOT, 0), "milesPerHour": (0.44704, 0)},
    **{"cubicMeterSecond": (1, 0), "literPerSecond": (1e-3, 0), "literPerMinute": (1e-3 / 60, 0)},
    **{"cubicFeetSecond": (1, 3), "cubicFeetDay": (1 / _DAY, 3)},
    "acreFeetDay": (43560 / _DAY, 3),
    **{"US_gallonPerDay": (_US_GALLON / _DAY, 0), "IMP_gallonPerDay": (_GALLON / _DAY, 0)},
    **{"US_gallonPerMinute": (_US_GALLON / 60, 0), "IMP_gallonPerMinute": (_GALLON / 60, 0)},
    **{"HPA": (100, 0), "milliBars": (100, 0), "mmHG": (133.3224, 0)},
    **{"millimeterHG": (133.3224, 0), "inchHG": (3386.389, 0), "inHG": (3386.389, 0)},
}
# What a file takes when it turns metric, and when it turns imperial.
_USUAL = {
    "area": ("squareMeter", "squareFoot"),
    "volume": ("cubicMeter", "cubicYard"),
    "temperature": ("celsius", "fahrenheit"),
    "pressure": ("milliBars", "inHG"),
    "diameter": ("millimeter", "inch"),
    "width": ("meter", "foot"),
    "height": ("meter", "foot"),
    "velocity": ("kilometersPerHour", "milesPerHour"),
    "flow": ("cubicMeterSecond", "cubicFeetSecond"),
}
_POWERS = {"area": 2, "volume": 3, "diameter": 1, "width": 1, "height": 1}


class Units:
    """Those of one Units element. `length` and `level` turn a size into the new unit."""

    def __init__(self, document: Document, node: Node | None, ground: Ground) -> None:
        self.node = node
        self.old = next(iter(node.children), Node("")) if node else Node("")
        self.stated = stated_units(document.path, node or Node(""))[0]
        source, target = ground.route.parameters.source, ground.route.parameters.target
        scale, stated = ground.local().scale, self.stated or source.plan_unit
        self._before = source.plan_unit if source.knows_unit else stated
        if target.knows_unit:
            self.metres = target.plan_unit
            if not source.knows_unit and math.isclose(scale * self.metres, 1, rel_tol=_ALIKE):
                self._before = 1.0  # the header was not believed
        else:  # only the scale can tell
            sizes = (self._before, *_LENGTHS.values())
            alike = (s for s in sizes if math.isclose(s * scale, self._before, rel_tol=_ALIKE))
            self.metres = next(alike, self._before)
        self.level_metres = self.metres * target.units.z_unit / target.plan_unit
        self.length = self._before / self.metres
        self.level = self._before * abs(source.units.z_unit) / source.plan_unit / self.level_metres
        linear = _name(_LENGTHS, self.metres)
        self.is_imperial = linear in _IMPERIAL
        self.switches = self.old.name == ("Metric" if self.is_imperial else "Imperial")
        self.new = {**self.old.attributes, "linearUnit": linear}
        if self.switches:
            for quantity, names in _USUAL.items():
                if f"{quantity}Unit" in self.new or quantity in list(_USUAL)[:4]:
                    self.new[f"{quantity}Unit"] = names[self.is_imperial]
        if "elevationUnit" in self.new or self.has_own_levels:
            either_foot = FOOT if same_length(self.level_metres, US_FOOT) else self.level_metres
            self.new.pop("elevationUnit", None)
            if self.has_own_levels or any(same_length(s, either_foot) for s in _LEVELS.values()):
                self.new["elevationUnit"] = _name(_LEVELS, either_foot)

    @property
    def has_own_levels(self) -> bool:
        """Whether the new levels are in another unit than the lengths."""
        return not same_length(self.level_metres, self.metres)

    @property
    def changes(self) -> bool:
        """Whether lengths get another unit, and not just the other foot."""
        return not math.isclose(self.length, 1, rel_tol=1e-5)

    def factor(self, quantity: str) -> float:
        """What turns an area, say, into its new unit. NaN where that cannot be known."""
        key = f"{quantity}Unit"
        old, new = self.old.get(key), self.new.get(key, "")
        if not old and quantity in _POWERS:
            unit = _size(new, self.metres) if new else self.metres ** _POWERS[quantity]
            return float(self._before ** _POWERS[quantity] / unit)
        if not old and quantity == "velocity" and self.switches:
            new, old = (_USUAL[quantity][side] for side in (self.is_imperial, not self.is_imperial))
        if old == new and old not in _SIZES:
            return math.nan if self.switches else 1.0
        return _size(old, self._before) / _size(new, self.metres)

    def temperature(self, value: float) -> float:
        """In the new unit."""
        old, new = self.old.get("temperatureUnit"), self.new.get("temperatureUnit")
        if old == new or not old:
            return value
        celsius = {"fahrenheit": (value - 32) / 1.8, "kelvin": value - 273.15}.get(old, value)
        return celsius * 1.8 + 32 if new == "fahrenheit" else celsius

    def state(self, document: Document) -> None:
        """Write the new units, if they are any other."""
        if self.old.name and (self.switches or self.new.keys() != self.old.attributes.keys()):
            name = "Imperial" if self.is_imperial else "Metric"
            document.replace(document.whole(self.old), name, self.new, self.old)
        for key in ("linearUnit", "elevationUnit"):
            document.set(self.old, key, self.new.get(key, ""))


def _size(name: str, linear: float) -> float:
    """An acre is counted in whichever foot the lengths are in."""
    size, power = _SIZES.get(name, (math.nan, 0))
    return size * (US_FOOT if same_length(linear, US_FOOT) else FOOT) ** power


def _name(names: dict[str, float], metres: float) -> str:
    for name, size in names.items():
        if same_length(size, metres):
            return name
    raise DatumFitError(
        say("LandXML cannot state {0}. Fit to a target in metres or feet.", length_of(metres).name)
    )
