"""The members of a GeoJSON object that its standard does not define, and that GDAL passes on."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from ...solver import FitWarning
from ...solver.errors import name_some
from ...solver.messages import say

_DEFINED = {"type", "id", "bbox", "properties", "features", "geometry", "geometries", "coordinates"}
_POSITION = re.compile(r"\[-?\d[-+.\de]*, -?\d[-+.\de]*(, -?\d[-+.\de]*)?\]")


class Members:
    """It notes those that may hold a position."""

    def __init__(self) -> None:
        self._placed: dict[str, None] = {}

    def renewed(self, text: str) -> str:
        """The object's text without the old CRS, which a feature or a geometry may state too."""
        whole, has_crs = json.loads(text), False
        for part in _parts(whole):
            has_crs |= part.pop("crs", None) is not None
            further = (name for name in part if name not in _DEFINED)
            self._placed.update({n: None for n in further if _POSITION.search(json.dumps(part[n]))})
        return json.dumps(whole) if has_crs else text

    @property
    def warnings(self) -> list[FitWarning]:
        """About those seen so far."""
        message = say(
            "These members of the GeoJSON seem to hold positions, and were left as they are: {0}. "
            "Check them.",
            name_some(list(self._placed)),
        )
        return [FitWarning("coordinate-fields", message)] * bool(self._placed)


def _parts(whole: Any) -> Iterator[dict[str, Any]]:
    """The object, and every geometry in it."""
    if isinstance(whole, dict):
        yield whole
        inner = whole.get("geometries")
        for part in (whole.get("geometry"), *(inner if isinstance(inner, list) else ())):
            yield from _parts(part)
