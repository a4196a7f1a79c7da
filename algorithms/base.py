"""What every DatumFit algorithm shares."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProperty,
)
from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtGui import QIcon

from ..core.parameters import Parameters
from ..formats.atomic import refuse_shared
from ..formats.parameter_file import read_parameters
from ..layers.fields import is_blank
from ..solver import DatumFitError, FitWarning

ICON = Path(__file__).parent.parent / "icons" / "datumfit.svg"
PARAMETER_FILTER = "DatumFit parameters (*.json)"
GEOPACKAGE_TABLE = re.compile(r"ogr:dbname='(.+?)' table=\"(.+?)\"")

Values = dict[str, Any]
T = TypeVar("T")


def tr(text: str) -> str:
    """Text in the user's language."""
    return str(QCoreApplication.translate("DatumFit", text))


class Algorithm(QgsProcessingAlgorithm):
    """Subclasses set the three texts and write `initAlgorithm` and `process`."""

    id_: str
    title: str
    help_text: str
    main_thread = False  # for those that change the project or the user's profile

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        """Do the work. A `DatumFitError` reaches the user as the algorithm's error."""
        raise NotImplementedError

    def processAlgorithm(
        self,
        parameters: Values,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> Values:
        try:
            return self.process(parameters, context, feedback or QgsProcessingFeedback())
        except DatumFitError as error:
            message = str(error)
        # QGIS keeps this exception, so it must not lead back to frames with open files.
        raise QgsProcessingException(message)

    def flags(self) -> Any:
        flags = super().flags()
        return flags | QgsProcessingAlgorithm.Flag.FlagNoThreading if self.main_thread else flags

    def name(self) -> str:
        return self.id_

    def displayName(self) -> str:
        return tr(self.title)

    def shortHelpString(self) -> str:
        return tr(self.help_text)

    def tags(self) -> list[str]:
        return ["helmert", "similarity", "datum", "transformation", "control points"]

    def icon(self) -> QIcon:
        return QIcon(str(ICON))

    def createInstance(self) -> Algorithm:
        return type(self)()

    def add(self, parameter: QgsProcessingParameterDefinition, advanced: bool = False) -> None:
        """Add a parameter, under "Advanced" on request."""
        if advanced:
            flag = QgsProcessingParameterDefinition.Flag.FlagAdvanced
            parameter.setFlags(parameter.flags() | flag)
        self.addParameter(parameter)

    def add_parameter_file(self) -> None:
        """Add the input `PARAMETERS`."""
        filters = f"{PARAMETER_FILTER};;All files (*.*)"
        self.add(QgsProcessingParameterFile("PARAMETERS", tr("Parameter file"), fileFilter=filters))

    def parameter_file(self, parameters: Values, context: QgsProcessingContext) -> Parameters:
        """Read the input `PARAMETERS`."""
        return read_parameters(self.parameterAsFile(parameters, "PARAMETERS", context))

    def add_inverse(self) -> None:
        """Add the input `INVERSE`."""
        label = tr("Inverse (from target to source)")
        self.add(QgsProcessingParameterBoolean("INVERSE", label, defaultValue=False))

    def add_choice(
        self,
        name: str,
        label: str,
        options: Iterable[object],
        advanced: bool = False,
    ) -> None:
        """Add an enum that shows `str` of each option. Options are only ever appended."""
        labels = [tr(str(option)) for option in options]
        self.add(QgsProcessingParameterEnum(name, label, labels, defaultValue=0), advanced)

    def choice(
        self, parameters: Values, name: str, context: QgsProcessingContext, options: Iterable[T]
    ) -> T:
        """The one of `options` that an enum stands at."""
        return list(options)[self.parameterAsEnum(parameters, name, context)]

    def optional_number(
        self, parameters: Values, name: str, context: QgsProcessingContext
    ) -> float | None:
        """A number, or None where it was left blank."""
        if is_blank(parameters.get(name)):
            return None
        return self.parameterAsDouble(parameters, name, context)

    def source(
        self, parameters: Values, name: str, context: QgsProcessingContext
    ) -> QgsProcessingFeatureSource:
        """The features of a layer input."""
        source = self.parameterAsSource(parameters, name, context)
        if source is None:
            raise QgsProcessingException(self.invalidSourceError(parameters, name))
        return source

    def refuse_shared_file(
        self, parameters: Values, context: QgsProcessingContext, outputs: Sequence[str]
    ) -> None:
        """Raise if two of these outputs go to one file, where one would replace the other."""
        paths = []
        for name in outputs:
            value = parameters.get(name)
            if isinstance(value, QgsProcessingOutputLayerDefinition):
                value = value.sink
            if isinstance(value, QgsProperty):
                value = value.valueAsString(context.expressionContext())[0]
            table = GEOPACKAGE_TABLE.match(str(value))
            if not is_blank(value) and not re.match("TEMPORARY_OUTPUT|memory:", str(value)):
                paths.append(table[1] if table else str(value))
        refuse_shared(paths)

    def warn(self, feedback: QgsProcessingFeedback, warnings: Sequence[FitWarning]) -> None:
        """Show warnings in the log, each with its code."""
        for warning in warnings:
            feedback.pushWarning(f"[{warning.code}] {warning.message}")
