"""The guide's notices: the warnings and further advice, or why there is no fit."""

from __future__ import annotations

from html import escape

from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QResizeEvent
from qgis.PyQt.QtWidgets import QFrame, QLabel, QScrollArea, QSizePolicy, QVBoxLayout, QWidget

from .guide import Guide
from .widgets import ActionButtons, line_icon, plain_label, row

_MOST_LINES = 7
_MOST_IN_TIP = 8


class Notices(QScrollArea):
    """It is as tall as its text, up to a few lines, and hidden with nothing to say."""

    def __init__(self, guide: Guide) -> None:
        super().__init__()
        self._guide = guide
        self._shown: object = None
        self._buttons: list[ActionButtons] = []
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        guide.changed.connect(self._show)

    def text(self) -> str:
        """All that is said."""
        return "\n".join(label.text() for label in self.widget().findChildren(QLabel))

    def sizeHint(self) -> QSize:
        wanted = self.widget().heightForWidth(self.viewport().width()) if self.widget() else 0
        return QSize(0, min(wanted + 4, _MOST_LINES * self.fontMetrics().height()))

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.updateGeometry()

    def _show(self) -> None:
        notices = self._guide.notices
        shown = [(notice.icon, notice.text, notice.more) for notice in notices]
        if shown != self._shown:
            self._shown = shown
            self._lay_out()
        previous: QWidget = self
        for buttons, notice in zip(self._buttons, notices):
            buttons.offer(notice.actions)
            previous = buttons.tab_after(previous)
        self.setVisible(bool(notices))
        self.updateGeometry()

    def _lay_out(self) -> None:
        page = QWidget()
        layout = QVBoxLayout(page)
        layout.setContentsMargins(6, 3, 6, 3)
        layout.setSpacing(3)
        self._buttons = []
        for notice in self._guide.notices:
            picture, label, buttons = QLabel(), plain_label(notice.text), ActionButtons()
            picture.setPixmap(line_icon(notice.icon, self.fontMetrics().height()))
            tips = (f"<p>{escape(text)}</p>" for text in notice.more[:_MOST_IN_TIP])
            label.setToolTip("".join(tips))
            line = row(picture, label, buttons)
            line.setStretch(1, 1)
            line.setSpacing(6)
            layout.addLayout(line)
            self._buttons.append(buttons)
        old = self.takeWidget()
        if old is not None:
            old.deleteLater()  # one of its buttons may be the caller
        self.setWidget(page)
