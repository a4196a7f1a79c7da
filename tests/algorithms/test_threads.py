"""The algorithms as background tasks in the real desktop, while it draws their layers."""

import sys

import numpy as np
import pytest

from support.desktop import call, clean_environment, in_desktop
from support.layers import EXAMPLES
from support.rasters import write_raster


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    call(sys.executable, EXAMPLES.parent / "tools" / "install.py", env=clean_environment(home))
    cells = np.arange(250000, dtype="f4").reshape(500, 500)
    write_raster(home / "raster.tif", cells, (500000, 1, 0, 5400500, 0, -1), "EPSG:25832")
    return in_desktop("desktop_threads", home)


def test_no_algorithm_touches_a_layer_off_its_thread(seen):
    assert seen["trespasses"] == {name: [] for name in seen["with_layers"]}


def test_an_algorithm_that_does_is_caught(seen):
    assert seen["careless"] == ["parameterAsVectorLayer", "dataProvider", "featureCount"]


def test_layers_move_rightly_while_they_are_drawn_and_after_they_are_removed(seen):
    assert seen["misses"] == pytest.approx([0] * 18, abs=1e-6)
