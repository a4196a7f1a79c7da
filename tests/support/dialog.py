"""Working the dialog as a user does."""

import time

import numpy as np
from qgis.core import QgsGeometry, QgsPoint, QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QLineEdit, QPushButton

from support.jobs import SITE

IDS = ["<b>A", "B", "C", "D", "E"]
MOVED = SITE + np.array([10, 20, 30])


def choose(dialog, source, target):
    for box, layer in ((dialog.source, source), (dialog.target, target)):
        box.layer_box.setLayer(QgsProject.instance().addMapLayer(layer))
    QTest.qWait(10)


def shown(dialog):
    QTest.qWait(10)
    panes = dialog.results.overview, dialog.results.details
    return "\n".join([dialog.notices.text(), *(pane.toPlainText() for pane in panes)])


def message(dialog):
    return dialog.messages.currentItem().text()


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        QTest.qWait(10)


def verdict(dialog):
    """The headline, the reason and the step, once the advice has come."""
    QTest.qWait(10)
    until(lambda: not dialog.adviser.busy)
    return dialog.verdict.text()


def column_titles(dialog):
    model = dialog.pairs.table.model()
    return [model.headerData(i, Qt.Orientation.Horizontal) for i in range(model.columnCount())]


def spoil_last_point(layer, by=(3, 0, 0)):
    layer.startEditing()
    layer.changeGeometry(5, QgsGeometry(QgsPoint(*(MOVED[4] + by).tolist())))


def press(widget, text):
    """Click the visible button with this text."""
    QTest.qWait(10)
    found = (b for b in widget.findChildren(QPushButton) if b.text().replace("&", "") == text)
    QTest.mouseClick(next(b for b in found if b.isVisible()), Qt.MouseButton.LeftButton)
    QTest.qWait(10)


def trigger(button, text, *answers):
    """Choose a menu entry. Each answer works one of the modal dialogs that open in turn."""
    answering(*answers)
    (action,) = (a for a in button.menu().actions() if text in a.text().replace("&", ""))
    action.trigger()
    QTest.qWait(10)


def answering(*answers):
    def answer():
        modal = QApplication.activeModalWidget()
        try:
            answers[0](modal)
        except BaseException:
            modal.reject()
            raise
        answering(*answers[1:])

    if answers:
        QTimer.singleShot(20, answer)


def file_named(path):
    def answer(chooser):
        chooser.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        chooser.accept()

    return answer


def cell(dialog, id_, name):
    model = dialog.pairs.table.model()
    return model.index(model.ids().index(id_), model.names.index(name))


def click_row(dialog, id_, modifier=Qt.KeyboardModifier.NoModifier):
    table = dialog.pairs.table
    place = table.visualRect(cell(dialog, id_, "id")).center()
    QTest.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, modifier, place)


def type_in(dialog, id_, name, text):
    """Edit a cell with the keyboard, and leave the selection as it is."""
    table, selection = dialog.pairs.table, dialog.pairs.table.selectionModel()
    if table.isColumnHidden(cell(dialog, id_, name).column()):
        table.all_box.click()
    selection.setCurrentIndex(cell(dialog, id_, name), selection.SelectionFlag.NoUpdate)
    QTest.keyClick(table, Qt.Key.Key_F2)
    editor = table.indexWidget(table.currentIndex())
    QTest.keyClick(editor, Qt.Key.Key_Backspace)
    QTest.keyClicks(editor, text)
    QTest.keyClick(editor, Qt.Key.Key_Return)
    QTest.qWait(20)
