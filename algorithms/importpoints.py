"""datumfit:importpoints"""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace
from functools import partial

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
from ..formats.pointfile.read import ReadOptions, instrument_points, points_of
from ..i18n import tr
from ..layers.control.imported import imported_features
from ..layers.control.spreadsheet import open_point_file
from ..layers.crs.systems import system_of
from ..layers.fields import is_blank
from ..solver import DatumFitError, FitWarning
from ..solver.messages import say
from .base import Algorithm, Values
from .sinks import write_points

DECIMAL_MARKS = {"automatic": None, **NOTATIONS}


def add_reading(algorithm: Algorithm) -> None:
    """Add the inputs that say how a point file is read."""
    text = partial(QgsProcessingParameterString, optional=True)
    label = tr("Columns, such as PNEZD or id,x,y,z (default: from the file)")
    algorithm.add(text("COLUMNS", label))
    label = tr("Coordinates, such as grid, degrees or a column's name (default: the likeliest)")
    algorithm.add(text("COORDINATES", label))
    algorithm.add_choice("DECIMAL", tr("Decimal mark"), DECIMAL_MARKS, advanced=True)
    algorithm.add(text("ENCODING", tr("Encoding, such as cp1250")), advanced=True)


def reading_options(
    algorithm: Algorithm, parameters: Values, context: QgsProcessingContext
) -> ReadOptions:
    """What the inputs of `add_reading` say."""
    return ReadOptions(
        parse_columns(algorithm.parameterAsString(parameters, "COLUMNS", context)),
        algorithm.parameterAsString(parameters, "ENCODING", context).strip(),
        algorithm.choice(parameters, "DECIMAL", context, DECIMAL_MARKS.values()),
        coordinates=algorithm.parameterAsString(parameters, "COORDINATES", context).strip(),
    )


class ImportPoints(Algorithm):
    """Makes a layer of a point file."""

    id_ = "importpoints"
    title = say("Import points")
    help_text = say(
        "Reads control points from delimited or space-aligned text, a spreadsheet (xlsx, ods), a "
        "Georeferencer .points file or an OpenDroneMap gcp_list.txt. It also reads an "
        "instrument's file (GSI, LandXML, JobXML, Carlson .loc, SDR33, RW5, KOF). SINEX and "
        "Bernese CRD give the layer their frame and epoch. Repeated points are averaged.\n"
        "The log says whatever had to be assumed. To settle it, give the columns, as an order "
        "such as PNEZD or PENZD or as a list such as id,y,x,-,z. A - skips a column. Where a file "
        "has several sets of coordinates, the log names them.\n"
        "Of a file that holds both sides, the first output gets the source and the second the "
        "target. Coordinates are never converted: the CRS says what they are."
    )

    def initAlgorithm(self, config: Values | None = None) -> None:
        self.add(QgsProcessingParameterFile("INPUT", tr("Point file")))
        add_reading(self)
        self.add(
            QgsProcessingParameterCrs("CRS", tr("CRS (default: from the file)"), optional=True)
        )
        label = tr("CRS of the target, in a file with both sides")
        self.add(QgsProcessingParameterCrs("TARGET_CRS", label, optional=True))
        self.add(QgsProcessingParameterString("SHEET", tr("Sheet"), optional=True), advanced=True)
        points, sink = QgsProcessing.SourceType.TypeVectorPoint, QgsProcessingParameterFeatureSink
        self.add(sink("OUTPUT", tr("Points"), points))
        self.add(sink("TARGET_OUTPUT", tr("Target points"), points, None, True, False))

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        path = self.parameterAsFile(parameters, "INPUT", context)
        outputs = {"OUTPUT": "CRS"}
        if not is_blank(parameters.get("TARGET_OUTPUT")):
            outputs["TARGET_OUTPUT"] = "TARGET_CRS"
        options = replace(
            reading_options(self, parameters, context),
            sheet=self.parameterAsString(parameters, "SHEET", context),
            crs=tuple(system_of(self.systems[name]).wkt for name in ("CRS", "TARGET_CRS")),
            both_sides=len(outputs) == 2,
        )
        sides = instrument_points(path, options) or points_of(
            open_point_file(path, options), options
        )
        said = (warning for points in sides[: len(outputs)] for warning in points.warnings)
        self.warn(feedback, list(dict.fromkeys(said)))
        if len(outputs) > len(sides):
            raise DatumFitError(
                say("{0} holds one side only. Skip the output of target points.", path)
            )
        if len(outputs) < len(sides):
            message = say("{0} holds both sides. For the target too, set the second output.", path)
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
