"""datumfit:importpoints"""

from __future__ import annotations

from contextlib import ExitStack

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
)

from ..formats.numbers import NOTATIONS
from ..formats.pointfile.columns import parse_columns
from ..formats.pointfile.read import ReadOptions, points_of
from ..layers.control.imported import imported_features
from ..layers.control.spreadsheet import open_point_file
from ..layers.fields import is_blank
from ..solver import DatumFitError, FitWarning
from .base import Algorithm, Values, tr
from .sinks import write_points

DECIMAL_MARKS = {"automatic": None, **NOTATIONS}


class ImportPoints(Algorithm):
    """Makes a layer of a point file."""

    id_ = "importpoints"
    title = "Import points"
    help_text = (
        "Reads control points from delimited or space-aligned text, a spreadsheet (xlsx, ods), a "
        "Georeferencer .points file or an OpenDroneMap gcp_list.txt.\n"
        "The log says whatever had to be assumed. To settle it, give the columns, as an order such "
        "as PNEZD or PENZD or as a list such as id,y,x,-,z, where - skips a column.\n"
        "Of a file that holds both sides, the first output gets the source and the second the "
        "target. Coordinates are never converted: the CRS says what they are."
    )

    def initAlgorithm(self, config: Values | None = None) -> None:
        self.add(QgsProcessingParameterFile("INPUT", tr("Point file")))
        label = tr("Columns, such as PNEZD or id,x,y,z (default: from the file)")
        self.add(QgsProcessingParameterString("COLUMNS", label, optional=True))
        self.add(
            QgsProcessingParameterCrs("CRS", tr("CRS (default: from the file)"), optional=True)
        )
        label = tr("CRS of the target, in a file with both sides")
        self.add(QgsProcessingParameterCrs("TARGET_CRS", label, optional=True))
        self.add_choice("DECIMAL", tr("Decimal mark"), DECIMAL_MARKS, advanced=True)
        for name, label in (("ENCODING", tr("Encoding, such as cp1250")), ("SHEET", tr("Sheet"))):
            self.add(QgsProcessingParameterString(name, label, optional=True), advanced=True)
        points, sink = QgsProcessing.SourceType.TypeVectorPoint, QgsProcessingParameterFeatureSink
        self.add(sink("OUTPUT", tr("Points"), points))
        self.add(sink("TARGET_OUTPUT", tr("Target points"), points, None, True, False))

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        path = self.parameterAsFile(parameters, "INPUT", context)
        options = ReadOptions(
            parse_columns(self.parameterAsString(parameters, "COLUMNS", context)),
            self.parameterAsString(parameters, "ENCODING", context).strip(),
            self.choice(parameters, "DECIMAL", context, DECIMAL_MARKS.values()),
            self.parameterAsString(parameters, "SHEET", context),
        )
        sides = points_of(open_point_file(path, options), options)
        self.warn(feedback, sides[0].warnings)
        outputs = {"OUTPUT": "CRS"}
        if not is_blank(parameters.get("TARGET_OUTPUT")):
            outputs["TARGET_OUTPUT"] = "TARGET_CRS"
        if len(outputs) > len(sides):
            raise DatumFitError(f"{path} holds one side only. Skip the output of target points.")
        if len(outputs) < len(sides):
            message = f"{path} holds both sides. For the target too, set the second output."
            self.warn(feedback, [FitWarning("reading", message)])
        self.refuse_shared_file(parameters, context, list(outputs))
        written = {}
        with ExitStack() as drafts:
            for points, (name, crs_name) in zip(sides, outputs.items()):
                crs = self.systems[crs_name]
                made, warnings = imported_features(points, crs)
                self.warn(feedback, warnings)
                written[name] = write_points(
                    self, parameters, name, context, feedback, made, drafts
                )
        return written
