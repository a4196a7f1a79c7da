"""The control as a Carlson localization, from which a controller computes its own calibration."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.chain.units import Units
from ...core.control.pairs import Control
from ...core.crs.frames import crs_side
from ...core.crs.geodetic import from_geocentric, in_degrees
from ...core.crs.side import Frame, Side, local_axes
from ...core.crs.system import CrsKind, system_from
from ...core.parameters import Parameters
from ...solver import DatumFitError, FitWarning, Role, Use
from ...solver.arrays import Floats
from ...solver.geometry.forms import Form, form_of
from ...solver.messages import Length, say, sentences
from ..pointfile.instruments.loc import TABLE, UNITS, read_loc
from .datums import datum_beneath, from_wgs84, with_shift_of
from .draft import Draft
from .trial import Trial, own_order

_GNSS_AXES = (6378137.0, 6356752.3)  # within 2 m, those of every GNSS datum's ellipsoid
_DRIFT = 10.0  # metres from WGS 84; the plates have carried no GNSS datum half as far
_STEEPEST = 5.0  # degrees between the local Z and the vertical
_PAIRS_ALONE = say(
    "The file holds the pairs alone, from which the controller makes its own fit. It does not "
    "carry the geoid, the model or a correction."
)
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, eq=False)
class _Localization:
    """Longitude, latitude and height; local metres; and (n, 2) horizontal and vertical values."""

    ids: list[str]
    gnss: Floats
    local: Floats
    rms: Floats
    switches: list[tuple[bool, bool]]


def carlson_loc(trial: Trial) -> Draft:
    """Every pair with its switches. The mismatch is that of reading the text back."""
    parameters = _from_gnss(trial.parameters)
    control = parameters.control
    if control is None:
        raise DatumFitError(
            say(
                "A Carlson localization is a list of control points, and these parameters hold "
                "none. Estimate the parameters from points."
            )
        )
    gnss, local = parameters.source, parameters.target
    to_earth = crs_side(gnss.system, Frame.GEOCENTRIC, gnss.units.z_unit, gnss.units.swap_xy)
    _refuse_tilt(parameters, to_earth)
    earth = to_earth.chain.apply(np.nan_to_num(control.source))
    degrees = in_degrees(gnss.system)
    positions = from_geocentric(degrees).apply(earth)
    _refuse_other_datum(gnss, positions)
    positions[np.isnan(control.source[:, 2]), 2] = 0.0
    to_metres = Units(local.plan_unit, local.units.z_unit, local.units.swap_xy)
    written = _Localization(
        list(control.ids),
        positions,
        to_metres.apply(np.nan_to_num(control.target)),
        _rms(control),
        _switches(control, parameters.left_out),
    )
    text = "\n".join(_lines(written)).encode("ascii", "xmlcharrefreplace").decode()
    mismatch = _read_back(text, written, crs_side(degrees, Frame.GEOCENTRIC), earth)
    return Draft(text, mismatch, tuple(_limits(parameters, control, to_metres)), _PAIRS_ALONE)


def _from_gnss(parameters: Parameters) -> Parameters:
    """The parameters in the direction from GNSS to the grid."""
    ways = [
        way
        for way in (parameters, parameters.reversed())
        if np.allclose(way.source.ellipsoid or 0, _GNSS_AXES, rtol=0, atol=2)
        and way.target.kind not in (CrsKind.GEOGRAPHIC, CrsKind.GEOCENTRIC)
    ]
    if len(ways) != 1:
        raise DatumFitError(
            say(
                "A Carlson localization needs one GNSS side, on WGS 84 or a datum such as ETRS89 "
                "or NAD83, and one side in a grid. "
            )
            + (
                say("Here either side could be the GNSS one: give it as latitude and longitude.")
                if ways
                else say(
                    "Give the GNSS side its CRS, and the other side as eastings and northings."
                )
            )
        )
    if ways[0].source.system.vertical:
        raise DatumFitError(
            say(
                "A Carlson localization needs ellipsoidal heights, and {0} has others. Fit the "
                "GNSS points with their ellipsoidal heights.",
                ways[0].source.system.name,
            )
        )
    return ways[0]


def _refuse_other_datum(gnss: Side, positions: Floats) -> None:
    """Some old datums, such as the Greek one, have a GNSS ellipsoid too."""
    own = with_shift_of(gnss.system, system_from(datum_beneath(gnss.system)))
    earth = crs_side(own, Frame.GEOCENTRIC)
    level = positions[:1] * (1, 1, 0)
    taken = crs_side(in_degrees(own), Frame.GEOCENTRIC).chain.apply(level)
    shifted = earth.chain.apply(own_order(own, from_wgs84(own, level)))
    gap = float(np.linalg.norm(shifted - taken))
    if _DRIFT < gap < np.inf:
        raise DatumFitError(
            say(
                "A controller takes the positions for its receiver's, and {0} lies {1} from WGS "
                "84. Fit the GNSS points in the receiver's own CRS.",
                gnss.system.name,
                Length(gap, ".0f"),
            )
        )


def _refuse_tilt(parameters: Parameters, to_earth: Side) -> None:
    """A controller fits plan and height apart, so the local Z must be up."""
    site, local = parameters.site, parameters.target
    if site is None or local.kind.on_earth:
        return
    foot = parameters.chain.apply(site[:1])
    pole = np.vstack([foot, foot + np.array([0, 0, 1 / local.units.z_unit])])  # a metre, upwards
    start, end = to_earth.chain.apply(parameters.chain.undo(pole))
    east, north, up = local_axes(to_earth, start[None])[0] @ (end - start)
    tilt = np.degrees(np.arctan2(np.hypot(east, north), up))
    if tilt > _STEEPEST:
        raise DatumFitError(
            say(
                "The local side's Z is {0:.0f}° from the vertical, and a Carlson localization "
                "takes it for a height. Check its axes, or transform the points instead.",
                tilt,
            )
        )


def _rms(control: Control) -> Floats:
    """0 stands for none."""
    sigma = control.source_sigma
    if sigma is None:
        return np.zeros((len(control.ids), 2))
    return np.column_stack([np.sqrt(np.mean(sigma[:, :2] ** 2, axis=1)), sigma[:, 2]])


def _switches(control: Control, left_out: tuple[str, ...]) -> list[tuple[bool, bool]]:
    count = len(control.ids)
    roles, uses = control.roles or [Role.CONTROL] * count, control.uses or [Use.FULL] * count
    flat = np.isnan(control.source[:, 2] + control.target[:, 2]).tolist()
    switches = []
    for id_, role, use, weight, no_z in zip(control.ids, roles, uses, control.weights, flat):
        horizontal, vertical = _switched(
            role if weight > 0 and id_ not in left_out else Role.OFF, use
        )
        switches.append((horizontal, vertical and not no_z))
    return switches


def _switched(role: Role, use: Use) -> tuple[bool, bool]:
    used = role is Role.CONTROL
    return used and use is not Use.HEIGHT, used and use is not Use.POSITION


def _lines(written: _Localization) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="us-ascii" ?>'
    yield from ('<carlson_xml version="1.0">', "<table>", f'<record id="{TABLE}" >')
    for row, id_ in enumerate(written.ids):
        if _NOT_XML.search(id_):
            raise DatumFitError(say("XML cannot hold the id {0!r}. Rename the point.", id_))
        (lon, lat, height), (x, y, z) = written.gnss[row], written.local[row]
        values = {
            "Lat": f"{lat:.11f}",
            "Lon": f"{lon:.11f}",
            "Ellipsoid_Elv": f"{height:.6f}",
            "Geoid_Separation": "0",
            "Local_X": f"{x:.6f}",
            "Local_Y": f"{y:.6f}",
            "Local_Z": f"{z:.6f}",
            "HRMS": f"{written.rms[row, 0]:.6f}",
            "VRMS": f"{written.rms[row, 1]:.6f}",
            "Use_Horizontal": "Yes" if written.switches[row][0] else "No",
            "Use_Vertical": "Yes" if written.switches[row][1] else "No",
            "Description": " ".join(id_.split()),
        }
        yield f'<record id="Point {row + 1}" >'
        yield from (_value(name, text) for name, text in values.items())
        yield "</record>"
    yield from (_value("Units", UNITS), "</record>", "</table>", "</carlson_xml>")


def _value(name: str, text: str) -> str:
    escaped = html.escape(text, quote=False).replace('"', "&quot;")
    return f'<value name="{name}" value="{escaped}"></value>'


def _read_back(text: str, written: _Localization, degrees: Side, earth: Floats) -> float:
    """The largest miss in metres on either side; infinite if a pair or a switch is lost."""
    gnss, local = read_loc(Path("localization.loc"), text)
    if list(map(_switched, gnss.roles or (), gnss.uses or ())) != written.switches:
        return np.inf
    misses = (
        degrees.chain.apply(np.nan_to_num(gnss.coordinates)) - earth,
        np.nan_to_num(local.coordinates) - written.local,
    )
    return float(np.linalg.norm(misses, axis=2).max())


def _limits(parameters: Parameters, control: Control, to_metres: Units) -> Iterator[FitWarning]:
    """What the controller will not learn from the file."""
    source, model = parameters.source, parameters.model
    if source.kind is CrsKind.PROJECTED:
        yield FitWarning(
            "heights", say("The heights in {0} were written as ellipsoidal.", source.system.name)
        )
    if (to_metres.xy_unit, to_metres.z_unit) != (1, 1):
        yield FitWarning("lossy-format", say("The local coordinates were converted to metres."))
    unchecked = model.is_2d or parameters.on_surface
    if unchecked and not np.isnan(control.source + control.target)[:, 2].all():
        message = say("The fit did not check the heights, and the controller will use them.")
        yield FitWarning("heights", message)
    for geoid in filter(None, (source.geoid, parameters.target.geoid)):
        message = say(
            "The file does not carry the geoid {0}: set it on the controller.", geoid.grid.path.name
        )
        yield FitWarning("heights", message)
    is_weighted = len(set(control.weights[control.weights > 0].tolist())) > 1
    is_affine = form_of(parameters.transform) is Form.AFFINE
    lost = sentences(
        say("The file has no place for weights.") * is_weighted,
        say("The file has no place for the affine part of the model.") * is_affine,
        say("The file has no place for the distortion correction.")
        * (parameters.link.text is None),
    )
    if lost:
        message = sentences(lost, say("So the controller's result will differ."))
        yield FitWarning("lossy-format", message)
