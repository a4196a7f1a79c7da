"""What QGIS loads: the Processing provider, and in the desktop a button and a menu entry."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QIcon

from .algorithms.base import ICON
from .algorithms.provider import Provider
from .i18n import tr, use_language
from .layers.control.opened import start_keeping, stop_keeping

if TYPE_CHECKING:
    from qgis.gui import QgisInterface
    from qgis.PyQt.QtWidgets import QAction

    from .ui.dialog import FitDialog

_MENU = "&DatumFit"


class DatumFitPlugin:
    """The plugin's life in QGIS."""

    def __init__(self, iface: QgisInterface) -> None:
        use_language(QgsApplication.locale())
        self._iface = iface
        self._provider: Provider | None = None
        self._action: QAction | None = None
        self._dialog: FitDialog | None = None

    def initProcessing(self) -> None:
        """Register the algorithms, and keep opened points. `qgis_process` calls this alone."""
        start_keeping()
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        """Add the toolbar button and the menu entry."""
        from qgis.PyQt.QtWidgets import QAction

        self.initProcessing()
        text = tr("Fit a Transformation…")
        self._action = QAction(QIcon(str(ICON)), text, self._iface.mainWindow())
        self._action.setObjectName("datumfitAction")
        self._action.setToolTip(tr("DatumFit: fit a transformation to control points"))
        self._action.triggered.connect(self._open)
        self._iface.addToolBarIcon(self._action)
        self._iface.addPluginToVectorMenu(_MENU, self._action)

    def unload(self) -> None:
        """Take away all that the plugin added."""
        if self._dialog is not None:
            self._dialog.shut_down()
            sip.delete(self._dialog)
        if self._action is not None:
            self._iface.removePluginVectorMenu(_MENU, self._action)
            self._iface.removeToolBarIcon(self._action)
            sip.delete(self._action)
        if self._provider is not None and not sip.isdeleted(self._provider):
            QgsApplication.processingRegistry().removeProvider(self._provider)
        stop_keeping()
        self._provider = self._action = self._dialog = None

    def _open(self) -> None:
        from .ui.dialog import FitDialog

        if self._dialog is None:
            self._dialog = FitDialog(self._iface.mainWindow(), self._iface.mapCanvas())
        self._dialog.show()
        self._dialog.raise_()
        self._dialog.activateWindow()
