"""Knowing an instrument file by its first bytes."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from ....core.control.pointset import PointSet
from ...unmovable import first_bytes
from ..text import FALLBACK, code_page_doubts, read_lines
from . import bernese, gsi, kof, rw5, sdr, sinex
from .elements import HEAD, head_of, read_xml, root_name
from .jobxml import read_jobxml
from .landxml import read_landxml
from .loc import read_loc
from .points import without_placeholders
from .unread import refuse_unread

_XML = {"LandXML": read_landxml, "JOBFile": read_jobxml, "carlson_xml": read_loc}
_TEXT: dict[Callable[[str], object], Callable[[Path, Sequence[str]], list[PointSet]]] = {
    sinex.SIGNATURE.search: sinex.read_sinex,
    bernese.SIGNATURE.search: bernese.read_bernese,
    gsi.SIGNATURE.search: gsi.read_gsi,
    sdr.SIGNATURE.search: sdr.read_sdr,
    rw5.SIGNATURE.search: rw5.read_rw5,
    kof.is_kof: kof.read_kof,
}


def read_instrument(path: str | Path, encoding: str = "") -> list[PointSet] | None:
    """One side, or the source and then the target; None for a file of any other kind."""
    path = Path(path)
    head = re.sub("\xc2?\xa0", " ", head_of(path))  # a web page's no-break spaces
    if read_tree := _XML.get(root_name(head)):
        text, assumed = read_xml(path, encoding)
        sides = read_tree(path, text)
    elif read_records := next((read for knows, read in _TEXT.items() if knows(head)), None):
        lines, assumed = read_lines(path, encoding)
        sides = read_records(path, [line.replace("\xa0", " ") for line in lines])
    else:
        refuse_unread(path, first_bytes(path, HEAD), head)
        return None
    sides = sides if sides[1:] else [without_placeholders(sides[0])]
    return [_with_code_page(path, side) for side in sides] if assumed else sides


def _with_code_page(path: Path, side: PointSet) -> PointSet:
    doubts = code_page_doubts(path.name, FALLBACK, side.ids)
    return replace(side, warnings=(*side.warnings, *doubts))
