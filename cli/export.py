"""datumfit export"""

from __future__ import annotations

import argparse
import sys

from ..formats.atomic import refuse_overwrite, write_text
from ..formats.exports.catalogue import export
from ..formats.parameter_file import read_parameters
from .console import warn


def run_export(arguments: argparse.Namespace) -> str:
    """Export the parameters, and return what to print."""
    parameters = read_parameters(arguments.parameters)
    made = export(parameters, arguments.format, arguments.inverse, epoch=arguments.epoch)
    if arguments.output:
        refuse_overwrite(arguments.output, arguments.parameters)
        write_text(arguments.output, made.text + "\n")
    print(f"datumfit: {made.verdict}", file=sys.stderr)
    warn(made.warnings)
    return "" if arguments.output else made.text + "\n"
