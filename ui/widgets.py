"""Small widgets that the dialogs share."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from html import escape
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsCoordinateReferenceSystem
from qgis.gui import QgsDoubleSpinBox, QgsMessageBar, QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QPaintEvent, QPixmap
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QSplitter,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QWidget,
)

from ..formats.report.words import word
from ..i18n import tr
from ..solver import DatumFitError, FitWarning
from ..solver.messages import sentences

Action = Callable[[], object]


class Messages(QgsMessageBar):
    """A message bar that shows text as text, one message at a time."""

    def say(self, text: str, warnings: Sequence[FitWarning] = ()) -> None:
        """Show an outcome. One with warnings stays until it is closed."""
        level = Qgis.MessageLevel.Warning if warnings else Qgis.MessageLevel.Success
        said = sentences(text, *(warning.message for warning in warnings))
        self._show(tr(said), level, 0 if warnings else 12)

    def fail(self, error: DatumFitError) -> None:
        """Show an error until it is closed."""
        self._show(tr(error), Qgis.MessageLevel.Critical, 0)

    def guarded(self, action: Action) -> Callable[..., None]:
        """A slot that runs `action` and shows its error."""

        def run(*_: object) -> None:
            try:
                action()
            except DatumFitError as error:
                self.fail(error)

        return run

    def _show(self, text: str, level: Any, seconds: int) -> None:
        self.clearWidgets()
        self.pushMessage("DatumFit", escape(text), level, seconds)


class ActionButtons(QWidget):
    """A button for each action. They last while their texts do, and so keep the focus."""

    def __init__(self) -> None:
        super().__init__()
        self._actions: Mapping[str, Action] = {}
        QHBoxLayout(self).setContentsMargins(0, 0, 0, 0)

    def offer(self, actions: Mapping[str, Action]) -> None:
        """Show these, under their texts."""
        if list(actions) != list(self._actions):
            clear(self.layout())
            for text in actions:
                made = button(text, partial(self._act, text))
                self.layout().addWidget(made)
                made.show()  # at once, so that the layout counts it
        self._actions = actions

    def tab_after(self, previous: QWidget) -> QWidget:
        """Make the Tab key go from `previous` to the buttons. Returns the last that it reaches."""
        for index in range(self.layout().count()):
            made = self.layout().itemAt(index).widget()
            QWidget.setTabOrder(previous, made)
            previous = made
        return previous

    def _act(self, text: str) -> None:
        self._actions[text]()


class ElidingBox(QComboBox):
    """A narrow combo box that shortens a long entry with dots, and lists it whole."""

    def __init__(self) -> None:
        super().__init__()
        narrow(self)

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, option, box = QStylePainter(self), QStyleOptionComboBox(), QStyle.ComplexControl
        self.initStyleOption(option)
        field = QStyle.SubControl.SC_ComboBoxEditField
        room = self.style().subControlRect(box.CC_ComboBox, option, field, self).width() - 2
        mode = Qt.TextElideMode.ElideMiddle
        option.currentText = self.fontMetrics().elidedText(option.currentText, mode, room)
        painter.setPen(self.palette().text().color())
        painter.drawComplexControl(box.CC_ComboBox, option)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)

    def showPopup(self) -> None:
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + self.height())
        super().showPopup()


class ChoiceBox(ElidingBox):
    """A combo box of values, each under its translated label."""

    def __init__(self, choices: Mapping[str, Any]) -> None:
        super().__init__()
        self._values = list(choices.values())
        self.addItems([tr(label) for label in choices])

    def value(self) -> Any:
        """The chosen value."""
        return self._values[self.currentIndex()]

    def set_value(self, value: Any) -> None:
        """Choose a value; one that is not listed is added."""
        if value not in self._values:
            self._values.append(value)
            self.addItem(str(value))
        self.setCurrentIndex(self._values.index(value))


def by_name(kind: Any) -> dict[str, Any]:
    """The members of a string enum, or plain strings, by their word."""
    return {word(member): member for member in kind}


def narrow(box: QComboBox) -> None:
    """Keep a long entry from widening the dialog."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(8)


