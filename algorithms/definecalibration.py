"""datumfit:definecalibration"""

from __future__ import annotations

import math

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ..core.calibration.define import define_calibration
from ..core.calibration.given import (
    TOLERANCE,
    AngleUnit,
    Calibration,
    ScaleKind,
    Sense,
    origin_of,
)
from ..core.crs.frames import XY_UNITS, Z_UNITS, FrameOptions, SideChoice
from ..formats.calibration.read import completed
from ..formats.calibration.typed import known_pair
from ..formats.parameter_file import write_parameters
from ..i18n import tr
from ..layers.crs.systems import system_of
from ..solver import DatumFitError
from ..solver.errors import side_name
from ..solver.messages import say
from .base import PARAMETER_FILTER, SIDES, Algorithm, Values

SENSES = {
    say("points turn clockwise"): Sense.CLOCKWISE,
    say("points turn anticlockwise"): Sense.ANTICLOCKWISE,
}
ANGLES = {
    say("decimal degrees"): AngleUnit.DEGREES,
    say("packed DMS (12.3015)"): AngleUnit.DMS,
    "gon": AngleUnit.GON,
}
SCALES = {
    say("a factor"): ScaleKind.FACTOR,
    say("a combined factor (grid ÷ ground)"): ScaleKind.COMBINED,
    "ppm": ScaleKind.PPM,
}
_GEOID_SIDES = {"automatic": None, "source": "source", "target": "target"}
REPROJECTED = {say("neither side"): None, say("the source"): "source", say("the target"): "target"}
_NUMBERS = {
    **{f"FROM_{axis}": say("Origin in the source, {0}", axis) for axis in "XY"},
    **{f"TO_{axis}": say("Origin in the target, {0}", axis) for axis in "XY"},
    "ROTATION": say("Rotation"),
    "SCALE": say("Scale in plan"),
    "HEIGHT_SHIFT": say("Height shift at the origin, in the target's unit"),
    **{f"SLOPE_{axis}": say("Slope along the source's {0} (ppm)", axis) for axis in "XY"},
    "HEIGHT_SCALE": say("Scale factor of heights"),
    "TOLERANCE": say("Tolerance of the known pair (m)"),
}


