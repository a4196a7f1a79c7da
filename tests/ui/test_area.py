"""The work area: given in the dialog, and shown in the plot, on the map and in the report."""

import re
from dataclasses import replace

import numpy as np
import pytest
from osgeo import osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.gui import QgsMapToolPan
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtTest import QTest

from datumfit.formats.report.page import report_html
from datumfit.solver import Convention
from datumfit.ui.plot.ground import MAGENTA
from support.dialog import choose, message, trigger
from support.geodesy import rotation
from support.layers import point_layer
from support.rasters import write_raster

TURNS = np.arange(8) * np.pi / 4
RING = np.column_stack([100 * np.cos(TURNS), 100 * np.sin(TURNS), np.arange(8) % 3])
NOISE = np.random.default_rng(2).normal(0, 0.005, RING.shape)
WORKS = np.array([[-100, -100, 0], [900, -100, 0], [900, 500, 0], [-100, 500, 0.0]])
UTM = "EPSG:25832"
# The grid that the site lies in, its place there, the target's CRS, and whether that is swapped.
SITES = {
    "grid": (UTM, (500_000, 5_400_000), UTM, False),
    "swapped": (UTM, (500_000, 5_400_000), UTM, True),
    "degrees": (UTM, (500_000, 5_400_000), "EPSG:4258", False),
    "swapped-degrees": (UTM, (500_000, 5_400_000), "EPSG:4258", True),
    "feet": ("EPSG:26954", (950_000, 500_000), "EPSG:2232", False),
    "south": ("EPSG:2053", (70_000, 2_900_000), "EPSG:2053", False),
    "antimeridian": ("EPSG:32760", (819_500, 8_140_000), "EPSG:4326", False),
}


def placed(points, site, crs):
    grid, origin = SITES[site][:2]
    moved = points @ rotation(0, 0, 25).T + (*origin, 100)
    ends = [osr.SpatialReference(), osr.SpatialReference()]
    for end, code in zip(ends, (grid, crs)):
        end.SetFromUserInput(code)
        end.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    moved = np.array(osr.CoordinateTransformation(*ends).TransformPoints(moved))
    moved[:, 2] /= ends[1].GetLinearUnits()
    return moved


def stored(points, site):
    return placed(points, site, SITES[site][2])[:, [1, 0, 2] if SITES[site][3] else [0, 1, 2]]


def fit_site(dialog, site="grid"):
    choose(dialog, point_layer(RING), point_layer(stored(RING + NOISE, site), SITES[site][2]))
    session = dialog.session
    frame = replace(session.setup.target.frame, swap_xy=SITES[site][3])
    session.change_part("target", frame=frame)
    session.change_part("view", horizontal_tolerance=0.025)
    QTest.qWait(10)


def from_layer(dialog, layer, entry=None):
    QgsProject.instance().addMapLayer(layer)
    button = dialog.plan.area_button
    button.menu().aboutToShow.emit()
    (action,) = (a for a in button.layers_menu.actions() if a.text() == (entry or layer.name()))
    action.trigger()
    QTest.qWait(10)


def from_menu(dialog, text):
    dialog.plan.area_button.menu().aboutToShow.emit()
    trigger(dialog.plan.area_button, text)


def has_corners(found, wanted, share=2e-3):
    gaps = np.linalg.norm(np.array(found)[:, None, :2] - wanted[:, :2], axis=2)
    size = np.ptp(wanted[:, :2] % 360 if np.abs(wanted[:, :2]).max() < 181 else wanted, axis=0)
    return gaps.min(axis=0).max() < share * size[:2].max()


