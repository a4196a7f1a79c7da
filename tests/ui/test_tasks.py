"""Large jobs, which run as a task. The thread is held up on purpose, so that nothing is timed."""

import threading
from contextlib import contextmanager

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsPoint, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from datumfit.formats.report.answer import statement
from datumfit.solver import DatumFitError
from datumfit.ui.dialog import FitDialog
from datumfit.ui.import_dialog import ImportDialog
from datumfit.ui.progress import Waiting
from datumfit.ui.setup import task
from datumfit.ui.setup.evaluation import evaluate
from support.dialog import cell, choose, until
from support.layers import point_layer, vertices

SHIFT = np.array([10.0, 20.0, 30.0])


def layers(count):
    random = np.random.default_rng(count)
    points, ids = random.uniform(0, 500, (count, 3)), [f"P{n}" for n in range(count)]
    moved = points + SHIFT + random.normal(0, 0.003, (count, 3))
    return point_layer(points, id=ids), point_layer(moved, "EPSG:25832", "grid", id=ids)


def settled(dialog):
    QTest.qWait(10)
    until(lambda: not dialog.session.outcome.pending)
    return dialog.session.outcome.solution


@contextmanager
def held_up():
    go = threading.Event()
    task._thread.submit(go.wait, 60)
    try:
        yield
        QTest.qWait(50)
    finally:
        go.set()


def weigh(dialog, id_, weight):
    dialog.pairs.table.model().setData(cell(dialog, id_, "weight"), str(weight))
    QTest.qWait(50)


def cancel_the_wait():
    waiting = QApplication.activeModalWidget()
    if isinstance(waiting, Waiting):
        waiting.reject()
    else:
        QTimer.singleShot(20, cancel_the_wait)


@pytest.fixture
def large(blank):
    choose(blank, *layers(600))
    assert settled(blank).fit.transform.translation == pytest.approx(SHIFT, abs=0.003)
    return blank


def test_a_small_job_needs_no_task(dialog):
    with held_up():
        weigh(dialog, "B", 3)
        assert dialog.session.outcome.solution.control.weights[1] == 3
        assert not dialog.progress.bar.isVisible()


def test_an_edit_shows_residuals_first_and_no_verdict(large):
    target = large.target.layer
    large.session.change_part("view", horizontal_tolerance=0.009)
    assert settled(large) and len(large.session.marks.ground.holding)
    with held_up():
        target.startEditing()
        target.changeGeometry(1, QgsGeometry(QgsPoint(*(vertices(target)[0] + (2, 0, 0)))))
        QTest.qWait(50)
        assert float(cell(large, "P0", "dx").data()) == pytest.approx(2, abs=0.05)
        assert large.session.outcome.solution is None and large.progress.bar.isVisible()
        assert "Fitting" in large.verdict.text() and not len(large.session.marks.ground.holding)
        assert large.pairs.isEnabled() and large.plan.isEnabled()
        assert "Choose a source" not in large.notices.text()
        panes = large.results.overview, large.results.details, large.results.exports
        for stale in (large.save_button, large.transform_button, *panes, large.notices):
            assert not stale.isEnabled()
    assert settled(large).fit.outliers[0] and "P0" in large.notices.text()
    assert large.save_button.isEnabled() and all(pane.isEnabled() for pane in panes)
    assert not large.progress.bar.isVisible()


def test_a_blunder_keeps_its_mark_meanwhile_unless_it_was_corrected(large):
    target = large.target.layer
    right = vertices(target)[0]
    target.startEditing()
    target.changeGeometry(1, QgsGeometry(QgsPoint(*(right + np.array([2, 0, 0])))))
    assert settled(large).fit.outliers[0]
    with held_up():
        weigh(large, "P1", 2)
        assert large.session.outcome.pending and large.session.marks.outliers[0]
        target.changeGeometry(1, QgsGeometry(QgsPoint(*right)))
        QTest.qWait(50)
        assert large.session.outcome.pending and not large.session.marks.outliers[0]


