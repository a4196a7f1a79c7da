"""Asking where to save."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QFileDialog, QWidget

from ..formats.atomic import refuse_overwrite
from ..layers.features import file_and_table


def ask_save_path(parent: QWidget, title: str, name_filter: str, suffix: str) -> str:
    """A file that is none of the project's layers; empty if the user cancels."""
    project = QgsProject.instance()
    chooser = QFileDialog(parent, title, project.homePath() or str(Path.home()), name_filter)
    chooser.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    chooser.setDefaultSuffix(suffix)
    path = chooser.selectedFiles()[0] if chooser.exec() else ""
    chooser.deleteLater()
    refuse_overwrite(path, *(file_and_table(layer)[0] for layer in project.mapLayers().values()))
    return path
