"""The surface that a CRS's heights are measured from."""

from __future__ import annotations

from .datums import is_named, known_datum, same_name
from .system import System


def surface_name(system: System) -> str:
    """The name of a CRS's vertical datum; empty where it has none, or does not say which."""
    part = system.vertical or {}
    return known_datum(part)["name"] if is_named(part) else ""


def same_surface(first: System, second: System) -> bool:
    """Whether both name one vertical datum, whatever the unit and direction of their heights."""
    return same_name(first.vertical or {}, second.vertical or {})
