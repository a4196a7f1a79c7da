"""A site CRS, in which local coordinates land on the map, and a rover's on the site grid."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.crs.side import Frame
from ...core.crs.system import CrsKind, System, system_from
from ...core.parameters import Parameters
from ...core.proj import proj
from ...solver import DatumFitError, FitWarning
from ...solver.messages import Length, say, sentences
from .datums import datum_beneath, from_wgs84, is_wgs84, with_shift_of, within_area_of
from .draft import Draft
from .site_systems import Site
from .trial import TOLERANCE, UNUSABLE, Trial

# The site grid is the side of the earlier kind.
_RANKS = {CrsKind.NONE: 0, CrsKind.LOCAL: 0, CrsKind.PROJECTED: 1}
_NEARLY_LEVEL = 0.02  # the rise across a site, over half its width
_PLACES = np.array([(x, y, 0.0) for x in np.linspace(-1, 1, 5) for y in np.linspace(-1, 1, 5)])


def site_crs(trial: Trial, name: str = "Site grid") -> Draft:
    """A CRS for the site grid, whichever side that is, with its largest error in plan."""
    parameters = _from_grid(trial.parameters)
    points = parameters.ground
    if points is None and (parameters.chain.matrix is None or parameters.source.kind.on_earth):
        raise DatumFitError(
            say(
                "A site CRS needs control to say where the site is. Estimate the parameters from "
                "points."
            )
        )
    whole = Trial(
        parameters, 100.0 * np.vstack([np.eye(3), -np.eye(3)]) if points is None else None
    )
    control = whole.bare
    level = _level(control)
    plain, shape = _best(level, " ".join(name.split()))
    error = max(shape, _gap(control, plain))
    made = with_shift_of(parameters.target.system, within_area_of(parameters.target.system, plain))
    astray = _gap_from_wgs84(level, plain, made)
    notes = (*_doubts(parameters, shape, error), *_datum_doubts(parameters, astray))
    advice = sentences(*_advice(whole, made))
    return Draft(made.wkt, max(error, astray), notes, advice, judged=True)


def _from_grid(parameters: Parameters) -> Parameters:
    """The parameters in the direction from the site grid to the Earth."""
    source, target = (_RANKS.get(side.kind, 2) for side in (parameters.source, parameters.target))
    if source == target:
        raise DatumFitError(
            say(
                "A site CRS needs a local source or target, or one with no CRS, and the other "
                "side on the Earth. A grid and GNSS positions serve too. Between two CRSs, use the "
                "parameters in the project instead."
            )
        )
    return parameters if source < target else parameters.reversed()


def _level(control: Trial) -> Trial:
    """Places over the site, at the control's mean height."""
    parameters, points = control.parameters, control.source
    low, high = points.min(axis=0), points.max(axis=0)
    extent = (high - low)[:2]
    reach = np.append(np.maximum(extent, extent.max() / 4 + 1) / 2, 0)
    places = np.append((low + high)[:2] / 2, points[:, 2].mean()) + _PLACES * reach
    grid, earth = parameters.source, parameters.target
    if earth.frame is Frame.GEOCENTRIC:  # where the ground curves away from a plane
        rise = earth.geodetic(parameters.chain.apply(places))[:, 2]
        if np.ptp(rise) < _NEARLY_LEVEL * reach.max() * grid.units.xy_unit:
            places[:, 2] -= (rise - earth.geodetic(control.target)[:, 2].mean()) / grid.units.z_unit
    return Trial(parameters, places)


def _best(level: Trial, name: str) -> tuple[System, float]:
    """The first CRS that is as good as exact on the level site, or else the best; and its miss."""
    earth, tried = level.parameters.target, {}
    for system in Site(name, level).systems():
        tried[system] = _gap(level, system)
        if tried[system] < TOLERANCE / 2:
            break
    best = min(tried, key=tried.__getitem__)
    if not tried[best] <= UNUSABLE:
        raise DatumFitError(
            say(
                "Run through PROJ, no site CRS on {0} comes within {1} of the transformation. "
                "Fit the site-calibration model, or transform the layer instead.",
                earth.system.name,
                Length(UNUSABLE, ".1f"),
            )
        )
    return best, tried[best]


