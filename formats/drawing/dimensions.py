"""Dimensions, which have both defining points and a picture in a block of their own."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .dxf import ezdxf_math

DIMENSIONS = ("DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION")
SAME_SIZE = 0.01  # a scale within this of 1 is a datum's or a projection's, and no other unit

_IN_WORLD = (
    *("defpoint", "defpoint2", "defpoint3", "defpoint4", "leader_point1", "leader_point2"),
    *("chord_point", "override_center", "jog_point"),
)
_IN_PLANE = ("text_midpoint", "defpoint5")
_LINEAR, _ANGULAR = 0, (2, 5)


def defining_points(dimension: Any) -> list[Any]:
    """Those that are in use. The others are stored as zeros."""
    points = (dimension.dxf.get(name) for name in _stored(dimension, _IN_WORLD))
    return [point for point in points if not point.is_null] or [dimension.dxf.defpoint]


def separate_pictures(entities: Iterable[Any]) -> None:
    """Give each dimension a picture that no other shares, drawn at its own place."""
    dimensions = [
        (entity, entity.get_geometry_block())
        for entity in entities
        if entity.dxftype() in DIMENSIONS and entity.dxf.get("geometry", "") in entity.doc.blocks
    ]
    seen = set()
    for dimension, block in dimensions:
        if block.name in seen:
            own = dimension.doc.blocks.new_anonymous_block("D")
            for part in block:
                own.add_entity(part.copy())
            dimension.dxf.geometry = own.name
        seen.add(block.name)
    for dimension, _ in dimensions:
        if offset := dimension.dxf.get("insert"):
            for part in picture_of(dimension):
                part.translate(*dimension.ocs().to_wcs(offset))
            dimension.dxf.discard("insert")


def picture_of(dimension: Any) -> list[Any]:
    """The entities that show it, in world coordinates."""
    return list(dimension.doc.blocks.get(dimension.dxf.get("geometry", "")) or ())


def turn_definition(dimension: Any, matrix: Any, scale: float) -> None:
    """Move what a CAD program draws the dimension from when it is next edited."""
    geometry, dxf, old = ezdxf_math(), dimension.dxf, dimension.ocs()
    dxf.extrusion = matrix.transform_direction(old.uz).normalize()
    plane = geometry.OCSTransform.from_ocs(old, dimension.ocs(), matrix)
    for name in _stored(dimension, _IN_WORLD):
        dxf.set(name, matrix.transform(dxf.get(name)))
    for name in _stored(dimension, _IN_PLANE):
        dxf.set(name, plane.transform_vertex(dxf.get(name)))
    if dimension.dxftype() == "DIMENSION" and dimension.dimtype == _LINEAR:
        dxf.angle = plane.transform_deg_angle(dxf.get("angle", 0)) % 360
    if dxf.get("text_rotation"):  # 0 leaves it to the style
        dxf.text_rotation = plane.transform_deg_angle(dxf.text_rotation)
    # This angle is stored with the opposite sign.
    dxf.horizontal_direction = -plane.transform_deg_angle(-dxf.get("horizontal_direction", 0)) % 360
    for name in _stored(dimension, ("start_angle", "end_angle")):
        dxf.set(name, plane.transform_angle(dxf.get(name)))
    if dimension.dimtype not in _ANGULAR and dxf.get("actual_measurement", 0) > 0:
        dxf.actual_measurement *= scale
    rescale_style(dimension, scale)


def rescale_style(entity: Any, scale: float) -> None:
    """In another unit, keep the look of a dimension or a leader, and the figure that it shows."""
    if abs(scale - 1) > SAME_SIZE and entity.dxf.dimstyle in entity.doc.dimstyles:
        style = entity.override()
        style["dimscale"] = style.get("dimscale", 1) * scale
        style["dimlfac"] = style.get("dimlfac", 1) / scale
        style.commit()


def _stored(dimension: Any, names: Iterable[str]) -> list[str]:
    return [name for name in names if dimension.dxf.hasattr(name)]
