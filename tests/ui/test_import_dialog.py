import pytest
from qgis.core import QgsCoordinateReferenceSystem
from qgis.PyQt.QtCore import QTimer

from datumfit.ui import dialog as main
from datumfit.ui.import_dialog import ImportDialog
from datumfit.ui.setup.outcome import side_crs
from support.layers import EXAMPLES, vertices


def open_in(dialog, monkeypatch, path, correct=lambda form: None):
    def answer():
        form = dialog.findChild(ImportDialog)
        correct(form)
        form.accept()
        form.done(form.result())

    monkeypatch.setattr(main, "ask_open_path", lambda *_: str(path))
    QTimer.singleShot(0, answer)
    dialog.source.file_button.click()
    dialog.session.refit()
    return dialog.session.outcome


@pytest.mark.parametrize(
    ("name", "pairs"), [("cases/site.loc", 4), ("data/trimble-job/job.jxl", 311)]
)
def test_an_instruments_two_sides_give_a_fit(dialog, monkeypatch, shared_data, name, pairs):
    outcome = open_in(dialog, monkeypatch, shared_data.parent / name)
    assert len(outcome.control.ids) == pairs and outcome.solution.fit.rms < 0.1


def test_a_rovers_file_gives_either_set_or_both(dialog, monkeypatch, shared_data):
    path = shared_data.parent / "cases" / "rover-grid-and-degrees.csv"
    form = ImportDialog(str(path), None)
    for index, first, crs in ((1, 9.001639603, "EPSG:4326"), (0, 500120.512, "")):
        form.set_box.setCurrentIndex(index)
        form.accept()
        assert (vertices(form.layers[0])[0, 0], form.layers[0].crs().authid()) == (first, crs)
    outcome = open_in(dialog, monkeypatch, path, lambda form: form.set_box.setCurrentIndex(2))
    assert outcome.solution.fit.rms < 0.01 and outcome.control.source_sigma[0, 2] == 0.024


def test_the_order_that_the_fit_bears_out_is_the_one_shown(dialog, monkeypatch, tmp_path):
    path = tmp_path / "both.txt"
    path.write_text("A 0.5 0.5 9.5 7.5\nB 90.5 0.5 9.5 97.5\nC 0.5 50.5 59.5 7.5")
    shown = []
    outcome = open_in(
        dialog, monkeypatch, path, lambda form: shown.extend(b.value() for b in form.column_boxes)
    )
    assert shown == ["id", "sx", "sy", "ty", "tx"]
    assert outcome.solution.fit.transform.translation == pytest.approx([7, 9, 0])


def test_choosing_one_sides_crs_keeps_the_others(qgis_app):
    form = ImportDialog(str(EXAMPLES / "stuttgart.csv"), None)
    for box in form.crs_boxes:
        box.setCrs(QgsCoordinateReferenceSystem("EPSG:4978"))
    form.accept()
    assert [layer.crs().authid() for layer in form.layers] == ["EPSG:4978"] * 2


def test_two_qualified_grids_open_as_both_sides(dialog, monkeypatch, tmp_path):
    path = tmp_path / "both.csv"
    path.write_text("id,Pit X,Pit Y,UTM X,UTM Y\nA,0,0,7,9\nB,90,0,97,9\nC,0,50,7,59")
    outcome = open_in(dialog, monkeypatch, path)
    assert outcome.solution.fit.transform.translation == pytest.approx([7, 9, 0])


@pytest.mark.parametrize("saved", ["", "points.gpkg"])
def test_a_file_s_epoch_reaches_the_side(dialog, monkeypatch, tmp_path, saved):
    path = EXAMPLES.parent / "tests/formats/pointfile/instruments/samples/week.crd"
    target = str(tmp_path / saved) if saved else ""
    open_in(dialog, monkeypatch, path, lambda form: form.file_box.setFilePath(target))
    assert side_crs(dialog.session.setup.source).coordinateEpoch() == 2021.5


def test_a_chosen_crs_settles_an_instrument_s_assumed_order(qgis_app, tmp_path):
    path = tmp_path / "ntm.kof"
    path.write_text(" 05 A   112892.810   1217083.640 1.000\n")
    form = ImportDialog(str(path), None)
    form.crs_boxes[0].setCrs(QgsCoordinateReferenceSystem("EPSG:5110"))
    form.accept()
    assert vertices(form.layers[0])[0, 0] == 112892.81 and "were swapped" in form.said.text()
