"""datumfit:define"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ..core.chain.chain import Chain
from ..core.chain.drifting import Drifting, with_rates
from ..core.chain.fitted import Fitted
from ..core.crs.frames import FRAMES, Z_UNITS, crs_side, default_frame
from ..core.crs.side import Frame
from ..core.parameters import Parameters
from ..core.published import ANGLE_UNITS, published_transform, published_warnings
from ..formats.helmert_string import parse_helmert
from ..formats.parameter_file import write_parameters
from ..i18n import tr
from ..layers.crs.systems import system_of
from ..layers.fields import is_blank
from ..solver import Convention, DatumFitError, Model
from ..solver.geometry.angles import ARCSECOND
from ..solver.geometry.forms import Form, form_of
from ..solver.messages import say
from .base import PARAMETER_FILTER, SIDES, Algorithm, Values
from .moving import epoch_input

_NUMBERS = {
    **{f"T{axis}": say("Translation {0} (m)", axis) for axis in "XYZ"},
    **{f"R{axis}": say("Rotation {0}", axis) for axis in "XYZ"},
    "SCALE": say("Scale"),
    **{f"P{axis}": say("Molodensky-Badekas pivot {0} (m)", axis) for axis in "XYZ"},
}
_RATES = {
    **{f"DT{axis}": say("Rate of translation {0} (m a year)", axis) for axis in "XYZ"},
    **{
        f"DR{axis}": say("Rate of rotation {0} (the rotations' unit a year)", axis)
        for axis in "XYZ"
    },
    "DSCALE": say("Rate of scale (the scale's unit a year)"),
}
_FORMS = (Form.SMALL_ANGLE, Form.EXACT)
_SCALE_UNITS = {"ppm": 1.0, "factor": 1e6, "ppb": 1e-3}  # in ppm


class Define(Algorithm):
    """Makes a parameter file from published values."""

    id_ = "define"
    title = say("Define from published parameters")
    help_text = say(
        "Makes a parameter file from three or seven published values, the Molodensky-Badekas "
        "form, or a pasted +proj=helmert or +proj=molobadekas step.\n"
        "Rotations need their convention, which has no default: the wrong one gives errors of "
        "metres. Nearly all published datum shifts use the small-angle matrix, and are applied "
        "so.\n"
        "Parameters that change with time, as those from an ITRF do, also have seven rates and a "
        "reference epoch. Give them under Advanced, or as +dx … +ds and +t_epoch. Each transform "
        "then needs the epoch of its data.\n"
        "With two different CRSs on the Earth, the values act on geocentric coordinates. With no "
        "CRSs, they act on coordinates as they are stored."
    )

    def initAlgorithm(self, config: Values | None = None) -> None:
        for side, crs, frame, z_unit in (
            ("SOURCE", tr("Source CRS"), tr("Source frame"), tr("Source Z unit")),
            ("TARGET", tr("Target CRS"), tr("Target frame"), tr("Target Z unit")),
        ):
            self.add(QgsProcessingParameterCrs(f"{side}_CRS", crs, optional=True))
            self.add_choice(f"{side}_FRAME", frame, FRAMES, advanced=True)
            self.add_choice(f"{side}_Z_UNIT", z_unit, Z_UNITS, advanced=True)
        label = tr("PROJ Helmert string, in place of the values below")
        self.add(QgsProcessingParameterString("PROJ", label, optional=True))
        double = QgsProcessingParameterNumber.Type.Double
        for name, label in {**_NUMBERS, **_RATES}.items():
            value = QgsProcessingParameterNumber(name, tr(label), double, optional=True)
            value.setMetadata({"widget_wrapper": {"decimals": 12 if name[0] in "RSD" else 6}})
            self.add(value, advanced=name[0] in "PD")
        label = tr("Reference epoch of the rates, as a decimal year")
        self.add(epoch_input("REFERENCE_EPOCH", label), advanced=True)
        conventions = [convention.value for convention in Convention]
        self.add(
            QgsProcessingParameterEnum("CONVENTION", tr("Convention"), conventions, optional=True)
        )
        self.add_choice("FORM", tr("Rotation matrix"), _FORMS)
        self.add_choice("ANGLE_UNIT", tr("Unit of the rotations"), ANGLE_UNITS)
        self.add_choice("SCALE_UNIT", tr("Unit of the scale"), _SCALE_UNITS)
        self.add(
            QgsProcessingParameterFileDestination(
                "PARAMETERS", tr("Parameter file"), tr(PARAMETER_FILTER)
            )
        )

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        step = self._step(parameters, context)
        transform = (step.at(step.reference) if isinstance(step, Drifting) else step).transform
        planar = form_of(transform) is Form.PLANAR
        crs = {side: system_of(self.systems[f"{side}_CRS"]) for side in ("SOURCE", "TARGET")}
        sides = []
        for side, other in (("SOURCE", "TARGET"), ("TARGET", "SOURCE")):
            given = parameters.get(f"{side}_CRS")
            if isinstance(given, str) and given and not crs[side].wkt:
                raise DatumFitError(say("QGIS does not know the CRS {0!r}. Check its code.", given))
            frame = self.choice(parameters, f"{side}_FRAME", context, FRAMES.values())
            if planar:
                frame = Frame.CARTESIAN
            z_unit = self.choice(parameters, f"{side}_Z_UNIT", context, Z_UNITS.values())
            made = crs_side(crs[side], frame or default_frame(crs[side], crs[other]), z_unit)
            if planar:
                # Its scale and shifts are for the stored units.
                made = replace(made, units=replace(made.units, xy_unit=1.0))
            feedback.pushInfo(f"{tr(SIDES[side])}: {tr(made.describe())}")
            sides.append(made)
        warnings = published_warnings(transform) + (
            step.doubts if isinstance(step, Drifting) else ()
        )
        self.warn(feedback, warnings)
        path = self.parameterAsFileOutput(parameters, "PARAMETERS", context)
        write_parameters(
            path,
            Parameters(
                Model.SIMILARITY_2D if planar else Model.SIMILARITY,
                Chain((step,)),
                sides[0],
                sides[1],
                warnings=warnings,
            ),
        )
        return {"PARAMETERS": path}

    def _step(self, parameters: Values, context: QgsProcessingContext) -> Fitted | Drifting:
        names = (*_NUMBERS, *_RATES, "REFERENCE_EPOCH")
        numbers = {name: self.optional_number(parameters, name, context) for name in names}
        given = {name: value for name, value in numbers.items() if value is not None}
        text = self.parameterAsString(parameters, "PROJ", context).strip()
        if bool(text) == bool(given):
            raise DatumFitError(
                say("Give either the values or a PROJ string: one of them, not both.")
            )
        if text:
            return parse_helmert(text)

        def three(letter: str, unit: float = 1.0) -> list[float]:
            names = [letter + axis for axis in "XYZ"]
            if letter == "P" and 0 < len(given.keys() & names) < 3:
                raise DatumFitError(say("The pivot is incomplete. Give its X, Y and Z."))
            return [given.get(name, 0.0) * unit for name in names]

        unit = self.choice(parameters, "SCALE_UNIT", context, _SCALE_UNITS)
        scale = 1 + given.get("SCALE", 0.0) * _SCALE_UNITS[unit] * 1e-6
        if unit == "factor":
            scale = given.get("SCALE", 1.0)
        convention = None
        if not is_blank(parameters.get("CONVENTION")):
            convention = self.choice(parameters, "CONVENTION", context, Convention)
        radians = self.choice(parameters, "ANGLE_UNIT", context, ANGLE_UNITS.values())
        form, pivot = self.choice(parameters, "FORM", context, _FORMS), three("P")
        if not any(given.get(name) for name in _RATES):
            angles = three("R", radians)
            return Fitted(published_transform(three("T"), angles, scale, convention, form, pivot))
        if any(pivot):
            raise DatumFitError(
                say("The Molodensky-Badekas form has no rates. Clear them, or the pivot.")
            )
        seconds, ppm = radians / ARCSECOND, _SCALE_UNITS[unit]
        change = scale - 1 if unit == "factor" else given.get("SCALE", 0.0)
        values = np.array([*three("T"), *three("R", seconds), change * ppm])
        rates = np.array([*three("DT"), *three("DR", seconds), given.get("DSCALE", 0.0) * ppm])
        return with_rates(values, rates, given.get("REFERENCE_EPOCH"), convention, form)
