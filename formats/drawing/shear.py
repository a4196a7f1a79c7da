"""Shearing curves exactly, which makes ellipses of circles."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .dxf import R12, ezdxf_math
from .entities import turn_hatch
from .vertices import HATCHES

_CURVES, _PICTURES = ("CIRCLE", "ARC", "ELLIPSE"), ("IMAGE", "WIPEOUT")


def can_stretch(entity: Any) -> bool:
    """Whether `stretch` takes it. DXF R12 has no ellipse."""
    return entity.dxftype() in (*_CURVES, *_PICTURES, *HATCHES) and entity.doc.dxfversion > R12


def stretch(entity: Any, matrix: Any) -> Any:
    """Apply any affine matrix, and return the entity or the ellipse that took its place."""
    kind = entity.dxftype()
    if kind in HATCHES:
        _stretch_hatch(entity, matrix)
    elif kind in _PICTURES:
        entity.transform(matrix)
    else:
        entity = entity if kind == "ELLIPSE" else entity.to_ellipse()
        moved = _stretched(entity.construction_tool(), matrix.transform_direction)
        moved.center = matrix.transform(entity.dxf.center)
        entity.apply_construction_tool(moved)
    return entity


def _stretch_hatch(hatch: Any, matrix: Any) -> None:
    hatch.paths.polyline_to_edge_paths(just_with_bulge=True)
    hatch.paths.arc_edges_to_ellipse_edges()
    plane = ezdxf_math().OCSTransform(hatch.dxf.extrusion, matrix)
    edges = (edge for path in hatch.paths for edge in getattr(path, "edges", ()))
    curves = [
        (edge, _stretched(edge.construction_tool(), plane.transform_direction))
        for edge in edges
        if hasattr(edge, "major_axis")
    ]
    turn_hatch(hatch, matrix)
    for edge, moved in curves:
        edge.major_axis, edge.ratio = moved.major_axis.vec2, moved.ratio
        if moved.param_span < math.tau:
            edge.start_param, edge.end_param = moved.start_param, moved.end_param
        else:
            edge.start_angle, edge.end_angle = 0, 360


def _stretched(ellipse: Any, linear: Any) -> Any:
    """Its new axes and ends. Far from the origin, ezdxf's own can give the other part of an arc."""
    images = [linear(axis) for axis in (ellipse.major_axis, ellipse.minor_axis)]
    left, sizes, right = np.linalg.svd(np.array([image.xyz for image in images]).T)
    phase = math.atan2(right[0, 1], right[0, 0])  # the old parameter of the new major axis
    ends = [(end - phase) % math.tau for end in (ellipse.start_param, ellipse.end_param)]
    is_whole = math.isclose(ellipse.param_span, math.tau)
    return type(ellipse)(
        ellipse.center,
        (left[:, 0] * sizes[0]).tolist(),
        images[0].cross(images[1]).normalize(),
        float(sizes[1] / sizes[0]),
        *((0, math.tau) if is_whole else ends),
    )
