"""datumfit:savecrs"""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterString,
)

from ..i18n import tr
from ..layers.crs.site_crs import save_site_crs
from ..solver.messages import say
from .base import Values
from .moving import MovingAlgorithm


class SaveCrs(MovingAlgorithm):
    """Saves a site CRS."""

    id_ = "savecrs"
    title = say("Save as custom CRS")
    help_text = say(
        "Makes a CRS for the site grid, whether that is the source or the target, and adds it to "
        "your custom CRSs. Assign it to a local drawing, and the drawing lands on the map without "
        "being rewritten. Make it the project's CRS, and QField shows GNSS positions on the "
        "grid.\n"
        "A CRS moves no heights and cannot express a tilt. The log says how large the error is."
    )
    main_thread = True

    def initAlgorithm(self, config: Values | None = None) -> None:
        self.add_parameter_file()
        self.add(QgsProcessingParameterString("NAME", tr("Name"), "Site grid"))
        self.add_epoch()
        self.addOutput(QgsProcessingOutputString("CRS", tr("The CRS's code")))
        self.addOutput(QgsProcessingOutputNumber("MISMATCH_MM", tr("Largest error in plan (mm)")))

    def process(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        name = self.parameterAsString(parameters, "NAME", context)
        saved = save_site_crs(self.dated(parameters, context), name)
        feedback.pushInfo(self.shown(saved.verdict))
        self.warn(feedback, saved.warnings)
        return {"CRS": saved.crs.authid(), "MISMATCH_MM": 1000 * saved.error}
