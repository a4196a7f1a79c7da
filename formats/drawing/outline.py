"""A few points that stand for an entity: where it is, how far it reaches and whether it is flat."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from .dimensions import DIMENSIONS, defining_points
from .dxf import ezdxf_math, load_ezdxf
from .vertices import HATCHES, elevation_of, has_vertices, vertices_of

TEXTS = ("TEXT", "ATTRIB", "ATTDEF", "MTEXT")
_SHARES = np.linspace(0, 1, 17).tolist()  # of a curve, at which it is sampled


class Outlines:
    """It looks into each block once."""

    def __init__(self) -> None:
        self._boxes: dict[str, list[Any]] = {}
        self._vectors = ezdxf_math().Vec3.list

    def of(self, entity: Any) -> list[Any]:
        """World points; none where its place is unknown.

        Vertices come first. An entity that has none starts with the point that must land exactly.
        """
        points: list[Any] = self._vectors(self._points(entity))
        return points

    def _points(self, entity: Any) -> list[Any]:
        kind, dxf = entity.dxftype(), entity.dxf
        if has_vertices(entity):
            return [*vertices_of(entity), *_between_vertices(entity)]
        if kind in TEXTS:
            return _text_box(entity)
        if kind == "INSERT":
            return self._insert(entity)
        if kind == "CIRCLE":
            return [entity.ocs().to_wcs(dxf.center), *entity.vertices(360 * s for s in _SHARES)]
        if kind in ("ARC", "ELLIPSE"):
            steps = (entity.angles if kind == "ARC" else entity.params)(len(_SHARES))
            points = list(entity.vertices(steps))
            return [points[len(points) // 2], *points]  # the centre may be far away
        if kind in DIMENSIONS:
            return defining_points(entity)
        if kind in ("IMAGE", "WIPEOUT"):
            return list(entity.boundary_path_wcs())
        if kind in ("MULTILEADER", "MLEADER"):
            lines = (line for leader in entity.context.leaders for line in leader.lines)
            return [*(v for line in lines for v in line.vertices), entity.context.base_point]
        if kind == "MLINE":
            return list(entity.get_locations())
        if kind == "HELIX":
            return [dxf.start_point, *entity.control_points]
        if hasattr(entity, "acis_data"):
            return _solid(entity)
        if kind.startswith(("PDF", "DWF", "DGN")):
            return [entity.ocs().to_wcs(dxf.insert)]
        names = (name for name in ("insert", "start", "location") if dxf.is_supported(name))
        return [dxf.get(name) for name in names if dxf.hasattr(name)]

    def _insert(self, insert: Any) -> list[Any]:
        block, dxf, ocs = insert.block(), insert.dxf, insert.ocs()
        origin = ocs.to_wcs(dxf.insert)
        corners = list(insert.matrix44().transform_vertices(self._box(block)))
        if not corners:
            return [] if block is not None and block.block_record.is_xref else [origin]
        vector = type(origin)
        middle = vector.sum(corners) / len(corners)
        # A whole plan is often a block, inserted at an origin that is nowhere near it.
        anchor = origin if origin.distance(middle) <= 4 * middle.distance(corners[0]) else middle
        columns = {0, (dxf.column_count - 1) * dxf.column_spacing}
        rows = {0, (dxf.row_count - 1) * dxf.row_spacing}
        cells = (ocs.to_wcs(vector(x, y).rotate_deg(dxf.rotation)) for x in columns for y in rows)
        return [anchor, *(corner + cell for cell in cells for corner in corners)]

    def _box(self, block: Any) -> list[Any]:
        if block is None:
            return []
        if block.name not in self._boxes:
            self._boxes[block.name] = []  # for a block that contains itself
            axes = list(zip(*(point for part in block for point in self.of(part))))
            if axes:
                spans = ({float(np.min(axis)), float(np.max(axis))} for axis in axes)
                self._boxes[block.name] = list(product(*spans))
        return self._boxes[block.name]


def text_axes(text: Any) -> tuple[Any, Any, Any]:
    """The point that a text hangs on, and its unit vectors to the right and up, in the world."""
    dxf = text.dxf
    normal = dxf.extrusion.normalize()
    if text.dxftype() == "MTEXT":
        anchor, right = dxf.insert, text.get_text_direction().normalize()
    else:
        ocs = text.ocs()
        anchor = ocs.to_wcs(text.get_placement()[1])
        right = ocs.to_wcs(type(normal).from_deg_angle(dxf.rotation))
    return anchor, right, normal.cross(right)


def _text_box(text: Any) -> list[Any]:
    """Its anchor and a generous box, since measuring it would need its font."""
    anchor, right, up = text_axes(text)
    dxf = text.dxf
    if text.dxftype() == "MTEXT":
        lines = text.plain_text(split=True) or [""]
        width = dxf.get("width") or dxf.char_height * max(map(len, lines))
        height = dxf.char_height * (5 * len(lines) - 2) / 3
        row, column = divmod(dxf.attachment_point - 1, 3)
        left, below = column / 2, 1 - row / 2
    else:
        width, height = dxf.height * dxf.width * len(dxf.text), dxf.height
        left, below = {1: 0.5, 2: 1, 4: 0.5}.get(dxf.halign, 0), max(dxf.valign - 1, 0) / 2
    shares = ((0, 0), (1, 0), (1, 1), (0, 1))
    return [
        anchor,
        *(anchor + right * (x - left) * width + up * (y - below) * height for x, y in shares),
    ]


def _between_vertices(entity: Any) -> Iterator[Any]:
    """The middle of each straight or curved segment, where it strays most from its true course."""
    kind = entity.dxftype()
    if kind == "LINE":
        yield entity.dxf.start.lerp(entity.dxf.end)
    elif kind == "POLYLINE" and entity.is_3d_polyline:
        points = list(entity.points())
        yield from (start.lerp(end) for start, end in zip(points, points[1:]))
    elif kind in (*HATCHES, "LWPOLYLINE") or (kind == "POLYLINE" and entity.is_2d_polyline):
        ocs, height = entity.ocs(), elevation_of(entity)
        yield from (ocs.to_wcs((point[0], point[1], height)) for point in _in_plane(entity))


def _in_plane(entity: Any) -> Iterator[Any]:
    if entity.dxftype() == "LWPOLYLINE":
        yield from _apexes(entity.lwpoints.values.tolist(), entity.closed)
    elif entity.dxftype() == "POLYLINE":
        yield from _apexes([v.format("xyb") for v in entity.vertices], entity.is_closed)
    for path in getattr(entity, "paths", ()):
        yield from _apexes(getattr(path, "vertices", []), True)
        for edge in getattr(path, "edges", ()):
            if hasattr(edge, "radius"):
                span = ezdxf_math().arc_angle_span_deg(edge.start_angle, edge.end_angle)
                for share in _SHARES[::2]:
                    angle = math.radians(edge.start_angle + share * span)
                    yield edge.center + edge.center.from_angle(angle, edge.radius)
            elif hasattr(edge, "major_axis"):
                yield from (edge.center + edge.major_axis, edge.center - edge.major_axis)


def _apexes(vertices: list[Any], closed: bool) -> Iterator[tuple[float, float]]:
    """A vertex starts with X and Y, and ends with its bulge: the sagitta over half the chord."""
    for (x, y, *_, bulge), (u, v, *_) in zip(vertices, vertices[1:] + vertices[:closed]):
        yield (x + u + bulge * (v - y)) / 2, (y + v - bulge * (u - x)) / 2


def _solid(entity: Any) -> list[Any]:
    """The corners of an ACIS body, as far as ezdxf can read them."""
    acis = load_ezdxf().acis.api
    with suppress(Exception):  # its place is then unknown, which is reported where it matters
        return [v for body in acis.load_dxf(entity) for v in acis.vertices_from_body(body)]
    return []
