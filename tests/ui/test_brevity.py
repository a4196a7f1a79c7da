"""Each thing is said once, and what matters is in view."""

import numpy as np
import pytest
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QLabel, QPushButton

from datumfit.solver import Model
from datumfit.solver.choices import Distortion
from support.dialog import cell, choose, press, shown, trigger, verdict
from support.geodesy import cct, rotation
from support.layers import point_layer

RANDOM = np.random.default_rng(3)
WIDE = RANDOM.random((14, 3)) * (2000, 1500, 60)
MOVED = WIDE + RANDOM.normal((10, 20, 30), 0.004, WIDE.shape)
UTM = np.array([500_000, 5_400_000, 0])
TO_GNSS = "+proj=pipeline +step +inv +proj=tmerc +lat_0=39.7 +lon_0=-105 +ellps=GRS80"


def buttons(widget):
    return [made.text() for made in widget.findChildren(QPushButton) if made.isVisible()]


def columns(dialog):
    table = dialog.pairs.table
    return [name for i, name in enumerate(table.model().names) if not table.isColumnHidden(i)]


def stressed(dialog):
    cells = (cell(dialog, id_, "id") for id_ in dialog.pairs.table.model().ids())
    return [each.data() for each in cells if each.data(Qt.ItemDataRole.BackgroundRole)]


def codes(dialog):
    return {warning.code for warning in dialog.session.outcome.solution.warnings}


def test_a_blunder_has_one_notice_one_button_and_one_stressed_row(blank):
    target = MOVED.copy()
    target[3, 0] += 2
    choose(blank, point_layer(WIDE), point_layer(target))
    blank.target.sigma_box.setExpression("0.004")
    blank.verdict.horizontal_box.setValue(0.03)
    said = verdict(blank)
    assert codes(blank) == {"outlier", "mistyped", "global-test"}
    assert said.startswith("Fails 0.03 m in plan ") and "\nLeave out point 4." in said
    (notice,) = (label for label in blank.notices.findChildren(QLabel) if label.text())
    assert notice.text().startswith("Point 4 is off") and "standard deviations" in notice.toolTip()
    assert (buttons(blank.verdict), buttons(blank.notices)) == (["Switch Off"], [])
    assert stressed(blank) == ["4"] and blank.session.marks.over[:, 0].sum() > 3
    press(blank.verdict, "Switch Off")
    assert verdict(blank).startswith("Meets 0.03 m in plan") and not buttons(blank.verdict)
    assert not stressed(blank) and "role" in columns(blank)


def test_exchanged_ids_are_not_also_to_be_left_out(blank):
    choose(blank, point_layer(WIDE), point_layer(MOVED[[1, 0, *range(2, 14)]]))
    assert "Exchange the two ids" in verdict(blank) and blank.adviser.advice
    assert (buttons(blank.verdict), buttons(blank.notices)) == (["Exchange Them"], [])
    assert len(blank.guide.notices) == 1


def test_the_table_leads_with_residuals_and_hides_idle_columns_until_wanted(blank):
    blank.options.model_box.set_value("translation")
    choose(blank, point_layer(WIDE), point_layer(MOVED))
    idle = {"status", "role", "weight", "sigma", "use"}
    assert columns(blank)[:4] == ["id", "dx", "dy", "dz"] and not idle & set(columns(blank))
    blank.verdict.horizontal_box.setValue(0.002)
    misses = np.hypot(*(MOVED - WIDE - (MOVED - WIDE).mean(axis=0))[:, :2].T)
    assert shown(blank) and "status" in columns(blank) and (misses > 0.002).sum() > 3
    assert stressed(blank) == [str(misses.argmax() + 1)]
    blank.pairs.table.all_box.click()
    assert columns(blank) == blank.pairs.table.model().names


def test_a_tolerance_from_another_unit_is_shown_as_it_is_judged(dialog):
    dialog.session.change_part("view", horizontal_tolerance=0.03048)
    assert "0.03048 m" in verdict(dialog) and dialog.verdict.horizontal_box.value() == 0.03048


