"""Turning, scaling and mirroring one entity, with all that ezdxf's own `transform` leaves out."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...solver.arrays import Floats
from .dimensions import DIMENSIONS, picture_of, rescale_style, turn_definition
from .dxf import ezdxf_math, load_ezdxf
from .outline import TEXTS, text_axes
from .vertices import HATCHES, elevation_of, visit_vertices

_BARE = ("LINE", "3DFACE")  # which have nothing but their vertices
_LEADERS = ("MULTILEADER", "MLEADER")


def as_matrix44(matrix: Floats) -> Any:
    """ezdxf's form of a 4 × 4 matrix, which acts on rows."""
    return ezdxf_math().Matrix44(matrix.T.ravel().tolist())


def turn(entity: Any, matrix: Any) -> None:
    """Apply a matrix that is a similarity in the entity's plane.

    It raises NotImplementedError for a kind that cannot be moved.
    """
    kind, dxf = entity.dxftype(), entity.dxf
    scale = _scale_of(entity, matrix)
    if kind in DIMENSIONS:
        turn_definition(entity, matrix, scale)
        for part in picture_of(entity):
            turn(part, matrix)
    elif kind == "ACAD_TABLE":
        _turn_as_block(entity, matrix)
    elif kind == "MLINE":
        _turn_multiline(entity, matrix, scale)
    elif kind == "SHAPE":
        plane = ezdxf_math().OCSTransform(dxf.extrusion, matrix)
        dxf.insert, dxf.size = matrix.transform(dxf.insert), dxf.size * scale
        dxf.rotation, dxf.extrusion = plane.transform_deg_angle(dxf.rotation), plane.new_extrusion
    elif kind in HATCHES:
        turn_hatch(entity, matrix)
    else:
        entity.transform(matrix)
        _complete(entity, matrix, scale)
    entity.proxy_graphic = None  # a cached picture, of the old place


def reshape(entity: Any, matrix: Any, places: Floats) -> None:
    """Put its vertices at the first of these places. All else in it takes the similarity."""
    kind, dxf = entity.dxftype(), entity.dxf
    if kind == "LWPOLYLINE":  # ezdxf would move each vertex, at the cost of copying them all
        points, scale = entity.lwpoints.values, _scale_of(entity, matrix)
        entity.lwpoints.values = points[:1]
        try:
            turn(entity, matrix)
        finally:
            entity.lwpoints.values = points
        points[..., 2:4] = np.abs(points[..., 2:4]) * scale  # the widths
    elif kind in _BARE and not (entity.xdata or dxf.hasattr("thickness")):
        entity.proxy_graphic = None
    else:
        turn(entity, matrix)
    remaining = iter(places.tolist())
    visit_vertices(entity, lambda _: next(remaining))


def unmirror(entity: Any) -> None:
    """After a mirroring, make its texts readable and give its plane back its upward normal."""
    kind, dxf = entity.dxftype(), entity.dxf
    if kind in TEXTS:
        anchor, _, up = (np.array(vector.xyz) for vector in text_axes(entity))
        over_baseline = np.eye(4)
        over_baseline[:3] -= 2 * np.outer(up, [*up, -up @ anchor])
        entity.transform(as_matrix44(over_baseline))
        if kind == "MTEXT":  # so that it covers the same ground
            row, column = divmod(dxf.attachment_point - 1, 3)
            dxf.attachment_point = 3 * (2 - row) + column + 1
    elif kind == "INSERT" or kind in DIMENSIONS:
        for part in entity.attribs if kind == "INSERT" else picture_of(entity):
            unmirror(part)
    elif kind in _LEADERS and entity.context.mtext is not None:
        text = entity.context.mtext
        text.extrusion = -text.extrusion
        text.rotation = text.text_direction.angle
    elif kind == "TOLERANCE":
        dxf.extrusion = -dxf.extrusion
    elif kind == "HELIX":
        dxf.handedness = 1 - dxf.handedness
    else:
        if kind in HATCHES and dxf.extrusion.isclose((0, 0, -1)):
            _flip_fill(entity)
        load_ezdxf().upright.upright(entity)


def normal_of(entity: Any) -> tuple[float, float, float]:
    """The normal of its plane; the vertical for one that has none."""
    normal = entity.dxf.get("extrusion") if entity.dxf.is_supported("extrusion") else None
    return normal.normalize().xyz if normal else (0.0, 0.0, 1.0)


