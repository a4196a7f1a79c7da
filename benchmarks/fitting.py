"""Fitting many pairs, beside the libraries that do a part of that."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from datumfit.benchmarks import inputs
from datumfit.solver import fit
from datumfit.solver.choices import Distortion
from datumfit.solver.estimation.context import Survey

Work = Callable[[], object]


def installed(folder: Path, *arguments: object) -> Work:
    """The command, with its bytecode kept after the first run, as pip would leave it."""
    settings = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
    line = [sys.executable, "-m", "datumfit", *map(str, arguments)]
    return partial(
        subprocess.run, line, check=True, capture_output=True, env={**os.environ, **settings}
    )


def plain_fit(with_warnings: bool, folder: Path, share: float) -> tuple[Work, Work]:
    """A million pairs, beside scikit-image's estimate and residuals."""
    source, target = inputs.pairs(int(1_000_000 * share))

    def ours() -> object:
        result = fit(source, target)
        return result.residuals, result.sigma0, with_warnings and result.warnings

    def peer() -> object:
        from skimage.transform import SimilarityTransform

        model = SimilarityTransform(dimensionality=3)
        model.estimate(source, target)
        return model.residuals(source, target)

    return ours, peer


def collocation(folder: Path, share: float) -> tuple[Work, Work]:
    """5,000 pairs distorted in plan and height, beside a thin-plate spline."""
    source, target = inputs.distorted(int(5000 * share))

    def ours() -> object:
        result = fit(source, target, _survey=Survey(distortion=Distortion.COLLOCATION))
        return result.cross_validated, result.warnings

    def peer() -> object:
        from scipy.interpolate import RBFInterpolator

        return RBFInterpolator(source[:, :2], target - source)

    return ours, peer


def command(folder: Path, share: float) -> tuple[Work, Work]:
    """The command on a million pairs, beside reading their numbers."""
    path = inputs.text(folder, int(1_000_000 * share))
    peer = partial(np.loadtxt, path, delimiter=",", skiprows=1, usecols=range(1, 7))
    return installed(folder, "fit", path, "-o", folder / "ours.json"), peer
