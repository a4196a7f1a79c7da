"""The verdict, the advice, the geoid and the correction, in the site's own terms."""

import numpy as np
import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QPushButton

from datumfit.solver.choices import Distortion
from datumfit.ui.setup.choices import Picture
from support.dialog import (
    answering,
    cell,
    choose,
    column_titles,
    file_named,
    press,
    shown,
    trigger,
    type_in,
    until,
    verdict,
)
from support.geodesy import cct, rotation
from support.layers import point_layer

FOOT = 1200 / 3937
RANDOM = np.random.default_rng(3)
WIDE = RANDOM.random((40, 3)) * (2000, 1500, 60)
NOISE = RANDOM.normal(0, 0.01, WIDE.shape)


def waves(plan):
    return 0.3 * np.sin(plan[:, [1, 0]] / 250)


def undo(dialog):
    dialog.pairs.undo_button.click()


def test_the_verdict_follows_the_tolerances_without_fitting_again(blank):
    assert verdict(blank) == "There is no fit yet."
    choose(blank, point_layer(WIDE), point_layer(WIDE + NOISE))
    solution = blank.session.outcome.solution
    assert "expect an error of 0.01" in verdict(blank)
    blank.verdict.horizontal_box.setValue(0.05)
    assert verdict(blank).startswith("Meets 0.05 m in plan")
    blank.verdict.vertical_box.setValue(0.005)
    assert verdict(blank).startswith("Fails 0.005 m in height")
    assert blank.session.outcome.solution.fit is solution.fit
    QgsProject.instance().clear()
    assert blank.session.setup.view.horizontal_tolerance == 0.05
    assert not QgsProject.instance().isDirty()


def test_advice_comes_after_the_fit_as_one_click_and_one_undo(blank):
    blank.options.model_box.set_value("translation")
    choose(blank, point_layer(WIDE), point_layer(WIDE @ rotation(0, 0, 0.02).T + NOISE))
    assert blank.session.outcome.solution and not blank.adviser.advice
    before = verdict(blank)
    press(blank, "Use This Model")
    assert not blank.guide.step  # it was for the earlier fit
    assert blank.options.model_box.currentText() == "Levelled rigid (4 parameters)"
    assert "0.01" in verdict(blank) and not blank.adviser.advice
    undo(blank)
    assert verdict(blank) == before


def test_a_job_in_feet_is_shown_and_typed_in_feet_and_stored_in_metres(blank):
    source = WIDE + np.array([6.4e6, 1.8e6, 0])
    target, weights = source + 3 * NOISE, [0] + [1] * 39
    target[0] = source[0] + (2, 0, 0)
    choose(
        blank, point_layer(source, "EPSG:2229"), point_layer(target, "EPSG:2229", weight=weights)
    )
    first = blank.pairs.table.model().ids()[0]
    assert "dX (US ft)" in column_titles(blank) and "US ft in plan" in verdict(blank)
    assert float(cell(blank, first, "dx").data()) == pytest.approx(2, abs=0.03)
    assert len(cell(blank, first, "dx").data()) == len("2.000")
    blank.verdict.horizontal_box.setValue(0.15)
    type_in(blank, first, "sigma", "0.1")
    setup = blank.session.setup
    assert setup.view.horizontal_tolerance == pytest.approx(0.15 * FOOT)
    assert setup.pairing.edits[first].sigma == pytest.approx(0.1 * FOOT)
    assert cell(blank, first, "sigma").data() == "0.1"
    assert blank.verdict.horizontal_box.text() == "0.150 US ft"


def test_control_with_no_heights_has_no_dz_and_no_alarm(blank):
    choose(blank, point_layer(WIDE[:, :2]), point_layer((WIDE + NOISE)[:, :2]))
    assert "dY (m)" in column_titles(blank) and "dZ (m)" not in column_titles(blank)
    assert [icon for icon, *_ in blank.notices._shown] == ["Info"]
    assert "Neither side has Z" in shown(blank)


def test_distortion_is_corrected_in_a_click_and_drawn_as_the_field_it_is(blank):
    plan = np.random.default_rng(0).random((150, 2)) * (2000, 1500)
    choose(blank, point_layer(plan), point_layer(plan + waves(plan)))
    assert "collocation" in verdict(blank) and not blank.plan.picture_box.isVisible()
    press(blank, "Correct It")
    assert shown(blank) and blank.session.setup.options.distortion is Distortion.COLLOCATION
    marks, transform = blank.session.marks, blank.session.outcome.solution.fit.transform
    sources = transform.inverse().apply(marks.field.points)[:, :2]
    true = sources + waves(sources) - marks.field.points[:, :2]
    assert np.median(np.abs(marks.field.moves[:, :2] - true)) < 0.005 < 0.1 < np.abs(true).max()
    assert np.abs(marks.residuals).max() < 0.1 * np.abs(marks.before).max()
    assert "Horizontal before (m)" in column_titles(blank)
    assert len(blank.plan.plot.panes(marks)) == 3
    images = []
    for picture in Picture:
        blank.plan.picture_box.set_value(picture)
        assert shown(blank) and blank.plan.plot.grab().toImage() not in images
        images.append(blank.plan.plot.grab().toImage())