@pytest.mark.parametrize("pixels", [13, 15])  # a desktop's 10 and 11 points
def test_the_panes_can_be_read_whole_on_a_small_screen(blank, pixels):
    font = blank.font()
    font.setPixelSize(pixels)
    blank.setFont(font)
    blank.resize(1366 - 40, 768 - 80)
    blank.options.model_box.set_value("similarity")
    ends = WIDE + UTM, MOVED @ rotation(0.01, 0.02, 0.03).T + UTM
    choose(blank, *(point_layer(points, "EPSG:2229") for points in ends))
    results = blank.results
    for tab, pane in ((results.parameters, results.details), (results.analysis,) * 2):
        results.setCurrentWidget(tab)
        QTest.qWait(20)
        assert "scale" in pane.toPlainText() and (blank.width(), blank.height()) == (1326, 688)
        assert pane.horizontalScrollBar().maximum() == pane.verticalScrollBar().maximum() == 0


def ring():
    turns = np.arange(8) * np.pi / 4
    grid = np.column_stack([2500 * np.cos(turns), 2500 * np.sin(turns), 100 + WIDE[:8, 2] / 2])
    return cct(TO_GNSS, grid), grid + (MOVED - WIDE - (10, 20, 30))[:8]


@pytest.mark.parametrize("waits", [False, True])
def test_the_earths_curve_is_one_click(blank, waits):
    gnss, grid = ring()
    blank.options.model_box.set_value("similarity")
    choose(blank, point_layer(gnss, "EPSG:6319"), point_layer(grid))
    assert (not waits or verdict(blank)) and codes(blank) == {"curvature"}
    assert (buttons(blank.verdict), buttons(blank.notices)) == (["Use Site Calibration"], [])
    press(blank, "Use Site Calibration")
    assert blank.options.model_box.value() is Model.SITE_CALIBRATION and not codes(blank)


def test_packed_degrees_are_one_click_and_the_recommended_model_says_why(blank):
    gnss, grid = ring()
    whole, minutes = np.divmod(np.abs(gnss[:, :2]) * 60, 60)
    minutes, seconds = np.divmod(minutes * 60, 60)
    gnss[:, :2] = np.sign(gnss[:, :2]) * (whole + minutes / 100 + seconds / 10_000)
    choose(blank, point_layer(gnss, "EPSG:6319"), point_layer(grid))
    assert "packed" in verdict(blank)
    assert (buttons(blank.verdict), buttons(blank.notices)) == (["Read as DD.MMSS"], [])
    press(blank, "Read as DD.MMSS")
    assert blank.source.packed_box.isChecked() and not codes(blank)
    assert blank.options.chosen.text().startswith("Site calibration. The local system is level")
    assert "is level" not in shown(blank)


def offers(dialog):
    page, found = dialog.results.exports, {}
    trigger(dialog.save_button, "Export")
    for name, choice in page.choices.items():
        choice.click()
        QTest.qWait(1)
        assert len(buttons(page)) == len(page.offered) + 1 <= 3
        found[name] = page.offered
    return found


def test_a_site_gets_its_crs_and_a_localization(blank):
    gnss, grid = ring()
    choose(blank, point_layer(gnss, "EPSG:6319"), point_layer(grid))
    found = offers(blank)
    assert (found["qgis"][0], found["controller"][0]) == ("site-crs", "carlson-loc")
    assert found["database"][0] == "postgis" and "matrix" not in found["cad"]


def test_two_datums_get_seven_parameters_and_a_correction_gets_only_grids(blank):
    old, new = WIDE + UTM + (3e6, 0, 0), MOVED + UTM
    blank.options.model_box.set_value("similarity")
    blank.results.convention_box.setCurrentText("position vector")
    choose(blank, point_layer(old, "EPSG:31467"), point_layer(new, "EPSG:25832"))
    assert offers(blank)["controller"] == ["position-vector-small-angle", "ntv2"]
    blank.results.setCurrentWidget(blank.results.published)
    assert "DHDN to ETRS89" in blank.results.published.toPlainText()
    blank.options.distortion_box.set_value(Distortion.TRIANGLES)
    found = offers(blank).values()
    assert all(found) and set().union(*found) == {"ntv2", "geotiff-grid", "tinshift"}


def test_where_no_format_suits_it_says_what_to_do(blank):
    choose(blank, point_layer(WIDE), point_layer(MOVED[:, [0, 2, 1]] * (1, -1, 1)))  # stood up
    assert offers(blank)["controller"] == []
    page = blank.results.exports
    page.choices["controller"].click()
    assert any("Move the data itself" in label.text() for label in page.findChildren(QLabel))
