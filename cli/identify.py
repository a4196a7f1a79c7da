"""datumfit identify"""

from __future__ import annotations

import argparse
import csv
import io
import json

from ..core.control.pairing import pair
from ..core.identify.search import identify
from ..core.identify.words import COLUMNS, answer, row
from .console import note, warn
from .reading import both_sides, taken_side


def run_identify(arguments: argparse.Namespace) -> str:
    """Say what the source's CRS is, and return the table to print."""
    source, target = both_sides(arguments)
    target, known = taken_side(target, "target", arguments)
    control = pair(source, target)
    warn(control.warnings)
    found = identify(control, known)
    note([answer(found)])
    rows = [row(match) for match in found.matches]
    if arguments.json:
        return json.dumps({"crs": found.code, "matches": rows}, indent=2) + "\n"
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
