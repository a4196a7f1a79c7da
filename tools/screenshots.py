"""Work through the manual's four jobs in the real desktop, and save the pictures.

`make screenshots` runs this inside QGIS. The pictures go to the folder in DATUMFIT_OUT.
"""

from __future__ import annotations

import os
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from PIL import Image
from qgis import utils
from qgis.core import QgsCoordinateReferenceSystem
from qgis.PyQt.QtCore import QRect, Qt, QTimer
from qgis.PyQt.QtGui import QPixmap
from qgis.PyQt.QtWidgets import (
    QAction,
    QApplication,
    QDialog,
    QDockWidget,
    QLineEdit,
    QPushButton,
    QToolBar,
)

OUT = Path(os.environ["DATUMFIT_OUT"])
EXAMPLES = Path(os.environ["DATUMFIT_EXAMPLES"])
Steps = Iterator[None]


def save(picture: QPixmap, name: str) -> None:
    """Save with a palette, which takes a third of the bytes."""
    path = OUT / f"{name}.png"
    picture.save(str(path))
    Image.open(path).convert("RGB").quantize(256, Image.FASTOCTREE).save(path, optimize=True)


def choose_file(name: str) -> Steps:
    """Answer the file chooser that is about to open."""
    yield
    chooser = QApplication.activeModalWidget()
    chooser.findChild(QLineEdit, "fileNameEdit").setText(str(EXAMPLES / name))
    chooser.accept()
    yield


def open_points(box: Any, name: str, crs: str = "", picture: str = "") -> Steps:
    """Open one of the examples on a side."""
    QTimer.singleShot(0, box.file_button.click)
    yield from choose_file(name)
    form = QApplication.activeModalWidget()
    if crs:
        form.crs_boxes[0].setCrs(QgsCoordinateReferenceSystem(crs))
    form.resize(form.width(), 400)
    yield
    if picture:
        save(form.grab(), picture)
    form.accept()
    yield


def press(dialog: Any, text: str) -> Steps:
    """Click the button that the page names, and wait for the fit and its advice."""
    buttons = dialog.findChildren(QPushButton)
    (found,) = (b for b in buttons if b.isVisible() and b.text().replace("&", "") == text)
    QTimer.singleShot(0, found.click)
    yield
    yield


def tolerate(dialog: Any, plan: float, height: float) -> Steps:
    """Type the tolerances."""
    dialog.verdict.horizontal_box.setValue(plan)
    dialog.verdict.vertical_box.setValue(height)
    yield
    yield


def preview(dialog: Any, adder: str, name: str, picture: str) -> Steps:
    """Show a file at its new place, on the map beside Transform Layers."""
    yield from press(dialog, "Transform Layers…")
    form = dialog.transformer
    for row in range(form.layers.topLevelItemCount()):
        item = form.layers.topLevelItem(row)
        if item.checkState(0) == Qt.CheckState.Checked:
            item.setCheckState(0, Qt.CheckState.Unchecked)
    yield from press(form, adder)
    yield from choose_file(name)
    dialog.hide()
    form.setGeometry(0, 30, 560, 470)
    window = utils.iface.mainWindow()
    window.setGeometry(560, 30, 540, 470)
    yield
    form.preview_box.setChecked(True)
    yield
    utils.iface.mapCanvas().zoomByFactor(1.3)
    utils.iface.messageBar().clearWidgets()
    yield
    area = QRect(0, 30, window.geometry().right(), 470)
    save(QApplication.primaryScreen().grabWindow(0).copy(area), picture)
    form.reject()
    dialog.show()


def old_datum(dialog: Any) -> Steps:
    """docs/job-old-datum.md"""
    yield from open_points(dialog.source, "old-datum/old.csv", "EPSG:31467", "old-datum-open")
    yield from open_points(dialog.target, "old-datum/gnss.csv", "EPSG:25832")
    yield from tolerate(dialog, 0.05, 0)
    save(dialog.grab(), "old-datum-fails")
    yield from press(dialog, "Correct It")
    dialog.results.setCurrentWidget(dialog.results.exports)
    dialog.results.exports.choices["controller"].click()
    yield
    yield from press(dialog, "Save: NTv2 grid…")
    form = QApplication.activeModalWidget()
    form.resize(form.width(), 340)
    yield
    save(form.grab(), "old-datum-grid")
    form.reject()
    dialog.results.setCurrentIndex(0)


def site_calibration(dialog: Any) -> Steps:
    """docs/job-site-calibration.md"""
    yield from open_points(dialog.source, "site-calibration/gnss.csv", "EPSG:4937")
    yield from open_points(dialog.target, "site-calibration/site.csv")
    yield from tolerate(dialog, 0.02, 0.03)
    save(dialog.grab(), "site-calibration-fails")
    yield from press(dialog, "Choose a Geoid…")
    box = dialog.options.geoid_box
    box.hidePopup()
    QTimer.singleShot(0, lambda: box.activated.emit(box.count() - 1))
    yield from choose_file("site-calibration/geoid.gtx")
    yield
    save(dialog.grab(), "site-calibration-meets")
    dialog.options.more.setCollapsed(True)


def scan(dialog: Any) -> Steps:
    """docs/job-scan.md"""
    yield from open_points(dialog.source, "scan/spheres.csv")
    yield from open_points(dialog.target, "scan/site.csv")
    yield from press(dialog, "Match by Geometry")
    while dialog.pairs.task is not None:
        yield
    yield from tolerate(dialog, 0.01, 0.01)
    save(dialog.grab(), "scan-matched")
    yield from preview(dialog, "Add a Point Cloud…", "scan/hall.las", "scan-preview")


def drawing(dialog: Any) -> Steps:
    """docs/job-drawing.md. Its first picture also opens the README."""
    yield from open_points(dialog.target, "drawing/surveyed.csv", "EPSG:27700")
    yield from open_points(dialog.source, "drawing/drawn.csv")
    yield from press(dialog, "Read in millimetres")
    yield from tolerate(dialog, 0.03, 0)
    save(dialog.grab(), "dialog")
    yield from press(dialog, "Switch Off")
    yield from preview(dialog, "Add a Drawing…", "drawing/plan.dxf", "drawing-preview")


def session() -> Steps:
    """Each job, in a new project."""
    window = utils.iface.mainWindow()
    for part in window.findChildren((QDockWidget, QToolBar)):
        part.hide()
    window.statusBar().hide()
    window.menuBar().hide()
    window.findChild(QAction, "datumfitAction").trigger()
    dialog = window.findChild(QDialog, "datumfitDialog")
    for job in (old_datum, site_calibration, scan, drawing):
        utils.iface.newProject(False)
        yield
        yield from job(dialog)


def step(steps: Steps) -> None:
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
