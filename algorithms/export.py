"""datumfit:export"""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterFileDestination,
)

from ..formats.atomic import write_text
from ..formats.exports.catalogue import FORMATS, export
from .base import Values, tr
from .moving import MovingAlgorithm


class ExportParameters(MovingAlgorithm):
    """Writes a parameter file in another program's form."""

    id_ = "export"
    title = "Export transformation"
    help_text = (
        "Writes a transformation for other programs: a PROJ pipeline, a WKT2 operation, a CRS with "
        "+towgs84 or a BOUNDCRS, the seven parameters in either convention, the Molodensky-Badekas "
        "form, a 4 x 4 matrix, or an ogr2ogr or gdalwarp command.\n"
        "Each export is run back through PROJ on the control points, and the log gives the largest "
        "mismatch. Small-angle forms are adjusted to hold over the control; they warn above 1 mm, "
        "and are refused where they cannot serve."
    )

    def initAlgorithm(self, config: Values | None = None) -> None:
        self.add_parameter_file()
        self.add_choice("FORMAT", tr("Format"), FORMATS)
        self.add_inverse()
        self.add_epoch()
        self.add(
            QgsProcessingParameterFileDestination("OUTPUT", tr("Export"), "Text files (*.txt)")
        )
        self.addOutput(QgsProcessingOutputString("TEXT", tr("Text")))
        self.addOutput(QgsProcessingOutputNumber("MISMATCH_MM", tr("Largest mismatch (mm)")))

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        made = export(
            self.parameter_file(parameters, context),
            self.choice(parameters, "FORMAT", context, FORMATS),
            self.parameterAsBoolean(parameters, "INVERSE", context),
            epoch=self.optional_number(parameters, "EPOCH", context),
        )
        path = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        self.protect_inputs(path)
        write_text(path, made.text + "\n")
        feedback.pushInfo(made.verdict)
        self.warn(feedback, made.warnings)
        return {"OUTPUT": path, "TEXT": made.text, "MISMATCH_MM": 1000 * made.mismatch}
