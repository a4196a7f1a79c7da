"""The report and the residual layer's style."""

import re
from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QSize

from support.jobs import SITE, Log, datumfit, estimate
from support.layers import EXAMPLES, point_layer

pytestmark = pytest.mark.usefixtures("provider")


def control():
    """Exact, but for a check point whose target is 0.3 m east and 0.4 m north."""
    ids = [*"ABCD", "<i>E"]
    target = SITE + np.outer([0, 0, 0, 0, 1], (0.3, 0.4, 0))
    source = point_layer(SITE, id=ids, name="<u>scan", role=["control"] * 4 + ["check"])
    return source, point_layer(target, "EPSG:25832", id=ids)


def test_the_report_holds_everything_and_escapes_names():
    result = estimate(*control(), SOURCE_ROLE="role", REPORT="TEMPORARY_OUTPUT")
    page = Path(result["REPORT"]).read_text(encoding="utf-8")
    assert "<i>" not in page and "<u>" not in page and "&lt;u&gt;scan" in page
    assert not re.search(r"\b(src|href)=", page)
    assert re.search(r"&lt;i&gt;E</td>.*>0\.3000<", page.partition("Check points")[2])
    assert all(
        text in page for text in ("EPSG:25832", "mismatch is 0.000 mm", "QGIS 3.", "PROJ 9.")
    )
    arrow, scale = (
        np.array(found, float) for found in re.findall(r'class="arrow" d="[^l]*l(\S+) (\S+) ', page)
    )
    assert arrow / scale[0] == pytest.approx([0.6, -0.8]) and ">0.5 m in plan" in page


def test_the_command_writes_the_report(tmp_path):
    datumfit("fit", EXAMPLES / "stuttgart.csv", "--report", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "641.8395 ±" in page and "Checked with PROJ" in page


def test_residuals_arrive_styled_with_arrows_that_point_the_true_way(qgis_new_project, monkeypatch):
    import processing

    # QGIS 3.44 cannot load results into pytest-qgis's stand-in for the desktop.
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    source, target = control()
    output = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", QgsProject.instance())
    values = {"SOURCE_ID": "id", "TARGET_ID": "id", "SOURCE_ROLE": "role", "RESIDUALS": output}
    processing.runAndLoadResults(
        "datumfit:estimate", {"SOURCE": source, "TARGET": target, **values}, Log()
    )
    (layer,) = QgsProject.instance().mapLayers().values()
    assert layer.attributeDisplayName(layer.fields().lookupField("d3d")) == "Length (m)"
    assert layer.labelsEnabled()
    layer.setLabelsEnabled(False)
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setOutputSize(QSize(200, 200))
    settings.setOutputDpi(96)
    settings.setExtent(QgsRectangle(35.3, 25.4, 45.3, 35.4))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    dark = (
        np.array(
            [(x, y) for x in range(200) for y in range(200) if image.pixelColor(x, y).value() < 150]
        )
        - 100
    )
    tip = dark[np.hypot(*dark.T).argmax()]
    assert tip == pytest.approx(np.array([0.6, -0.8]) * 20 / 25.4 * 96, abs=3)