def test_a_sheared_plan_offers_the_affine_model(blank):
    plan = WIDE[:, :2]
    blank.options.model_box.set_value(None)
    choose(blank, point_layer(plan), point_layer(plan @ [[1, 0], [1e-3, 1.002]] + NOISE[:, :2]))
    press(blank, "Use Affine")
    assert blank.options.model_box.value() == "affine-2d" and "affine" not in blank.notices.text()


def test_a_fold_offers_collocation(blank):
    plan = np.vstack([WIDE[:, :2], WIDE[0, :2] + (0.5, 0)])
    target = plan + waves(plan)
    target[-1, 0] -= 1
    blank.options.distortion_box.set_value(Distortion.TRIANGLES)
    choose(blank, point_layer(plan), point_layer(target))
    press(blank, "Use Collocation")
    assert blank.options.distortion_box.value() is Distortion.COLLOCATION


def test_a_poor_fit_leads_to_the_coordinates(blank):
    choose(blank, point_layer(WIDE[:3]), point_layer(WIDE[:3] + np.diag([10.0, 0, 0])))
    blank.results.setCurrentWidget(blank.results.analysis)
    press(blank, "Coordinates")
    table = blank.pairs.table
    place = table.visualRect(cell(blank, table.model().ids()[0], "target_x"))
    assert table.isVisible() and table.viewport().rect().contains(place)


def test_an_installed_geoid_is_listed_and_advised(blank):
    degrees = WIDE / (1000, 1000, 1) + (7, 45.5, 1000)
    grid = cct(
        "+proj=pipeline +step +proj=vgridshift +grids=egm96_15.gtx +step +proj=utm +zone=32",
        degrees,
    )
    choose(blank, point_layer(degrees, "EPSG:4937"), point_layer(grid + NOISE, "EPSG:25832"))
    assert (
        "Use the geoid" in verdict(blank) and blank.options.geoid_box.findData("egm96_15.gtx") > 0
    )
    press(blank, "Use This Geoid")
    assert "geoid on the source" in blank.options.chosen.text()
    assert blank.session.outcome.solution.fit.rms < 0.02


def test_a_geoid_file_and_its_side_are_chosen_and_outlast_other_choices(blank, shared_data):
    folder = shared_data / "trimble-job"
    rows = np.loadtxt(folder / "pairs.csv", delimiter=",", skiprows=1, usecols=range(1, 7))
    choose(blank, point_layer(rows[:, :3], "EPSG:4979"), point_layer(rows[:, 3:], "EPSG:2177"))
    press(blank, "Choose a Geoid…")
    box = blank.options.geoid_box
    assert box.view().isVisible()
    box.hidePopup()
    answering(file_named(next(folder.glob("*.tif"))))
    QTest.keyClick(box, Qt.Key.Key_End)
    blank.options.model_box.set_value("translation")
    assert not shown(blank).startswith("One side") and box.currentText().startswith("pl_gugik")
    assert np.abs(blank.session.outcome.solution.fit.transform.translation).max() < 5e-4
    blank.options.geoid_side_box.set_value("target")
    press(blank, "Remove the Geoid")
    assert box.currentText() == "none" and not blank.options.geoid_side_box.isEnabled()


def test_an_epoch_reaches_the_fit(dialog):
    dialog.target.epoch_box.setValue(2021.25)
    dialog.target.swap_box.click()
    assert shown(dialog) and dialog.session.outcome.solution.parameters.target.epoch == 2021.25


def test_a_grid_is_saved_and_not_copied(blank):
    opened, plan = [], WIDE[:, :2]
    blank.options.distortion_box.set_value(Distortion.TRIANGLES)
    choose(blank, point_layer(plan), point_layer(plan + waves(plan)))
    until(lambda: blank.session.outcome.solution)
    trigger(blank.save_button, "Export")
    (save,) = (
        b for b in blank.findChildren(QPushButton) if b.isVisible() and "tinshift" in b.text()
    )
    answering(lambda form: (opened.append(form.format_box.currentData()), form.reject()))
    save.click()
    assert opened == ["tinshift"]


def test_the_report_takes_the_job_and_the_paper(dialog, tmp_path):
    def fill(form):
        form.title_box.setText("Quay <3>")
        form.author_box.setText("A. Müller")
        form.paper_box.set_value("Letter")
        form.accept()

    trigger(dialog.save_button, "PDF", fill, file_named(tmp_path / "job"))
    assert b"/MediaBox [0 0 612" in (tmp_path / "job.pdf").read_bytes()
    trigger(dialog.save_button, "HTML", lambda form: form.accept(), file_named(tmp_path / "job"))
    assert "Quay &lt;3&gt;" in (tmp_path / "job.html").read_text(encoding="utf-8")
    QgsProject.instance().clear()
    view = dialog.session.setup.view
    assert (view.title, view.author) == ("", "A. Müller")


def test_f1_opens_the_manual(blank, monkeypatch):
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", opened.append)  # in place of a browser
    QTest.keyClick(blank, Qt.Key.Key_F1)
    until(lambda: opened)  # a button shows its press
    with open(opened[0].toLocalFile(), encoding="utf-8") as page:
        assert "<title>The dialog</title>" in page.read()
