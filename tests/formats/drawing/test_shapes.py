"""What a viewer draws after the move is the old picture at its exact place."""

import ezdxf
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

from support.drawings import Linear, fitted, followed_by, gap, moved, plan, strokes, turn
from support.jobs import SITE

SHIFT = np.array([500_000, 5_400_000, 0])
TURNED = fitted(SITE, SITE @ turn(36.87).T + SHIFT)
SWAPPED = fitted(SITE, SITE[:, [1, 0, 2]] + SHIFT, swap=True)


def assert_same_picture(before, after, linear, texts=True, kinds=None):
    old, new = strokes(before.modelspace(), texts), strokes(after.modelspace(), texts)
    gaps = {
        f"{before.entitydb[handle].dxftype()} {handle}": gap(
            points @ linear[:2, :2].T + SHIFT[:2], new[handle]
        )
        for handle, points in old.items()
        if kinds is None or before.entitydb[handle].dxftype() in kinds
    }
    assert gaps and {name: size for name, size in gaps.items() if size > 0.01} == {}


def normals(document):
    flat = (e for e in document.modelspace() if e.dxf.is_supported("extrusion"))
    return {e.dxf.handle: e.dxf.extrusion.round(12).xyz for e in flat if e.dxftype() != "MLINE"}


@pytest.mark.parametrize("version", ["R12", "R2000", "R2018"])
def test_every_kind_turns_and_scales(tmp_path, version):
    before, linear = plan(version), 2 * turn(36.87)
    after, warnings = moved(before, fitted(SITE, SITE @ linear.T + SHIFT), tmp_path)
    assert_same_picture(before, after, linear)
    assert warnings == {} and after.dxfversion == before.dxfversion
    assert not after.audit().has_errors and normals(after) == normals(before)
    for old, new in zip(before.modelspace(), after.modelspace()):
        assert (new.dxftype(), new.graphic_properties()) == (
            old.dxftype(),
            old.graphic_properties(),
        )


@pytest.mark.parametrize("name", ["colors", "multi_insert_with_attribs", "text_oblique_rotate"])
def test_real_drawings_turn_with_their_texts(shared_data, tmp_path, name):
    before = ezdxf.readfile(shared_data / "drawings" / f"{name}.dxf")
    assert_same_picture(before, moved(before, TURNED, tmp_path)[0], turn(36.87))


def test_swapped_axes_mirror_the_shapes_and_not_the_texts(tmp_path):
    before = plan()
    after, warnings = moved(before, SWAPPED, tmp_path)
    assert_same_picture(before, after, np.eye(3)[[1, 0, 2]], texts=False)
    assert set(warnings) == {"mirrored"} and set(normals(after).values()) == {(0, 0, 1)}
    model = after.modelspace()
    for text, place in (
        (model.query("TEXT")[0], (52, 5)),
        (model.query("INSERT")[0].attribs[0], None),
    ):
        assert text.dxf.extrusion.isclose((0, 0, 1)) and text.dxf.width > 0
        assert place is None or text.dxf.insert.isclose(np.add(SHIFT, (*place, 0)), rel_tol=1e-13)


def test_a_shear_is_exact_for_curves_and_reported_for_blocks(tmp_path):
    shear, before = np.array([[1.2, 0.3, 0], [0, 0.9, 0], [0, 0, 1]]), plan()
    after, warnings = moved(before, followed_by(fitted(SITE, SITE), Linear(shear, SHIFT)), tmp_path)
    exact = ("LINE", "CIRCLE", "ARC", "ELLIPSE", "SPLINE", "SOLID", "3DFACE", "WIPEOUT")
    assert_same_picture(before, after, shear, kinds=exact)
    solid = before.modelspace().query("HATCH")[1].dxf.handle
    old, new = (strokes(document.modelspace())[solid] for document in (before, after))
    assert gap(old @ shear[:2, :2].T + SHIFT[:2], new) < 0.01
    assert "worst error" in warnings["drawing-shape"]


@settings(max_examples=10)
@given(st.floats(0, 360), st.sampled_from([30, 180, 300]), st.floats(0.01, 1), st.booleans())
def test_a_sheared_arc_keeps_its_ends_and_its_side(tmp_path_factory, start, span, slant, mirror):
    shear = np.array([[1, slant, 0], [0, -1 if mirror else 1, 0], [0, 0, 1]])
    before = ezdxf.new()
    arc = before.modelspace().add_arc((3, 4), 10, start, start + span)
    parameters = followed_by(fitted(SITE, SITE), Linear(shear, SHIFT))
    (ellipse,) = moved(before, parameters, tmp_path_factory.mktemp("shear"))[0].modelspace()
    exact = np.array(list(arc.vertices(start + span * np.arange(3) / 2))) @ shear.T + SHIFT
    found = np.array(list(ellipse.vertices(ellipse.params(3))))
    assert found[:: -1 if mirror else 1] == pytest.approx(exact, abs=1e-6)


def test_a_slight_shear_leaves_small_circles_circles(tmp_path):
    before = ezdxf.new()
    for radius in (1, 1000):
        before.modelspace().add_circle((0, 0), radius)
    shear = followed_by(fitted(SITE, SITE), Linear(np.diag([1.00005, 1, 1])))
    small, large = moved(before, shear, tmp_path)[0].modelspace()
    assert small.dxftype() == "CIRCLE" and large.dxf.major_axis.magnitude == pytest.approx(1000.05)


