"""Asking for files."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QFileDialog, QWidget

from ..formats.atomic import refuse_overwrite
from ..i18n import tr
from ..layers.features import place_of


def ask_open_path(parent: QWidget, title: str, name_filter: str) -> str:
    """An existing file; empty if the user cancels."""
    chooser = _chooser(parent, title, f"{name_filter};;{tr('All files')} (*)")
    chooser.setFileMode(QFileDialog.FileMode.ExistingFile)
    return _answer(chooser)


def ask_save_path(parent: QWidget, title: str, name_filter: str, suffix: str) -> str:
    """A file that is none of the project's layers; empty if the user cancels."""
    chooser = _chooser(parent, title, name_filter)
    chooser.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    chooser.setDefaultSuffix(suffix)
    path = _answer(chooser)
    layers = QgsProject.instance().mapLayers().values()
    refuse_overwrite(path, *(place_of(layer).file for layer in layers))
    return path


def _chooser(parent: QWidget, title: str, name_filter: str) -> QFileDialog:
    folder = QgsProject.instance().homePath() or str(Path.home())
    return QFileDialog(parent, title, folder, name_filter)


def _answer(chooser: QFileDialog) -> str:
    path = chooser.selectedFiles()[0] if chooser.exec() else ""
    chooser.deleteLater()
    return str(path)
