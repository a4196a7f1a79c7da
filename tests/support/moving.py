"""Moving a file on each surface. Each gives the new file and the warnings, or raises `Refused`."""

import io
from contextlib import redirect_stderr, redirect_stdout

from qgis.core import QgsProcessingException, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt

from datumfit.cli import main
from datumfit.formats.parameter_file import read_parameters
from datumfit.ui.transform.dialog import TransformDialog
from support.dialog import answering, file_named, until
from support.jobs import Log, run

_ALGORITHMS = {
    "layer": "vector",
    "raster": "raster",
    "list": "points",
    "cloud": "pointcloud",
    "drawing": "drawing",
    "model": "model",
}


class Refused(Exception):
    """With what the user is told."""


def command(*arguments):
    """Its warnings."""
    with redirect_stderr(io.StringIO()) as said, redirect_stdout(io.StringIO()):
        if main(list(map(str, arguments))):
            raise Refused(said.getvalue())
    return [line for line in said.getvalue().splitlines() if "warning" in line]


def by_command(kind, path, parameters, inverse, output):
    flags = ["--inverse"] * inverse + ["--same-layout"] * (kind == "list")
    return output, command("apply", parameters, path, "-o", output, *flags)


def by_processing(kind, path, parameters, inverse, output):
    values = {"INPUT": str(path), "PARAMETERS": str(parameters), "OUTPUT": str(output)}
    name, log = f"datumfit:transform{_ALGORITHMS[kind]}", Log()
    try:
        run(name, log, **values, INVERSE=inverse, ELEVATION=True)
    except QgsProcessingException as error:
        raise Refused(str(error)) from None
    return output, log.warnings


def by_dialog(kind, path, parameters, inverse, output):
    folder, form, reports = output.with_suffix(""), TransformDialog(None, None), []
    suffix = ".gpkg" if kind == "layer" else path.suffix
    folder.mkdir()
    try:
        form.jobs.reported.connect(lambda _, *report: reports.append(report))
        form.inverse_box.setChecked(inverse)
        if kind in ("layer", "raster"):
            opened = QgsVectorLayer if kind == "layer" else QgsRasterLayer
            QgsProject.instance().addMapLayer(opened(str(path), "data"))
        form.open_with(read_parameters(parameters), None)
        if kind not in ("layer", "raster"):
            answering(file_named(path))
            getattr(form, f"{'points' if kind == 'list' else kind}_button").click()
        item = form.layers.topLevelItem(0)
        if item.data(0, Qt.ItemDataRole.CheckStateRole) is None:
            raise Refused(item.text(2))
        for column in range(1 + (kind == "raster")):
            item.setCheckState(column, Qt.CheckState.Checked)
        form.folder_box.setFilePath(str(folder))
        form.run_button.click()
        until(lambda: reports)
    finally:
        form.shut_down()
        sip.delete(form)
        QgsProject.instance().clear()
    ((said, warnings),), written = reports, list(folder.glob(f"*{suffix}"))
    if not written:
        raise Refused(said)
    return written[0], warnings


SURFACES = {"command": by_command, "processing": by_processing, "dialog": by_dialog}


def surfaces_for(kind):
    """Layers and rasters need QGIS."""
    return list(SURFACES)[kind in ("layer", "raster") :]