def test_between_projections_vertices_are_exact_and_the_worst_error_is_true(tmp_path):
    zones = Transformer.from_crs(25832, 25833, always_xy=True)

    def exact(points):
        return np.column_stack(zones.transform(*np.array(points, float).T))

    site = SITE * (300, 300, 1) + (700_000, 5_400_000, 0)
    corners = site[[0, 1, 3], :2]
    before = ezdxf.new()
    before.modelspace().add_lwpolyline(corners[1:].tolist())
    before.modelspace().add_line(*corners[:2].tolist())
    before.modelspace().add_text("A", height=2).set_placement(corners[2].tolist())
    after, warnings = moved(before, fitted(site, exact(site), "EPSG:25832", "EPSG:25833"), tmp_path)
    outline, line, text = after.modelspace()
    assert np.array(outline.get_points("xy")) == pytest.approx(exact(corners[1:]), abs=1e-5)
    assert line.dxf.end.xyz == pytest.approx((*exact(corners)[1], 0), abs=1e-5)
    east = np.diff(exact([corners[2], corners[2] + (1, 0)]), axis=0)[0]
    assert text.dxf.rotation == pytest.approx(np.degrees(np.arctan2(*east[::-1])), abs=1e-5)
    assert text.dxf.height == pytest.approx(2 * np.hypot(*east), abs=1e-6)
    bow = np.linalg.norm(exact([corners[:2].mean(axis=0)]) - exact(corners[:2]).mean(axis=0))
    assert f"{bow:.4f} m in plan" in warnings["drawing-shape"]
    assert f"LINE {line.dxf.handle}" in warnings["drawing-shape"]


def test_a_plan_in_one_block_takes_the_similarity_where_it_lies(tmp_path):
    zones = Transformer.from_crs(25832, 25833, always_xy=True)
    site = SITE + np.array([700_000, 5_400_000, 0])
    target = np.column_stack(zones.transform(*site.T))
    before = ezdxf.new()
    before.blocks.new("PLAN").add_line(site[0, :2].tolist(), site[3, :2].tolist())
    before.modelspace().add_blockref("PLAN", (0, 0))
    after, warnings = moved(before, fitted(site, target, "EPSG:25832", "EPSG:25833"), tmp_path)
    (line,) = after.modelspace()[0].virtual_entities()
    assert line.dxf.end.xyz[:2] == pytest.approx(target[3, :2], abs=1e-4) and warnings == {}


@settings(max_examples=8)
@given(st.tuples(*[st.floats(-180, 180)] * 3), st.floats(0.1, 10))
def test_a_model_in_space_follows_any_similarity(tmp_path_factory, angles, scale):
    linear = scale * turn(angles[0], 0) @ turn(angles[1], 1) @ turn(angles[2] + 1)
    before = ezdxf.new(units=0)
    model = before.modelspace()
    model.add_arc((1, 2, 3), 4, 10, 100, dxfattribs={"extrusion": (1, 2, 2)})
    model.add_lwpolyline([(0, 0), (5, 1), (3, 8)], dxfattribs={"elevation": 7})
    parameters = fitted(SITE, SITE @ linear.T + SHIFT)
    after = moved(before, parameters, tmp_path_factory.mktemp("space"))[0]
    old, new = (
        np.array([arc.start_point, arc.end_point, *outline.vertices_in_wcs()])
        for arc, outline in (model, after.modelspace())
    )
    assert new == pytest.approx(old @ linear.T + SHIFT, abs=0.02 * scale)
    assert new[:, :2] == pytest.approx((old @ linear.T + SHIFT)[:, :2], abs=1e-4)


def test_a_dimension_is_still_true_when_cad_draws_it_anew(tmp_path):
    before = ezdxf.new(units=4)
    before.modelspace().add_linear_dim((0, 900), (0, 0), (5000, 0)).render()
    clone = before.modelspace().query("DIMENSION")[0]
    tags = {**clone.dxfattribs(drop={"handle", "owner"}), "insert": (0, 2000, 0)}
    before.modelspace().new_entity("DIMENSION", tags)
    linear = turn(30) / 1000
    after = moved(before, fitted(SITE * 1000, SITE @ turn(30).T + SHIFT), tmp_path)[0]
    assert_same_picture(before, after, linear)
    dimension = after.modelspace()[0]
    assert dimension.get_measurement() == pytest.approx(5)
    assert dimension.override()["dimlfac"] == pytest.approx(1000)


def test_a_solid_is_moved_by_a_block_reference(tmp_path):
    from ezdxf.acis import api as acis
    from ezdxf.render import forms

    before = ezdxf.new("R2010")
    acis.export_dxf(before.modelspace().add_3dsolid(), [acis.body_from_mesh(forms.cube())])
    (reference,) = moved(before, TURNED, tmp_path)[0].modelspace()
    assert reference.block()[0].dxftype() == "3DSOLID"
    assert reference.matrix44().transform((1, 0, 0)).xyz == pytest.approx(
        turn(36.87)[:, 0] + SHIFT, abs=1e-6
    )


def test_widths_and_thicknesses_take_the_scale(tmp_path):
    before = ezdxf.new()
    model = before.modelspace()
    model.add_lwpolyline([(0, 0, 1, 2), (9, 0, 0.5, 0), (9, 9, 0, 3)], dxfattribs={"thickness": 4})
    model.add_line((0, 0), (5, 5), {"thickness": 3})
    after, _ = moved(before, fitted(SITE, 2 * SITE @ turn(30).T + SHIFT), tmp_path)
    polyline, line = after.modelspace()
    assert polyline.get_points("se") == pytest.approx(np.array([(2, 4), (1, 0), (0, 6)]))
    assert (polyline.dxf.thickness, line.dxf.thickness) == pytest.approx((8, 6))
