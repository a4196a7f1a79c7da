"""The table of pairs, and the edits made in it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

from qgis.PyQt.QtCore import QItemSelection, QItemSelectionModel, QModelIndex, QPoint, Qt, QTimer
from qgis.PyQt.QtGui import QKeyEvent
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QInputDialog,
    QMenu,
    QStyledItemDelegate,
    QTableView,
    QWidget,
)

from ...formats.numbers import parse_number
from ...i18n import tr
from ...solver import DatumFitError, Role, Use
from ...solver.messages import Length, Unit, say
from ..setup.session import Session
from ..widgets import ChoiceBox, Messages, by_name
from .model import COORDINATES, EDITS, PairModel

_CHOICES: dict[str, Any] = {"role": Role, "use": Use}


class PairTable(QTableView):
    """An edit to one of several selected rows applies to them all. An empty cell is restored."""

    def __init__(self, session: Session, messages: Messages) -> None:
        super().__init__()
        self._session, self._messages = session, messages
        self._showing = False
        self._reveal = QTimer(self)
        self._reveal.setSingleShot(True)
        self._reveal.timeout.connect(self._show_worst)
        self._worst: list[str] = []
        self._shape: tuple[object, ...] = ()
        self.pairs = PairModel(session)
        self.setModel(self.pairs)
        self.setItemDelegate(_Delegate(self))
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.horizontalHeader().setResizeContentsPrecision(0)
        self.horizontalHeader().setHighlightSections(False)
        self.setSortingEnabled(True)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.setTabKeyNavigation(False)
        self.setAccessibleName(tr("Pairs"))
        self.all_box = QCheckBox(tr("All columns"))
        self.all_box.setToolTip(tr("Show also the columns that are empty or all alike"))
        self.all_box.toggled.connect(self._show_columns)
        self.menu = self._make_menu()
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.customContextMenuRequested.connect(self._pop_up)
        self.pairs.edited.connect(self._take_edit)
        self.pairs.modelAboutToBeReset.connect(partial(setattr, self, "_showing", True))
        self.pairs.rearranged.connect(self._show_rows)
        self.selectionModel().selectionChanged.connect(self._take_selection)
        session.selection_changed.connect(self._follow_selection)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Delete:
            self._remove()
        else:
            super().keyPressEvent(event)

    def show_coordinates(self) -> None:
        """Scroll to both sides' coordinates."""
        self.horizontalScrollBar().setValue(self.horizontalScrollBar().maximum())
        self.setFocus()

    def _make_menu(self) -> QMenu:
        menu = QMenu(self)
        groups = (
            {
                say("Use as &Control"): partial(self._set, role=Role.CONTROL),
                say("Use as C&heck"): partial(self._set, role=Role.CHECK),
                say("Switch &Off"): partial(self._set, role=Role.OFF),
            },
            {
                say("Trust Position &and Height"): partial(self._set, use=Use.FULL),
                say("Trust &Position Only"): partial(self._set, use=Use.POSITION),
                say("Trust Height O&nly"): partial(self._set, use=Use.HEIGHT),
            },
            {
                say("Set &Weight…"): partial(self._ask, "weight"),
                say("Set &Standard Deviation…"): partial(self._ask, "sigma"),
                say("&Restore Original Values"): partial(self._set, **dict.fromkeys(EDITS)),
            },
            {say("Re&move Added Pairs"): self._remove},
        )
        for group in groups:
            for text, action in group.items():
                menu.addAction(tr(text)).triggered.connect(self._messages.guarded(action))
            menu.addSeparator()
        return menu

    def _pop_up(self, place: QPoint) -> None:
        if self._session.selection:
            self.menu.popup(self.viewport().mapToGlobal(place))

    def _set(self, **values: Any) -> None:
        session = self._session
        session.change_pairing(session.setup.pairing.edited(session.selection, **values))

    def _remove(self) -> None:
        session = self._session
        session.change_pairing(session.setup.pairing.without(session.selection))

    def _ask(self, name: str) -> None:
        label = self.pairs.title(name)
        text, accepted = QInputDialog.getText(self, tr("Edit the Selected Pairs"), label)
        if accepted:
            self._edit(self._session.selection, name, text)

    def _take_edit(self, id_: str, name: str, text: str) -> None:
        selection = self._session.selection
        if name in COORDINATES:
            self._messages.guarded(partial(self._move, id_, name, text))()
        else:
            ids = selection if id_ in selection else {id_}
            self._messages.guarded(partial(self._edit, ids, name, text))()

    def _edit(self, ids: Collection[str], name: str, text: str) -> None:
        pairing, outcome = self._session.setup.pairing, self._session.outcome
        value = _CHOICES.get(name, parse_number)(text) if text.strip() else None
        if isinstance(value, float) and (value < 0 or (name == "sigma" and not value)):
            raise DatumFitError(
                say("A weight cannot be negative, and a standard deviation must be above zero.")
            )
        terms = self._session.terms
        if name == "sigma" and isinstance(value, float):
            value *= terms.unit
        control, solution = outcome.control, outcome.drawn
        is_first = control and control.source_sigma is None and control.target_sigma is None
        if name == "sigma" and isinstance(value, float) and is_first:
            found = float(f"{(solution and solution.fit.sigma0) or 0:.2g}")
            pairing = replace(pairing, usual_sigma=found if found >= 1e-4 else value)
            if control and len(ids) < len(control.ids):
                usual = Length(pairing.usual_sigma, ".3g", Unit(terms.unit, terms.symbol))
                said = say("The other pairs were given a standard deviation of {0}.", usual)
                self._messages.say(said)
        self._session.change_pairing(pairing.edited(ids, **{name: value}))

    def _move(self, id_: str, name: str, text: str) -> None:
        side, axis = COORDINATES[name]
        own = list(self._session.setup.pairing.own)
        index = [pair.id for pair in own].index(id_)
        point = list(getattr(own[index], side))
        point[axis] = None if axis == 2 and not text.strip() else parse_number(text)
        changes: dict[str, Any] = {side: tuple(point)}
        own[index] = replace(own[index], **changes)
        self._session.change_part("pairing", own=tuple(own))

    def _take_selection(self) -> None:
        if not self._showing:
            ids, spans = self.pairs.ids(), self.selectionModel().selection()
            self._showing = True
            self._session.select(i for span in spans for i in ids[span.top() : span.bottom() + 1])
            self._showing = False

    def _follow_selection(self) -> None:
        if not self._showing:
            first = self._show_selection()
            if first.isValid():
                self.selectionModel().setCurrentIndex(
                    first, QItemSelectionModel.SelectionFlag.NoUpdate
                )
                self.scrollTo(first)

    def _show_rows(self) -> None:
        self._show_selection()
        self._show_columns()
        worst = self.pairs.worst()
        if worst and worst != self._worst and not self._session.selection:
            self._reveal.start(0)  # once the warning above has taken its room
        self._worst = worst

    def _show_columns(self) -> None:
        names = self.pairs.names
        hidden = set() if self.all_box.isChecked() else self.pairs.idle()
        for column, name in enumerate(names):
            self.setColumnHidden(column, name in hidden)
        shape = (tuple(names), hidden, self.pairs.rowCount(), self._session.terms)
        if shape != self._shape:
            self.resizeColumnsToContents()
        self._shape = shape
        if "status" in names:
            column = names.index("status")
            widths = map(self.fontMetrics().horizontalAdvance, ["", *self.pairs.statuses()])
            room = max(widths) * 6 // 5 + 8  # in bold
            self.setColumnWidth(column, max(room, self.horizontalHeader().sectionSizeHint(column)))

    def _show_worst(self) -> None:
        rows = (row for row, id_ in enumerate(self.pairs.ids()) if id_ in self._worst[:1])
        self.scrollTo(self.pairs.index(next(rows, 0), 0), QTableView.ScrollHint.PositionAtCenter)

    def _show_selection(self) -> QModelIndex:
        """Select the session's pairs, and return the first."""
        chosen, spans, start = self._session.selection, QItemSelection(), 0
        index, last = self.pairs.index, self.pairs.columnCount() - 1
        for is_chosen, run in groupby(self.pairs.ids(), chosen.__contains__):
            end = start + len(list(run))
            if is_chosen:
                spans.select(index(start, 0), index(end - 1, last))
            start = end
        self._showing = True
        self.selectionModel().select(spans, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        self._showing = False
        return index(spans[0].top(), 0) if len(spans) else QModelIndex()


class _Delegate(QStyledItemDelegate):
    """Edits a role or a use in a combo box. Numbers are typed, at any precision."""

    def createEditor(self, parent: QWidget, option: Any, index: QModelIndex) -> QWidget:
        kind = _CHOICES.get(index.model().names[index.column()])
        if kind is None:
            return super().createEditor(parent, option, index)
        box = ChoiceBox(by_name(kind))
        box.setParent(parent)
        box.activated.connect(partial(self._finish, box))
        QTimer.singleShot(0, box.showPopup)
        return box

    def setEditorData(self, editor: QWidget, index: QModelIndex) -> None:
        if isinstance(editor, ChoiceBox):
            editor.set_value(index.data(Qt.ItemDataRole.EditRole))
        else:
            super().setEditorData(editor, index)

    def setModelData(self, editor: QWidget, model: PairModel, index: QModelIndex) -> None:
        is_choice = isinstance(editor, ChoiceBox)
        text = str(editor.value()) if is_choice else editor.text()
        touched = editor.property("chosen") if is_choice else editor.isModified()
        if touched or text != index.data(Qt.ItemDataRole.EditRole):
            model.setData(index, text)

    def _finish(self, box: ChoiceBox) -> None:
        box.setProperty("chosen", True)
        self.commitData.emit(box)
        self.closeEditor.emit(box)
