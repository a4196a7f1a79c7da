"""The project's layers on an output that is about to be replaced. Any thread may ask."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar

from qgis.core import (
    QgsDataProvider,
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QThread, pyqtSignal, pyqtSlot

from ..formats.atomic import Change, identity
from ..solver import DatumFitError
from ..solver.messages import say
from .features import Place, close_readers, place_of

T = TypeVar("T")

_PATIENCE = 5.0  # seconds to wait for the project's thread, which may be waiting for this one


def is_loaded(project: QgsProject, place: Place) -> bool:
    """Whether a layer shows the place. Raises if replacing it would cost the user data."""
    if place.file and not Path(place.file).exists():
        return False
    return _on_thread(project, lambda: bool(_layers_on(project, place)), lambda: True)


def while_closed(project: QgsProject, place: Place, change: Change) -> None:
    """Make the change with the layers on that place closed. They then show what is there."""

    def between(action: Change) -> None:
        with ExitStack() as stack:
            for layer in _layers_on(project, place):
                stack.enter_context(_closed(layer))
            action()

    def alone() -> None:
        change()
        _post(project, lambda: between(lambda: None))

    _on_thread(project, lambda: between(change), alone)


def _layers_on(project: QgsProject, place: Place) -> list[QgsMapLayer]:
    found = []
    for layer in project.mapLayers().values():
        own = place_of(layer)
        if own.file and place.file:
            tables = {own.table.lower(), place.table.lower()} - {""}
            if len(tables) > 1 or identity(own.file) != identity(place.file):
                continue
        elif own != place:
            continue
        output = place.file or place.table
        if layer.isEditable():
            raise DatumFitError(
                say(
                    "The output {0} is open as the layer {1}, which is being edited. Stop editing "
                    "it first.",
                    output,
                    layer.name(),
                )
            )
        path = Path(place.file)
        other_table = not place.table and own.table.lower() not in ("", path.stem.lower())
        if other_table and path.suffix.lower() == ".gpkg":
            raise DatumFitError(
                say(
                    "The output {0} is open as the layer {1}, whose table {2} would be lost with "
                    "the file. Write to a table in that file, choose another file, or remove the "
                    "layer.",
                    output,
                    layer.name(),
                    own.table,
                )
            )
        found.append(layer)
    return found


@contextmanager
def _closed(layer: QgsMapLayer) -> Iterator[None]:
    """A layer lets go of its file only with its provider. It keeps its id, name and style."""
    source, provider, crs = layer.source(), layer.providerType(), layer.crs()
    is_vector = isinstance(layer, QgsVectorLayer) and layer.isValid()
    encoding = layer.dataProvider().encoding() if is_vector else ""
    style = QgsMapLayerStyle()
    style.readFromLayer(layer)
    options = QgsDataProvider.ProviderOptions()
    options.transformContext = layer.transformContext()
    kind = layer.geometryType() if is_vector else None

    def reopen() -> None:
        layer.setDataSource(source, layer.name(), provider, options)
        if not is_vector or layer.geometryType() == kind:
            style.writeToLayer(layer)
        if is_vector:
            layer.updateExtents()
        layer.triggerRepaint()

    close_readers(layer)
    layer.setDataSource("", layer.name(), provider, options)
    try:
        yield
    except BaseException:
        reopen()
        layer.setCrs(crs)  # the old data stays, and so does what the user said about it
        if encoding:
            layer.setProviderEncoding(encoding)
        raise
    reopen()


class _Errand(QObject):
    """Runs a function on the thread that it is moved to, unless its future is cancelled first."""

    sent = pyqtSignal()

    def __init__(self, work: Callable[[], Any]) -> None:
        super().__init__()
        self._work = work
        self.future: Future[Any] = Future()

    @pyqtSlot()
    def run(self) -> None:
        if self.future.set_running_or_notify_cancel():
            try:
                self.future.set_result(self._work())
            except Exception as error:
                self.future.set_exception(error)
        self.deleteLater()


def _post(project: QgsProject, work: Callable[[], T]) -> Future[T]:
    errand = _Errand(work)
    future = errand.future
    sip.transferto(errand, errand)  # it lives until it has run
    errand.moveToThread(project.thread())
    errand.sent.connect(errand.run)
    errand.sent.emit()
    return future


def _on_thread(project: QgsProject, work: Callable[[], T], otherwise: Callable[[], T]) -> T:
    """`work` on the project's thread; or `otherwise` on this one, if that does not answer."""
    if QThread.currentThread() == project.thread():
        return work()
    future = _post(project, work)
    wait([future], _PATIENCE)
    return otherwise() if future.cancel() else future.result()
