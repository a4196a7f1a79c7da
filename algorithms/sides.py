"""The inputs that say where one side's control is, and how it is to be taken."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterExpression,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
)

from ..core.control.pointset import PointSet
from ..core.control.stated import account_of
from ..core.crs.frames import FRAMES, XY_UNITS, Z_UNITS, FrameOptions, SideChoice
from ..core.door.control import admitted
from ..i18n import language, tr
from ..layers.control.precision import COVARIANCE_AXES
from ..layers.control.read import PointFields, read_layer
from ..layers.crs.systems import Crs, epoch_of, system_of
from ..solver import DatumFitError
from ..solver.messages import put, say
from .base import SIDES, Algorithm, Values
from .moving import epoch_input

# In the order of PointFields.
_EXPRESSIONS = {
    "WEIGHT": say("weight"),
    "SIGMA": say("standard deviation (m)"),
    "SIGMA_Y": say("standard deviation of Y or north, if it differs (m)"),
    "SIGMA_Z": say("vertical standard deviation, if it differs (m)"),
    "ROLE": say("role ('control', 'check' or 'off')"),
    "USE": say("use ('full', 'position' or 'height')"),
}


def add_side(algorithm: Algorithm, side: str, only: Sequence[str] = ()) -> None:
    """Add the inputs whose names start with "SOURCE" or "TARGET", or `only` those that end so."""
    kinds = [QgsProcessing.SourceType.TypeVectorPoint, QgsProcessing.SourceType.TypeVector]

    def label(text: str) -> str:
        return (" " if language() == "en" else ": ").join([tr(SIDES[side]), tr(text)])

    parent = {"parentLayerParameterName": side}
    algorithm.add(QgsProcessingParameterFeatureSource(side, label(say("control points")), kinds))
    algorithm.add(QgsProcessingParameterField(f"{side}_ID", label(say("id field")), **parent))
    text = label(say("Z field (default: the geometry's Z)"))
    algorithm.add(QgsProcessingParameterField(f"{side}_Z", text, optional=True, **parent))
    for name, text in _EXPRESSIONS.items():
        expression = QgsProcessingParameterExpression(
            f"{side}_{name}", label(text), optional=True, **parent
        )
        algorithm.add(expression, advanced=name not in ("WEIGHT", "SIGMA"))
    text = label(
        say("covariance: six fields, or three correlations beside the standard deviations")
    )
    terms = QgsProcessingParameterField(
        f"{side}_COVARIANCE", text, allowMultiple=True, optional=True, **parent
    )
    algorithm.add(terms, advanced=True)
    text = label(say("covariance's axes"))
    algorithm.add_choice(
        f"{side}_COVARIANCE_AXES", text, COVARIANCE_AXES, advanced=True, optional=True
    )
    for axis in "XY":
        text = label(say("{0} field (default: the geometry's {0})", axis))
        field = QgsProcessingParameterField(f"{side}_{axis}", text, optional=True, **parent)
        algorithm.add(field, advanced=True)
    text = label(say("CRS of the X and Y fields (default: the layer's)"))
    algorithm.add(QgsProcessingParameterCrs(f"{side}_CRS", text, optional=True), advanced=True)
    swap = QgsProcessingParameterBoolean(
        f"{side}_SWAP_XY", label(say("has X and Y swapped")), False, True
    )
    algorithm.add(swap, advanced=True)
    text = label(say("has degrees packed as DD.MMSS"))
    algorithm.add(QgsProcessingParameterBoolean(f"{side}_PACKED", text, False, True), advanced=True)
    algorithm.add_choice(f"{side}_FRAME", label(say("frame")), FRAMES, advanced=True)
    text = label(say("unit of X and Y"))
    algorithm.add_choice(f"{side}_XY_UNIT", text, XY_UNITS, advanced=True, optional=True)
    algorithm.add_choice(f"{side}_Z_UNIT", label(say("Z unit")), Z_UNITS, advanced=True)
    text = label(say("epoch, as a decimal year (default: the layer's coordinate epoch)"))
    algorithm.add(epoch_input(f"{side}_EPOCH", text), advanced=True)
    for name in [definition.name() for definition in algorithm.parameterDefinitions()]:
        if only and name.startswith(side) and name.removeprefix(side) not in only:
            algorithm.removeParameter(name)


def read_side(
    algorithm: Algorithm,
    side: str,
    parameters: Values,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
) -> tuple[PointSet, SideChoice]:
    """The points of "SOURCE" or "TARGET", and how they are to be taken.

    An input that the algorithm lacks is blank.
    """
    source = algorithm.layers[side]
    names = [f"{side}_{name}" for name in ("ID", "Z", *_EXPRESSIONS, "X", "Y")]
    terms = algorithm.parameterAsFields(parameters, f"{side}_COVARIANCE", context)
    fields = replace(
        PointFields(*(algorithm.parameterAsString(parameters, n, context) for n in names)),
        covariance=";".join(terms),
        covariance_axes=algorithm.choice(
            parameters, f"{side}_COVARIANCE_AXES", context, COVARIANCE_AXES.values()
        ),
    )
    crs = algorithm.systems.get(f"{side}_CRS", Crs())
    frame = FrameOptions(
        algorithm.choice(parameters, f"{side}_FRAME", context, FRAMES.values()),
        algorithm.choice(parameters, f"{side}_Z_UNIT", context, Z_UNITS.values()),
        algorithm.parameterAsBoolean(parameters, f"{side}_SWAP_XY", context),
        algorithm.optional_number(parameters, f"{side}_EPOCH", context),
        algorithm.choice(parameters, f"{side}_XY_UNIT", context, XY_UNITS.values()),
        algorithm.parameterAsBoolean(parameters, f"{side}_PACKED", context),
    )
    try:
        if crs.isValid() and not fields.x:
            raise DatumFitError(say("the CRS is for X and Y fields. Choose them, or clear it."))
        points = read_layer(source, fields, algorithm.scopes[side], feedback)
        crs = crs if crs.isValid() else source.crs
        return admitted(points, account_of(points, system_of(crs), epoch_of(crs)), frame)
    except DatumFitError as error:
        raise DatumFitError(put("{0}: {1}", SIDES[side], error)) from None
