"""A site CRS: a projection and an affine step, so that local coordinates land on the map."""

from __future__ import annotations

import numpy as np

from ...core.crs.geodetic import in_degrees
from ...core.crs.system import PLANE_AXES, System, built, epsg_term, unidentified, unit_of
from ...core.proj import Definition, proj
from ...solver import DatumFitError
from ...solver.arrays import Floats
from .draft import Draft
from .trial import NO_CORRECTION, TOLERANCE, Trial, own_order

_MIDDLE = 4  # of the 3 × 3 grid


def site_crs(trial: Trial, name: str = "Site grid") -> Draft:
    """A CRS for the local source, with its largest error in plan at the control."""
    parameters = trial.parameters
    if parameters.source.kind.on_earth or not parameters.target.kind.on_earth:
        raise DatumFitError(
            "A site CRS needs a local source, or one with no CRS, and a target on the Earth. "
            "Between two CRSs, use the parameters in the project instead."
        )
    if parameters.link.text is None:
        raise DatumFitError(NO_CORRECTION)
    site, target = parameters.site, parameters.target.system.horizontal
    if site is None and parameters.chain.matrix is None:
        raise DatumFitError(
            "A site CRS needs control to say where the site is. Estimate the parameters "
            "from points."
        )
    points = 100.0 * np.vstack([np.eye(3), -np.eye(3)]) if site is None else site
    # A level grid over the site, at its mean height.
    grid = np.array([(x, y, 0.0) for x in (-1, 0, 1) for y in (-1, 0, 1)])
    local = points.mean(axis=0) + grid * np.ptp(points, axis=0).max() / 2
    placed = own_order(target, parameters.chain.apply(local))
    base = _base(target, placed)
    # Older PROJ ignores a derived CRS's unit, so the site's own goes into the affine step.
    plan = local[:, :2]
    affine = _affine(proj().reproject(target.wkt, base.wkt, placed)[:, :2], plan)
    terms = [
        epsg_term(f"{letter}{i}", code + i, value=value, unit="unity" if i else "metre")
        for letter, code, row in zip("AB", (8623, 8639), affine.tolist())
        for i, value in enumerate(row)
    ]
    method = epsg_term("Affine parametric transformation", 9624)
    made = built(
        "DerivedProjectedCRS",
        " ".join(name.split()),
        base_crs=base.definition,
        conversion={"name": "Site", "method": method, "parameters": terms},
        coordinate_system=PLANE_AXES,
    )
    check = proj().reproject(made.wkt, base.wkt, local)[:, :2]
    if not np.abs(check @ affine[:, 1:].T + affine[:, 0] - plan).max() < TOLERANCE:
        raise DatumFitError(
            f"PROJ does not read a site CRS on {parameters.target.system.name} as it is meant. "
            "Transform the layer instead."
        )
    return Draft(made.wkt, Trial(parameters, points).crs_gap(made.wkt, False, 0 * points[:, 2]))


def _base(target: System, placed: Floats) -> System:
    """The target's projection, or else a transverse Mercator at the site, in metres."""
    if target.plan["type"] == "ProjectedCRS":
        geographic, conversion = target.plan["base_crs"], _in_metres(target.plan["conversion"])
    else:
        degrees = in_degrees(target)
        latitude, longitude, _ = proj().reproject(target.wkt, degrees.wkt, placed)[_MIDDLE].tolist()
        geographic, conversion = degrees.definition, _transverse_mercator(latitude, longitude)
    return built(
        "ProjectedCRS",
        "Site base",
        base_crs=geographic,
        conversion=conversion,
        coordinate_system=PLANE_AXES,
    )


def _affine(projected: Floats, plan: Floats) -> Floats:
    """2 × 3: the offset and the matrix from the base's coordinates to the site's."""
    centre = projected.mean(axis=0)
    forward = np.linalg.lstsq(plan - plan[_MIDDLE], projected - centre, rcond=None)[0].T
    if not np.isfinite(forward).all() or np.linalg.cond(forward) > 2:
        raise DatumFitError(
            "The source is tilted by over 60°, which no CRS can express. Transform the "
            "layer instead."
        )
    linear = np.linalg.inv(forward)
    return np.column_stack([plan[_MIDDLE] - linear @ centre, linear])


def _in_metres(conversion: Definition) -> Definition:
    """WKT gives a base CRS no unit: newer PROJ takes its parameters', and older PROJ the metre."""
    parameters = [
        {**term, "value": term["value"] * unit_of(term), "unit": "metre"}
        if isinstance(term.get("unit"), dict) and term["unit"]["type"] == "LinearUnit"
        else term
        for term in conversion.get("parameters", ())
    ]
    return {**unidentified(conversion), "parameters": parameters}


def _transverse_mercator(latitude: float, longitude: float) -> Definition:
    parameters = [
        epsg_term("Latitude of natural origin", 8801, value=round(latitude, 6), unit="degree"),
        epsg_term("Longitude of natural origin", 8802, value=round(longitude, 6), unit="degree"),
        epsg_term("Scale factor at natural origin", 8805, value=1, unit="unity"),
        epsg_term("False easting", 8806, value=0, unit="metre"),
        epsg_term("False northing", 8807, value=0, unit="metre"),
    ]
    method = epsg_term("Transverse Mercator", 9807)
    return {"name": "Site projection", "method": method, "parameters": parameters}
