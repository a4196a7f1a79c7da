"""Work through the two jobs of docs/walk-through.md in the real desktop, and save the pictures.

`make screenshots` runs this inside QGIS. The pictures go to the folder in DATUMFIT_OUT.
"""

from __future__ import annotations

import os
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis import utils
from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QAction, QApplication, QDialog, QLineEdit, QPushButton, QWidget

OUT = Path(os.environ["DATUMFIT_OUT"])
EXAMPLES = Path(os.environ["DATUMFIT_EXAMPLES"])


def save(widget: QWidget, name: str) -> None:
    """Save a picture of a window."""
    widget.grab().save(str(OUT / f"{name}.png"))


def open_file(box: Any, name: str, crs: str, picture: str = "") -> Iterator[None]:
    """Open one of the examples on a side."""
    QTimer.singleShot(0, box.file_button.click)
    yield
    chooser = QApplication.activeModalWidget()
    chooser.findChild(QLineEdit, "fileNameEdit").setText(str(EXAMPLES / name))
    chooser.accept()
    yield
    form = QApplication.activeModalWidget()
    form.crs_boxes[0].setCrs(QgsCoordinateReferenceSystem(crs))
    yield
    if picture:
        save(form, picture)
    form.accept()
    yield


def old_datum(dialog: Any) -> Iterator[None]:
    """An old datum to GNSS."""
    yield from open_file(dialog.source, "old_datum.txt", "EPSG:31467", "open-file")
    yield from open_file(dialog.target, "gnss.csv", "EPSG:4937")
    dialog.pairs.horizontal_box.setValue(0.05)
    dialog.plan.zoom_button.click()
    yield
    save(dialog, "dialog")
    dialog.notices.findChild(QPushButton).click()
    dialog.session.select(["107"])
    dialog.results.setCurrentIndex(2)
    yield
    save(dialog, "switched-off")
    dialog.results.setCurrentIndex(0)


def scan(dialog: Any) -> Iterator[None]:
    """A scan to a site grid."""
    QgsProject.instance().clear()
    yield from open_file(dialog.target, "site_grid.csv", "EPSG:25832")
    yield from open_file(dialog.source, "scan_targets.csv", "")
    dialog.notices.findChild(QPushButton).click()
    while dialog.pairs.task is not None:
        yield
    dialog.options.model_box.setCurrentText("rigid")
    yield
    save(dialog, "matched")
    dialog.transform_button.click()
    form = dialog.transformer
    form.preview_box.setCheckState(Qt.CheckState.Checked)
    dialog.hide()
    form.setGeometry(0, 330, 480, 400)
    yield
    utils.iface.mapCanvas().zoomByFactor(1.15)
    yield
    QApplication.primaryScreen().grabWindow(0).save(str(OUT / "preview.png"))


def session() -> Iterator[None]:
    """Both jobs."""
    window = utils.iface.mainWindow()
    window.setGeometry(QApplication.primaryScreen().geometry())
    QgsProject.instance().clear()
    window.findChild(QAction, "datumfitAction").trigger()
    dialog = window.findChild(QDialog, "datumfitDialog")
    yield from old_datum(dialog)
    yield from scan(dialog)


def step(steps: Iterator[None]) -> None:
    """Go on to the next yield, and leave QGIS at the end."""
    try:
        next(steps)
    except StopIteration:
        os._exit(0)
    except Exception:
        os.write(2, traceback.format_exc().encode())
        os._exit(1)
    QTimer.singleShot(700, lambda: step(steps))


QTimer.singleShot(1000, lambda: step(session()))
