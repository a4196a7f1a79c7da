"""The entities that are made of vertices, each of which can be put at its exact place."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

Visit = Callable[[Any], Any]  # from a vertex in world coordinates to its new place

HATCHES = ("HATCH", "MPOLYGON")
_CORNERS = ("vtx0", "vtx1", "vtx2", "vtx3")
_NAMED = {"LINE": ("start", "end"), "POINT": ("location",), "3DFACE": _CORNERS}
_LISTED = {
    "LEADER": ("vertices",),
    "MESH": ("vertices",),
    "SPLINE": ("control_points", "fit_points"),
}
_IN_PLANE = ("LWPOLYLINE", "POLYLINE", "SOLID", "TRACE", *HATCHES)


def has_vertices(entity: Any) -> bool:
    """Whether `visit_vertices` takes it."""
    kind = entity.dxftype()
    return kind in _NAMED or kind in _LISTED or kind in _IN_PLANE


def vertices_of(entity: Any) -> list[Any]:
    """In the order in which they are visited."""
    if entity.dxftype() == "LWPOLYLINE":  # a visit would write them all back
        return list(entity.vertices_in_wcs())
    found: list[Any] = []

    def note(vertex: Any) -> Any:
        found.append(vertex)
        return vertex

    visit_vertices(entity, note)
    return found


def visit_vertices(entity: Any, visit: Visit) -> None:
    """Put each vertex where `visit` says. A 2D entity's go to the nearest place in its plane."""
    kind = entity.dxftype()
    if kind in _NAMED:
        _visit_named(entity, _NAMED[kind], visit)
    elif kind in _LISTED:
        for name in _LISTED[kind]:
            setattr(entity, name, [visit(vertex) for vertex in getattr(entity, name)])
    elif kind == "POLYLINE" and not entity.is_2d_polyline:
        for vertex in entity.vertices:
            if not vertex.is_face_record:
                _visit_named(vertex, ("location",), visit)
    else:
        _visit_plane(entity, visit)


def elevation_of(entity: Any) -> float:
    """The height of a 2D entity's plane, along its normal."""
    kind, dxf = entity.dxftype(), entity.dxf
    if kind == "LWPOLYLINE":
        return float(dxf.elevation)
    if kind == "POLYLINE" and not dxf.hasattr("elevation") and len(entity):
        return float(entity[0].dxf.location[2])
    return float(dxf.elevation[2])


def _visit_named(entity: Any, names: tuple[str, ...], visit: Visit) -> None:
    dxf = entity.dxf
    for name in names:
        if (vertex := dxf.get(name)) is not None and (moved := visit(vertex)) is not vertex:
            dxf.set(name, moved)


def _visit_plane(entity: Any, visit: Visit) -> None:
    kind, ocs = entity.dxftype(), entity.ocs()
    if kind in ("SOLID", "TRACE"):
        _visit_named(
            entity, _CORNERS, lambda v: (*tuple(ocs.from_wcs(visit(ocs.to_wcs(v))))[:2], v[2])
        )
        return
    height = elevation_of(entity)

    def planar(vertex: Any) -> Any:
        return ocs.from_wcs(visit(ocs.to_wcs((vertex[0], vertex[1], height)))).vec2

    if kind == "LWPOLYLINE":
        points = entity.lwpoints.values
        if len(points):
            points[:, :2] = [tuple(planar(point)) for point in points.tolist()]
    elif kind == "POLYLINE":
        for vertex in entity.vertices:
            _visit_named(vertex, ("location",), lambda v: (*planar(v), v[2]))
    else:
        for path in entity.paths:
            _visit_path(path, planar)


def _visit_path(path: Any, planar: Visit) -> None:
    if hasattr(path, "vertices"):
        path.vertices = [(*planar(vertex), vertex[2]) for vertex in path.vertices]
    for edge in getattr(path, "edges", ()):
        if hasattr(edge, "control_points"):
            edge.control_points = [planar(point) for point in edge.control_points]
            edge.fit_points = [planar(point) for point in edge.fit_points]
        elif not hasattr(edge, "center"):
            edge.start, edge.end = planar(edge.start), planar(edge.end)
