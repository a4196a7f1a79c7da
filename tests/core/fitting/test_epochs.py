"""The epochs of a fit's two sides."""

import json
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsProject

from datumfit.cli import main
from datumfit.formats.parameter_file import read_parameters
from datumfit.ui.setup.choices import View, setup_of
from datumfit.ui.setup.shelf import Shelf
from datumfit.ui.setup.store import store_shelf, stored_shelf
from support.jobs import SITE, estimate, transform, warned
from support.layers import EXAMPLES, dated, point_layer

pytestmark = pytest.mark.usefixtures("provider")
GRID = SITE + np.array([500000, 5400000, 0])


def fitted(crs, epoch=None, **values):
    source = point_layer(GRID, crs)
    return estimate(dated(source, epoch) if epoch else source, point_layer(SITE), **values)


def notes(result):
    return [line for line in result["log"].info if line.startswith("Note")]


@pytest.mark.parametrize(
    ("crs", "ages"),
    [("EPSG:32632", True), ("EPSG:6368", False), ("EPSG:25832", False), ("", False)],
)
def test_only_a_dynamic_crs_gets_the_note_and_none_a_warning(crs, ages):
    result = fitted(crs)
    assert ["centimetres a year" in note for note in notes(result)] == [True] * ages
    assert not warned(result)


def test_the_epoch_is_given_or_the_layers(tmp_path):
    result = fitted("EPSG:32632", 2020.25, TARGET_EPOCH=1999, REPORT=str(tmp_path / "r.html"))
    record = json.loads(Path(result["PARAMETERS"]).read_text())
    assert (record["source"]["epoch"], record["target"]["epoch"]) == (2020.25, 1999)
    assert record["version"] == 1 and not notes(result)
    assert "at epoch 2020.25" in (tmp_path / "r.html").read_text(encoding="utf-8")
    given = fitted("EPSG:32632", 2020.25, SOURCE_EPOCH=2024.5)["PARAMETERS"]
    assert read_parameters(given).source.epoch == 2024.5
    with pytest.raises(QgsProcessingException, match="is no epoch"):
        fitted("EPSG:32632", SOURCE_EPOCH=24.5)


@pytest.mark.parametrize(("epoch", "codes"), [(2020.4, []), (2026, ["epoch"])])
def test_data_of_another_date_than_the_control_is_doubted(epoch, codes):
    saved = fitted("EPSG:32632", 2020.25)["PARAMETERS"]
    assert warned(transform(dated(point_layer(GRID, "EPSG:32632"), epoch), saved)) == codes


def test_the_command_records_it(capsys):
    command = ["fit", str(EXAMPLES / "stuttgart.csv"), "--target-crs", "EPSG:7789"]
    assert main(command) == 0 and "centimetres a year" in capsys.readouterr().out
    assert main([*command, "--target-epoch", "2018.5"]) == 0
    said = capsys.readouterr().out
    assert "(ITRF2014) at epoch 2018.5" in said and "centimetres a year" not in said


def test_a_set_up_keeps_it_and_an_older_one_has_none():
    project = QgsProject()
    saved = read_parameters(fitted("EPSG:32632", 2020.25)["PARAMETERS"])
    store_shelf(project, Shelf.of(setup_of(saved, View())))
    assert stored_shelf(project).setup.source.frame.epoch == 2020.25
    record = json.loads(project.readEntry("DatumFit", "setup")[0])
    del record["setups"][record["current"]]["source"]["frame"]["epoch"]
    project.writeEntry("DatumFit", "setup", json.dumps(record))
    assert stored_shelf(project).setup.source.frame.epoch is None
