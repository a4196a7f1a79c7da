"""The verdict and the PDF, in Processing and in the command."""

import hashlib
import json
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from qgis.analysis import QgsNativeAlgorithms
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildDependency,
    QgsProcessingModelChildParameterSource,
)

from datumfit.formats.report.page import report_html
from datumfit.layers.pdf import Paper, report_pdf
from datumfit.solver import Convention
from support.jobs import datumfit, estimate, run
from support.layers import EXAMPLES
from support.solutions import site, solved

pytestmark = pytest.mark.usefixtures("provider")
CONTROL = [str(EXAMPLES / f"stuttgart_{side}.vrt") for side in ("source", "target")]


def pages(path):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    done = subprocess.run(["pdftotext", "-layout", path, "-"], capture_output=True, check=True)
    return done.stdout.decode().split("\f")[:-1]


def paper_of(content):
    return [
        round(float(v)) for v in re.search(rb"/MediaBox \[0 0 (\S+) (\S+) ?\]", content).groups()
    ]


def test_the_log_and_the_pdf_open_with_the_verdict(tmp_path):
    job = {"TITLE": "Brücke <7>", "AUTHOR": "A. Author", "TOLERANCE_H": 0.5, "PAPER": 1}
    result = estimate(*CONTROL, PDF=str(tmp_path / "r.pdf"), **job)
    assert (result["ANSWER"], result["MEETS"]) == ("meets", True)
    assert result["log"].info[0] == result["VERDICT"] and not result["log"].warnings
    assert paper_of((tmp_path / "r.pdf").read_bytes()) == [612, 792]
    first, plan, *rest = pages(tmp_path / "r.pdf")
    assert all(text in first for text in ("Brücke <7>", "A. Author", "Meets 0.5 m in plan"))
    assert "Plan of the residuals" in plan
    checksum = hashlib.sha256((EXAMPLES / "stuttgart_source.vrt").read_bytes()).hexdigest()
    assert checksum in "".join([plan, *rest])


def test_a_worker_thread_repeats_the_table_heads_and_loses_no_row(tmp_path):
    page = report_html(solved(*site(1, 90)), Convention.COORDINATE_FRAME)
    with ThreadPoolExecutor(1) as worker:
        content = worker.submit(report_pdf, page, Paper.A4).result()
    assert paper_of(content) == [595, 842]
    (tmp_path / "r.pdf").write_bytes(content)
    rows = [(re.findall(r"^ *(P\d+) +\d+\.\d+ ", t, re.M), t) for t in pages(tmp_path / "r.pdf")]
    assert [id_ for ids, _ in rows for id_ in ids] == [f"P{row}" for row in range(90)] * 2
    assert all(re.search(r"^ *Point ", text, re.M) for ids, text in rows if ids)


@pytest.mark.parametrize(("tolerance", "taken"), [(0.5, "meets"), (0.01, "fails")])
def test_a_model_branches_on_the_answer(qgis_app, tolerance, taken):
    registry = qgis_app.processingRegistry()
    if registry.providerById("native") is None:
        registry.addProvider(QgsNativeAlgorithms())
    model = QgsProcessingModelAlgorithm()

    def add(name, algorithm, after=(), configuration=None, **values):
        child = QgsProcessingModelChildAlgorithm(algorithm)
        child.setChildId(name)
        child.setDescription(name)
        child.setConfiguration(configuration or {})
        child.setDependencies([QgsProcessingModelChildDependency(*after)] if after else [])
        for key, value in values.items():
            source = QgsProcessingModelChildParameterSource.fromStaticValue(value)
            child.addParameterSources(key, [source])
        model.addChildAlgorithm(child)

    ids = {"SOURCE_ID": "id", "TARGET_ID": "id", "TOLERANCE_H": tolerance}
    add("fit", "datumfit:estimate", SOURCE=CONTROL[0], TARGET=CONTROL[1], **ids)
    conditions = [{"name": n, "expression": f"@fit_ANSWER = '{n}'"} for n in ("meets", "fails")]
    add("branch", "native:condition", ("fit",), {"conditions": conditions})
    for name in ("meets", "fails"):
        add(name, "native:raisewarning", ("branch", name), MESSAGE=name)
    assert set(run(model)["CHILD_RESULTS"]) == {"fit", "branch", taken}


def test_the_command_opens_with_the_verdict_and_keeps_its_json_pure(tmp_path):
    pairs, page = EXAMPLES / "stuttgart.csv", tmp_path / "r.html"
    done = datumfit("fit", pairs, "--tolerance-h", 0.5, "--title", "Bridge", "--report", page)
    assert done.stdout.startswith("Meets 0.5 m in plan") and not done.stderr
    assert re.search(r"^Answer +meets$", done.stdout, re.M)
    text = page.read_text(encoding="utf-8")
    assert "<h1>Bridge" in text and hashlib.sha256(pairs.read_bytes()).hexdigest() in text
    done = datumfit("fit", pairs, "--tolerance-v", 0.01, "--json")
    assert done.returncode == 0 and json.loads(done.stdout)["format"] == "datumfit"
    assert "[tolerance]: Fails 0.01 m in height" in done.stderr
    assert "as HTML" in datumfit("fit", pairs, "--report", tmp_path / "r.pdf").stderr
