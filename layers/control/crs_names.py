"""A CRS that a point file states by its name, which GDAL does not look up itself."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

from osgeo import osr

from ...core.control.stated import registered_name
from ...formats.pointfile.layout import Layout


def with_codes(layout: Layout) -> Layout:
    """The layout with codes in place of the names that the EPSG register has."""
    return replace(layout, crs=_code(layout.crs), source_crs=_code(layout.source_crs))


def _code(text: str) -> str:
    name = registered_name(text)
    return _register().get(name.casefold(), text) if name else text


@lru_cache(maxsize=1)
def _register() -> dict[str, str]:
    entries = osr.GetCRSInfoListFromDatabase("EPSG")
    return {each.name.casefold(): f"EPSG:{each.code}" for each in entries if not each.deprecated}