@pytest.mark.parametrize("site", SITES)
def test_a_layer_of_either_side_gives_the_area_and_it_is_drawn_at_its_place(blank, canvas, site):
    fit_site(blank, site)
    session, grid = blank.session, SITES[site][0]
    canvas.setDestinationCrs(QgsCoordinateReferenceSystem(grid))
    on_map = placed(WORKS, site, grid)
    for layer in (point_layer(WORKS, name="scan"), point_layer(on_map, grid, "design")):
        from_layer(blank, layer)
        area, wanted = np.array(session.setup.view.area), stored(WORKS, site)
        if site == "antimeridian":
            area, wanted = area % 360, wanted % 360
        assert len(area) == 4 and has_corners(area, wanted)
        ground = blank.plan.arrows.ground(session.outcome.solution, session.marks)
        assert has_corners(ground.area, on_map)
        # The first mark goes to the far end of the works.
        assert np.linalg.norm(ground.marks[0] - on_map[1:3, :2], axis=1).min() < 301
        reach = np.linalg.norm(session.marks.ground_plan.area, axis=1).max()
        assert reach == pytest.approx(np.hypot(900, 500), rel=2e-3)
        session.undo()
        QTest.qWait(10)
        assert session.setup.view.area == () and not len(session.marks.ground.marks)


def test_a_selection_a_raster_and_the_control_itself(blank, tmp_path):
    fit_site(blank, "swapped")
    layer = point_layer(np.vstack([WORKS, [5000, 5000, 0]]), name="a&b")
    layer.selectByIds([1, 2, 3, 4])
    from_layer(blank, layer, "a&&b (selected features)")
    assert has_corners(blank.session.setup.view.area, stored(WORKS, "swapped"))
    blank.target.layer.setName("control")
    from_layer(blank, blank.target.layer)
    assert has_corners(blank.session.setup.view.area, stored(RING, "swapped"))
    write_raster(tmp_path / "a.tif", np.zeros((6, 10)), (-100, 100, 0, 500, 0, -100))
    from_layer(blank, QgsRasterLayer(str(tmp_path / "a.tif"), "terrain"))
    assert has_corners(blank.session.setup.view.area, stored(WORKS, "swapped"))
    from_menu(blank, "Clear")
    assert blank.session.setup.view.area == ()


def test_with_no_crs_a_layer_belongs_to_the_side_that_it_lies_at(blank):
    choose(blank, point_layer(RING), point_layer(stored(RING + NOISE, "grid")))
    for name, points in (("scan", WORKS), ("design", stored(WORKS, "grid"))):
        from_layer(blank, point_layer(points, name=name))
        assert has_corners(blank.session.setup.view.area, stored(WORKS, "grid"))
        from_menu(blank, "Clear")
    for layer, said in (
        (point_layer(WORKS, UTM, "far"), "Nothing ties"),
        (point_layer([None], name="empty"), "nothing to outline"),
    ):
        from_layer(blank, layer)
        assert said in message(blank) and blank.session.setup.view.area == ()


def test_a_point_a_line_and_a_curve_are_areas_and_a_geocentric_target_has_none(blank):
    choose(blank, point_layer(RING[:, :2]), point_layer(stored(RING + NOISE, "grid")[:, :2], UTM))
    blank.session.change_part("view", horizontal_tolerance=0.02)
    QTest.qWait(10)
    for text in ("Point(900 0)", "LineString(0 0,900 0)", "CircularString(0 450,900 0,0 -450)"):
        layer, feature = QgsVectorLayer(text.partition("(")[0], text, "memory"), QgsFeature()
        layer.setCrs(QgsCoordinateReferenceSystem())
        feature.setGeometry(QgsGeometry.fromWkt(text))
        layer.dataProvider().addFeatures([feature])
        from_layer(blank, layer)
        reach = np.linalg.norm(blank.session.marks.ground_plan.area, axis=1).max()
        assert reach == pytest.approx(900, rel=2e-3) and not blank.plan.grab().isNull()
        from_menu(blank, "Clear")
    xyz = placed(RING + NOISE, "grid", "EPSG:4978")
    choose(blank, point_layer(RING), point_layer(xyz, "EPSG:4978"))
    from_menu(blank, "Extent")
    assert "geocentric" in message(blank) and blank.session.outcome.solution


