"""The plot with the controls that it shares with the arrows on the map."""

from __future__ import annotations

from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtWidgets import QCheckBox, QVBoxLayout, QWidget

from ...i18n import tr
from ...solver.messages import say
from ..area_button import AreaButton
from ..setup.choices import Picture
from ..setup.session import Session
from ..widgets import ChoiceBox, fit_text, icon_button, row, silently, spin_box
from .map_arrows import MapArrows
from .plan import Plot

_PICTURES: dict[str, Picture] = {
    say("Before, correction and after"): Picture.ALL,
    say("Residuals before the correction"): Picture.BEFORE,
    say("The correction"): Picture.CORRECTION,
    say("Residuals after the correction"): Picture.AFTER,
}


class PlotPanel(QWidget):
    """The arrows stay on the map for as long as the session is active."""

    def __init__(self, session: Session, canvas: QgsMapCanvas | None) -> None:
        super().__init__()
        self._session = session
        self.arrows = canvas and MapArrows(canvas)
        self.plot = Plot(session)
        self.factor_box = spin_box(0, 1e8, tr("automatic"))
        self.factor_box.setToolTip(tr("How many times the residuals are exaggerated"))
        self.picture_box = ChoiceBox(_PICTURES)
        self.picture_box.setAccessibleName(tr("What the plot shows"))
        self.map_box = QCheckBox(tr("On map"))
        tip = tr("Zoom the map to the selected pairs, or to all")
        self.zoom_button = icon_button(tip, self._zoom, "/mActionZoomToSelected.svg")
        self.area_button = AreaButton(session, canvas)
        self.map_box.setEnabled(canvas is not None)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        buttons = self.area_button, self.zoom_button
        layout.addLayout(row(tr("Arro&ws ×"), self.factor_box, self.map_box, None, *buttons))
        layout.addWidget(self.picture_box)
        layout.addWidget(self.plot, 1)
        self.picture_box.currentIndexChanged.connect(self._take_view)
        self.factor_box.valueChanged.connect(self._take_view)
        self.map_box.toggled.connect(self._take_view)
        session.fitted.connect(self.show_fit)
        session.selection_changed.connect(self._show_selection)

    def show_fit(self) -> None:
        """Bring the controls and the map up to date."""
        session, view = self._session, self._session.setup.view
        marks = session.marks
        text = tr("auto: {0:,.0f}", marks.exaggeration) if marks else tr("automatic")
        with silently(self.factor_box, self.map_box, self.picture_box):
            self.factor_box.setSpecialValueText(tr("automatic") if view.exaggeration else text)
            self.factor_box.setValue(view.exaggeration)
            self.factor_box.setSingleStep(max(marks.exaggeration // 4, 1) if marks else 1)
            self.map_box.setChecked(view.on_map)
            self.picture_box.set_value(view.picture)
        fit_text(self.factor_box, self.factor_box.text())
        self.picture_box.setVisible(bool(marks and marks.field))
        self.zoom_button.setEnabled(bool(self.arrows and marks))
        if self.arrows:
            shown = view.on_map and session.active
            self.arrows.show_fit(session.outcome.drawn if shown else None, marks)
        self._show_selection()

    def shut_down(self) -> None:
        """Take the arrows off the canvas."""
        self.area_button.shut_down()
        if self.arrows:
            self.arrows.scene().removeItem(self.arrows)
        self.arrows = None

    def _show_selection(self) -> None:
        if self.arrows:
            self.arrows.show_selection(self._session.selection)

    def _take_view(self) -> None:
        factor, on_map = self.factor_box.value(), self.map_box.isChecked()
        picture = self.picture_box.value()
        self._session.change_part("view", exaggeration=factor, on_map=on_map, picture=picture)

    def _zoom(self) -> None:
        session = self._session
        if self.arrows and session.outcome.drawn and session.marks:
            self.arrows.zoom_to(session.outcome.drawn, session.marks, session.selection)
