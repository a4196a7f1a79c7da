"""The table of pairs, the pictures, and pairs without common ids."""

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QComboBox

from support.dialog import (
    IDS,
    MOVED,
    cell,
    choose,
    click_row,
    message,
    press,
    shown,
    spoil_last_point,
    trigger,
    type_in,
    until,
)
from support.geodesy import rotation
from support.jobs import SITE
from support.layers import point_layer

CONTROL_KEY = Qt.KeyboardModifier.ControlModifier


def column(dialog, name):
    return [cell(dialog, id_, name).data() for id_ in IDS]


def translation(dialog):
    QTest.qWait(10)
    return dialog.session.outcome.solution.fit.transform.translation


def test_weights_are_edited_for_one_row_or_many_with_undo(dialog):
    dialog.options.model_box.set_value("translation")
    spoil_last_point(dialog.target.layer)
    assert translation(dialog)[0] == pytest.approx(10 + 3 / 5)
    type_in(dialog, "E", "weight", "0,5")
    assert translation(dialog)[0] == pytest.approx(10 + 3 * 0.5 / 4.5)
    click_row(dialog, "B")
    click_row(dialog, "C", CONTROL_KEY)
    type_in(dialog, "C", "weight", "4")
    assert column(dialog, "weight") == ["1", "4", "4", "1", "0.5"]
    dialog.pairs.undo_button.click()
    assert translation(dialog)[0] == pytest.approx(10 + 3 * 0.5 / 4.5)
    dialog.pairs.redo_button.click()
    assert translation(dialog)[0] == pytest.approx(10 + 3 * 0.5 / 10.5)
    type_in(dialog, "C", "weight", "")
    assert column(dialog, "weight") == ["1", "1", "1", "1", "0.5"]
    for text, said in (("-1", "cannot be negative"), ("two", "not a number")):
        type_in(dialog, "E", "weight", text)
        assert said in message(dialog) and column(dialog, "weight")[4] == "0.5"


def test_a_first_standard_deviation_gives_the_others_one_and_says_so(dialog):
    dialog.options.model_box.set_value("translation")
    spoil_last_point(dialog.target.layer)
    shown(dialog)
    type_in(dialog, "E", "sigma", "7.7")
    # sigma0 was sqrt((4 * 0.6² + 2.4²) / 12) = 0.77
    assert "0.77 m" in message(dialog) and column(dialog, "sigma") == ["0.77"] * 4 + ["7.7"]
    assert translation(dialog)[0] == pytest.approx(10 + 3 * 0.01 / 4.01)


def test_roles_from_the_cell_and_the_menu_and_the_table_outlives_the_fit(dialog):
    spoil_last_point(dialog.target.layer)
    table = dialog.pairs.table
    table.edit(cell(dialog, "E", "role"))
    box = table.findChild(QComboBox)
    box.setCurrentText("check")
    box.activated.emit(box.currentIndex())
    assert "largest 3.0000 m" in shown(dialog)
    table.selectAll()
    trigger(dialog.pairs.edit_button, "Switch Off")
    assert "Too few points" in shown(dialog) and column(dialog, "role") == ["off"] * 5
    trigger(dialog.pairs.edit_button, "Restore")
    assert column(dialog, "role") == ["control"] * 5


def test_edits_do_not_pass_to_another_layers_points(dialog):
    type_in(dialog, "E", "weight", "0")
    dialog.target.layer_box.setLayer(QgsProject.instance().addMapLayer(point_layer(MOVED, id=IDS)))
    assert shown(dialog) and column(dialog, "weight") == ["1"] * 5


def test_tolerances_mark_rows_in_words_and_sorting_keeps_the_selection(dialog):
    spoil_last_point(dialog.target.layer, (0.03, 0.04, -0.02))
    dialog.target.weight_box.setField("w")
    dialog.verdict.horizontal_box.setValue(0.049)
    dialog.verdict.vertical_box.setValue(0.021)
    assert shown(dialog) and column(dialog, "status") == [""] * 4 + ["▲ horizontal"]
    dialog.verdict.horizontal_box.setValue(0.051)
    dialog.verdict.vertical_box.setValue(0.019)
    assert shown(dialog) and column(dialog, "status") == [""] * 4 + ["▲ vertical"]
    table = dialog.pairs.table
    click_row(dialog, "E")
    table.sortByColumn(cell(dialog, "E", "d3d").column(), Qt.SortOrder.DescendingOrder)
    assert [(i.row(), i.data()) for i in table.selectionModel().selectedRows()] == [(0, "E")]


