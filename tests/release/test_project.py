"""A project that a release saved opens whole, and its set-ups give the coordinates that it gave.

`project.json` holds what that release showed on opening `project.qgs`.
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt import sip

import datumfit
from datumfit.formats.parameter_file import write_parameters
from datumfit.ui.dialog import FitDialog
from datumfit.ui.setup.store import store_shelf
from support.layers import vertices

RECORDS = {
    path.parent: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(Path(__file__).parent.glob("*/project.json"))
}
each_release = pytest.mark.parametrize("folder", RECORDS, ids=lambda folder: folder.name)
each_setup = pytest.mark.parametrize(
    ("folder", "name"),
    [
        pytest.param(folder, name, id=f"{folder.name}-{number}")
        for folder, record in RECORDS.items()
        for number, name in enumerate(record["set-ups"], 1)
    ],
)


@pytest.fixture
def session(qgis_app, folder, tmp_path):
    """That of the open dialog, once a copy of the release's project is read."""
    project, canvas = QgsProject.instance(), QgsMapCanvas()
    project.clear()
    dialog = FitDialog(None, canvas)
    dialog.show()
    assert project.read(str(shutil.copytree(folder, tmp_path / "job") / "project.qgs"))
    yield dialog.session
    dialog.shut_down()
    sip.delete(dialog)
    project.clear()
    sip.delete(canvas)


def leaves(value, place=()):
    """Each plain value by its place, so that a later version may add keys."""
    if isinstance(value, list):
        value = {"length": len(value), **dict(enumerate(value))}
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from leaves(inner, (*place, key))
    else:
        yield place, value


def stored_setups():
    record = json.loads(QgsProject.instance().readEntry("DatumFit", "setup")[0])
    del record["version"]
    return dict(leaves(record))


@each_release
def test_the_set_ups_open_whole(session, folder, tmp_path):
    before = stored_setups()
    for place, value in before.items():
        if place[-1] == "geoid" and value:  # it is found beside the project
            before[place] = str(tmp_path / "job" / "geoid.gtx")
    assert list(session.shelf.setups) == list(RECORDS[folder]["set-ups"])
    store_shelf(QgsProject.instance(), session.shelf)
    after = stored_setups()
    assert {place: after.get(place, "lost") for place in before} == before


@each_setup
def test_a_set_up_gives_the_same_coordinates(session, folder, name, tmp_path):
    case = RECORDS[folder]["set-ups"][name]
    for layer, features in case["selected"].items():  # QGIS does not save a selection
        QgsProject.instance().mapLayersByName(layer)[0].selectByIds(features)
    session.change_shelf(replace(session.shelf, current=name))
    session.refit()
    assert not session.outcome.error
    assert sorted(session.outcome.control.ids) == case["pairs"]
    write_parameters(tmp_path / "fit.json", session.outcome.solution.parameters)
    moved = datumfit.load(tmp_path / "fit.json").apply(case["source"])
    assert moved == pytest.approx(np.array(case["target"]), abs=1e-6, rel=0)


@each_release
def test_the_points_open_whole_and_outlast_another_save(session, folder):
    project = QgsProject.instance()
    for _ in range(2):
        layers = {layer.name(): layer for layer in project.mapLayers().values()}
        assert layers.keys() == RECORDS[folder]["layers"].keys()
        for name, kept in RECORDS[folder]["layers"].items():
            layer = layers[name]
            assert (layer.crs().authid(), layer.fields().names()) == (kept["crs"], kept["fields"])
            assert [[f.id(), *f.attributes()] for f in layer.getFeatures()] == kept["rows"]
            np.testing.assert_array_equal(vertices(layer), np.array(kept["points"], float))
        assert project.write() and project.read()
