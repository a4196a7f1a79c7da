"""The report as PDF, laid out by Qt's rich text, with its plans as vectors."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from qgis.PyQt.QtCore import QBuffer, QByteArray, QIODevice, QMarginsF, QRectF, QSizeF, Qt, QUrl
from qgis.PyQt.QtGui import (
    QAbstractTextDocumentLayout,
    QColor,
    QFont,
    QImage,
    QPageLayout,
    QPageSize,
    QPainter,
    QPalette,
    QPdfWriter,
    QRawFont,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextFormat,
)
from qgis.PyQt.QtSvg import QSvgRenderer

from ..solver import DatumFitError
from ..solver.choices import Choice
from ..solver.messages import say

_PLAN = re.compile(r"<svg .*?</svg>", re.DOTALL)
_ON_SCREEN = re.compile(r'<style media="screen">.*?</style>')
_MARGINS = QMarginsF(18, 16, 14, 10)  # millimetres
_FOOTER, _UNDER_HEADING = 0.3, 1.1  # inches
_SHORT = 13  # rows of a table that is kept on one page
_MOST_SHRUNK = 1.6  # times, for a table that is wider than the paper


class Paper(Choice):
    """Saved models store a position, so sizes are only ever appended."""

    A4 = "A4"
    LETTER = "Letter"


def report_pdf(page: str, paper: Paper = Paper.A4) -> bytes:
    """The page that `report_html` made, as a PDF file. Any thread may call this."""
    if not QRawFont.fromFont(QFont()).isValid():
        raise DatumFitError(
            say("Qt finds no font to write a PDF with. Install one, or save as HTML.")
        )
    buffer, blank = QBuffer(), QImage(1, 1, QImage.Format.Format_ARGB32)
    blank.fill(0)
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer, inch = QPdfWriter(buffer), blank.logicalDpiY()
    writer.setResolution(inch)  # which is the one that Qt lays text out in
    writer.setPageSize(QPageSize(getattr(QPageSize.PageSizeId, Paper(paper).value)))
    writer.setPageMargins(_MARGINS, QPageLayout.Unit.Millimeter)
    body = QSizeF(writer.width(), writer.height() - _FOOTER * inch)
    plans = [QSvgRenderer(QByteArray(text.encode("utf-8"))) for text in _PLAN.findall(page)]
    document = _document(page, plans, body, blank)
    shrunk = min(max(document.size().width() / body.width(), 1), _MOST_SHRUNK)
    document.setPageSize(body * shrunk)
    _keep_headings(document, _UNDER_HEADING * inch)
    places = [_first_line(document, block) for block in _blocks(document) if _is_plan(block)]
    title = document.metaInformation(QTextDocument.MetaInformation.DocumentTitle)
    writer.setTitle(title)
    writer.setCreator("DatumFit")
    painter, count = QPainter(writer), document.pageCount()
    try:
        for index in range(count):
            if index:
                writer.newPage()
            _draw_page(painter, document, zip(plans, places), index, shrunk)
            footer = QRectF(0, body.height(), body.width(), _FOOTER * inch)
            _draw_footer(painter, footer, title, f"{index + 1} / {count}")
    finally:
        painter.end()
    return bytes(buffer.data())


def _document(page: str, plans: list[QSvgRenderer], size: QSizeF, blank: QImage) -> QTextDocument:
    """With a blank picture in the place of each plan."""
    width = int(size.width()) - 2
    heights = (round(width * p.viewBoxF().height() / p.viewBoxF().width()) for p in plans)
    page = _PLAN.sub(
        lambda _: f'<p><img src="plan" width={width} height={next(heights)}></p>', page
    )
    document = QTextDocument()
    font = document.defaultFont()
    # A ligature would spoil a checksum or a pipeline that is copied from the page.
    font.setStyleStrategy(QFont.StyleStrategy.PreferNoShaping)
    document.setDefaultFont(font)
    document.setUseDesignMetrics(True)
    document.setDocumentMargin(0)
    document.setHtml(_ON_SCREEN.sub("", page))
    document.addResource(QTextDocument.ResourceType.ImageResource, QUrl("plan"), blank)
    document.setPageSize(size)
    return document


def _blocks(document: QTextDocument) -> Iterator[QTextBlock]:
    block = document.begin()
    while block.isValid():
        yield block
        block = block.next()


def _is_plan(block: QTextBlock) -> bool:
    return not block.begin().atEnd() and block.begin().fragment().charFormat().isImageFormat()


def _first_line(document: QTextDocument, block: QTextBlock) -> QRectF:
    document.pageCount()  # which finishes the layout
    layout = block.layout()
    if not layout.lineCount():  # asking for one would crash Qt
        return QRectF()
    return layout.lineAt(0).naturalTextRect().translated(layout.position())


def _keep_headings(document: QTextDocument, room: float) -> None:
    """Start a new page at each heading that would end one, which Qt has no style for."""
    height = document.pageSize().height()
    for block in _blocks(document):
        look = block.blockFormat()
        if look.headingLevel() > 1:
            top, below = _first_line(document, block).top(), block.next()
            end = _first_line(document, below).bottom() if _is_plan(below) else top + room
            table = QTextCursor(below).currentTable()
            # The first page keeps the summary, however far that runs.
            if table is not None and table.rows() <= _SHORT and top > height:
                end = document.documentLayout().frameBoundingRect(table).bottom()
            if below.blockFormat().headingLevel():
                end += room
            if end // height > top // height:
                look.setPageBreakPolicy(QTextFormat.PageBreakFlag.PageBreak_AlwaysBefore)
                QTextCursor(block).setBlockFormat(look)


def _draw_page(
    painter: QPainter,
    document: QTextDocument,
    plans: Iterable[tuple[QSvgRenderer, QRectF]],
    index: int,
    shrunk: float,
) -> None:
    size = document.pageSize()
    context = QAbstractTextDocumentLayout.PaintContext()
    context.clip = QRectF(0, index * size.height(), size.width(), size.height())
    context.palette.setColor(QPalette.ColorRole.Text, QColor("black"))  # also under a dark theme
    painter.save()
    painter.scale(1 / shrunk, 1 / shrunk)
    painter.translate(0, -context.clip.top())
    painter.setClipRect(context.clip)
    document.documentLayout().draw(painter, context)
    for plan, place in plans:
        if context.clip.contains(place.center()):
            box = plan.viewBoxF()
            place.setHeight(place.width() * box.height() / box.width())
            plan.render(painter, place)
    painter.restore()


def _draw_footer(painter: QPainter, place: QRectF, title: str, number: str) -> None:
    font, bottom = QFont("Arial", 7), Qt.AlignmentFlag.AlignBottom
    font.setStyleHint(QFont.StyleHint.SansSerif)
    painter.setFont(font)
    painter.setPen(QColor("#555"))
    room = int(0.85 * place.width())
    title = painter.fontMetrics().elidedText(title, Qt.TextElideMode.ElideRight, room)
    painter.drawText(place, bottom | Qt.AlignmentFlag.AlignLeft, title)
    painter.drawText(place, bottom | Qt.AlignmentFlag.AlignRight, number)
