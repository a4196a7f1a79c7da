"""The ways between two CRSs, with nothing downloaded.

QGIS opens each one's grids as it lists them, which fetches them where PROJ's network is on, and it
has no switch for that. So there a second process, with the network off, makes the list.
"""

from __future__ import annotations

import json
import os
import sys
from contextlib import suppress
from functools import lru_cache
from typing import Any

from osgeo import osr

from ...core.proj import Operation
from ...formats.second_python import printed
from ...solver import DatumFitError
from ...solver.messages import say
from . import operations_worker

_PATIENCE = 60  # seconds


@lru_cache(maxsize=16)
def known_operations(source: str, target: str, folders: tuple[str, ...]) -> list[Operation]:
    """`folders` are PROJ's. The list is shared and must not be changed."""
    if _may_download(folders):
        rows = _listed_apart(source, target, folders)
    else:
        rows = operations_worker.listed(source, target)
    return [Operation(*row) for row in rows]


def _may_download(folders: tuple[str, ...]) -> bool:
    """GDAL's PROJ has the settings of QGIS's, unless a folder of QGIS's alone has its own."""
    own = set(folders) - set(osr.GetPROJSearchPaths() or ())
    return (
        os.environ.get("PROJ_NETWORK", "").upper() in ("ON", "YES", "TRUE")
        or any(os.path.isfile(os.path.join(folder, "proj.ini")) for folder in own)
        or not hasattr(osr, "GetPROJEnableNetwork")  # before GDAL 3.4
        or bool(osr.GetPROJEnableNetwork())
    )


def _listed_apart(source: str, target: str, folders: tuple[str, ...]) -> Any:
    data = os.pathsep.join(folders)
    settings = {"PROJ_NETWORK": "OFF", "PROJ_DATA": data, "PROJ_LIB": data}
    settings["PYTHONPATH"] = os.pathsep.join(filter(os.path.isabs, sys.path))
    given = json.dumps([source, target]).encode()
    with suppress(TimeoutError):
        for text in printed([operations_worker.__file__], _PATIENCE, given, **settings):
            with suppress(ValueError, IndexError):
                return json.loads(text.splitlines()[-1])
    raise DatumFitError(
        say(
            "PROJ's network is on, and listing them would download their grids. Start QGIS with "
            "PROJ_NETWORK=OFF to see them."
        )
    )
