"""datumfit apply, for a drawing"""

from __future__ import annotations

import argparse
import sys

from ..core.parameters import Parameters
from ..formats.drawing.dxf import check_drawing
from ..formats.drawing.move import transform_drawing
from ..formats.drawing.placement import DrawingOptions, drawing_route
from ..formats.drawing.units import UnitRule
from ..i18n import translate
from ..solver import DatumFitError
from .console import show_progress, warn

UNIT_RULES = {rule.name.lower(): rule for rule in UnitRule}


def apply_to_drawing(arguments: argparse.Namespace, parameters: Parameters) -> str:
    """Write the moved drawing. There is nothing to print."""
    check_drawing(arguments.points)
    if not arguments.output:
        raise DatumFitError("A drawing cannot be printed. Name a .dxf file with -o.")
    route = drawing_route(parameters, arguments.inverse)
    options = DrawingOptions(UNIT_RULES[arguments.drawing_unit], arguments.keep_flat)
    outcome = transform_drawing(arguments.points, arguments.output, route, options, show_progress)
    warn([*route.warnings, *outcome.warnings])
    print(f"datumfit: {translate(outcome.summary)}", file=sys.stderr)
    return ""
