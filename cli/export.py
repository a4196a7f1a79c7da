"""datumfit export"""

from __future__ import annotations

import argparse

from ..formats.atomic import refuse_overwrite
from ..formats.exports.catalogue import FILE_TYPES, GRIDS, export, geoid_files
from ..formats.parameter_file import read_parameters
from ..solver import DatumFitError
from ..solver.messages import say
from .console import lengths_in, note, warn


def run_export(arguments: argparse.Namespace) -> str:
    """Export the parameters, and return what to print."""
    name, output = arguments.format, arguments.output
    if name in GRIDS and not output:
        raise DatumFitError(
            say("The {0} export is a file. Add -o grid.{1}.", name, FILE_TYPES[name].suffix)
        )
    parameters = read_parameters(arguments.parameters)
    with lengths_in(parameters.unit):
        made = export(parameters, name, arguments.inverse, epoch=arguments.epoch)
    if output:
        refuse_overwrite(output, arguments.parameters, *geoid_files(parameters))
    text = made.save(output) if output else made.text
    note([made.verdict])
    warn(made.warnings)
    return "" if output and not made.file else text + "\n"
