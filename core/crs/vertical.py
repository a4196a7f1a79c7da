"""The surface that a CRS's heights are measured from."""

from __future__ import annotations

from .system import System


def surface_name(system: System) -> str:
    """The name of a CRS's vertical datum; empty where it has none, or does not say which."""
    part = system.vertical or {}
    while "base_crs" in part:
        part = part["base_crs"]
    name = (part.get("datum") or part.get("datum_ensemble", {})).get("name", "")
    return "" if _letters(name).startswith(("unknown", "unnamed", "notspecified")) else name


def same_surface(first: System, second: System) -> bool:
    """Whether both name one vertical datum, whatever the unit and direction of their heights."""
    ours, theirs = (_letters(surface_name(system)) for system in (first, second))
    return bool(ours) and ours == theirs


def _letters(name: str) -> str:
    return "".join(c for c in name.lower().replace("ensemble", "") if c.isalnum())
