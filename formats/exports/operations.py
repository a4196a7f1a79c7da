"""Exports that go from CRS to CRS: the pipeline, WKT2, and GDAL's command lines."""

from __future__ import annotations

import shlex

import numpy as np

from ...core.chain.text import join, number
from ...core.crs.system import System
from ...core.proj import proj
from ...solver import DatumFitError, FitWarning
from ...solver.messages import say
from .draft import Draft
from .trial import Trial, own_order
from .units import stated_system


def proj_pipeline(trial: Trial) -> Draft:
    """Easting or longitude first."""
    text = join(trial.steps)
    return Draft(text, trial.gap(proj().run(text, trial.source)))


def wkt_operation(trial: Trial) -> Draft:
    """The method is the pipeline: EPSG's are small-angle, and between 2D CRSs drop heights."""
    source, target = _systems(trial)
    method = "PROJ-based operation method: " + _in_crs_order(trial).replace('"', '""')
    text = (
        f'COORDINATEOPERATION["DatumFit",SOURCECRS[{source.wkt}],TARGETCRS[{target.wkt}],'
        f'METHOD["{method}"]]'
    )
    return Draft(text, _gap(trial, text))


def ogr2ogr(trial: Trial) -> Draft:
    """A command line for a POSIX shell."""
    operation = _in_crs_order(trial)
    text = _command(trial, "ogr2ogr", operation, "output.gpkg", "input.gpkg")
    note = say("ogr2ogr takes a layer without Z to be at height 0.")
    return Draft(text, _gap(trial, operation), (FitWarning("heights", note),))


def gdalwarp(trial: Trial) -> Draft:
    """gdalwarp puts every pixel at Z = 0, so the pipeline counts Z from the control's mean."""
    parameters, site = trial.parameters, trial.parameters.site
    if parameters.source.holds_xyz or parameters.target.holds_xyz:
        raise DatumFitError(
            say("A raster cannot lie in a geocentric CRS. Fit to a projected or geographic one.")
        )
    start = end = 0.0
    if site is not None:
        start = site[:, 2].mean()
        end = trial.target[:, 2].mean()
    operation = _in_crs_order(trial, (start, end))
    text = _command(trial, "gdalwarp", operation, "-et", "0", "input.tif", "output.tif")
    note = say(
        "gdalwarp takes the whole raster to be at height {0:.3f}, and leaves its values alone, "
        "also where they are heights.",
        start,
    )
    return Draft(text, _gap(trial, operation, (start, end)), (FitWarning("heights", note),))


def _systems(trial: Trial) -> tuple[System, System]:
    return stated_system(trial.parameters.source), stated_system(trial.parameters.target)


def _in_crs_order(trial: Trial, heights: tuple[float, float] = (0.0, 0.0)) -> str:
    """The pipeline in each CRS's own axis order, with Z counted from `heights`."""
    before, after = (
        ["+proj=axisswap +order=2,1"] * system.northing_first
        + [f"+proj=affine +zoff={number(z)}"] * bool(z)
        for system, z in zip(_systems(trial), (heights[0], -heights[1]))
    )
    return join([*before, *trial.steps, *after[::-1]])


def _gap(trial: Trial, operation: str, heights: tuple[float, float] = (0.0, 0.0)) -> float:
    source, target = _systems(trial)
    start, end = np.outer(heights, (0, 0, 1))
    moved = proj().run(operation, own_order(source, trial.source - start))
    return trial.gap(own_order(target, moved) + end)


def _command(trial: Trial, program: str, operation: str, *rest: str) -> str:
    source, target = (system.shortest for system in _systems(trial))
    return shlex.join([program, "-s_srs", source, "-t_srs", target, "-ct", operation, *rest])
