"""Choosing control and options, and reading the result."""

import re
from gettext import NullTranslations

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAbstractButton, QAction, QApplication, QGroupBox, QLabel

from datumfit.layers.fields import make_field
from datumfit.layers.vector.geopackage import save_layers
from datumfit.solver.messages import Reader
from datumfit.ui.dialog import FitDialog
from support.dialog import IDS, MOVED, cell, choose, press, shown, spoil_last_point, until
from support.geodesy import rotation
from support.jobs import SITE
from support.layers import point_layer

WIDE = np.random.default_rng(0).random((12, 3)) * (500, 400, 60)


def test_with_no_layers_it_says_what_to_do_and_offers_the_example(blank):
    assert "Choose a source and a target" in shown(blank)
    assert not blank.transform_button.isEnabled()
    press(blank, "Load the Example")
    assert "641.8395 ±" in shown(blank)  # Zeng (2015), Table 9
    assert (
        blank.target.chosen.text()
        == "EPSG:4978; Z from the geometry; geocentric frame; weighted by weight"
    )


def test_picking_layers_shows_the_fit_with_text_as_text(dialog):
    assert all(text in shown(dialog) for text in ("20.0000 ±", "coordinate frame", "<i>grid"))
    assert dialog.pairs.table.model().ids() == IDS
    assert dialog.source.z_box.currentField() == "height"
    assert dialog.options.chosen.text().startswith("Site calibration. The local system is level")
    dialog.options.model_box.set_value(None)
    assert shown(dialog) and dialog.options.chosen.text() == "3D similarity (7 parameters)"


def test_the_id_fields_that_share_values_are_proposed(blank):
    source = point_layer(SITE, fid=[1, 2, 3, 4, 5], Stein=IDS)
    target = point_layer(MOVED[::-1], id=list("vwxyz"), fid=[1, 2, 3, 4, 5], old=IDS[::-1])
    choose(blank, source, target)
    assert [box.id_box.currentField() for box in (blank.source, blank.target)] == ["Stein", "old"]
    assert "30.0000 ±" in shown(blank)


def test_angles_in_either_convention_and_any_unit(blank):
    choose(blank, point_layer(SITE), point_layer(SITE @ rotation(0, 0, 9).T))
    assert "32400.000000 ± 0.000000 arcseconds, coordinate frame" in shown(blank)
    blank.results.unit_box.setCurrentText("gon")
    blank.results.convention_box.setCurrentText("position vector")
    assert "-10.0000000000 ± 0.0000000000 gon, position vector" in shown(blank)


def test_layer_edits_and_weights_refit(dialog):
    spoil_last_point(dialog.target.layer)
    assert "10.0000 ±" not in shown(dialog)
    assert cell(dialog, "E", "status").data() == "✖ outlier"
    dialog.target.weight_box.setField("w")
    assert "10.0000 ±" in shown(dialog) and cell(dialog, "E", "d3d").data() == "3.0000"
    dialog.target.layer.rollBack()
    assert shown(dialog) and cell(dialog, "E", "d3d").data() == "0.0000"


def test_other_fields_may_come_and_go_and_a_chosen_one_is_missed(blank, tmp_path):
    source = point_layer(SITE[:, :2], first=[0] * 5, second=[1] * 5, height=SITE[:, 2], w=[2] * 5)
    (source,) = save_layers([source], str(tmp_path / "scan.gpkg"))
    choose(blank, source, point_layer(MOVED))
    blank.source.weight_box.setExpression("2 * w")
    setup, before = blank.session.setup, shown(blank)
    source.startEditing()
    for change in (
        lambda: source.deleteAttributes([2, 3]),
        lambda: source.addAttribute(make_field("more", float)),
        lambda: source.commitChanges(False),
        lambda: QgsProject.instance().addMapLayer(point_layer(SITE, name="a")),
        lambda: source.setName("points"),
    ):
        change()
        assert (shown(blank), blank.session.setup) == (before, setup)
        assert blank.source.z_box.currentField() == "height"
    assert source.deleteAttribute(source.fields().lookupField("height"))
    assert "no field 'height'" in shown(blank)
    assert blank.session.setup == setup and not blank.source.z_box.currentField()
    source.rollBack()
    assert shown(blank) == before and blank.source.z_box.currentField() == "height"