def _gap(trial: Trial, system: System) -> float:
    """A CRS moves no heights, so the trial's own are left out."""
    earth = trial.parameters.target.system.horizontal
    return trial.crs_gap(system.wkt, False, np.zeros(len(trial.source)), earth)


def _gap_from_wgs84(level: Trial, plain: System, made: System) -> float:
    """How far `made` puts GNSS positions from where they land by way of the control's CRS."""
    earth = level.parameters.target
    positions = np.degrees(earth.geodetic(level.target)) * (1, 1, 0)
    base = datum_beneath(earth.system) if earth.holds_xyz else earth.system.plan
    own = system_from(base)
    stored = from_wgs84(with_shift_of(earth.system, own), positions)
    expected = proj().reproject(own.wkt, plain.wkt, stored)
    if not np.isfinite(expected).all():  # PROJ has no way from WGS 84 to the control's CRS either
        return 0.0
    gaps = (from_wgs84(made, positions) - expected)[:, :2]
    return float(np.hypot(*gaps.T).max()) * level.parameters.source.plan_unit


def _datum_doubts(parameters: Parameters, astray: float) -> Iterator[FitWarning]:
    name = parameters.target.system.name
    outcome = (
        say(
            "PROJ takes WGS 84 positions into this CRS up to {0} from where they land by way of "
            "{1}.",
            Length(astray),
            name,
        )
        if np.isfinite(astray)
        else say(
            "PROJ takes WGS 84 positions into this CRS nowhere near where they land by way of {0}.",
            name,
        )
    )
    message = sentences(outcome, say("Fit from WGS 84 positions, or transform the layer."))
    if not astray <= UNUSABLE:
        raise DatumFitError(message)
    if astray > TOLERANCE:
        yield FitWarning("export-mismatch", message)


def _doubts(parameters: Parameters, shape: float, error: float) -> Iterator[FitWarning]:
    remedy = say("Fit the site-calibration model, or transform the layer, to avoid that.")
    if shape > TOLERANCE:
        message = say(
            "No projection follows this fit: the CRS misses by up to {0}.", Length(shape, ".4f")
        )
        yield FitWarning("export-mismatch", sentences(message, remedy))
    if error > max(TOLERANCE, shape):
        message = say(
            "A CRS cannot express a tilt. This one holds at the control's mean height and "
            "misplaces the control by up to {0}.",
            Length(error, ".4f"),
        )
        yield FitWarning("tilt", sentences(message, remedy))
    for geoid in filter(None, (parameters.source.geoid, parameters.target.geoid)):
        message = say(
            "A site CRS does not carry the geoid {0}. For site heights, transform the points.",
            geoid.grid.path.name,
        )
        yield FitWarning("heights", message)


def _advice(trial: Trial, made: System) -> Iterator[str]:
    grid, earth = trial.parameters.source, trial.parameters.target
    placed = earth.geodetic(trial.target) if earth.holds_xyz else earth.units.apply(trial.target)
    rise = (grid.units.apply(trial.source) - placed)[:, 2]
    yield say("It moves no heights.")
    if np.abs(rise).max() > TOLERANCE:
        yield say(
            "At the control, the site's heights are those in {0} plus {1} to {2}.",
            earth.system.name,
            Length(rise.min()),
            Length(rise.max()),
        )
    if not is_wgs84(earth.system):
        yield say(
            "WGS 84 positions reach it by the datum shift that PROJ uses for {0}, and with that "
            "shift's error. Keep it as WKT, since a PROJ string may lose the shift.",
            earth.system.name,
        )
    if made.plan["type"] != "ProjectedCRS":
        yield say("A Shapefile cannot hold it: use GeoPackage.")
        if grid.plan_unit != 1:
            yield say("It calls the site's unit the metre, so measure on the ellipsoid.")
