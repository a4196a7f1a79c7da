"""datumfit:useinproject"""

from __future__ import annotations

from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from ..layers.crs.project import use_in_project
from ..solver import DatumFitError
from ..solver.messages import say
from .base import Values
from .moving import MovingAlgorithm


class UseInProject(MovingAlgorithm):
    """Registers a transformation with the project."""

    id_ = "useinproject"
    title = say("Use transformation in this project")
    help_text = say(
        "Makes the transformation the project's own between its two CRSs, so that QGIS reprojects "
        "with it on the fly, in both directions. It replaces any that the project had for that "
        "pair, and is saved with the project.\n"
        "A distortion correction goes into a grid file beside the project, or in your profile if "
        "the project is not saved yet. The log names it."
    )
    main_thread = True

    def initAlgorithm(self, config: Values | None = None) -> None:
        self.add_parameter_file()
        self.add_epoch()

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        project = context.project()
        if project is None:
            raise DatumFitError(say("No project is open. Run this in QGIS, or name a project."))
        self.warn(feedback, use_in_project(self.dated(parameters, context), project))
        context.setTransformContext(project.transformContext())  # for a model's later steps
        return {}
