"""An unknown CRS in the dialog."""

import numpy as np
import pytest
from pyproj import Transformer

from datumfit.ui.identify_dialog import IdentifyDialog
from support.dialog import choose, press, until, verdict
from support.layers import point_layer

KNOWN = np.random.default_rng(0).uniform(-0.01, 0.01, (5, 2)) + np.array([28.4, -25.7])
GRID = np.column_stack(Transformer.from_crs(4326, 32735, always_xy=True).transform(*KNOWN.T))


@pytest.mark.parametrize("swapped", [False, True])
def test_one_button_assigns_the_crs_that_a_fit_finds(blank, swapped):
    layer = point_layer(GRID[:, ::-1] if swapped else GRID)
    choose(blank, layer, point_layer(KNOWN, "EPSG:4326"))
    verdict(blank)
    assert "matches EPSG:32735" in blank.notices.text()
    press(blank, "Assign EPSG:32735")
    verdict(blank)
    assert layer.crs().authid() == "EPSG:32735" and "matches" not in blank.notices.text()
    assert blank.session.outcome.solution.fit.transform.translation == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("offset", [0, 600_000])
def test_the_list_assigns_only_a_crs_that_the_coordinates_are_in(blank, offset):
    layer = point_layer(GRID - (offset, 0))
    choose(blank, point_layer(KNOWN, "EPSG:4326"), layer)
    form = IdentifyDialog(blank.session, blank)
    until(form.table.topLevelItemCount)
    assert "EPSG:32735" in form.said.text()
    form.assign_button.click()
    assert layer.crs().authid() == ("" if offset else "EPSG:32735")
