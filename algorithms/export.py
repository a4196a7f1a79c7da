"""datumfit:export"""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterFileDestination,
    QgsProcessingUtils,
)

from ..formats.atomic import refuse_overwrite
from ..formats.exports.catalogue import FILE_TYPES, FORMATS, export, geoid_files
from ..i18n import tr
from ..solver.messages import say
from .base import Values, or_any_file
from .destinations import destination_text
from .moving import MovingAlgorithm


class ExportParameters(MovingAlgorithm):
    """Writes a parameter file in another program's form."""

    id_ = "export"
    title = say("Export transformation")
    help_text = say(
        "Writes a transformation for other programs: a PROJ pipeline, a WKT2 operation, a CRS "
        "with +towgs84 or a BOUNDCRS. As numbers, it gives the seven parameters in either "
        "convention, the Molodensky-Badekas form or a 4 x 4 matrix. It also writes an ogr2ogr or "
        "gdalwarp command, SQL for PostGIS, a PDAL pipeline, a site CRS, or a Carlson "
        "localization.\n"
        "ntv2 (.gsb), geotiff-grid (.tif) and tinshift (.json) are grid files, and the only forms "
        "that hold a distortion correction. For them, Text is the pipeline that uses the file.\n"
        "Each export is run back through PROJ on the control points, and the log gives the "
        "largest mismatch. Small-angle forms are adjusted to hold over the control; they warn "
        "above 1 mm, and are refused where they cannot serve."
    )

    def initAlgorithm(self, config: Values | None = None) -> None:
        self.add_parameter_file()
        self.add_choice("FORMAT", tr("Format"), FORMATS)
        self.add_inverse()
        self.add_epoch()
        filters = or_any_file(*dict.fromkeys(kind.filter for kind in FILE_TYPES.values()))
        self.add(QgsProcessingParameterFileDestination("OUTPUT", tr("Export"), filters))
        self.addOutput(QgsProcessingOutputString("TEXT", tr("Text")))
        self.addOutput(QgsProcessingOutputNumber("MISMATCH_MM", tr("Largest mismatch (mm)")))

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        saved = self.parameter_file(parameters, context)
        name = self.choice(parameters, "FORMAT", context, FORMATS)
        inverse = self.parameterAsBoolean(parameters, "INVERSE", context)
        made = export(
            saved, name, inverse, epoch=self.optional_number(parameters, "EPOCH", context)
        )
        if feedback.isCanceled():
            return {}
        path = self._path(parameters, context, FILE_TYPES[name].suffix)
        self.protect_inputs(path)
        refuse_overwrite(path, *geoid_files(saved))
        text = made.save(path)
        feedback.pushInfo(self.shown(made.verdict))
        if made.file:
            feedback.pushInfo(text)
        self.warn(feedback, made.warnings)
        return {"OUTPUT": path, "TEXT": text, "MISMATCH_MM": 1000 * made.mismatch}

    def _path(self, parameters: Values, context: QgsProcessingContext, suffix: str) -> str:
        """A temporary file or a bare name gets the format's suffix, where Processing gives .txt."""
        path = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        given = Path(destination_text(parameters.get("OUTPUT"), context))
        is_temporary = Path(QgsProcessingUtils.tempFolder()) in given.parents
        if suffix == "txt" or (given.suffix and not (is_temporary and given.suffix == ".txt")):
            return str(path)
        return str(Path(path).with_suffix(f".{suffix}"))
