"""PROJ through its programs, for the command, which has no QGIS."""

from __future__ import annotations

import shutil
import subprocess

import numpy as np

from .formats.pipeline import number
from .formats.trial import Proj
from .solver import DatumFitError
from .solver.arrays import Floats


def find_proj() -> Proj | None:
    """PROJ, if `cct` and `cs2cs` are on the PATH."""
    cct, cs2cs = shutil.which("cct"), shutil.which("cs2cs")
    if cct is None or cs2cs is None:
        return None

    def run(operation: str, points: Floats) -> Floats:
        terms = operation.split() if operation.startswith("+") else [operation]
        return _call([cct, "-d", "13", *terms], points)

    def reproject(source: str, target: str, points: Floats) -> Floats:
        # After a PROJ string, cs2cs takes what follows for a file unless +to comes between.
        systems = [*source.split(), "+to", target] if source.startswith("+") else [source, target]
        return _call([cs2cs, "-d", "13", *systems], points)

    return Proj(run, reproject)


def _call(command: list[str], points: Floats) -> Floats:
    lines = "".join(" ".join(map(number, [*point, 0])) + "\n" for point in points)
    done = subprocess.run(command, input=lines, capture_output=True, text=True, check=False)  # noqa: S603
    try:
        rows = [line.split()[:3] for line in done.stdout.splitlines()]
        return np.array(rows, dtype=float).reshape(points.shape)
    except ValueError:
        said = " ".join((done.stderr or done.stdout).split())[:300]
        raise DatumFitError(
            f"PROJ could not run the export: {said}. Export another form."
        ) from None
