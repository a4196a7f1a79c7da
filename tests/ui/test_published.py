"""The published transformations in the dialog."""

import numpy as np

from datumfit.layers.crs.operations import known_operations
from support.dialog import choose
from support.jobs import SITE
from support.layers import point_layer


def test_they_are_looked_up_when_their_tab_is_opened(blank):
    known_operations.cache_clear()
    source = point_layer(SITE + np.array([3400000, 6900000, 0]), "EPSG:2393", "old")
    choose(blank, source, point_layer(SITE + np.array([399870, 6897105, 0]), "EPSG:3067", "new"))
    assert blank.session.outcome.solution and not known_operations.cache_info().misses
    blank.results.setCurrentWidget(blank.results.published)
    assert "KKJ to " in blank.results.published.toPlainText()
