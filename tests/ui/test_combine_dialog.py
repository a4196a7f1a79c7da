"""Combining two parameter files, from the dialog."""

import pytest

import datumfit
from datumfit.ui.combine_dialog import CombineDialog
from support.dialog import answering, file_named
from support.jobs import shift


def test_it_says_where_the_two_lead_and_saves_them(dialog, tmp_path):
    form = CombineDialog(dialog)
    form.file_boxes[0].setFilePath(shift((1, 2, 3), "", "EPSG:25832"))
    form.file_boxes[1].setFilePath(shift((10, 20, 30), "EPSG:31467", "EPSG:25832"))
    assert "Check their order" in form.said.text() and not form.save_button.isEnabled()
    form.file_boxes[1].setFilePath(shift((10, 20, 30), "", "EPSG:25832"))
    form.inverse_boxes[1].setChecked(True)
    answering(file_named(tmp_path / "both.json"))
    form.save_button.click()
    assert datumfit.load(tmp_path / "both.json").apply([5, 5, 5]) == pytest.approx([-4, -13, -22])
