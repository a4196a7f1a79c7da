"""Heights, units, views and sheets."""

import ezdxf
import numpy as np
import pytest
from ezdxf import bbox
from pyproj import Transformer

from datumfit.formats.drawing.units import UnitRule
from datumfit.solver import DatumFitError
from support.drawings import fitted, moved, plan, strokes, turn
from support.jobs import SITE

SHIFT = np.array([500_000, 5_400_000, 300])
HIGH = SITE + np.array([0, 0, 500])
TILT = turn(20 / 3600, 0) @ turn(30)
TILTED = fitted(HIGH, HIGH @ TILT.T + SHIFT)
TO_GRID = fitted(SITE, SITE + SHIFT, "", "EPSG:25832")


def line(start, end, units=6):
    document = ezdxf.new(units=units)
    document.modelspace().add_line(start, end)
    return document


def end_of(document):
    return np.array(document.modelspace()[0].dxf.end)


def exactly(point):
    return pytest.approx(np.array(point), abs=1e-6)


def test_a_flat_drawing_stays_flat_at_the_place_for_the_controls_height(tmp_path):
    after, warnings = moved(plan(), TILTED, tmp_path)
    assert end_of(after) == exactly([*(TILT @ (100, 0, HIGH[:, 2].mean()) + SHIFT)[:2], 0])
    box = bbox.extents(after.modelspace(), fast=True)
    assert (box.extmin.z, box.extmax.z) == (0, 0)
    assert set(warnings) == {"assumed-height"} and "509.0 m" in warnings["assumed-height"]


def test_a_flat_drawing_takes_the_heights_on_request(tmp_path):
    after = moved(line((0, 0), (100, 0)), TILTED, tmp_path, keep_flat=False)[0]
    assert end_of(after) == exactly(TILT @ (100, 0, 0) + SHIFT)


def test_a_contour_stays_level_and_its_error_in_height_is_reported(tmp_path):
    before = line((0, 0, 490), (100, 0, 510))
    before.modelspace().add_lwpolyline([(0, 0), (90, 70)], dxfattribs={"elevation": 500})
    after, warnings = moved(before, TILTED, tmp_path)
    exact = np.array([(0, 0, 500), (90, 70, 500)]) @ TILT.T + SHIFT
    contour = after.modelspace()[1]
    assert end_of(after) == exactly(TILT @ (100, 0, 510) + SHIFT)
    assert contour.dxf.extrusion == (0, 0, 1)
    assert np.array(contour.get_points("xy")) == exactly(exact[:, :2])
    error = np.abs(exact[:, 2] - contour.dxf.elevation).max()
    assert error == pytest.approx(np.ptp(exact[:, 2]) / 2, abs=1e-6)
    assert f"{error:.4f} m in height" in warnings["drawing-shape"]


def test_lines_at_zero_among_true_heights_get_a_warning(tmp_path):
    before = line((0, 0), (100, 0))
    before.modelspace().add_point((5, 5, 500))
    assert "0.049 m off in plan" in moved(before, TILTED, tmp_path)[1]["assumed-height"]


def test_a_facade_is_stood_up(tmp_path):
    before = ezdxf.new()
    before.modelspace().add_circle((10, 20), 2)
    after, warnings = moved(before, fitted(SITE, SITE @ turn(90, 0).T + SHIFT), tmp_path)
    (circle,) = after.modelspace()
    assert np.array(circle.ocs().to_wcs(circle.dxf.center)) == exactly(np.add(SHIFT, (10, 0, 20)))
    assert circle.dxf.extrusion.isclose((0, -1, 0), abs_tol=1e-9) and set(warnings) == {"tilt"}


def test_a_flat_drawing_gains_z_on_its_way_to_a_geocentric_crs(tmp_path):
    site = HIGH + np.array([500_000, 5_400_000, 0])
    to_xyz = Transformer.from_crs(25832, 4936, always_xy=True)
    parameters = fitted(site, np.column_stack(to_xyz.transform(*site.T)), "EPSG:25832", "EPSG:4936")
    after, warnings = moved(line(*site[:2, :2].tolist()), parameters, tmp_path)
    assert end_of(after) == exactly(to_xyz.transform(*site[1, :2], site[:, 2].mean()))
    assert set(warnings) == {"assumed-height"}


