"""Making the extents, the views and the sheets' viewports follow the model."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...solver.arrays import Floats
from .dxf import ezdxf_math
from .entities import as_matrix44
from .placement import Placement

_MARGIN = 1.1


@dataclass(frozen=True)
class _Names:
    """What a kind of view calls its attributes."""

    centre: str = "center"
    target: str = "target"
    direction: str = "direction"
    sizes: tuple[str, ...] = ("height", "width", "front_clipping", "back_clipping")


_SAVED = _Names()
_ON_SHEET = _Names(
    "view_center_point",
    "view_target_point",
    "view_direction_vector",
    ("view_height", "front_clip_plane_z_value", "back_clip_plane_z_value"),
)


def follow_model(document: Any, placement: Placement, old: Floats, new: Floats) -> None:
    """`old` and `new` are the model's lowest and highest corner, before and after."""
    model, header = document.modelspace().dxf, document.header
    model.extmin, model.extmax = header["$EXTMIN"], header["$EXTMAX"] = new.tolist()
    model.limmin, model.limmax = new[:, :2].tolist()
    overall = as_matrix44(placement.near(placement.middle))
    if any(header.get("$INSBASE", ())):
        header["$INSBASE"] = overall.transform(header["$INSBASE"]).xyz
    _follow_axes(document, overall)
    for view in document.views:
        if not view.dxf.flags & 1:  # which marks a view of a sheet
            _follow(view, _SAVED, "view_twist", placement, old)
    for sheet in (layout for layout in document.layouts if not layout.is_modelspace):
        for index, port in enumerate(sheet.query("VIEWPORT")):
            if not _shows_sheet(port, index):
                _follow(port, _ON_SHEET, "view_twist_angle", placement, old)
    if not document.viewports.get_config("*Active"):
        document.viewports.new("*Active")
    for port in document.viewports:
        _follow_screen(port, placement, old, new)


def _shows_sheet(port: Any, index: int) -> bool:
    """Whether it is the window onto the sheet itself. Only the current sheet's have their ids."""
    dxf = port.dxf
    is_unscaled = math.isclose(dxf.view_height, dxf.height, rel_tol=1e-6)
    return dxf.id == 1 or (index == 0 and dxf.id < 1 and is_unscaled)


def _follow(view: Any, names: _Names, twist: str, placement: Placement, old: Floats) -> None:
    """Show the same picture as before, so that a sheet's frame and north arrow stay true."""
    dxf, geometry = view.dxf, ezdxf_math()
    direction, centre = (dxf.get_default(name) for name in (names.direction, names.centre))
    direction = geometry.Vec3(direction) or geometry.Z_AXIS
    right = geometry.OCS(direction).to_wcs(geometry.Vec3.from_deg_angle(-dxf.get(twist, 0)))
    seen = _seen(view, names, twist)
    matrix = as_matrix44(placement.near(np.clip(seen.xyz, *old)))
    direction, right = matrix.transform_directions([direction, right])
    scale = right.magnitude
    dxf.set(names.direction, direction)
    dxf.set(twist, -geometry.OCS(direction).from_wcs(right).angle_deg % 360)
    dxf.set(names.centre, geometry.Vec2(centre) * scale)
    dxf.set(names.target, (0, 0, 0))
    dxf.set(names.target, matrix.transform(seen) - _seen(view, names, twist))
    for name in filter(dxf.is_supported, names.sizes):
        dxf.set(name, dxf.get_default(name) * scale)


def _seen(view: Any, names: _Names, twist: str) -> Any:
    """The world point in its middle. The centre is given from the target, along the screen."""
    dxf, geometry = view.dxf, ezdxf_math()
    screen = geometry.OCS(geometry.Vec3(dxf.get_default(names.direction)) or geometry.Z_AXIS)
    offset = geometry.Vec3(dxf.get_default(names.centre)).rotate_deg(-dxf.get(twist, 0))
    return screen.to_wcs(offset) + dxf.get_default(names.target)


def _follow_screen(port: Any, placement: Placement, old: Floats, new: Floats) -> None:
    """A plan opens with north up, and whole unless the view was on a part of it."""
    dxf = port.dxf
    seen = np.array(_seen(port, _SAVED, "view_twist").xyz)
    direction = dxf.get_default("direction")
    is_plan = not (direction[0] or direction[1])
    on_part = (np.clip(seen, *old) == seen)[:2].all() and dxf.height < np.ptp(old, axis=0).max() / 2
    _follow(port, _SAVED, "view_twist", placement, old)
    if not is_plan:
        return
    centre = _seen(port, _SAVED, "view_twist").vec2
    if not on_part:
        width, height, _ = (new[1] - new[0]).tolist()
        centre = new.mean(axis=0)[:2].tolist()
        dxf.height = _MARGIN * max(height, width / (dxf.aspect_ratio or 1)) or dxf.height
    dxf.center, dxf.target, dxf.direction, dxf.view_twist = centre, (0, 0, 0), (0, 0, 1), 0


def _follow_axes(document: Any, matrix: Any) -> None:
    """Move the user's coordinate systems. The world's own stays the world's."""

    def moved(origin: Any, x: Any, y: Any) -> list[Any]:
        if [tuple(v) for v in (origin, x, y)] == [(0, 0, 0), (1, 0, 0), (0, 1, 0)]:
            return [origin, x, y]
        return [matrix.transform(origin), *matrix.transform_directions([x, y], normalize=True)]

    current = ("$UCSORG", "$UCSXDIR", "$UCSYDIR")
    if all(name in document.header for name in current):
        for name, value in zip(current, moved(*map(document.header.get, current))):
            document.header[name] = tuple(value)
    for table, prefix in (
        (document.ucs, ""),
        (document.viewports, "ucs_"),
        (document.views, "ucs_"),
    ):
        names = [prefix + name for name in ("origin", "xaxis", "yaxis")]
        for dxf in (entry.dxf for entry in table if all(map(entry.dxf.hasattr, names))):
            dxf.update(dict(zip(names, moved(*map(dxf.get, names)))))