def test_selected_features_only_and_the_list_of_unmatched_points(dialog):
    dialog.source.selected_box.setChecked(True)
    assert "nothing is selected" in shown(dialog) and not dialog.save_button.isEnabled()
    dialog.source.layer.selectByIds([2, 3, 4, 5])
    assert "left out: <b>A" in shown(dialog) and dialog.save_button.isEnabled()
    press(dialog, "List")
    assert dialog.results.currentWidget().toPlainText() == "Only in <i>grid\n<b>A"
    dialog.session.select(["B"])
    assert dialog.source.layer.selectedFeatureCount() == 4


def test_removing_a_layer_leaves_no_stale_result(dialog):
    dialog.session.select(["B"])
    QgsProject.instance().removeMapLayer(dialog.target.layer)
    assert "Choose a source and a target" in shown(dialog)
    assert dialog.target.layer_box.currentLayer() is None
    assert not dialog.transform_button.isEnabled() and not dialog.pairs.table.model().ids()
    for step in (dialog.pairs.undo_button, dialog.pairs.redo_button):
        step.click()
    assert "Choose a source and a target" in shown(dialog)


def test_model_sigmas_roles_and_robust_reach_the_fit(dialog):
    spoil_last_point(dialog.target.layer)
    dialog.options.model_box.set_value("levelled")
    dialog.options.scale_box.setValue(1)
    dialog.target.sigma_box.setExpression("0.01")
    assert "global test failed" in shown(dialog) and "Point E is off" in shown(dialog)
    dialog.options.robust_box.setChecked(True)
    assert "10.0000 ±" in shown(dialog) and "(fixed)" in shown(dialog)
    dialog.target.role_box.setExpression("if(id = 'E', 'check', 'control')")
    assert "largest 3.0000 m" in shown(dialog)
    dialog.results.setCurrentWidget(dialog.results.analysis)
    assert "Levelled rigid" in dialog.results.analysis.toPlainText()


def test_a_table_with_no_geometry_is_control(blank, tmp_path):
    rows = [f"{id_};{x},0;{y},0;{z},0" for id_, (x, y, z) in zip(IDS, MOVED.astype(int))]
    (tmp_path / "table.csv").write_text("\n".join(["Punkt;Rechtswert;Hochwert;H", *rows]))
    choose(blank, point_layer(SITE, id=IDS), QgsVectorLayer(str(tmp_path / "table.csv")))
    blank.target.crs_box.setCrs(QgsCoordinateReferenceSystem("EPSG:25832"))
    assert "20.0000 ±" in shown(blank) and "EPSG:25832" in shown(blank)


def spoiled(points, **changes):
    points = points + np.array([10, 20, 30])
    for row, change in changes.items():
        points[int(row[1:])] += change
    return points


