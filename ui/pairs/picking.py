"""Handing the screen to the map while pairs are picked."""

from __future__ import annotations

from qgis.gui import QgsMapCanvas
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QFrame, QWidget

from ...i18n import tr
from ..setup.session import Session
from ..widgets import button, plain_label, row
from .pick_tool import PickTool


class Picking(QObject):
    """Hides the dialog, which may cover the map, and shows a prompt over the map in its place."""

    def __init__(self, canvas: QgsMapCanvas, session: Session, owner: QWidget) -> None:
        super().__init__(owner)
        self._canvas, self._owner = canvas, owner
        self._earlier = None
        self.tool = PickTool(canvas, session)
        self.prompt = plain_label()
        self._banner = QFrame(canvas)
        self._banner.setStyleSheet("QFrame { background: #fff3c4; color: #111; }")
        self._banner.setLayout(row(self.prompt, button(tr("Finish"), self.finish)))
        self._banner.layout().setStretch(0, 1)
        self._banner.hide()
        self.tool.prompted.connect(self._show_prompt)
        self.tool.finished.connect(self.finish)
        self.tool.deactivated.connect(self._come_back)

    def start(self) -> None:
        """Make the pick tool the map's tool."""
        self._earlier = self._canvas.mapTool()
        self._owner.window().hide()
        self._canvas.setMapTool(self.tool)
        self._canvas.activateWindow()
        self._canvas.setFocus()

    def finish(self) -> None:
        """Give the map its earlier tool back."""
        if self._canvas.mapTool() is self.tool:
            self._canvas.unsetMapTool(self.tool)
            if self._earlier is not None and not sip.isdeleted(self._earlier):
                self._canvas.setMapTool(self._earlier)

    def shut_down(self) -> None:
        """Leave nothing on the canvas."""
        self.tool.deactivated.disconnect(self._come_back)
        self.finish()
        sip.delete(self._banner)
        sip.delete(self.tool)

    def _show_prompt(self, text: str) -> None:
        self.prompt.setText(text)
        width = self._canvas.width()
        self._banner.setGeometry(0, 0, width, self._banner.layout().totalHeightForWidth(width))
        self._banner.show()

    def _come_back(self) -> None:
        self._banner.hide()
        self._owner.window().show()
