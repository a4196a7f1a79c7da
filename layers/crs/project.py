"""Making QGIS reproject with the parameters."""

from __future__ import annotations

from qgis.core import QgsProject

from ...core.parameters import Parameters
from ...core.proj import proj
from ...core.route import at_epoch
from ...formats.exports.catalogue import export
from ...formats.exports.trial import TOLERANCE, Trial
from ...solver import DatumFitError, FitWarning
from .systems import crs_of, same_crs


def use_in_project(parameters: Parameters, project: QgsProject) -> list[FitWarning]:
    """Make the pipeline the project's transformation between the two CRSs, in both directions."""
    parameters = at_epoch(parameters, None)  # QGIS would run rates with no epoch
    sides = parameters.source, parameters.target
    if any(side.ellipsoid is None for side in sides):
        raise DatumFitError(
            "QGIS reprojects only between two CRSs on the Earth. For a local source, save a "
            "custom CRS; otherwise transform the layer."
        )
    source, target = map(crs_of, sides)
    if same_crs(source, target) or source == target:
        raise DatumFitError(
            f"Both sides are in {sides[0].system.name}, and QGIS never transforms between equal "
            "CRSs. Transform the layer instead."
        )
    checked = export(parameters, "proj")
    context = project.transformContext()
    context.removeCoordinateOperation(target, source)
    context.addCoordinateOperation(source, target, checked.text, False)
    project.setTransformContext(context)
    project.setDirty(True)

    warnings = list(checked.warnings)
    trial = Trial(parameters)
    flat = trial.plan_gap(proj().run(checked.text, trial.source * (1, 1, 0)))
    if flat > TOLERANCE and not any(side.holds_xyz for side in sides):
        message = (
            "Where QGIS reprojects without Z, it assumes height 0. At the control that shifts "
            f"positions by up to {1000 * flat:.1f} mm."
        )
        warnings.append(FitWarning("heights", message))
    return warnings
