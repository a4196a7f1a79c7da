"""What the algorithms for clouds and for models share: one file in, and one of its format out."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterString,
    QgsProcessingUtils,
)

from ..formats.kinds import FORMATS, Content, format_for, patterns
from ..i18n import tr
from ..layers.features import progress_of
from .base import Values, or_any_file
from .moving import MovingAlgorithm


class MovingFiles(MovingAlgorithm):
    """It moves the formats that hold its `content`."""

    content: Content
    input_label: str

    def initAlgorithm(self, config: Values | None = None) -> None:
        formats = [each for each in FORMATS if each.content is self.content]
        names, endings = ", ".join(each.name for each in formats), patterns(self.content)
        readable = f"{names} ({endings} {endings.upper()})"
        label = tr(self.input_label)
        self.add(QgsProcessingParameterFile("INPUT", label, fileFilter=or_any_file(readable)))
        self.add_parameter_file()
        self.add_inverse()
        self.add_epoch()
        label = tr("The file's CRS (default: the one that it states)")
        self.add(QgsProcessingParameterCrs("CRS", label, optional=True), advanced=True)
        if any(each.offset_move for each in formats):
            label = tr("Offset to take off a mesh's new coordinates: X,Y,Z or auto")
            self.add(QgsProcessingParameterString("OFFSET", label, optional=True))
        kinds = ";;".join(f"{s[1:].upper()} (*{s})" for each in formats for s in each.suffixes)
        self.add(QgsProcessingParameterFileDestination("OUTPUT", tr("Transformed"), kinds))

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        path = self.parameterAsFile(parameters, "INPUT", context)
        output = Path(self.parameterAsFileOutput(parameters, "OUTPUT", context))
        kind = format_for(path, self.content)
        is_temporary = Path(QgsProcessingUtils.tempFolder()) in output.parents
        if is_temporary and output.suffix not in kind.suffixes:  # QGIS chose the ending
            output = output.with_suffix(Path(path).suffix)
        self.protect_inputs(str(output))
        route = self.door(parameters, context, feedback)(self.told(kind.account(path)))
        offset = self.parameterAsString(parameters, "OFFSET", context).strip()
        self.warn(feedback, kind.transform(path, str(output), route, progress_of(feedback), offset))
        return {"OUTPUT": str(output)}
