"""The optional packages, and the command that installs one for the Python that runs DatumFit."""

from __future__ import annotations

import os
import shlex
import sysconfig
from pathlib import Path

import numpy as np

from ..solver import DatumFitError
from ..solver.messages import say, sentences
from .second_python import interpreters


def install_command(requirement: str) -> str:
    """It holds numpy as it is, since QGIS and GDAL are built against that one."""
    python = next(interpreters(), "python")
    if os.name == "nt":
        python = f'"{python}"' if " " in python else python
    else:
        python = shlex.quote(python)
    # Debian and its kin let pip write only into the user's own folder, and only when told to.
    is_managed = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists()
    is_own = sysconfig.get_config_var("base") != sysconfig.get_config_var("installed_base")
    flags = " --user --break-system-packages" * (is_managed and not is_own)
    return f'{python} -m pip install "{requirement}" "numpy=={np.__version__}"{flags}'


def lacking(said: str, requirement: str) -> DatumFitError:
    """The error for a package that is missing or too old. `said` tells what needs it."""
    remedy = say(
        "Run this in a terminal (on Windows, the OSGeo4W Shell), and start again: {0}",
        install_command(requirement),
    )
    return DatumFitError(sentences(said, remedy))
