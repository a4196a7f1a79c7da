"""Whole Job, from the dialog."""

import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.PyQt.QtCore import Qt

from datumfit.ui.transform.whole_job import WholeJobDialog
from support.dialog import press, until
from support.rasters import write_raster


def test_the_plan_is_shown_and_overruled_before_anything_is_written(dialog, tmp_path):
    (tmp_path / "job").mkdir()
    ground = np.add.outer(np.arange(9), np.arange(9)).astype(np.float32)
    for name in ("dem.tif", "scan.tif"):
        write_raster(tmp_path / "job" / name, ground + 1, (0, 5, 0, 60, 0, -5))
    (tmp_path / "job" / "site.dwg").write_bytes(b"AC1032")
    press(dialog, "Transform Layers…")
    press(dialog.transformer, "Whole Job…")
    form = dialog.findChild(WholeJobDialog)
    form.input_box.setText(str(tmp_path / "job"))
    form.make_plan()
    until(lambda: not form.busy)
    rows = [form.plan.topLevelItem(index) for index in range(2)]
    assert [row.text(0) for row in rows] == ["dem.tif", "scan.tif"] and "MB" in form.said.text()
    assert rows[0].icon(1).isNull() and not form.plan.topLevelItem(2).icon(1).isNull()
    assert not (tmp_path / "job_transformed").exists()
    rows[1].setCheckState(2, Qt.CheckState.Unchecked)
    press(form, "Run")
    until(lambda: not form.busy)
    new = tmp_path / "job_transformed"
    assert json.loads((new / "datumfit-job.json").read_text())["counts"]["moved"] == 2
    lowest = [gdal.Open(str(new / name)).ReadAsArray().min() for name in ("dem.tif", "scan.tif")]
    assert lowest == pytest.approx([31, 1]) and form.page_button.isEnabled()
