"""What an E57 file's coordinates are. The standard has them in metres, on three straight axes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....core.crs.account import Account, Witness
from ....core.crs.epoch import is_dynamic
from ....core.crs.lengths import length_of, same_length
from ....core.crs.restated import in_unit, with_z_unit
from ....core.crs.side import Side
from ....core.crs.system import CrsKind, read_system
from ....core.proj import proj
from ....core.route import Route
from ....solver import DatumFitError, FitWarning
from ....solver.errors import NOTE
from ....solver.messages import say
from ..crs import from_text
from .library import opened
from .scan import scans_in
from .tree import posed, text

METADATA = "coordinateMetadata"
_SCANS, _POINTS = 20, 5000  # that are looked at for a sample


def e57_account(path: str) -> Account:
    """Its CRS, with some of its first points. A CRS in angles cannot be that of its coordinates."""
    sample: list[np.ndarray] = [np.empty((0, 3))]
    with opened(path) as library:
        words, scans = text(library.root, METADATA), scans_in(library)
        for scan in scans[:: len(scans) // _SCANS + 1]:
            chunks = scan.points(lambda count: None, _POINTS)
            sample += [posed(scan.pose, points[:: len(points) // 50 + 1]) for points in chunks]
    said = from_text(words)
    system = said.system or (None if "[" in words else read_system(words))
    if system and system.kind is CrsKind.GEOGRAPHIC:
        system = None
    points = np.vstack(sample)
    return Account(Path(path).name, system, Witness.FILE, 1.0, 1.0, epoch=said.epoch, sample=points)


def for_e57(route: Route) -> Route:
    """The route with one unit for the input's three axes, which its poses turn into each other."""
    source, target = route.parameters.source, route.parameters.target
    for side in (source, target):
        if side.kind is CrsKind.GEOGRAPHIC:
            raise DatumFitError(
                say(
                    "E57 holds metres, and {0} holds angles. Fit with a projected or geocentric "
                    "CRS in its place.",
                    side.system.name,
                )
            )
    if same_length(abs(source.units.z_unit), source.plan_unit):
        return route
    units = replace(source.units, z_unit=float(np.copysign(source.plan_unit, source.units.z_unit)))
    return replace(route, parameters=replace(route.parameters, source=replace(source, units=units)))


def metadata(side: Side) -> str:
    """The side's CRS, restated in metres."""
    if not side.system.wkt:
        return ""
    system = with_z_unit(in_unit(side.system, 1.0), 1.0)
    if side.epoch is not None and is_dynamic(system):
        return f"COORDINATEMETADATA[{system.wkt},EPOCH[{side.epoch!r}]]"
    return proj().spell(system.wkt, "wkt1") or system.wkt  # which more programs read


def unit_doubts(route: Route) -> Iterator[FitWarning]:
    """What there is to say where either side is not in metres."""
    if not same_length(unit := route.parameters.source.plan_unit, 1):
        message = say(
            "E57 should be in metres, but this file lies in place only in {0}. All three axes were "
            "read so, Z included.",
            length_of(unit).name,
        )
        yield FitWarning("unit-scale", message)
    for unit in [each for each in route.parameters.target.metres if not same_length(each, 1)][:1]:
        message = say(
            "E57 is always in metres, so the output holds the target's coordinates in metres, not "
            "in {0}.",
            length_of(unit).name,
        )
        yield FitWarning(NOTE, message)
