"""Finding the algorithms in the toolbox, and their help."""

from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from qgis.gui import QgsProcessingToolboxProxyModel


def found_by(words):
    model = QgsProcessingToolboxProxyModel()
    model.setFilterString(words)

    def below(parent):
        for index in (model.index(row, 0, parent) for row in range(model.rowCount(parent))):
            algorithm = model.toolboxModel().algorithmForIndex(model.mapToSource(index))
            yield from [algorithm.id()] if algorithm else below(index)

    return set(below(model.index(-1, -1)))


@pytest.mark.parametrize(
    ("words", "name"),
    [
        ("Helmert", "estimate"),
        ("site calibration", "estimate"),
        ("localization", "savecrs"),
        ("NTv2", "export"),
    ],
)
def test_a_surveyors_words_find_them(provider, words, name):
    assert f"datumfit:{name}" in found_by(words)


def test_each_has_a_group_and_a_page_of_the_manual(provider):
    for algorithm in provider.algorithms():
        page = Path(url2pathname(urlsplit(algorithm.helpUrl()).path))
        assert algorithm.group() and algorithm.groupId()
        assert "<h1" in page.read_text(encoding="utf-8")