@pytest.mark.parametrize(
    ("source", "target", "remedy"),
    [
        (WIDE[:, [1, 0, 2]], spoiled(WIDE), "Swap in Source"),
        (WIDE, spoiled(WIDE)[:, [1, 0, 2]], "Swap in Target"),
        (WIDE, spoiled(WIDE, r3=(1, 2, 0)), "Switch Off"),
        (WIDE, spoiled(WIDE)[[1, 0, *range(2, 12)]], "Exchange Them"),
        (WIDE / (1, 1, 0.3048), spoiled(WIDE), "Read Z in feet"),
        (WIDE * (1, 0, 0), spoiled(WIDE * (1, 0, 0)), "Both Sides Are Level"),
    ],
)
def test_a_remedy_is_one_click_and_one_undo(blank, source, target, remedy):
    choose(blank, point_layer(source), point_layer(target))
    before = shown(blank)
    press(blank, remedy)
    assert blank.session.outcome.solution.fit.transform.translation == pytest.approx([10, 20, 30])
    assert not blank.notices.isVisible() and not blank.guide.step
    QTest.keyClick(blank, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    until(blank.pairs.redo_button.isEnabled)  # a button shows its press
    assert shown(blank) == before


def test_a_reflection_offers_the_orthonormal_method(blank):
    choose(blank, point_layer(WIDE * (1, 1, -1)), point_layer(WIDE))
    blank.options.method_box.setCurrentText("procrustes-classic")
    press(blank, "Use Orthonormal")
    assert blank.options.method_box.currentText() == "orthonormal"


def test_tab_reaches_every_control_and_no_two_share_a_key(dialog):
    spoil_last_point(dialog.target.layer)
    dialog.session.select(["B"])
    shown(dialog)
    reached = set()
    for _ in range(120):
        QTest.keyClick(QApplication.focusWidget(), Qt.Key.Key_Tab)
        reached.add(QApplication.focusWidget())
    buttons = [b for b in dialog.findChildren(QAbstractButton) if b.isVisible() and b.isEnabled()]
    named = [
        b for b in buttons if b.text() or b.accessibleName() or b.objectName() == "collapseButton"
    ]
    assert {*named, dialog.pairs.table, dialog.source.layer_box, dialog.target.z_box} <= reached
    texts = [w.text() for w in dialog.findChildren((QAbstractButton, QLabel))]
    texts += [box.title() for box in dialog.findChildren(QGroupBox)]
    keys = [text[text.index("&") + 1].lower() for text in texts if "&" in text]
    assert len(keys) == len(set(keys)) > 8


def test_it_fits_a_small_screen_with_long_names(blank):
    layers = (point_layer(points, "EPSG:25832", "long " * 40) for points in (SITE, MOVED))
    choose(blank, *layers)
    least = blank.minimumSizeHint()
    assert least.width() < 1300 and least.height() < 680


def test_the_plot_stays_legible_under_a_dark_style_sheet(dialog):
    dialog.setStyleSheet("QWidget { background-color: #323232; }")
    shown(dialog)
    image = dialog.plan.plot.grab().toImage()
    inner = np.ndindex(image.width() - 4, image.height() - 4)
    shades = [image.pixelColor(x + 2, y + 2).lightness() for x, y in inner]
    assert np.median(shades) < 60 and max(shades) > 200


def test_the_texts_go_through_translation(canvas, monkeypatch):
    pytest.importorskip("babel")
    from datumfit.tools.translations import template

    known = {m.id[0] if m.pluralizable else m.id for m in template()}

    class Marking(NullTranslations):
        """It knows what the extractor finds, and nothing else."""

        def gettext(self, message):
            return f"«{message}»" if message in known else message

        def ngettext(self, singular, plural, count):
            return self.gettext(singular) if count == 1 else f"«{plural}»"

    monkeypatch.setattr("datumfit.i18n.reader", lambda code: Reader(Marking(), ","))
    made = FitDialog(None, canvas)
    made.show()
    choose(made, point_layer(SITE), point_layer(MOVED))
    overview = made.results.overview.toPlainText() + made.results.details.toPlainText()
    texts = [w.text() for w in made.findChildren((QAbstractButton, QLabel)) if w.isVisible()]
    texts += [a.text() for a in made.pairs.table.menu.findChildren(QAction)]
    pairs = made.pairs.table.model()
    texts += [pairs.title(name) for name in pairs.names if name not in ("dx", "dy", "dz")]
    for box in (made.options.distortion_box, made.options.height_box, made.results.unit_box):
        texts += [box.itemText(index) for index in range(box.count())]
    made.shut_down()
    sip.delete(made)
    assert [text for text in texts if text and "«" not in text] == []
    assert "«arcseconds»" in overview and "degrees of freedom)»" in overview
    assert re.search(r"«RMS 0,\d+ m in plan", overview) and re.search(r"«0\.\d+ m \(3D", overview)
