"""Exports that are a CRS for the source: with +towgs84, or bound to the target."""

from __future__ import annotations

from ...core.crs.side import Frame
from ...core.crs.system import CrsKind, System, epsg_term, system_from, unidentified
from ...core.proj import proj
from ...solver import Convention, DatumFitError, FitWarning
from ...solver.geometry.angles import ARCSECOND
from ...solver.geometry.forms import Form
from ...solver.messages import say
from .datums import datum_beneath, hub_of, is_wgs84, with_shift_of
from .draft import Draft
from .helmert import seven
from .trial import UNUSABLE, Trial

_NO_HEIGHTS = FitWarning(
    "heights",
    say(
        "A CRS moves positions alone: heights pass through it unchanged, and data without Z is "
        "taken to be at height 0. Use the pipeline for 3D work."
    ),
)
_ARCSECOND = {"type": "AngularUnit", "name": "arc-second", "conversion_factor": ARCSECOND}
_PPM = {"type": "ScaleUnit", "name": "parts per million", "conversion_factor": 1e-6}
_PARAMETERS = (
    *((f"{axis}-axis translation", "metre") for axis in "XYZ"),
    *((f"{axis}-axis rotation", _ARCSECOND) for axis in "XYZ"),
    ("Scale difference", _PPM),
)


def towgs84(trial: Trial) -> Draft:
    """The source CRS as a PROJ string that carries the shift to WGS 84."""
    source, target = trial.parameters.source, trial.parameters.target
    bound = _bound(trial)
    if not is_wgs84(target.system):
        raise DatumFitError(
            say(
                "+towgs84 leads to WGS 84 alone, and the target is {0}. Export a BOUNDCRS.",
                target.system.name,
            )
        )
    hub = proj().definition("EPSG:4326")  # under any other name, PROJ would not write the shift
    text = proj().spell(system_from({**bound.definition, "target_crs": hub}).wkt, "proj")
    if "+towgs84=" not in text or (source.kind is CrsKind.GEOGRAPHIC and source.half_turn != 180):
        raise DatumFitError(
            say(
                "A PROJ string cannot hold the units or axes of {0}. Export a BOUNDCRS.",
                source.system.name,
            )
        )
    return _draft(trial, text.removesuffix(" +type=crs") + " +type=crs", northing_first=False)


def bound_crs(trial: Trial) -> Draft:
    """The source CRS as WKT2, bound to the target's datum."""
    bound = _bound(trial)
    draft, target = _draft(trial, bound.wkt, bound.northing_first), trial.parameters.target.system
    if draft.mismatch > UNUSABLE and hub_of(target) != datum_beneath(target):
        raise DatumFitError(
            say(
                "The target, {0}, has a datum shift of its own, which PROJ would apply too. Give "
                "the target a CRS without one, or export the pipeline.",
                target.name,
            )
        )
    return draft


def _bound(trial: Trial) -> System:
    source, target = trial.parameters.source, trial.parameters.target
    if source.kind is CrsKind.GEOCENTRIC or (source.frame, target.frame) != (Frame.GEOCENTRIC,) * 2:
        raise DatumFitError(
            say(
                "A datum shift in a CRS needs a geographic or projected source, and geocentric "
                "frames on both sides. Export the pipeline, or save a site CRS for a local source."
            )
        )
    shift = seven(
        trial.parameters.transform, trial.framed, Convention.POSITION_VECTOR, Form.SMALL_ANGLE
    )
    parameters = [
        epsg_term(name, code, value=float(value), unit=unit)
        for code, ((name, unit), value) in enumerate(zip(_PARAMETERS, shift.values), 8605)
    ]
    method = epsg_term("Position Vector transformation (geog2D domain)", 9606)
    # Under the source's own name and code, QGIS would take this for the EPSG entry.
    plan = source.system.plan
    return system_from(
        {
            "type": "BoundCRS",
            "source_crs": {**unidentified(plan), "name": f"DatumFit: {plan['name']}"},
            "target_crs": hub_of(target.system),
            "transformation": {"name": "DatumFit", "method": method, "parameters": parameters},
        }
    )


def _draft(trial: Trial, text: str, northing_first: bool) -> Draft:
    heights = trial.source[:, 2] * trial.parameters.source.units.z_unit
    own = trial.parameters.target.system
    target = with_shift_of(own, own.horizontal)  # as the user's layers have it
    return Draft(text, trial.crs_gap(text, northing_first, heights, target), (_NO_HEIGHTS,))