def is_annotative(entity: Any) -> bool:
    """Whether it keeps a position for each scale of annotation, in objects that ezdxf skips."""
    tags = entity.get_xdata("AcadAnnotative") if entity.has_xdata("AcadAnnotative") else ()
    return [value for code, value in tags if code == 1070] == [1, 1]


def _scale_of(entity: Any, matrix: Any) -> float:
    return float(matrix.transform_direction(ezdxf_math().OCS(normal_of(entity)).ux).magnitude)


def _complete(entity: Any, matrix: Any, scale: float) -> None:
    kind, dxf = entity.dxftype(), entity.dxf
    if kind == "INSERT" and entity.mcount > 1:
        dxf.column_spacing *= scale
        dxf.row_spacing *= scale * np.sign(matrix.determinant())
    elif kind == "MTEXT":
        dxf.text_direction = dxf.text_direction.normalize()
        for name in filter(dxf.hasattr, ("defined_height", "rect_width", "rect_height")):
            dxf.set(name, dxf.get(name) * scale)
    elif kind in ("SPLINE", "HELIX"):
        for name in filter(dxf.hasattr, ("start_tangent", "end_tangent", "extrusion")):
            dxf.set(name, dxf.get(name) / scale)
        if kind == "HELIX":
            dxf.axis_vector, dxf.turn_height = dxf.axis_vector.normalize(), dxf.turn_height * scale
    elif kind == "LEADER":
        dxf.horizontal_direction /= scale
        offsets = ("leader_offset_block_ref", "leader_offset_annotation_placement")
        for name in filter(dxf.hasattr, offsets):
            dxf.set(name, matrix.transform_direction(dxf.get(name)))
        rescale_style(entity, scale)
    elif kind == "POLYLINE":
        for vertex in (v for v in entity.vertices if v.dxf.hasattr("tangent")):
            along = type(matrix.ux).from_deg_angle(vertex.dxf.tangent)
            vertex.dxf.tangent = matrix.transform_direction(along).angle_deg


def turn_hatch(hatch: Any, matrix: Any) -> None:
    """With its seed points and its gradient."""
    plane = ezdxf_math().OCSTransform(hatch.dxf.extrusion, matrix)
    height = elevation_of(hatch)
    hatch.seeds = [tuple(plane.transform_2d_vertex(seed, height)) for seed in hatch.seeds]
    if hatch.gradient is not None:
        hatch.gradient.rotation = plane.transform_deg_angle(hatch.gradient.rotation)
    hatch.transform(matrix)


def _flip_fill(hatch: Any) -> None:
    """Seen from the other side of its plane, X runs the other way."""
    hatch.seeds = [(-x, y) for x, y in hatch.seeds]
    if hatch.gradient is not None:
        hatch.gradient.rotation = 180 - hatch.gradient.rotation
    for line in hatch.pattern.lines if hatch.pattern else ():
        line.angle = (180 - line.angle) % 360
        line.base_point, line.offset = (type(v)(-v.x, v.y) for v in (line.base_point, line.offset))


def _turn_multiline(line: Any, matrix: Any, scale: float) -> None:
    line.dxf.extrusion = ezdxf_math().OCSTransform(line.dxf.extrusion, matrix).new_extrusion
    line.dxf.scale_factor *= scale
    for vertex in line.vertices:
        vertex.transform(matrix)
        vertex.line_direction /= scale
        vertex.miter_direction /= scale
        for lengths in (vertex.line_params, vertex.fill_params):
            lengths[:] = [tuple(scale * length for length in element) for element in lengths]


def _turn_as_block(entity: Any, matrix: Any) -> None:
    """Put it, unchanged, into a block, and turn a reference to that."""
    model, block = entity.doc.modelspace(), entity.doc.blocks.new_anonymous_block("U")
    model.entity_space.remove(entity)
    block.entity_space.add(entity)
    entity.dxf.owner = block.block_record_handle
    model.add_blockref(block.name, (0, 0), {"layer": layer_of(entity)}).transform(matrix)


def layer_of(entity: Any) -> str:
    """Also for a kind that ezdxf does not know."""
    known = entity.dxf.is_supported("layer")
    return str(entity.dxf.layer if known else entity.graphic_properties().get("layer", "0"))
