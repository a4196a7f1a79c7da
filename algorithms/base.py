"""What every DatumFit algorithm shares."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from qgis.core import (
    QgsExpressionContext,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from ..core.parameters import Parameters
from ..formats.atomic import holding, refuse_shared
from ..formats.parameter_file import read_parameters
from ..i18n import tr
from ..layers.crs.systems import Crs, as_given
from ..layers.features import Place, Snapshot, place_of, snapshot
from ..layers.fields import is_blank
from ..solver import DatumFitError, FitWarning
from ..solver.errors import NOTE
from ..solver.messages import Unit, in_unit, say
from .destinations import claim_outputs, destination_text, file_place, refuse_input
from .listing import GROUPS, LISTINGS, SHARED_TAGS
from .manual import help_url

ICON = Path(__file__).parent.parent / "icons" / "datumfit.svg"
PARAMETER_FILTER = say("DatumFit parameters (*.json)")

SIDES = {"SOURCE": say("Source"), "TARGET": say("Target")}

Values = dict[str, Any]
T = TypeVar("T")


def or_any_file(*filters: str) -> str:
    """The filters of a file dialog, and then one for all files, in the language in use."""
    return ";;".join([*map(tr, filters), tr("All files") + " (*)"])


class Algorithm(QgsProcessingAlgorithm):
    """Subclasses set the three texts and write `initAlgorithm` and `process`.

    `process` runs on a worker thread, and must not touch a layer or the project. It finds the
    vector inputs in `layers` and the CRS inputs in `systems`; `read_layers` may take more.
    """

    id_: str
    title: str
    help_text: str
    main_thread = False  # for those that change the project or the user's profile

    _failure = ""
    known: Parameters | None = None  # the input `PARAMETERS`, where a whole job has read it
    heard: tuple[FitWarning, ...] = ()  # all that `warn` has logged
    _unit = Unit()  # of the lengths in messages

    def read_layers(self, parameters: Values, context: QgsProcessingContext) -> None:
        """Take what `process` needs from layers and the project. This runs on their thread."""
        self.layers: dict[str, Snapshot] = {}
        self.scopes: dict[str, QgsExpressionContext] = {}
        self.systems: dict[str, Crs] = {}
        self._inputs: list[Place] = []
        for definition in self.parameterDefinitions():
            name, kind = definition.name(), definition.type()
            if kind == "source":
                source = self.parameterAsSource(parameters, name, context)
                if source is None:
                    raise DatumFitError(self.invalidSourceError(parameters, name))
                layer = self.vector_layer(parameters, name, context)
                self.layers[name] = snapshot(source, layer, parameters.get(name))
                self.scopes[name] = self.createExpressionContext(parameters, context, source)
                self._inputs.append(self.layers[name].place)
            elif kind == "file":
                self._inputs.append(Place(self.parameterAsFile(parameters, name, context)))
            elif kind == "raster":
                raster = self.parameterAsRasterLayer(parameters, name, context)
                self._inputs += [] if raster is None else [place_of(raster)]
            elif kind == "crs":
                given = parameters.get(name)
                read = Crs() if is_blank(given) else self.parameterAsCrs(parameters, name, context)
                self.systems[name] = as_given(given, read)

    def prepareAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        try:
            self.read_layers(parameters, context)
            outputs = self.destinationParameterDefinitions()
            self._held = claim_outputs(outputs, parameters, context, self._inputs)
        except DatumFitError as error:
            self._failure = str(error)  # raised from here, it would not reach a script
        return True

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
            if not self._failure:
                with holding(self._held):
                    return self.process(parameters, context, feedback or QgsProcessingFeedback())
        except DatumFitError as error:
            self._failure = str(error)
        finally:
            for layer in self.layers.values():
                layer.close()
        # QGIS keeps this exception, so it must not lead back to frames with open files.
        raise QgsProcessingException(self.shown(self._failure))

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
        return [*SHARED_TAGS, *LISTINGS[self.id_].tags]

    def groupId(self) -> str:
        return LISTINGS[self.id_].group

    def group(self) -> str:
        return tr(GROUPS[self.groupId()])

    def helpUrl(self) -> str:
        return help_url(LISTINGS[self.id_].page)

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
        filters = or_any_file(PARAMETER_FILTER)
        self.add(QgsProcessingParameterFile("PARAMETERS", tr("Parameter file"), fileFilter=filters))

    def parameter_file(self, parameters: Values, context: QgsProcessingContext) -> Parameters:
        """Read the input `PARAMETERS`. From here on, messages give lengths in its site's unit."""
        path = self.parameterAsFile(parameters, "PARAMETERS", context)
        stored = self.known or read_parameters(path)
        self._unit = stored.unit
        return stored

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
        optional: bool = False,
    ) -> None:
        """Add an enum that shows `str` of each option. Options are only ever appended.

        An option of one word is a name that the command, the manual and scripts use, and stays.
        """
        labels = [tr(label) if " " in label else label for label in map(str, options)]
        self.add(
            QgsProcessingParameterEnum(name, label, labels, defaultValue=0, optional=optional),
            advanced,
        )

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

    def vector_layer(
        self, parameters: Values, name: str, context: QgsProcessingContext
    ) -> QgsVectorLayer | None:
        """The layer behind an input, whatever part of it is chosen. For `read_layers` alone."""
        value = parameters.get(name)
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source
        return self.parameterAsVectorLayer({name: value}, name, context)

    def protect_inputs(self, path: str | Path) -> None:
        """Raise if writing the file would replace one of the inputs."""
        refuse_input(Place(str(path)), self._inputs)

    def refuse_shared_file(
        self, parameters: Values, context: QgsProcessingContext, outputs: Sequence[str]
    ) -> None:
        """Raise if two of these outputs go to one file, where one would replace the other."""
        places = (file_place(destination_text(parameters.get(n), context)) for n in outputs)
        refuse_shared(place.file for place in places if place)

    def shown(self, text: str) -> str:
        """A message in the user's language and the site's unit."""
        return tr(in_unit(text, self._unit))

    def warn(self, feedback: QgsProcessingFeedback, warnings: Sequence[FitWarning]) -> None:
        """Show warnings in the log, each with its code."""
        self.heard += tuple(warnings)
        for warning in warnings:
            push = feedback.pushInfo if warning.code == NOTE else feedback.pushWarning
            push(f"[{warning.code}] {self.shown(warning.message)}")
