"""A site plan as DXF, beside reading and writing it with ezdxf."""

from __future__ import annotations

from itertools import cycle
from pathlib import Path

import numpy as np

from datumfit.benchmarks import inputs

_MIX = (
    *["line"] * 6,
    *["polyline"] * 4,
    *["text"] * 3,
    *("point", "point", "block", "block", "circle", "arc"),
    *("hatch", "breakline", "note"),
)


def plan(folder: Path, count: int) -> Path:
    """Mostly lines, polylines and texts, as a surveyed plan has. It has heights."""
    import ezdxf

    path, generator = folder / "plan.dxf", np.random.default_rng(0)
    if path.exists():
        return path
    document = ezdxf.new("R2010", units=ezdxf.units.M)
    model, symbol = document.modelspace(), document.blocks.new("manhole")
    symbol.add_circle((0, 0), 0.4)
    symbol.add_line((-0.4, 0), (0.4, 0))
    for kind, start in zip(cycle(_MIX), inputs.pairs(count)[0]):
        course = start + generator.normal(0, (3, 3, 0.1), (10, 3)).cumsum(axis=0)
        place, ring, height = start.tolist(), course[:, :2].tolist(), float(start[2])
        if kind == "line":
            model.add_line(place, course[0].tolist())
        elif kind == "polyline":
            model.add_lwpolyline(ring, dxfattribs={"elevation": height})
        elif kind == "text":
            model.add_text(f"{height:.2f}", height=0.5, rotation=15).set_placement(place)
        elif kind == "point":
            model.add_point(place)
        elif kind == "block":
            model.add_blockref(symbol.name, place).add_attrib("COVER", f"{height:.2f}", place)
        elif kind == "circle":
            model.add_circle(place, 1.5)
        elif kind == "arc":
            model.add_arc(place, 8, 20, 110)
        elif kind == "hatch":
            model.add_hatch(dxfattribs={"elevation": (0, 0, height)}).paths.add_polyline_path(ring)
        elif kind == "breakline":
            model.add_polyline3d(course[:5].tolist())
        else:
            model.add_mtext("Kerb\\Pto be lowered", {"insert": place, "char_height": 0.5})
    document.saveas(path)
    return path


def copy_dxf(source: Path) -> None:
    """The peer."""
    import ezdxf

    ezdxf.readfile(source).saveas(source.with_stem("theirs"))