def test_the_selection_is_linked_between_table_plot_and_map(dialog):
    table, plot, layer = dialog.pairs.table, dialog.plan.plot, dialog.target.layer
    click_row(dialog, "C")
    assert layer.selectedFeatureIds() == dialog.source.layer.selectedFeatureIds() == [3]
    layer.selectByIds([2, 4])
    assert sorted(i.data() for i in table.selectionModel().selectedRows()) == ["B", "D"]
    before = plot.grab().toImage()
    place = (
        plot.panes(dialog.session.marks)[0]
        .places(dialog.session.marks.plan)[4]
        .astype(int)
        .tolist()
    )
    QTest.mouseClick(plot, Qt.MouseButton.LeftButton, pos=QPoint(*place))
    assert [i.data() for i in table.selectionModel().selectedRows()] == ["E"]
    assert layer.selectedFeatureIds() == [5] and plot.grab().toImage() != before


def pixel(canvas, x, y):
    point = canvas.getCoordinateTransform().transform(x, y)
    return QPoint(round(point.x()), round(point.y()))


def inked(canvas, x, y):
    image, middle = canvas.viewport().grab().toImage(), pixel(canvas, x, y)
    near = (middle + QPoint(dx, dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1))
    return min(image.pixelColor(point).lightness() for point in near) < 128


@pytest.mark.parametrize("turn", [0, 35])
def test_arrows_on_the_map_follow_the_exaggeration_and_go_with_the_dialog(dialog, canvas, turn):
    canvas.setRotation(turn)
    spoil_last_point(dialog.target.layer, (0, 0.2, 0))
    dialog.target.weight_box.setField("w")
    x, y, _ = MOVED[4]
    for factor, reaches in ((100, False), (200, True)):
        dialog.plan.factor_box.setValue(factor)
        assert shown(dialog) and inked(canvas, x, y + 15) and inked(canvas, x, y + 35) == reaches
    dialog.close()
    assert not inked(canvas, x, y + 15)


def test_arrows_of_a_geocentric_fit_point_the_right_way_in_degrees(blank, canvas):
    points = np.column_stack([9 + SITE[:, 0] / 1e3, 48 + SITE[:, 1] / 1e3, SITE[:, 2]])
    target = points.copy()
    target[4] += (1e-6, -2e-6, 0.5)
    canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:4258"))
    weights = [1, 1, 1, 1, 0]
    choose(
        blank, point_layer(points, "EPSG:4258"), point_layer(target, "EPSG:4258", weight=weights)
    )
    session = blank.session
    starts, steps = blank.plan.arrows.vectors(session.outcome.solution, session.marks)
    assert starts == pytest.approx(target[:, :2], abs=1e-9)
    assert steps[4] / session.marks.exaggeration == pytest.approx([1e-6, -2e-6], rel=1e-3)
    blank.plan.zoom_button.click()
    assert canvas.extent().contains(QgsPointXY(*target[3, :2])) and canvas.extent().width() < 1


def click(canvas, x, y, button=Qt.MouseButton.LeftButton):
    QTest.mouseClick(canvas.viewport(), button, pos=pixel(canvas, x, y) + QPoint(3, -2))


