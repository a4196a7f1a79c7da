"""A site CRS: a projection and an affine step, so that local coordinates land on the map."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsApplication

from ..formats import wkt
from ..formats.parameters import Parameters
from ..formats.pipeline import number, pipeline
from ..formats.side import CrsKind
from ..formats.trial import TOLERANCE, Trial, own_order
from ..solver import DatumFitError, FitWarning
from ..solver.arrays import Floats
from .crs import Crs
from .proj import PROJ

_UNITY = 'SCALEUNIT["unity",1]'


@dataclass(frozen=True)
class SiteCrs:
    """A saved CRS, and its largest error in plan at the control, in metres."""

    crs: Crs
    error: float
    verdict: str
    warnings: tuple[FitWarning, ...]


def save_site_crs(parameters: Parameters, name: str) -> SiteCrs:
    """Add a CRS for the source to the user's custom CRSs."""
    if parameters.source.ellipsoid is not None or parameters.target.ellipsoid is None:
        raise DatumFitError(
            "A site CRS needs a local source, or one with no CRS, and a target on the Earth. "
            "Between two CRSs, use the parameters in the project instead."
        )
    if parameters.control is None and parameters.stored_matrix is None:
        raise DatumFitError(
            "A site CRS needs control to say where the site is. Estimate the parameters "
            "from points."
        )
    if not name.strip():
        raise DatumFitError("The CRS has no name. Give it one.")
    text, points = _definition(parameters, name)
    trial = Trial(parameters, PROJ, points)
    error = trial.crs_gap(PROJ, text, wkt.horizontal(parameters.target), np.zeros(len(points)))
    crs = Crs.fromWkt(text)
    registry = QgsApplication.coordinateReferenceSystemRegistry()
    saved = registry.addUserCrs(crs, name) if crs.isValid() and np.isfinite(error) else -1
    if saved < 0:
        raise DatumFitError(
            "QGIS could not save the site CRS. Check that your profile is writable."
        )
    crs = Crs(f"USER:{saved}")
    verdict = (
        f"Saved {name} as {crs.authid()}. Assign it to the local layers. Its largest error in plan "
        f"is {1000 * error:.1f} mm. It moves no heights, and a Shapefile cannot hold it: "
        "use GeoPackage."
    )
    warnings = list(parameters.warnings)
    if error > TOLERANCE:
        message = (
            "A CRS cannot express a tilt, so this one holds at the control's mean height and "
            f"misplaces the control by up to {1000 * error:.1f} mm. Transform the layer "
            "to avoid that."
        )
        warnings.append(FitWarning("tilt", message))
    return SiteCrs(crs, error, verdict, tuple(warnings))


def _definition(parameters: Parameters, name: str) -> tuple[str, Floats]:
    """The WKT, and the local points that it is to be tried on."""
    site, target = parameters.site, parameters.target
    points = 100.0 * np.vstack([np.eye(3), -np.eye(3)]) if site is None else site
    # A level grid over the site, at its mean height.
    grid = np.array([(x, y, 0.0) for x in (-1, 0, 1) for y in (-1, 0, 1)])
    local = points.mean(axis=0) + grid * np.ptp(points, axis=0).max() / 2
    target_crs = wkt.horizontal(target)
    placed = own_order(target_crs, PROJ.run(pipeline(parameters), local))
    geographic = wkt.geographic_crs(target)
    if target.kind is CrsKind.PROJECTED and target_crs.startswith("PROJCRS"):
        base = (
            f"{wkt.node(target_crs, 'BASEGEO[GD]CRS')},"
            f"{_in_metres(wkt.node(target_crs, 'CONVERSION'))}"
        )
    else:
        latitude, longitude, _ = PROJ.reproject(target_crs, geographic, placed)[4]
        base = (
            f"BASEGEOGCRS[{wkt.geographic_head(target)}],"
            f"{_transverse_mercator(latitude, longitude)}"
        )
    base_crs = f'PROJCRS["Site base",{base},{wkt.PLANE_AXES}]'
    projected = PROJ.reproject(target_crs, base_crs, placed)[:, :2]
    # Older PROJ ignores a derived CRS's unit, so the site's own goes into the affine step.
    plan = local[:, :2]
    forward = np.linalg.lstsq(plan - plan[4], projected - projected.mean(axis=0), rcond=None)[0].T
    if not np.isfinite(forward).all() or np.linalg.cond(forward) > 2:
        raise DatumFitError(
            "The source is tilted by over 60°, which no CRS can express. Transform the "
            "layer instead."
        )
    linear = np.linalg.inv(forward)
    offset = plan[4] - linear @ projected.mean(axis=0)
    terms = [
        f'PARAMETER["{letter}{index}",{number(value)},{_UNITY if index else wkt.METRE},'
        f'ID["EPSG",{code + index}]]'
        for letter, code, row in zip("AB", (8623, 8639), np.column_stack([offset, linear]))
        for index, value in enumerate(row)
    ]
    method = 'METHOD["Affine parametric transformation",ID["EPSG",9624]]'
    text = (
        f'DERIVEDPROJCRS[{wkt.quoted(name)},BASEPROJCRS["Site base",{base}],'
        f'DERIVINGCONVERSION["Site",{method},{",".join(terms)}],{wkt.PLANE_AXES}]'
    )
    check = PROJ.reproject(text, base_crs, local)[:, :2]
    if not np.abs(check @ linear.T + offset - plan).max() < TOLERANCE:
        raise DatumFitError(
            f"PROJ does not read a site CRS on {target.crs_name} as it is meant. "
            "Transform the layer instead."
        )
    return text, points


def _in_metres(conversion: str) -> str:
    """WKT gives a base CRS no unit: newer PROJ takes its parameters', and older PROJ the metre."""
    conversion = re.sub(r',ID\["\w+",\w+]]$', "]", conversion)
    return re.sub(
        r'([-+.\deE]+),LENGTHUNIT\["[^"]*",([-+.\deE]+)(,ID\[[^]]*])?]',
        lambda found: f"{number(float(found[1]) * float(found[2]))},{wkt.METRE}",
        conversion,
    )


def _transverse_mercator(latitude: float, longitude: float) -> str:
    return (
        'CONVERSION["Site projection",METHOD["Transverse Mercator",ID["EPSG",9807]],'
        f'PARAMETER["Latitude of natural origin",{latitude:.6f},{wkt.DEGREE}],'
        f'PARAMETER["Longitude of natural origin",{longitude:.6f},{wkt.DEGREE}],'
        f'PARAMETER["Scale factor at natural origin",1,{_UNITY}],'
        f'PARAMETER["False easting",0,{wkt.METRE}],PARAMETER["False northing",0,{wkt.METRE}]]'
    )
