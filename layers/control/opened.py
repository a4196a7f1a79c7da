"""Layers of opened points: where they came from, and keeping them inside the project.

They are memory layers whose features the project stores. A file attached to the project would need
no plugin, but QGIS takes it for temporary, and warns of its loss whenever the project is closed.
"""

from __future__ import annotations

import json
import os
from contextlib import suppress
from typing import Any

from qgis.core import Qgis, QgsFeature, QgsGeometry, QgsMessageLog, QgsProject, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QDate, QDateTime, QObject, Qt, QTime

from ...solver.messages import say
from ..features import place_of

_ENTRY = ("DatumFit", "points")
_KEPT, _ORIGIN, _STATE = "datumfit/kept", "datumfit/origin", "datumfit/origin_state"
_HIGHEST_ID = 20_000_000


def mark_opened(layer: QgsVectorLayer, path: str) -> None:
    """Have a memory layer kept, and note the file that its points were read from."""
    if layer.providerType() == "memory":
        layer.setCustomProperty(_KEPT, 1)
        layer.setCustomProperty("skipMemoryLayersCheck", 1)
        layer.setCustomProperty(_ORIGIN, path)
        layer.setCustomProperty(_STATE, _state(path, layer))


def origin_of(layer: QgsVectorLayer) -> str:
    """That file while neither has changed, or else the layer's own. Empty if there is none."""
    path, state = (layer.customProperty(key, "") for key in (_ORIGIN, _STATE))
    same = state and not layer.isModified() and state == _state(path, layer)
    return str(path if same else place_of(layer).file)


def _state(path: str, layer: QgsVectorLayer) -> str:
    """With the layer's id, since a pasted style takes the properties to other layers."""
    with suppress(OSError):
        status = os.stat(path)
        return f"{layer.id()} {status.st_size} {status.st_mtime_ns}"
    return ""


_keepers: list[_Keeper] = []


def start_keeping() -> None:
    """Store and restore the project's opened points from now on. A second call does nothing."""
    if not _keepers:
        _keepers.append(_Keeper(QgsProject.instance()))


def stop_keeping() -> None:
    """What the project has stored stays in it."""
    while _keepers:
        keeper = _keepers.pop()
        if not sip.isdeleted(keeper):
            sip.delete(keeper)


class _Keeper(QObject):
    def __init__(self, project: QgsProject) -> None:
        super().__init__(project)
        self._project = project  # parent() may give it as a plain QObject
        project.writeProject.connect(self._store)
        project.readProject.connect(self._restore)
        project.layersAdded.connect(self._watch)
        self._watch(list(project.mapLayers().values()))
        self._restore()

    def _layers(self) -> list[QgsVectorLayer]:
        return list(filter(_is_kept, self._project.mapLayers().values()))

    def _watch(self, layers: list[Any]) -> None:
        for layer in filter(_is_kept, layers):
            layer.afterCommitChanges.connect(self._on_commit)

    def _on_commit(self) -> None:
        self.sender().removeCustomProperty(_STATE)
        self._project.setDirty(True)

    def _store(self) -> None:
        stored = {
            layer.id(): [
                [f.id(), f.geometry().asWkb().data().hex(), f.attributes()]
                for f in layer.dataProvider().getFeatures()
            ]
            for layer in self._layers()
        }
        if stored:
            self._project.writeEntry(*_ENTRY, json.dumps(stored, default=_plain))
        elif self._project.readEntry(*_ENTRY)[0]:
            self._project.removeEntry(*_ENTRY)

    def _restore(self) -> None:
        try:
            stored = json.loads(self._project.readEntry(*_ENTRY)[0] or "{}")
            for layer in self._layers():
                if layer.id() in stored and not layer.featureCount():
                    _fill(layer, stored[layer.id()])
        except (ValueError, TypeError, RecursionError) as error:
            said = say(
                "The points in this project are damaged: {0}. Open their files again.", error
            )
            QgsMessageLog.logMessage(said, "DatumFit", Qgis.MessageLevel.Critical)


def _is_kept(layer: Any) -> bool:
    return layer.providerType() == "memory" and bool(layer.customProperty(_KEPT))


def _plain(value: object) -> str | None:
    """For a value that JSON does not know, such as NULL."""
    if isinstance(value, (QDate, QDateTime, QTime)):
        return str(value.toString(Qt.DateFormat.ISODate))
    return None


def _fill(layer: QgsVectorLayer, rows: list[Any]) -> None:
    """Features keep their numbers, which name the points of a layer that has no id field."""
    features, fields = {}, layer.dataProvider().fields()
    for number, shape, values in rows:
        features[number], geometry = QgsFeature(fields), QgsGeometry()
        geometry.fromWkb(bytes.fromhex(shape))
        features[number].setGeometry(geometry)
        features[number].setAttributes(values)
    if max(features, default=0) > _HIGHEST_ID:
        raise ValueError(say("a feature's number is too high"))
    numbers, gap = range(1, max(features, default=0) + 1), QgsFeature(fields)
    if not layer.dataProvider().addFeatures([features.get(number, gap) for number in numbers])[0]:
        layer.dataProvider().truncate()
        raise ValueError(layer.dataProvider().lastError())
    layer.dataProvider().deleteFeatures([number for number in numbers if number not in features])
    layer.updateExtents()
    layer.dataChanged.emit()
    layer.triggerRepaint()
