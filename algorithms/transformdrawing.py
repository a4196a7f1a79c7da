"""datumfit:transformdrawing"""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
)

from ..formats.drawing.move import transform_drawing
from ..formats.drawing.placement import DrawingOptions
from ..formats.drawing.units import UnitRule
from ..i18n import tr
from ..layers.features import progress_of
from ..solver import FitWarning
from ..solver.errors import NOTE
from ..solver.messages import say
from .base import Values, or_any_file
from .moving import MovingAlgorithm

DRAWING_FILTER = "DXF (*.dxf *.DXF)"


class TransformDrawing(MovingAlgorithm):
    """Moves a DXF with a parameter file."""

    id_ = "transformdrawing"
    title = say("Transform drawing (DXF)")
    help_text = say(
        "Moves a CAD drawing with a DatumFit parameter file, or back, from DXF to DXF. Layers, "
        "colours, line types, texts, blocks, attributes, hatches, dimensions and layouts are "
        "kept. Texts and blocks turn and scale with the drawing, and the sheets show what they "
        "showed.\n"
        "A drawing whose every Z is 0 stays flat. The log gives the worst error of shape, and "
        "names any entity that cannot be moved. Save a DWG as DXF first.\n"
        "It needs the Python package ezdxf."
    )

    def initAlgorithm(self, config: Values | None = None) -> None:
        self.add(
            QgsProcessingParameterFile(
                "INPUT", tr("Input drawing"), fileFilter=or_any_file(DRAWING_FILTER)
            )
        )
        self.add_parameter_file()
        self.add_inverse()
        self.add_epoch()
        self.add_choice("UNIT", tr("The drawing's unit"), UnitRule, advanced=True, optional=True)
        label = tr("Keep a flat drawing at Z = 0")
        flat = QgsProcessingParameterBoolean("KEEP_FLAT", label, defaultValue=True, optional=True)
        self.add(flat, advanced=True)
        self.add(QgsProcessingParameterFileDestination("OUTPUT", tr("Transformed"), "DXF (*.dxf)"))

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        path = self.parameterAsFile(parameters, "INPUT", context)
        output = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        self.protect_inputs(output)
        door = self.door(parameters, context, feedback)
        options = DrawingOptions(
            self.choice(parameters, "UNIT", context, UnitRule),
            self.parameterAsBoolean(parameters, "KEEP_FLAT", context),
        )
        outcome = transform_drawing(path, output, door, options, progress_of(feedback))
        self.warn(feedback, [FitWarning(NOTE, outcome.summary), *outcome.warnings])
        return {"OUTPUT": output}
