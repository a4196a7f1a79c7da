import sys

import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsRectangle, QgsSettings
from qgis.gui import QgsMapCanvas
from qgis.PyQt import sip
from qgis.PyQt.QtTest import QTest

from datumfit.ui.dialog import FitDialog
from support.dialog import IDS, MOVED, choose
from support.jobs import SITE
from support.layers import point_layer


@pytest.fixture(autouse=True)
def no_error_in_a_slot(monkeypatch):
    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda _, error, __: errors.append(error))
    yield
    if errors:
        raise errors[0]


@pytest.fixture
def canvas(qgis_app):
    QgsSettings().remove("DatumFit")
    QgsProject.instance().clear()
    made = QgsMapCanvas()
    made.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:25832"))
    made.resize(600, 600)
    made.show()
    made.setExtent(QgsRectangle(-50, -50, 150, 150))
    yield made
    QgsSettings().remove("DatumFit")
    made.setLayers([])
    made.waitWhileRendering()
    QgsProject.instance().clear()
    sip.delete(made)


@pytest.fixture
def blank(canvas):
    """The dialog, open with nothing chosen."""
    made = FitDialog(None, canvas)
    made.show()
    made.activateWindow()
    QTest.qWait(10)
    yield made
    made.shut_down()
    sip.delete(made)


@pytest.fixture
def dialog(blank):
    """The dialog with a scan and a grid that lie (10, 20, 30) apart."""
    source = point_layer(SITE[:, :2], name="scan", id=IDS, height=SITE[:, 2])
    choose(blank, source, point_layer(MOVED, "EPSG:25832", "<i>grid", id=IDS, w=[1, 1, 1, 1, 0]))
    return blank
