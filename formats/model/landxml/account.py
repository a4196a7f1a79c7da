"""Knowing a LandXML file, and what it states about its coordinates."""

from __future__ import annotations

import re

import numpy as np

from ....core.crs.account import Account, Witness
from ....core.crs.system import CrsKind, System, read_system
from ....solver import DatumFitError
from ....solver.arrays import Floats
from ....solver.messages import say
from ...pointfile.instruments.elements import Element, head_of, root_name
from ...pointfile.instruments.landxml import stated_crs, stated_units
from .document import Document

_NUMBER = rb"([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)"
_POINT = re.compile(
    rb"<(?:\w+:)?(?:P|CgPoint|Start|Center|PI|PntList3D)(?:\s[^<>]*)?>\s*%s\s+%s(?:\s+%s)?"
    % ((_NUMBER,) * 3)
)
_SAMPLES = 200


def is_landxml(path: str) -> bool:
    """By its root element."""
    return root_name(head_of(path)) == "LandXML"


def landxml_account(path: str) -> Account:
    """Its units and CRS, with points from all through it."""
    document = Document(path)
    last = max(map(document.data.rfind, (b"linearUnit", b"CoordinateSystem")))
    document.parse(lambda share: None, document.tag_end(document.data.rfind(b"<", 0, last + 1)) + 1)
    root = document.nodes[0] if document.nodes else Element("")
    xy_unit, z_unit = stated_units(document.path, root.first("Units"))
    system = read_system(stated_crs(root.first("CoordinateSystem")))
    sample = _sample(document.data)
    if system and system.kind is CrsKind.GEOGRAPHIC:
        if len(sample) and (np.abs(sample[:, :2]) <= 360).all():
            raise DatumFitError(
                say(
                    "{0} holds latitude and longitude, so its lengths and directions cannot be "
                    "moved. Export it in a projected CRS, or move it as a point file.",
                    document.path.name,
                )
            )
        system = System()
    has_crs = bool(system and system.wkt)
    return Account(
        document.path.name,
        system if has_crs else None,
        Witness.FILE if has_crs else Witness.DEFAULT,
        xy_unit,
        z_unit,
        sample=sample,
    )


def _sample(data: bytes) -> Floats:
    step, rows, at = len(data) // _SAMPLES, [], 0
    while found := _POINT.search(data, at):
        north, east, level = found.groups(b"nan")
        rows.append([float(east), float(north), float(level)])
        at = found.end() + step
    return np.array(rows).reshape(-1, 3)
