"""Exports that are a CRS for the source: with +towgs84, or bound to the target."""

from __future__ import annotations

import re

from ..solver import Convention, DatumFitError
from ..solver.angles import ARCSECOND
from ..solver.forms import Form
from . import wkt
from .export_helmert import Seven, seven
from .pipeline import number
from .side import CrsKind, Frame
from .trial import Draft, Trial

_NO_HEIGHTS = (
    "A CRS moves positions alone: heights pass through it unchanged, and data without Z is taken "
    "to be at height 0. Use the pipeline for 3D work."
)
_EPSG_PARAMETERS = (
    *((f"{axis}-axis translation", 8605 + index) for index, axis in enumerate("XYZ")),
    *((f"{axis}-axis rotation", 8608 + index) for index, axis in enumerate("XYZ")),
    ("Scale difference", 8611),
)


def towgs84(trial: Trial) -> Draft:
    """The source CRS as a PROJ string that carries the shift to WGS 84."""
    source, target = trial.parameters.source, trial.parameters.target
    shift = _datum_shift(trial)
    if "World Geodetic System 1984" not in wkt.datum(target):
        raise DatumFitError(
            f"+towgs84 leads to WGS 84 alone, and the target is {target.crs_name}. Export "
            "a BOUNDCRS."
        )
    *steps, cart = source.conversion
    terms = ["+proj=longlat", cart.removeprefix("+proj=cart ")]
    for step in steps:
        unit = re.fullmatch(r"\+proj=unitconvert \+xy_in=(\S+) \+xy_out=m", step)
        if unit:
            terms.append(f"+{'to_meter' if unit[1][0].isdigit() else 'units'}={unit[1]}")
        elif step.startswith("+inv +proj=") and "affine" not in step:
            terms[:2] = [step.removeprefix("+inv "), ""]
        elif "+xy_in=deg" not in step:
            raise DatumFitError(
                f"A PROJ string cannot hold the units or axes of {source.crs_name}. "
                "Export a BOUNDCRS."
            )
    text = " ".join(filter(None, [*terms, f"+towgs84={','.join(shift.values)}", "+type=crs"]))
    return _draft(trial, text)


def bound_crs(trial: Trial) -> Draft:
    """The source CRS as WKT2, bound to the target's datum."""
    shift = _datum_shift(trial)
    hub = wkt.geographic_crs(trial.parameters.target)
    # An abridged transformation has metres, arcseconds and a scale factor, and states no units.
    values = map(number, [*shift.translation, *shift.angles / ARCSECOND, shift.scale])
    listed = ",".join(
        f'PARAMETER["{name}",{value},ID["EPSG",{code}]]'
        for (name, code), value in zip(_EPSG_PARAMETERS, values)
    )
    method = 'METHOD["Position Vector transformation (geog2D domain)",ID["EPSG",9606]]'
    # Under the source's own name and code, QGIS would take this for the EPSG entry.
    source = re.sub(r',ID\["\w+",\w+]]$', "]", wkt.horizontal(trial.parameters.source))
    source = source.replace('["', '["DatumFit: ', 1)
    text = (
        f'BOUNDCRS[SOURCECRS[{source}],TARGETCRS[{hub}],ABRIDGEDTRANSFORMATION["DatumFit",'
        f"{method},{listed}]]"
    )
    return _draft(trial, text)


def _datum_shift(trial: Trial) -> Seven:
    source, target = trial.parameters.source, trial.parameters.target
    if source.kind is CrsKind.GEOCENTRIC or (source.frame, target.frame) != (Frame.GEOCENTRIC,) * 2:
        raise DatumFitError(
            "A datum shift in a CRS needs a geographic or projected source, and geocentric frames "
            "on both sides. Export the pipeline, or save a site CRS for a local source."
        )
    return seven(
        trial.parameters.transform, trial.framed, Convention.POSITION_VECTOR, Form.SMALL_ANGLE
    )


def _draft(trial: Trial, text: str) -> Draft:
    source, target = trial.parameters.source, wkt.horizontal(trial.parameters.target)
    return Draft(
        text,
        lambda proj: trial.crs_gap(proj, text, target, trial.source[:, 2] * source.z_unit),
        _NO_HEIGHTS,
    )
