"""Moving rows that another reader than QGIS's gives, and finding what changed in them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from qgis.core import QgsFeature, QgsGeometry

from ...solver.messages import say
from ..fields import is_blank
from .move import FeatureMover
from .sqlite import unreadable


class Row(NamedTuple):
    """Its `shape` is WKB, or no bytes for none, and its `cells` are those of the mover's fields."""

    key: int
    shape: bytes
    cells: Sequence[Any]


class Moved(NamedTuple):
    """A row with its new shape, and with those of its `cells` that changed, by their index."""

    key: int
    shape: bytes
    cells: dict[int, Any]


def fill(feature: QgsFeature, row: Row) -> QgsFeature:
    """A kind of shape that QGIS lacks leaves it with no geometry."""
    geometry = QgsGeometry()
    if row.shape:
        geometry.fromWkb(row.shape)
    feature.setId(row.key)
    feature.setGeometry(geometry)
    feature.setAttributes(list(row.cells))
    return feature


def moved_rows(mover: FeatureMover, rows: Iterable[Row], name: str) -> Iterator[list[Moved]]:
    """A bounded number at a time. `name` is their table's."""
    before: list[Any] = []

    def remember(batch: list[QgsFeature]) -> None:
        before[:] = map(QgsFeature.attributes, batch)

    for batch in mover.batches(_Features(iter(rows), name), remember):
        yield list(map(_moved, batch, before))


def _moved(feature: QgsFeature, old: Sequence[Any]) -> Moved:
    pairs = enumerate(zip(old, feature.attributes()))
    cells = {at: None if is_blank(new) else new for at, (was, new) in pairs if new != was}
    return Moved(feature.id(), feature.geometry().asWkb().data(), cells)


class _Features:
    """It serves as a feature iterator."""

    def __init__(self, rows: Iterator[Row], name: str) -> None:
        self._rows, self._name = rows, name

    def nextFeature(self, feature: QgsFeature) -> bool:
        row = next(self._rows, None)
        if row is not None and not fill(feature, row).hasGeometry() and row.shape:
            raise unreadable(self._name, say("a geometry is not valid"))
        return row is not None
