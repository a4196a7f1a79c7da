"""Unpacking LAZ in a process of its own.

On damaged bytes lazrs can ask for more memory than there is, or recurse without end. Either ends
its process, with no exception to catch.
"""

from __future__ import annotations

import importlib.util
import os
import sys
from collections.abc import Generator
from pathlib import Path
from typing import Any

from ...solver import DatumFitError
from ...solver.messages import say
from ..second_python import started
from . import laz_worker


def lazrs_folder() -> str | None:
    """The folder in which this Python finds lazrs."""
    spec = importlib.util.find_spec("lazrs")
    if spec is None or spec.origin is None:
        return None
    return str(Path(spec.origin).parents[spec.submodule_search_locations is not None])


def unpacked(path: str, header: Any, batch: int) -> Generator[bytearray, None, None]:
    """The point records, `batch` at a time. A ValueError says where they stop."""
    records = header.vlrs.get("LasZipVlr")
    if not records:
        raise ValueError(say("it lacks the record that says how it is compressed"))
    count, size = header.point_count, header.point_format.size
    arguments: list[object] = [laz_worker.__file__, lazrs_folder(), os.path.abspath(path)]
    arguments += [records[0].record_data.hex(), header.offset_to_point_data, count, size, batch]
    with started(arguments, laz_worker.READY) as worker:
        if worker is not None:
            for done in range(0, count, batch):
                points = bytearray(min(batch, count - done) * size)
                if worker.stdout.readinto(points) < len(points):
                    raise ValueError(
                        say("only {0:,} of its {1:,} points could be unpacked", done, count)
                    )
                yield points
            return
    raise DatumFitError(
        say(
            "LAZ is unpacked by a second Python, and none that loads lazrs was found in {0} or on "
            "the PATH. Install lazrs again, or convert {1} to LAS.",
            sys.base_exec_prefix,
            path,
        )
    )
