"""datumfit apply, for a drawing"""

from __future__ import annotations

import argparse

from ..core.door.data import Door
from ..formats.drawing.dxf import check_drawing
from ..formats.drawing.move import transform_drawing
from ..formats.drawing.placement import DrawingOptions
from ..formats.drawing.units import UnitRule
from ..solver import DatumFitError
from ..solver.messages import say
from .console import note, show_progress, warn

UNIT_RULES = {rule.name.lower(): rule for rule in UnitRule}


def apply_to_drawing(arguments: argparse.Namespace, door: Door) -> str:
    """Write the moved drawing. There is nothing to print."""
    check_drawing(arguments.points)
    if not arguments.output:
        raise DatumFitError(say("A drawing cannot be printed. Name a .dxf file with -o."))
    options = DrawingOptions(UNIT_RULES[arguments.drawing_unit], arguments.keep_flat)
    outcome = transform_drawing(arguments.points, arguments.output, door, options, show_progress)
    warn(outcome.warnings)
    note([outcome.summary])
    return ""
