"""Making QGIS reproject with the parameters."""

from __future__ import annotations

import hashlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from qgis.core import QgsApplication, QgsProject

from ...core.parameters import Parameters
from ...core.proj import proj
from ...core.route import at_epoch
from ...formats.exports.catalogue import Export, export
from ...formats.exports.trial import TOLERANCE, Trial
from ...solver import DatumFitError, FitWarning
from ...solver.errors import all_in_unit
from ...solver.messages import Length, say
from .systems import crs_of, same_crs


def use_in_project(parameters: Parameters, project: QgsProject) -> list[FitWarning]:
    """Make the pipeline the project's transformation between the two CRSs, in both directions.

    PROJ has no step for a distortion correction, so with one the pipeline runs a grid file.
    """
    parameters = at_epoch(parameters, None)  # QGIS would run rates with no epoch
    sides = parameters.source, parameters.target
    if any(side.ellipsoid is None for side in sides):
        raise DatumFitError(
            say(
                "QGIS reprojects only between two CRSs on the Earth. For a site grid, save a "
                "custom CRS; otherwise transform the layer."
            )
        )
    source, target = map(crs_of, sides)
    if same_crs(source, target) or source == target:
        raise DatumFitError(
            say(
                "Both sides are in {0}, and QGIS never transforms between equal CRSs. Transform "
                "the layer instead.",
                sides[0].system.name,
            )
        )
    checked = export(parameters, "geotiff-grid" if parameters.chain.text is None else "proj")
    if checked.file:
        checked = _kept(checked, checked.file.content, project)
    context = project.transformContext()
    context.removeCoordinateOperation(target, source)
    context.addCoordinateOperation(source, target, checked.text, False)
    project.setTransformContext(context)
    project.setDirty(True)

    warnings = list(checked.warnings)
    if checked.file:  # which holds at the control's height, whatever the data's
        return list(all_in_unit(warnings, parameters.unit))
    trial = Trial(parameters)
    flat = trial.plan_gap(proj().run(checked.text, trial.source * (1, 1, 0)))
    if flat > TOLERANCE and not any(side.holds_xyz for side in sides):
        message = say(
            "Where QGIS reprojects without Z, it assumes height 0. At the control that shifts "
            "positions by up to {0}.",
            Length(flat, ".4f"),
        )
        warnings.append(FitWarning("heights", message))
    return list(all_in_unit(warnings, parameters.unit))


def _kept(made: Export, content: bytes, project: QgsProject) -> Export:
    """The grid, saved beside the project or else in the profile.

    It is named by its content, since PROJ keeps a grid open and other projects may rely on it.
    """
    name = f"datumfit-{hashlib.sha256(content).hexdigest()[:12]}.tif"
    profile = Path(QgsApplication.qgisSettingsDirPath(), "proj")
    with suppress(OSError):  # saving there will say so
        profile.mkdir(parents=True, exist_ok=True)
    home, failure = project.absolutePath(), ""
    for path in (folder / name for folder in [Path(home)] * bool(home) + [profile]):
        try:
            text = made.save(path)
        except DatumFitError as error:
            failure = str(error)
            continue
        message = say(
            "The project takes the correction from the grid {0}, within {1}. Data outside "
            "the control and its margin is not drawn. If the file or the project moves, or on "
            "another computer, do this again.",
            path,
            Length(made.mismatch, ".4f"),
        )
        return replace(made, text=text, warnings=(*made.warnings, FitWarning("grid-file", message)))
    raise DatumFitError(failure)
