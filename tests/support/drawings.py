"""Drawings with every common kind of entity, transformations for them, and what a viewer draws."""

from dataclasses import dataclass, replace

import ezdxf
import numpy as np
from ezdxf.addons.drawing import Frontend, RenderContext, config, recorder
from ezdxf.enums import TextEntityAlignment
from ezdxf.math import Vec2
from ezdxf.render import mleader

from datumfit.core.chain.chain import Chain
from datumfit.core.chain.step import Step
from datumfit.core.control.pairs import Control, FitOptions
from datumfit.core.crs.frames import FrameOptions, SideChoice
from datumfit.core.crs.system import System, read_system
from datumfit.core.door.data import route_for
from datumfit.core.fitting.estimate import estimate
from datumfit.formats.drawing.dxf import read_drawing
from datumfit.formats.drawing.move import transform_drawing
from datumfit.formats.drawing.placement import DrawingOptions
from datumfit.solver import Model


def plan(version="R2018", units=6):
    """A flat site plan, within 100 × 80, and a sheet that shows it."""
    document = ezdxf.new(version, setup=["linetypes"], units=units)
    document.layers.add("Grenze", color=1, linetype="DASHED")
    model = document.modelspace()
    model.add_line((0, 0), (100, 0), {"layer": "Grenze", "color": 3})
    model.add_point((50, 40))
    model.add_circle((10, 70), 5)
    model.add_arc((25, 70), 6, 20, 200)
    model.add_polyline2d([(35, 65, 0), (45, 65, 0.5), (45, 75, 0)], "xyb")
    model.add_polyline3d([(50, 65, 0), (55, 75, 0), (60, 66, 0)])
    model.add_solid([(65, 65), (70, 65), (65, 72), (72, 74)])
    model.add_3dface([(75, 65), (82, 65), (80, 73), (75, 70)])
    model.add_text("Straße 7", height=3, rotation=10).set_placement((5, 52))
    centred = TextEntityAlignment.MIDDLE_CENTER
    model.add_text("Mitte", height=2).set_placement((40, 55), align=centred)
    model.add_circle((-90, 70), 3, {"extrusion": (0, 0, -1)})
    tree = document.blocks.new("TREE")
    tree.add_polyline2d([(0, 0), (3, 0), (0, 2), (0, 0)])
    tree.add_attdef("NR", (1, -2), dxfattribs={"height": 1.5})
    model.add_blockref("TREE", (60, 52), {"rotation": 25, "xscale": 2}).add_auto_attribs(
        {"NR": "007"}
    )
    model.add_blockref("TREE", (75, 48), {"rotation": 10}).grid((2, 3), (5, 6))
    model.add_linear_dim((0, 6), (5, 2), (35, 2), override={"dimtxt": 2}).render()
    model.add_radius_dim((90, 12), radius=6, angle=40, override={"dimtxt": 2}).render()
    if version != "R12":
        _add_newer(model)
    sheet = document.layout("Layout1")
    sheet.page_setup((297, 210), (0, 0, 0, 0))
    sheet.add_viewport((150, 110), (250, 180), (50, 40), 90)
    sheet.add_text("Lageplan", height=6).set_placement((30, 8))
    return document