def button(text: str, slot: Callable[..., object] | None = None, icon: str = "") -> QPushButton:
    """A button that Enter does not press unless it has the focus. `icon` is one of QGIS's."""
    made = QPushButton(text)
    made.setAutoDefault(False)
    if icon:
        made.setIcon(QgsApplication.getThemeIcon(icon))
    if slot is not None:
        made.clicked.connect(lambda: slot())
    return made


def menu_button(text: str, icon: str, menu: QMenu) -> QPushButton:
    """A button that opens a menu."""
    made = button(text, icon=icon)
    made.setMenu(menu)
    make_room(made)
    return made


def make_room(made: QPushButton) -> None:
    """The dark themes leave none for a menu's arrow."""
    made.setMinimumWidth(made.sizeHint().width() + made.fontMetrics().height() // 2)


def icon_button(tip: str, slot: Callable[..., object], icon: str) -> QPushButton:
    """A button with an icon alone, and a name for screen readers."""
    made = button("", slot, icon)
    made.setToolTip(tip)
    made.setAccessibleName(tip)
    return made


def plain_label(text: str = "") -> QLabel:
    """A wrapping label that never takes its text for HTML."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label


def spin_box(decimals: int, most: float, at_zero: str) -> QgsDoubleSpinBox:
    """A box for a positive number, which shows `at_zero` when it is cleared."""
    box = QgsDoubleSpinBox()
    box.setDecimals(decimals)
    box.setRange(0, most)
    box.setClearValue(0, at_zero)
    box.setKeyboardTracking(False)
    return box


def fit_text(box: QgsDoubleSpinBox, text: str) -> None:
    """Make a box as wide as this text needs, beside its arrows and its button that clears."""
    metrics = box.fontMetrics()
    box.setFixedWidth(metrics.horizontalAdvance(text) + 7 * metrics.height() // 2)


def line_icon(kind: str, size: int) -> QPixmap:
    """One of QGIS's pictures, such as Info, Success or Warning."""
    return QgsApplication.getThemeIcon(f"/mIcon{kind}.svg").pixmap(size, size)


def crs_box() -> QgsProjectionSelectionWidget:
    """A CRS selector that starts at none."""
    box = QgsProjectionSelectionWidget()
    box.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
    box.setNotSetText(tr("No CRS"))
    box.setCrs(QgsCoordinateReferenceSystem())
    return box


def row(*items: QWidget | str | None) -> QHBoxLayout:
    """Widgets side by side. A text labels the widget after it, and None stretches."""
    layout = QHBoxLayout()
    for item, following in zip(items, [*items[1:], None]):
        if item is None:
            layout.addStretch()
        elif isinstance(item, str):
            label = QLabel(item)
            label.setBuddy(following)
            layout.addWidget(label)
        else:
            layout.addWidget(item)
    return layout


def split(orientation: Qt.Orientation, shares: Mapping[QWidget, int]) -> QSplitter:
    """Widgets that share the room in these proportions, until the user moves the bar."""
    splitter = QSplitter(orientation)
    splitter.setChildrenCollapsible(False)
    for widget in shares:
        splitter.addWidget(widget)
    splitter.setSizes([1000 * share for share in shares.values()])
    return splitter


def clear(layout: QLayout) -> None:
    """Empty a layout. Its widgets are deleted later, since one of them may be the caller."""
    while (item := layout.takeAt(0)) is not None:
        if item.widget() is not None:
            item.widget().hide()
            item.widget().deleteLater()
        elif item.layout() is not None:
            clear(item.layout())


@contextmanager
def silently(*widgets: QWidget) -> Iterator[None]:
    """Change widgets without their signals, which stand for the user's changes."""
    for widget in widgets:
        widget.blockSignals(True)
    try:
        yield
    finally:
        for widget in widgets:
            widget.blockSignals(False)


def show_row(form: QFormLayout, field: QWidget, shown: bool) -> None:
    """Show or hide a form's field with its label."""
    field.setVisible(shown)
    form.labelForField(field).setVisible(shown)
