"""Knowing an instrument file by its first bytes."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ....core.control.pointset import PointSet
from ...unmovable import first_bytes
from ..text import FALLBACK, code_page_doubts, read_lines
from . import gsi, rw5, sdr
from .elements import HEAD, head_of, read_xml, root_name
from .jobxml import read_jobxml
from .landxml import read_landxml
from .loc import read_loc
from .unread import refuse_unread

_XML = {"LandXML": read_landxml, "JOBFile": read_jobxml, "carlson_xml": read_loc}
_TEXT = {gsi.SIGNATURE: gsi.read_gsi, sdr.SIGNATURE: sdr.read_sdr, rw5.SIGNATURE: rw5.read_rw5}


def read_instrument(path: str | Path, encoding: str = "") -> list[PointSet] | None:
    """One side, or the source and then the target; None for a file of any other kind."""
    path = Path(path)
    head = head_of(path)
    if read_tree := _XML.get(root_name(head)):
        text, assumed = read_xml(path, encoding)
        sides = read_tree(path, text)
    elif read_records := next((read for mark, read in _TEXT.items() if mark.search(head)), None):
        lines, assumed = read_lines(path, encoding)
        sides = read_records(path, lines)
    else:
        refuse_unread(path, first_bytes(path, HEAD), head)
        return None
    return [_with_code_page(path, side) for side in sides] if assumed else sides


def _with_code_page(path: Path, side: PointSet) -> PointSet:
    doubts = code_page_doubts(path.name, FALLBACK, side.ids)
    return replace(side, warnings=(*side.warnings, *doubts))