def test_degrees_are_refused(tmp_path):
    degrees = SITE * (1e-5, 1e-5, 1) + (9, 48, 0)
    with pytest.raises(DatumFitError, match=r"holds angles.*projected CRS"):
        moved(plan(), fitted(SITE, degrees, "", "EPSG:4326"), tmp_path)


def test_millimetres_are_converted_to_reach_control_in_metres(tmp_path):
    after, warnings = moved(line((0, 0), (90_000, 70_000), units=4), TO_GRID, tmp_path)
    assert end_of(after) == exactly((500_090, 5_400_070, 0)) and after.units == 6
    assert after.header["$LTSCALE"] == pytest.approx(0.001)
    assert set(warnings) == {"unit-scale"} and "was converted" in warnings["unit-scale"]


def test_control_that_was_read_off_the_drawing_converts_by_itself(tmp_path):
    parameters = fitted(SITE * 1000, SITE + SHIFT)
    after, warnings = moved(line((0, 0), (90_000, 70_000), units=4), parameters, tmp_path)
    assert end_of(after) == exactly((500_090, 5_400_070, 0)) and after.units == 6
    assert "unit-scale" not in warnings


@pytest.mark.parametrize(
    ("rule", "length", "doubted"),
    [
        (UnitRule.AUTOMATIC, 100, True),
        (UnitRule.CONTROL, 100, False),
        (UnitRule.HEADER, 2.54, False),
    ],
)
def test_a_doubtful_header_is_the_users_choice(tmp_path, rule, length, doubted):
    after, warnings = moved(line((0, 0), (100, 0), units=1), TO_GRID, tmp_path, unit=rule)
    assert end_of(after)[0] == exactly(500_000 + length) and ("unit-scale" in warnings) == doubted


def test_a_target_in_feet_is_stated(tmp_path):
    feet = fitted(SITE, SITE * 3937 / 1200 + (1e6, 2e5, 0), "", "EPSG:2263")
    after, warnings = moved(line((0, 0), (12, 0)), feet, tmp_path)
    assert end_of(after) == exactly((1_000_039.37, 2e5, 0)) and (after.units, warnings) == (21, {})


@pytest.mark.parametrize("version", ["R12", "R2018"])
def test_it_opens_on_screen_and_the_sheet_shows_what_it_showed(tmp_path, version):
    before = plan(version)
    before.layout("Layout1").query("VIEWPORT")[-1].dxf.view_twist_angle = 5
    after = moved(before, fitted(SITE, 2 * SITE @ turn(36.87).T + SHIFT), tmp_path)[0]
    drawn = np.vstack(list(strokes(after.modelspace()).values()))
    low, high = (np.array(after.header[name][:2]) for name in ("$EXTMIN", "$EXTMAX"))
    assert np.array([low, high]) == pytest.approx(np.array([drawn.min(0), drawn.max(0)]), abs=3)
    (screen,) = after.viewports.get_config("*Active")
    assert np.array(screen.dxf.center)[:2] == exactly((low + high) / 2)
    assert 1 < screen.dxf.height / (high - low)[1] < 1.5
    old, new = (d.layout("Layout1").query("VIEWPORT")[-1] for d in (before, after))
    for point in ((0, 0, 0), (100, 80, 0)):
        on_paper = new.get_transformation_matrix().transform(2 * turn(36.87) @ point + SHIFT)
        assert on_paper.vec2.isclose(
            old.get_transformation_matrix().transform(point).vec2, abs_tol=1e-6
        )
    titles = [d.layout("Layout1").query("TEXT")[0].dxf.insert for d in (before, after)]
    assert titles[0] == titles[1]


def test_a_view_of_a_detail_and_a_users_axes_follow(tmp_path):
    before = plan()
    before.set_modelspace_vport(10, (20, 30))
    before.ucs.new("Achse", {"origin": (10, 0, 0), "xaxis": (0, 1, 0), "yaxis": (-1, 0, 0)})
    after = moved(before, fitted(SITE, SITE @ turn(90).T + SHIFT), tmp_path)[0]
    (screen,) = after.viewports.get_config("*Active")
    assert np.array([*screen.dxf.center.vec2, screen.dxf.height]) == exactly(
        (499_970, 5_400_020, 10)
    )
    axes = after.ucs.get("Achse").dxf
    assert np.array([axes.origin, axes.xaxis]) == exactly([(500_000, 5_400_010, 0), (-1, 0, 0)])
