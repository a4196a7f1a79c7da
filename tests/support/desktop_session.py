"""Runs inside the real QGIS desktop: installs the zip and works as a user would."""

import os
import sys

import pyplugin_installer
from qgis import utils
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.PyQt.QtWidgets import QAction, QApplication, QDialog, QPushButton

from support.desktop_steps import OUT, seen, until

window = utils.iface.mainWindow()


def points(layer):
    return [[v.x(), v.y(), v.z()] for f in layer.getFeatures() for v in f.geometry().vertices()]


def run_batch(source, parameters):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
    from processing.tools.dataobjects import createContext

    algorithm = QgsApplication.processingRegistry().createAlgorithmById("datumfit:transformvector")
    dialog = BatchAlgorithmDialog(algorithm, window)
    panel = dialog.mainWidget()
    panel.addRow()
    context = createContext()
    outputs = [str(OUT / f"batch{row}.gpkg") for row in range(2)]
    for row, output in enumerate(outputs):
        for name, value in (("INPUT", source.source()), ("PARAMETERS", parameters)):
            panel.wrappers[row][panel.parameter_to_column[name]].setParameterValue(value, context)
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"]).setValue(
            output
        )
    dialog.runAlgorithm()
    yield from until(lambda: all(map(os.path.exists, outputs)))
    return [points(QgsVectorLayer(output)) for output in outputs]


def session():
    pyplugin_installer.instance().installFromZipFile(os.environ["DATUMFIT_ZIP"])
    seen["module"] = sys.modules["datumfit"].__file__
    action = window.findChild(QAction, "datumfitAction")
    menus = [entry.menu() for entry in utils.iface.vectorMenu().actions() if entry.menu()]
    seen["menu"] = any(action in menu.actions() for menu in menus)
    utils.iface.pluginToolBar().widgetForAction(action).click()
    dialog = window.findChild(QDialog, "datumfitDialog")
    yield
    dialog.grab().save(str(OUT / "empty.png"))

    dialog.notices.findChild(QPushButton).click()  # the example
    yield from until(dialog.transform_button.isEnabled)
    yield
    seen["overview"] = dialog.results.details.toPlainText()
    dialog.grab().save(str(OUT / "fit.png"))

    dialog.residuals_button.menu().actions()[0].trigger()
    dialog.plan.zoom_button.click()
    yield
    utils.iface.mapCanvas().waitWhileRendering()
    window.grab().save(str(OUT / "map.png"))

    dialog.transform_button.click()
    dialog.transformer.preview_box.click()
    yield
    dialog.transformer.run_button.click()
    name = "stuttgart_source (transformed)"
    (moved,) = yield from until(lambda: QgsProject.instance().mapLayersByName(name))
    seen.update(moved=points(moved), crs=moved.crs().authid())
    yield
    QApplication.primaryScreen().grabWindow(0).save(str(OUT / "desktop.png"))
    seen["size"] = [dialog.frameGeometry().width(), dialog.frameGeometry().height()]

    from datumfit.formats.parameter_file import write_parameters

    write_parameters(OUT / "fit.json", dialog.outputs.solution().parameters)
    seen["batch"] = yield from run_batch(dialog.source.layer, str(OUT / "fit.json"))

    # The plugin is unloaded with all that it can have on the canvas.
    dialog.transformer.preview_box.click()
    dialog.pairs.pick_action.trigger()
    yield
    utils.unloadPlugin("datumfit")
    yield
    moved.selectAll()
    QgsProject.instance().removeAllMapLayers()
    yield
    left = {
        "action": window.findChild(QAction, "datumfitAction"),
        "dialog": window.findChild(QDialog, "datumfitDialog"),
        "provider": QgsApplication.processingRegistry().providerById("datumfit"),
        "menu": [
            entry for entry in utils.iface.vectorMenu().actions() if "DatumFit" in entry.text()
        ],
    }
    seen["left_after_unload"] = [name for name, found in left.items() if found]