def test_picked_pairs_are_the_stored_vertices_whatever_the_map_shifts(blank, canvas):
    old, new = SITE + np.array([500_000, 5_400_000, 0]), MOVED + np.array([500_000, 5_400_000, 0])
    layers = [point_layer(old, "EPSG:23032", "old"), point_layer(new, "EPSG:25832", "new")]
    canvas.setLayers(QgsProject.instance().addMapLayers(layers))
    to_map = QgsCoordinateTransform(layers[0].crs(), layers[1].crs(), QgsProject.instance())
    canvas.setCenter(QgsPointXY(500_000, 5_399_950))
    canvas.zoomByFactor(2.5)
    trigger(blank.pairs.add_button, "Pick")
    assert not blank.isVisible()
    for start, end in zip(old[:3], new[:3]):
        click(canvas, *to_map.transform(*start[:2]))
        click(canvas, *end[:2])
    click(canvas, *new[3, :2])
    assert "That point is on new" in blank.pairs.picking.prompt.text()
    click(canvas, *to_map.transform(*old[3, :2]))
    for _ in range(2):
        click(canvas, 500_000, 5_400_000, Qt.MouseButton.RightButton)
    assert blank.isVisible() and canvas.mapTool() is None
    control = blank.session.outcome.control
    assert (control.source.tolist(), control.target.tolist()) == (
        old[:3].tolist(),
        new[:3].tolist(),
    )
    assert "EPSG:23032" in shown(blank) and "EPSG:25832" in shown(blank)


def test_a_pick_off_any_vertex_has_no_z(blank, canvas):
    trigger(blank.pairs.add_button, "Pick")
    click(canvas, 0, 0)
    click(canvas, 50, 80)
    press(canvas, "Finish")
    ((source, target),) = [(p.source, p.target) for p in blank.session.setup.pairing.own]
    assert (source[2], target[2]) == (None, None)
    assert np.subtract(target[:2], source[:2]) == pytest.approx([50, 80], abs=0.5)


def type_pairs(rows):
    def answer(form):
        for values in rows:
            for box, value in zip([*form.boxes["source"], *form.boxes["target"]], values):
                QTest.keyClicks(box, str(value))
            QTest.keyClick(box, Qt.Key.Key_Return)
        form.reject()

    return answer


def test_typed_pairs_are_fitted_corrected_and_removed(blank):
    rows = np.hstack([SITE, MOVED])[:4].tolist()
    rows[3][5] += 7
    trigger(blank.pairs.add_button, "Type", type_pairs([*rows, ["1", "x"]]))
    assert blank.pairs.table.model().ids() == ["P1", "P2", "P3", "P4"]
    type_in(blank, "P4", "target_z", "20")
    assert translation(blank) == pytest.approx([10, 20, 30])
    click_row(blank, "P2")
    QTest.keyClick(blank.pairs.table, Qt.Key.Key_Delete)
    assert "3 used of 3" in shown(blank)


def test_typed_pairs_join_a_layers_and_never_change_crs_in_silence(dialog):
    trigger(dialog.pairs.add_button, "Type", type_pairs([[1, 2, 3, 11, 22, 33]]))
    assert "6 used of 6" in shown(dialog) and translation(dialog) == pytest.approx([10, 20, 30])
    dialog.target.layer.setCrs(QgsCoordinateReferenceSystem("EPSG:25833"))
    assert "The added pairs' target has EPSG:25832" in shown(dialog)


def test_matching_by_geometry(blank):
    points = np.random.default_rng(0).random((12, 3)) * (500, 400, 60)
    moved = points[:3:-1] @ rotation(10, 20, 130).T + (10, 20, 30)
    choose(blank, point_layer(points[:10]), point_layer(moved, id=list("abcdefgh")))
    press(blank, "Match by Geometry")
    until(lambda: blank.session.outcome.solution)
    assert translation(blank) == pytest.approx([10, 20, 30])
    assert "6 pairs were matched" in shown(blank)
    assert blank.results.tabText(blank.results.count() - 1) == "Unmatched (6)"


def test_an_ambiguous_match_says_so_and_a_failed_one_changes_nothing(blank):
    square = np.array([[0, 0], [0, 9], [9, 0], [9, 9]])
    choose(blank, point_layer(square), point_layer(square + 5, id=list("abcd")))
    trigger(blank.pairs.add_button, "Match")
    until(lambda: "ambiguous" in shown(blank))
    choose(blank, point_layer(SITE), point_layer(SITE**2))
    before = blank.session.setup
    trigger(blank.pairs.add_button, "Match")
    until(lambda: blank.pairs.task is None)
    assert "no pattern" in message(blank) and blank.session.setup == before
