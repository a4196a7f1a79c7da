"""A pane that shows the report's tables."""

from __future__ import annotations

from qgis.PyQt.QtGui import QFont, QResizeEvent, QTextOption
from qgis.PyQt.QtWidgets import QTextBrowser

_STYLE = """
td, th { padding-right: 10px; text-align: left; }
.n, .label { white-space: nowrap; }
h3 { font-size: medium; margin-top: 6px; margin-bottom: 0; }
"""
_SIZES = (1.0, 0.92, 0.85)  # of the dialog's font


class Pane(QTextBrowser):
    """One that `shrinks` takes slightly smaller letters where its text would need scrolling."""

    def __init__(self, shrinks: bool = False) -> None:
        super().__init__()
        self._shrinks = shrinks
        self.setTabChangesFocus(True)
        self.setWordWrapMode(QTextOption.WrapMode.WordWrap)
        self.document().setDefaultStyleSheet(_STYLE)

    def fill(self, html: str) -> None:
        """Show this, at the place that was scrolled to."""
        place = self.verticalScrollBar().value()
        self.setHtml(html)
        self._shrink()
        self.verticalScrollBar().setValue(place)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._shrink()

    def _shrink(self) -> None:
        if self._shrinks:
            fonts = [self._font(size) for size in _SIZES]
            font = next(filter(self._fits, fonts), fonts[-1])
            if font != self.document().defaultFont():
                self.document().setDefaultFont(font)

    def _font(self, size: float) -> QFont:
        font = QFont(self.font())
        font.setPixelSize(round(size * self.fontInfo().pixelSize()))
        return font

    def _fits(self, font: QFont) -> bool:
        """Also beside a scroll bar, which would otherwise narrow the text and so keep itself."""
        room, trial = self.maximumViewportSize(), self.document().clone()
        width = room.width() - self.verticalScrollBar().sizeHint().width()
        trial.setDefaultFont(font)
        trial.setTextWidth(width)
        return bool(trial.size().width() <= width and trial.size().height() <= room.height())