class DefineCalibration(Algorithm):
    """Makes a parameter file from a calibration as it is printed."""

    id_ = "definecalibration"
    title = say("Define from a calibration")
    help_text = say(
        "Makes a parameter file from a site calibration or a mine grid. It takes an origin on "
        "both sides, a rotation, a scale, a height shift and two slopes. For a grid-to-ground "
        "factor, give the source's origin and the combined factor alone.\n"
        "Or give a text or a file. It may hold two common points, six affine coefficients, a world "
        "file, a MapInfo affine clause, a matrix or a Trimble job.\n"
        "Signs are easily mistaken, so add a known pair: X and Y in the source, and then in the "
        "target. If it misses, the log says which convention would hit it."
    )

    def initAlgorithm(self, config: Values | None = None) -> None:
        for name, label in (("SOURCE_CRS", tr("Source CRS")), ("TARGET_CRS", tr("Target CRS"))):
            self.add(QgsProcessingParameterCrs(name, label, optional=True))
        choices: dict[str, tuple[tuple[str, str, Values], ...]] = {
            "ROTATION": (
                ("ROTATION_SENSE", tr("Sense of the rotation"), SENSES),
                ("ROTATION_UNIT", tr("Unit of the rotation"), ANGLES),
            ),
            "SCALE": (("SCALE_KIND", tr("The scale is"), SCALES),),
        }
        double = QgsProcessingParameterNumber.Type.Double
        for name, label in _NUMBERS.items():
            value = QgsProcessingParameterNumber(name, tr(label), double, optional=True)
            value.setMetadata({"widget_wrapper": {"decimals": 10}})
            self.add(value, advanced=name in ("HEIGHT_SCALE", "TOLERANCE"))
            for key, text, options in choices.get(name, ()):
                self.add_choice(key, text, options, optional=True)
        label = tr("Pasted calibration, in place of the origin, rotation and scale")
        self.add(QgsProcessingParameterString("TEXT", label, multiLine=True, optional=True))
        self.add(QgsProcessingParameterFile("FILE", tr("Calibration file"), optional=True))
        label = tr("Known pair: X Y in the source, X Y in the target")
        self.add(QgsProcessingParameterString("KNOWN_PAIR", label, optional=True))
        flags = {"INVERSE": tr("The values lead from the target to the source")}
        for side in SIDES:
            word = side_name(side.lower())
            for name, label, units in (
                ("XY_UNIT", tr("Unit of X and Y in the {0}", word), XY_UNITS),
                ("Z_UNIT", tr("Unit of Z in the {0}", word), Z_UNITS),
            ):
                self.add_choice(f"{side}_{name}", label, units, advanced=True, optional=True)
            flags[f"{side}_SWAP_XY"] = tr("X and Y swapped in the {0}", word)
        for name, label in flags.items():
            self.add(QgsProcessingParameterBoolean(name, label, False, optional=True), True)
        label = tr("Side that takes the other's projection")
        self.add_choice("REPROJECT", label, REPROJECTED, advanced=True, optional=True)
        self.add(QgsProcessingParameterFile("GEOID", tr("Geoid"), optional=True), advanced=True)
        label = tr("Side of the geoid")
        self.add_choice("GEOID_SIDE", label, _GEOID_SIDES, advanced=True, optional=True)
        self.add(
            QgsProcessingParameterFileDestination(
                "PARAMETERS", tr("Parameter file"), tr(PARAMETER_FILTER)
            )
        )
        self.addOutput(QgsProcessingOutputNumber("MISS_H", tr("Known pair's miss in plan (m)")))
        self.addOutput(QgsProcessingOutputNumber("MISS_V", tr("Known pair's miss in height (m)")))

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        text = self.parameterAsString(parameters, "TEXT", context)
        file = self.parameterAsFile(parameters, "FILE", context)
        defined = define_calibration(completed(self._given(parameters, context), text, file))
        self.warn(feedback, defined.said)
        path = self.parameterAsFileOutput(parameters, "PARAMETERS", context)
        write_parameters(path, defined.parameters)
        plan, height = (v if math.isfinite(v) else None for v in defined.miss or (math.nan,) * 2)
        return {"PARAMETERS": path, "MISS_H": plan, "MISS_V": height}

    def _given(self, parameters: Values, context: QgsProcessingContext) -> Calibration:
        numbers = {name: self.optional_number(parameters, name, context) for name in _NUMBERS}
        given = {name: value for name, value in numbers.items() if value is not None}
        return Calibration(
            self._side(parameters, "SOURCE", context),
            self._side(parameters, "TARGET", context),
            start=origin_of(numbers["FROM_X"], numbers["FROM_Y"]) or (0.0, 0.0),
            end=origin_of(numbers["TO_X"], numbers["TO_Y"]),
            rotation=given.get("ROTATION", 0.0),
            angle_unit=self.choice(parameters, "ROTATION_UNIT", context, ANGLES.values()),
            sense=self.choice(parameters, "ROTATION_SENSE", context, SENSES.values()),
            scale=numbers["SCALE"],
            scale_kind=self.choice(parameters, "SCALE_KIND", context, SCALES.values()),
            height_shift=given.get("HEIGHT_SHIFT", 0.0),
            slopes=(given.get("SLOPE_X", 0.0), given.get("SLOPE_Y", 0.0)),
            height_scale=given.get("HEIGHT_SCALE", 1.0),
            inverse=self.parameterAsBoolean(parameters, "INVERSE", context),
            reproject=self.choice(parameters, "REPROJECT", context, REPROJECTED.values()),
            geoid=self.parameterAsFile(parameters, "GEOID", context),
            geoid_side=self.choice(parameters, "GEOID_SIDE", context, _GEOID_SIDES.values()),
            known=known_pair(self.parameterAsString(parameters, "KNOWN_PAIR", context)),
            tolerance=given.get("TOLERANCE", TOLERANCE),
        )

    def _side(self, parameters: Values, side: str, context: QgsProcessingContext) -> SideChoice:
        system, text = system_of(self.systems[f"{side}_CRS"]), parameters.get(f"{side}_CRS")
        if isinstance(text, str) and text and not system.wkt:
            raise DatumFitError(say("QGIS does not know the CRS {0!r}. Check its code.", text))
        options = FrameOptions(
            xy_unit=self.choice(parameters, f"{side}_XY_UNIT", context, XY_UNITS.values()),
            z_unit=self.choice(parameters, f"{side}_Z_UNIT", context, Z_UNITS.values()),
            swap_xy=self.parameterAsBoolean(parameters, f"{side}_SWAP_XY", context),
        )
        return SideChoice(system, options)
