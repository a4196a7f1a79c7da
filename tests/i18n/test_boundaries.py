"""Real warnings, errors and reports, where users meet them."""

import json
import re
from collections import Counter

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsProcessingFeedback, QgsSettings
from qgis.gui import QgsMapCanvas
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QAbstractButton, QGroupBox, QLabel

from datumfit import classFactory
from datumfit.algorithms.estimate import Estimate
from datumfit.cli import main
from datumfit.formats.report.job import Job
from datumfit.formats.report.page import report_html
from datumfit.i18n import language, machine_note, use_language
from datumfit.solver import Convention
from datumfit.ui.dialog import FitDialog
from support.dialog import choose, verdict
from support.jobs import estimate
from support.layers import EXAMPLES, point_layer
from support.solutions import solved

RESIDUALS = {"de": "Restklaffungen", "es": "Residuos", "fr": "Résidus"}
OUTLIER = {"de": "passen nicht zu den", "es": "no encajan con", "fr": "accordent pas avec"}
TOO_FEW = {"de": "Zu wenige Punkte", "es": "Faltan puntos", "fr": "Trop peu de points"}
ENGLISH = re.compile(r".{0,30}\b(?:the|and|is|are|of|with|from|not|by)\b.{0,30}")

_random = np.random.default_rng(1)
SOURCE = _random.uniform(0, 200, (12, 3))
TARGET = SOURCE + _random.normal((10, 20, 30), 0.004, (12, 3))
TARGET[3, 0] += 0.7


def words_of(page):
    return re.sub(r"<style.*?</style>|<pre>.*?</pre>|<[^>]*>", " ", page, flags=re.DOTALL)


def figures(text):
    return Counter(re.findall(r"[-+]?\d+(?:\.\d+)+", re.sub(r"(?<=\d)[,\u202f](?=\d)", ".", text)))


@pytest.mark.parametrize("crs", [("", ""), ("EPSG:25832", "EPSG:32632")])
def test_the_report_is_translated_with_every_figure_as_it_was(code, crs):
    place = np.array([500_000, 5_400_000, 0])
    solution = solved(SOURCE + place, TARGET + place, crs)
    job = Job("Control points", "Source", "<i>Add control.</i>")
    page = report_html(solution, Convention.COORDINATE_FRAME, job=job)
    note, text = machine_note(), words_of(page)
    use_language("en")
    english = report_html(solution, Convention.COORDINATE_FRAME, job=job)
    assert f'<html lang="{code}">' in page and '<html lang="en">' in english
    assert note[:20] in page and "by machine" not in english
    assert RESIDUALS[code] in text and OUTLIER[code] in text
    assert ENGLISH.findall(text) == [] and figures(text) == figures(words_of(english))
    assert "<h1>Control points</h1>" in page and "<td>&lt;i&gt;Add control.&lt;/i&gt;</td>" in page


def test_processing_shows_a_translation_and_stores_english(code, provider, tmp_path):
    class Log(QgsProcessingFeedback):
        text = ""

        def pushWarning(self, text):
            self.text += text

    log, path = Log(), tmp_path / "fit.json"
    result = estimate(point_layer(SOURCE), point_layer(TARGET), log=log, PARAMETERS=str(path))
    assert "[outlier] " in log.text and OUTLIER[code] in log.text
    assert "do not fit the rest" in path.read_text(encoding="utf-8")
    assert result["ANSWER"] == "no-tolerance" and not ENGLISH.search(result["VERDICT"])
    with pytest.raises(QgsProcessingException, match=TOO_FEW[code]):
        estimate(point_layer(SOURCE[:2]), point_layer(TARGET[:2]))


def test_an_algorithm_is_translated_but_for_the_names_of_its_options(code, qgis_app):
    made = Estimate().create()
    labels = [each.description() for each in made.parameterDefinitions()]
    assert ENGLISH.findall(" ".join([made.displayName(), made.shortHelpString(), *labels])) == []
    assert made.parameterDefinition("DISTORTION").options() == ["none", "collocation", "triangles"]


def test_the_command_is_english_unless_asked(monkeypatch, capsys):
    def printed(*more):
        assert main(["fit", str(EXAMPLES / "stuttgart.csv"), *more]) == 0
        return capsys.readouterr().out

    monkeypatch.setenv("LANG", "de_DE.UTF-8")
    english, stored = printed(), json.loads(printed("--json"))
    assert "Residuals" in english and "Résidus" in printed("--language", "fr")
    monkeypatch.setenv("DATUMFIT_LANGUAGE", "de")
    assert "Restklaffungen" in printed() and figures(printed()) == figures(english)
    assert printed("--language", "en") == english and json.loads(printed("--json")) == stored
    assert main(["apply", str(EXAMPLES / "stuttgart.csv"), "none"]) == 1
    error = capsys.readouterr().err
    assert (
        "datumfit: error: " in error and "stuttgart.csv ist keine DatumFit-Parameterdatei" in error
    )


def test_the_plugin_follows_qgis(qgis_app):
    settings = QgsSettings()
    settings.setValue("locale/overrideFlag", True)
    settings.setValue("locale/userLocale", "es_ES")
    try:
        classFactory(None)
        assert language() == "es"
    finally:
        settings.remove("locale")


def test_the_dialog_is_translated_and_no_two_shortcuts_are_alike(code, qgis_app):
    canvas = QgsMapCanvas()
    dialog = FitDialog(None, canvas)
    dialog.show()
    choose(dialog, point_layer(SOURCE), point_layer(TARGET))
    verdict(dialog)
    shown = [w for w in dialog.findChildren((QAbstractButton, QLabel, QGroupBox)) if w.isVisible()]
    texts = [w.title() if isinstance(w, QGroupBox) else w.text() for w in shown]
    notices = " ".join(w.text() + w.toolTip() for w in dialog.notices.findChildren(QLabel))
    overview = dialog.results.overview.toPlainText() + dialog.results.details.toPlainText()
    dialog.shut_down()
    sip.delete(dialog)
    sip.delete(canvas)
    assert OUTLIER[code] in notices and RESIDUALS[code] in overview and machine_note() in texts
    assert ENGLISH.findall(" ".join([*texts, overview])) == []
    keys = Counter(re.findall(r"&(\w)", " ".join(texts).lower()))
    assert len(keys) > 10 and max(keys.values()) == 1