def test_an_outline_is_drawn_or_cancelled_and_the_map_gets_its_tool_back(blank, canvas):
    fit_site(blank, "degrees")
    canvas.setExtent(QgsRectangle(499_000, 5_399_000, 501_000, 5_401_000))
    canvas.setMapTool(pan := QgsMapToolPan(canvas))
    items, pixels = len(canvas.scene().items()), [(100, 100), (500, 150), (300, 500)]
    for cancels in (True, False):
        from_menu(blank, "Draw")
        assert not blank.isVisible()
        for pixel in pixels:
            QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=QPoint(*pixel))
        if cancels:
            QTest.keyClick(canvas, Qt.Key.Key_Escape)
        else:
            QTest.mouseClick(canvas.viewport(), Qt.MouseButton.RightButton)
        QTest.qWait(10)
        assert blank.isVisible() and canvas.mapTool() is pan
        assert len(canvas.scene().items()) == items
        assert len(blank.session.setup.view.area) == (0 if cancels else 3)

    def shown():
        return blank.plan.arrows.ground(blank.session.outcome.solution, blank.session.marks).area

    clicked = [canvas.getCoordinateTransform().toMapCoordinates(*pixel) for pixel in pixels]
    assert has_corners(shown(), np.array([(point.x(), point.y()) for point in clicked]))
    from_menu(blank, "Extent")
    box = canvas.extent()
    assert np.ptp(shown(), axis=0) == pytest.approx([box.width(), box.height()], rel=2e-3)


def test_the_area_goes_with_the_targets_crs_and_comes_back_with_undo(blank):
    fit_site(blank)
    from_layer(blank, point_layer(WORKS, name="scan"))
    session, area = blank.session, blank.session.setup.view.area
    for site, left in (("grid", area), ("degrees", ())):
        layer = point_layer(stored(RING + NOISE, site), SITES[site][2])
        blank.target.layer_box.setLayer(QgsProject.instance().addMapLayer(layer))
        assert session.setup.view.area == left
    assert "was cleared" in message(blank)
    session.undo()
    assert session.setup.view.area == area and blank.target.layer.crs().authid() == UTM
    blank.target.layer.setCrs(QgsCoordinateReferenceSystem("EPSG:25833"))
    assert session.setup.view.area == ()
    session.undo()  # to the first layer, whose CRS is as it was
    assert session.setup.view.area == area and blank.target.layer.crs().authid() == UTM
    session.redo()
    assert session.setup.view.area == ()


def test_data_of_a_swapped_source_is_swapped_too(blank):
    target = point_layer(stored(RING + NOISE, "grid"), UTM)
    choose(blank, point_layer(RING[:, [1, 0, 2]]), target)
    session = blank.session
    session.change_part("source", frame=replace(session.setup.source.frame, swap_xy=True))
    QTest.qWait(10)
    from_layer(blank, point_layer(WORKS[:, [1, 0, 2]], name="scan"))
    assert has_corners(session.setup.view.area, stored(WORKS, "grid"))


def test_the_plot_and_the_report_show_the_area_to_scale_and_number_the_marks(blank):
    fit_site(blank, "feet")
    from_layer(blank, point_layer(WORKS, name="scan"))
    marks, plot = blank.session.marks, blank.plan.plot
    (pane,), image = plot.panes(marks), plot.grab().toImage()
    for x, y in pane.places(marks.ground_plan.marks):
        near = {image.pixel(int(x) + step, int(y) - 3) for step in range(-6, 7)}
        assert QColor(MAGENTA).rgb() in near
    page = report_html(blank.session.outcome.solution, Convention.COORDINATE_FRAME)
    assert page.partition("Where further marks")[2].count(", near (") == len(marks.further) > 0
    dots = np.array(re.findall(r'cx="(\S+)" cy="(\S+)"', page), float)
    middle, scale = dots.mean(axis=0), np.linalg.norm(dots - dots.mean(axis=0), axis=1).mean() / 100
    area, holding = (
        np.array(
            re.findall(r"[ML]([\d.]+) ([\d.]+)", re.search(f'"{n}" d="(.*?)"', page)[1]), float
        )
        for n in ("area", "holding")
    )
    assert has_corners((area - middle) / scale * (1, -1), WORKS @ rotation(0, 0, 25).T, 0.01)
    assert 100 < np.linalg.norm(holding - middle, axis=1).mean() / scale < 900
