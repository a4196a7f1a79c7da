"""The report as PDF."""

from __future__ import annotations

from qgis.PyQt.QtCore import QBuffer, QIODevice
from qgis.PyQt.QtGui import QPageSize, QPdfWriter, QTextDocument

from ..solver.choices import Choice


class Paper(Choice):
    """Saved models store a position, so sizes are only ever appended."""

    A4 = "A4"
    LETTER = "Letter"


def report_pdf(page: str, paper: Paper = Paper.A4) -> bytes:
    """The page that `report_html` made, as a PDF file. Any thread may call this."""
    buffer, document = QBuffer(), QTextDocument()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(getattr(QPageSize.PageSizeId, paper.value)))
    document.setHtml(page)
    document.print(writer)
    return bytes(buffer.data())
