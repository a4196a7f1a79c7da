"""Carlson's localization in XML: pairs of a GNSS and a local position, each with two switches."""

from __future__ import annotations

import math
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....core.control.pointset import PointSet
from ....solver import DatumFitError, Role, Use
from ....solver.messages import say
from .elements import Element, gather
from .points import WGS84, Point, at_line, note, number, point_set

TABLE = "Localization Points"
UNITS = "WGS84, Decimal Degrees, Metric"

_KIND = say("Carlson localization")
_USES = {(True, False): Use.POSITION, (False, True): Use.HEIGHT}


class _Pair(NamedTuple):
    gnss: Point
    local: Point
    sigma: tuple[float, float, float]
    horizontal: bool
    vertical: bool

    @property
    def placed(self) -> bool:
        return self.gnss.placed and self.local.placed and (self.gnss.x, self.gnss.y) != (0, 0)


def read_loc(path: Path, text: str) -> list[PointSet]:
    """The GNSS side and then the local one, row for row."""
    tables = gather(path, text, ("record",)).children
    table = next((table for table in tables if table.get("id") == TABLE), None)
    if table is None:
        raise DatumFitError(
            say(
                "{0} is a Carlson file, but no localization. Save the localization as a .loc file.",
                path,
            )
        )
    units = _values(table).get("Units", UNITS)
    if units.lower().replace(" ", "") != UNITS.lower().replace(" ", ""):
        raise DatumFitError(
            say(
                "{0} has the units {1!r}, and only {2!r} is read. Save it from a metric job, or "
                "export its points as CSV.",
                path,
                units[:60],
                UNITS,
            )
        )
    records = [r for r in table.every("record") if r.get("id").lower().startswith("point")]
    pairs = [_pair(path, record, id_) for record, id_ in zip(records, _ids(records))]
    empty = [Point(pair.gnss.id) for pair in pairs if not pair.placed]
    pairs = [pair for pair in pairs if pair.placed]

    sigma = np.array([pair.sigma for pair in pairs])
    partial = say("In {0}, only some points have HRMS and VRMS, so none were used.", path.name)
    complete = (sigma > 0).all()
    shared = {
        "roles": [Role.CONTROL if pair.horizontal or pair.vertical else Role.OFF for pair in pairs],
        "uses": [_USES.get((pair.horizontal, pair.vertical), Use.FULL) for pair in pairs],
        "z_unit": 1.0,
    }
    gnss = point_set(
        path,
        _KIND,
        [pair.gnss for pair in pairs] + empty,
        [note(partial)] * bool((sigma > 0).any() and not complete),
        sigma=sigma if complete else None,
        crs=WGS84,
        in_degrees=True,
        **shared,
    )
    local = [pair.local for pair in pairs] + empty
    return [gnss, point_set(path, _KIND, local, (), xy_unit=1.0, **shared)]


def _values(record: Element) -> dict[str, str]:
    return {value.get("name"): value.get("value") for value in record.every("value")}


def _ids(records: list[Element]) -> list[str]:
    """The descriptions. The file pairs by record, so one that repeats gets its record's number."""
    names = [_values(record).get("Description", "") for record in records]
    counts = Counter(names)
    ids = []
    for row, name in enumerate(names, 1):
        id_ = name
        while not id_ or counts[id_] > (id_ == name):
            id_ = f"{id_} ({row})" if id_ else str(row)
        ids.append(id_)
    return ids


def _pair(path: Path, record: Element, id_: str) -> _Pair:
    values = _values(record)

    def position(*names: str) -> Point:
        x, y, z = (number(values.get(name, "")) for name in names)
        # The format has no empty height: 0 with the switch off stands for one.
        return Point(id_, x, y, z if z or vertical else math.nan)

    with at_line(path, record.line):
        horizontal, vertical = (_switch(values, f"Use_{n}") for n in ("Horizontal", "Vertical"))
        across, up = (number(values.get(name, "")) for name in ("HRMS", "VRMS"))
        gnss = position("Lon", "Lat", "Ellipsoid_Elv")
        local = position("Local_X", "Local_Y", "Local_Z")
    return _Pair(gnss, local, (across, across, up), horizontal, vertical)


def _switch(values: dict[str, str], name: str) -> bool:
    text = values.get(name) or "Yes"
    if text.lower() not in ("yes", "no"):
        raise DatumFitError(say("{0} is {1!r}. Write Yes or No.", name, text[:40]))
    return text.lower() == "yes"