def test_only_the_last_of_several_edits_is_announced(large):
    seen, session = [], large.session
    session.settled.connect(lambda: seen.append(session.outcome.solution.control.weights[0]))
    with held_up():
        for weight in (2, 3, 4):
            weigh(large, "P0", weight)
        session.change_part("view", exaggeration=50.0)
    settled(large)
    assert set(seen) == {4}


def test_a_new_tolerance_judges_the_same_fit_as_a_fresh_one_would(large):
    before = large.session.outcome.solution
    large.session.change_part("view", horizontal_tolerance=0.001)
    after, fresh = settled(large), evaluate(large.session.setup).solution
    assert after.fit is before.fit and after.demands.tolerances.horizontal == 0.001
    assert (statement(after).text, after.warnings) == (statement(fresh).text, fresh.warnings)


def test_a_cancelled_fit_stays_away_until_it_is_asked_for(large):
    with held_up():
        weigh(large, "P0", 2)
        large.progress.cancel_button.click()
    task.wait_for_all()
    assert settled(large) is None and large.session.marks is None
    assert "cancelled" in large.notices.text() and not large.save_button.isEnabled()
    large.progress.again_button.click()
    assert settled(large).control.weights[0] == 2


def test_an_output_waits_for_the_fit_of_the_last_edit(large):
    large.pairs.table.model().setData(cell(large, "P0", "weight"), "5")
    assert large.outputs.solution().control.weights[0] == 5
    with held_up(), pytest.raises(DatumFitError, match="Cancelled"):
        cancel_the_wait()
        large.outputs.solution()


def test_large_layers_are_read_by_the_task_also_from_a_selection(blank):
    source, target = layers(2500)
    source.selectByIds(list(range(1, 2201)))
    with held_up():
        choose(blank, source, target)
        blank.session.change_part("source", selected_only=True)
        QTest.qWait(10)
        assert blank.session.outcome.pending and not blank.session.outcome.points
    solution = settled(blank)
    assert len(solution.control.ids) == 2200
    assert solution.fit.transform.translation == pytest.approx(SHIFT, abs=0.003)


@pytest.mark.parametrize("ending", ["dialog", "project", "layer", "plugin"])
def test_what_the_task_reads_or_reports_to_may_go(canvas, ending):
    dialog, project = FitDialog(None, canvas), QgsProject.instance()
    dialog.show()
    with held_up():
        choose(dialog, *layers(2100))
        QTest.qWait(50)
        assert dialog.session.outcome.pending
        if ending == "dialog":
            dialog.close()
        elif ending == "project":
            project.clear()
        elif ending == "layer":
            project.removeMapLayer(dialog.target.layer.id())
    if ending != "plugin":
        task.wait_for_all()
        assert settled(dialog) is None and not dialog.progress.bar.isVisible()
    dialog.shut_down()
    assert not dialog.session.task.occupied
    sip.delete(dialog)
    QTest.qWait(50)


def test_a_large_file_opens_whole_or_not_at_all(qgis_app, tmp_path):
    points, path = np.random.default_rng(1).uniform(0, 500, (12_000, 3)), tmp_path / "many.csv"
    rows = (f"P{n},{x!r},{y!r},{z!r},{'mark ' * 8}" for n, (x, y, z) in enumerate(points.tolist()))
    path.write_text("\n".join(["id,x,y,z,description", *rows]))
    with held_up():
        cancel_the_wait()
        assert "Cancelled" in ImportDialog(str(path), None).said.text()
    form = ImportDialog(str(path), None)
    with held_up():
        cancel_the_wait()
        form.accept()
    assert not form.layers and "Cancelled" in form.said.text()
    form.accept()
    assert form.layers[0].thread() is qgis_app.thread()
    assert np.array_equal(vertices(form.layers[0]), points)
