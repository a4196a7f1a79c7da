"""A point list in its own layout, beside PROJ's cct with the same pipeline."""

from __future__ import annotations

import subprocess
from functools import partial
from pathlib import Path

import numpy as np

from datumfit.benchmarks import inputs
from datumfit.benchmarks.fitting import Work, installed
from datumfit.formats.parameter_file import read_parameters


def point_list(parameters: str, folder: Path, share: float) -> tuple[Work, Work]:
    """Both are whole programs, and read one file. It has spaces, since cct reads nothing else."""
    source = folder / "in.txt"
    if not source.exists():
        points = inputs.pairs(int(1_000_000 * share))[0]
        table = np.column_stack([np.arange(len(points)), points])
        np.savetxt(source, table, "P%d %.3f %.3f %.3f pin", header="id x y z code")
    pipeline = (read_parameters(parameters).chain.pipeline or "").split()
    ours = installed(
        folder, "apply", parameters, source, "--same-layout", "-o", folder / "ours.txt"
    )
    peer = ["cct", "-d", "3", "-c", "2,3,4", "-t", "0", "-o", folder / "theirs.txt", *pipeline]
    return ours, partial(subprocess.run, [*peer, source], check=True)
