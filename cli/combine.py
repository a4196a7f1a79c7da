"""datumfit combine"""

from __future__ import annotations

import argparse

from ..core.combined import combine
from ..formats.atomic import refuse_overwrite
from ..formats.parameter_file import parameters_json, read_parameters, write_parameters
from .console import lengths_in, warn


def run_combine(arguments: argparse.Namespace) -> str:
    """Join two parameter files, and return what to print."""
    made = combine(
        (read_parameters(arguments.first), arguments.first_inverse),
        (read_parameters(arguments.second), arguments.second_inverse),
        arguments.epoch,
    )
    with lengths_in(made.unit):
        warn(made.warnings)
    if not arguments.output:
        return parameters_json(made)
    refuse_overwrite(arguments.output, arguments.first, arguments.second)
    write_parameters(arguments.output, made)
    return ""
