"""The form for a calibration, from the Open menu to a saved file."""

import numpy as np
import pytest
from qgis.PyQt.QtTest import QTest

import datumfit
from datumfit.ui.calibration import dialog as module


@pytest.fixture
def window(blank):
    next(a for a in blank.open_button.menu().actions() if "Calibration" in a.text()).trigger()
    form = blank.calibration.form
    boxes = form.source.x, form.source.y, form.target.x, form.target.y, form.rotation
    assert not blank.calibration.save_button.isEnabled()
    for box, text in zip(boxes, ("1000", "5000", "400000,5", "6500000", "30°00'00\"")):
        box.setText(text)
    blank.calibration.refresh()
    return blank.calibration


def test_it_draws_the_axes_and_says_what_would_hit_a_known_pair(window):
    half = 3**0.5 / 2
    np.testing.assert_allclose(window.sketch.axes, [[half, -0.5], [0.5, half]])
    window.form.known.setText("1000 5100  399950.5 6500086.603")
    for _ in range(500):
        if len(window.sketch.marks):
            break
        QTest.qWait(10)
    assert "With the rotation anticlockwise" in window.said.toPlainText()
    assert window.sketch.marks[0, 0] > 0 > window.sketch.marks[1, 0]
    assert not window.grab().isNull()
    window.form.scale.setText("<b>one")
    window.refresh()
    assert "Scale in plan: '<b>one' is not a number" in window.said.toPlainText()
    assert not window.transform_button.isEnabled()


def test_it_saves_and_hands_on_what_was_typed_last(window, blank, monkeypatch, tmp_path):
    monkeypatch.setattr(module, "ask_save_path", lambda *_: str(tmp_path / "mine.json"))
    window.form.rotation.setText("90")
    window.save_button.click()
    moved = datumfit.load(tmp_path / "mine.json").apply([[1000, 5100, 7]])
    np.testing.assert_allclose(moved, [[400100.5, 6500000, 7]], rtol=0, atol=1e-6)
    window.form.tabs.setCurrentIndex(1)
    window.form.text.setPlainText("1 0 10 0 1 20")
    window.transform_button.click()
    assert blank.transformer.isVisible()
    np.testing.assert_allclose(window.sketch.axes, np.eye(2))
