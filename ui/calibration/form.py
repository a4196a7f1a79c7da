"""The fields in which a calibration is typed."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QFontDatabase
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QFormLayout,
    QLineEdit,
    QPlainTextEdit,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.definecalibration import ANGLES, REPROJECTED, SCALES, SENSES
from ...core.calibration.given import TOLERANCE, Calibration, origin_of
from ...core.crs.frames import XY_UNITS, Z_UNITS, FrameOptions, SideChoice
from ...formats.calibration.read import completed
from ...formats.calibration.typed import known_pair, rotation_of
from ...formats.numbers import find_notation, parse_number
from ...i18n import tr
from ...layers.crs.systems import system_of
from ...solver import DatumFitError
from ...solver.messages import say
from ..widgets import ChoiceBox, crs_box, plain_label, row


class NumberBox(QLineEdit):
    """A number with all the digits that it is given, or a blank."""

    def __init__(self, name: str, hint: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setPlaceholderText(hint)

    def value(self) -> float | None:
        """None for a blank. Raises for what is no number."""
        text = self.text()
        try:
            return parse_number(text, find_notation([text])) if text.strip() else None
        except DatumFitError as error:
            raise DatumFitError(say("{0}: {1}", self.accessibleName(), error)) from None

    def number(self, blank: float = 0.0) -> float:
        """As `value`, with a number for a blank."""
        value = self.value()
        return blank if value is None else value


class SideFields:
    """A side's CRS, units and origin."""

    def __init__(self, origin: str) -> None:
        self.crs = crs_box()
        self.unit, self.z_unit = ChoiceBox(XY_UNITS), ChoiceBox(Z_UNITS)
        self.swap = QCheckBox(tr("Swap X and Y"))
        self.x = NumberBox(f"{origin}, X", tr("X or easting"))
        self.y = NumberBox(f"{origin}, Y", tr("Y or northing"))

    def choice(self) -> SideChoice:
        """All but the origin."""
        options = FrameOptions(
            xy_unit=self.unit.value(), z_unit=self.z_unit.value(), swap_xy=self.swap.isChecked()
        )
        return SideChoice(system_of(self.crs.crs()), options)


class CalibrationForm(QWidget):
    """Only the tab in front counts."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.source = SideFields(tr("Origin in the source"))
        self.target = SideFields(tr("Origin in the target"))
        self.rotation = QLineEdit()
        self.rotation.setPlaceholderText("12°30'15\"")
        self.angle_unit, self.sense = ChoiceBox(ANGLES), ChoiceBox(SENSES)
        self.scale, self.scale_kind = NumberBox(tr("Scale in plan"), "1"), ChoiceBox(SCALES)
        self.height_shift = NumberBox(tr("Height shift"), "0")
        self.height_scale = NumberBox(tr("Scale factor of heights"), "1")
        self.slopes = [
            NumberBox(tr("Slope along the source's {0} (ppm)", axis), tr("along {0}", axis))
            for axis in "XY"
        ]
        self.text = QPlainTextEdit()
        self.text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.text.setTabChangesFocus(True)
        self.file, self.geoid = QgsFileWidget(), QgsFileWidget()
        self.inverse = QCheckBox(tr("The values lead from the target to the source"))
        self.reproject = ChoiceBox(REPROJECTED)
        self.known = QLineEdit()
        self.known.setPlaceholderText(tr("X Y in the source, X Y in the target"))
        self.tolerance = NumberBox(tr("Tolerance of the known pair (m)"), str(TOLERANCE))
        self.tolerance.setMaximumWidth(4 * self.fontMetrics().height())
        self.tabs = QTabWidget()
        self._lay_out()

        signals = [self.text.textChanged, self.tabs.currentChanged]
        signals += [side.crs.crsChanged for side in (self.source, self.target)]
        signals += [box.textChanged for box in self.findChildren(QLineEdit)]
        signals += [box.currentIndexChanged for box in self.findChildren(ChoiceBox)]
        signals += [box.toggled for box in self.findChildren(QCheckBox)]
        for signal in signals:
            signal.connect(self._announce)

    @property
    def inputs(self) -> list[str]:
        """The files that it names."""
        return [self.file.filePath(), self.geoid.filePath()]

    def calibration(self) -> Calibration:
        """Raises for what cannot be read."""
        shared: dict[str, Any] = {
            "source": self.source.choice(),
            "target": self.target.choice(),
            "inverse": self.inverse.isChecked(),
            "reproject": self.reproject.value(),
            "geoid": self.geoid.filePath(),
            "known": known_pair(self.known.text()),
            "tolerance": self.tolerance.number(TOLERANCE),
        }
        if self.tabs.currentIndex():
            return completed(Calibration(**shared), self.text.toPlainText(), self.file.filePath())
        rotation, unit = rotation_of(self.rotation.text(), self.angle_unit.value())
        start, end = (origin_of(s.x.value(), s.y.value()) for s in (self.source, self.target))
        typed = Calibration(
            start=start or (0.0, 0.0),
            end=end,
            rotation=rotation,
            angle_unit=unit,
            sense=self.sense.value(),
            scale=self.scale.value(),
            scale_kind=self.scale_kind.value(),
            height_shift=self.height_shift.number(),
            slopes=(self.slopes[0].number(), self.slopes[1].number()),
            height_scale=self.height_scale.number(1.0),
            **shared,
        )
        return completed(typed)

    def _announce(self, *_: object) -> None:
        self.changed.emit()

    def _lay_out(self) -> None:
        top, bottom = QFormLayout(), QFormLayout()
        for label, side in ((tr("Source CRS"), self.source), (tr("Target CRS"), self.target)):
            top.addRow(label, side.crs)
            top.addRow("", row(tr("Unit"), side.unit, tr("Z unit"), side.z_unit, side.swap))
        typed, pasted = QFormLayout(QWidget(self.tabs)), QFormLayout(QWidget(self.tabs))
        typed.addRow(tr("Origin in the source"), row(self.source.x, self.source.y))
        typed.addRow(tr("Origin in the target"), row(self.target.x, self.target.y))
        for label, *boxes in (
            (tr("Rotation"), self.rotation, self.angle_unit),
            (tr("Sense of the rotation"), self.sense),
            (tr("Scale in plan"), self.scale, self.scale_kind),
        ):
            line = row(*boxes)
            for index in range(line.count()):
                line.setStretch(index, 1)
            typed.addRow(label, line)
        heights = row(self.height_shift, tr("Scale factor of heights"), self.height_scale)
        typed.addRow(tr("Height shift"), heights)
        typed.addRow(tr("Slopes (ppm)"), row(*self.slopes))
        hint = tr(
            "Give two common points, six coefficients, a world file, a MapInfo affine clause, "
            "a 4 × 4 matrix or a Trimble JobXML file."
        )
        pasted.addRow(plain_label(hint))
        pasted.addRow(tr("Text"), self.text)
        pasted.addRow(tr("Or a file"), self.file)
        self.tabs.addTab(typed.parentWidget(), tr("&Origin, Rotation and Scale"))
        self.tabs.addTab(pasted.parentWidget(), tr("Te&xt or File"))
        bottom.addRow(self.inverse)
        bottom.addRow(tr("Reproject first"), self.reproject)
        bottom.addRow(tr("Geoid"), self.geoid)
        bottom.addRow(tr("Known pair"), row(self.known, tr("within (m)"), self.tolerance))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(top)
        layout.addWidget(self.tabs, 1)
        layout.addLayout(bottom)