def _add_newer(model):
    model.add_lwpolyline([(5, 35, 0), (20, 35, -0.4), (20, 45, 0), (5, 45, 0)], "xyb", close=True)
    model.add_ellipse((32, 40), (6, 2), 0.4, 0.3, 5)
    model.add_open_spline([(42, 33), (46, 47), (52, 31), (58, 44)])
    model.add_mtext("Zeile 1\\PZeile 2", {"insert": (62, 44), "char_height": 2, "rotation": -15})
    hatch = model.add_hatch()
    hatch.set_pattern_fill("ANSI31", scale=0.4, angle=15)
    hatch.paths.add_polyline_path([(5, 15, 0), (20, 15, 0.3), (20, 28, 0), (5, 26, 0)])
    edges = model.add_hatch(color=5).paths.add_edge_path()
    edges.add_line((25, 18), (37, 18))
    edges.add_arc((31, 18), 6, 0, 180)
    model.add_leader([(42, 15), (47, 24), (52, 24)])
    model.add_mline([(55, 15), (65, 17), (66, 27)], dxfattribs={"scale_factor": 2})
    note = model.add_multileader_mtext("Standard")
    note.set_content("Schacht", char_height=2)
    note.add_leader_line(mleader.ConnectionSide.left, [Vec2(70, 22)])
    note.build(Vec2(82, 32))
    model.add_wipeout([(45, 4), (52, 9)])
    model.add_angular_dim_3p((68, 9), (60, 3), (72, 3), (66, 13), override={"dimtxt": 1}).render()


def turn(degrees, axis=2):
    """A rotation about one axis."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.roll([[1, 0, 0], [0, cos, -sin], [0, sin, cos]], (axis, axis), (0, 1))


def fitted(source, target, source_crs="", target_crs="", model=None, swap=False):
    """The parameters that these pairs give."""
    ids = [str(row) for row in range(len(source))]
    control = Control(ids, source, target, np.ones(len(ids)), "source", "target")
    start, end = (read_system(crs) if crs else System() for crs in (source_crs, target_crs))
    sides = SideChoice(start, FrameOptions(swap_xy=swap)), SideChoice(end)
    return estimate(control, *sides, FitOptions(model and Model(model))).parameters


@dataclass(frozen=True, eq=False)
class Linear(Step):
    """Any affine step, such as a shear."""

    linear: np.ndarray
    shift: tuple = (0, 0, 0)

    @property
    def matrix(self):
        return np.vstack([np.column_stack([self.linear, self.shift]), [0, 0, 0, 1]])

    def record(self):
        return {}


def followed_by(parameters, step):
    return replace(parameters, link=Chain((*parameters.link, step)))


def moved(document, parameters, folder, inverse=False, **options):
    """The moved document, and its warnings by their codes."""
    document.saveas(folder / "in.dxf")
    routes = []

    def door(account):
        routes.append(route_for(parameters, account, inverse))
        return routes[0]

    paths = (str(folder / name) for name in ("in.dxf", "out.dxf"))
    outcome = transform_drawing(*paths, door, DrawingOptions(**options), lambda share: None)
    return read_drawing(str(folder / "out.dxf")).document, {
        w.code: w.message
        for w in (*routes[0].warnings[len(parameters.warnings) :], *outcome.warnings)
        if w.code != "note"
    }


def strokes(layout, texts=True):
    """Each entity's handle, with the (n, 2) points that ezdxf's viewer draws for it."""
    settings = config.Configuration(
        line_policy=config.LinePolicy.SOLID,
        text_policy=config.TextPolicy.FILLING if texts else config.TextPolicy.IGNORE,
        pdmode=0,
    )
    backend, found = recorder.Recorder(), {}
    Frontend(RenderContext(layout.doc), backend, settings).draw_layout(layout)
    for record, properties in backend.player().recordings():
        paths = [record.path] if hasattr(record, "path") else getattr(record, "paths", [])
        points = [vertex for path in paths for vertex in path.flattening(0.001)]
        for name in ("points", "lines"):
            points += getattr(record, name).vertices() if hasattr(record, name) else []
        found.setdefault(properties.handle, []).extend((x, y) for x, y in points)
    return {handle: np.array(points) for handle, points in found.items() if points}


def gap(one, other):
    """How far apart two sets of points reach, at most, in any of 16 directions."""
    angles = np.arange(16) * np.pi / 8 + 0.1
    directions = np.array([np.cos(angles), np.sin(angles)])
    return np.abs((one @ directions).max(axis=0) - (other @ directions).max(axis=0)).max()
