"""Print the table of false alarms and detections in docs/alarms.md. Usage: alarm_table.py [FITS]"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from datumfit.core.control.pairing import pair
from datumfit.core.control.pairs import FitOptions
from datumfit.core.crs.frames import SideChoice
from datumfit.core.crs.system import System, read_system
from datumfit.core.fitting.estimate import estimate
from datumfit.formats.pointfile.read import read_points
from datumfit.solver import Fit, Model, fit

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
GEOID = DATA / "trimble-job" / "pl_gugik_geoid2011-PL-KRON86-NH.tif"
REAL = {
    "Trimble job, with its geoid": (
        "trimble-job/pairs.csv",
        4979,
        2177,
        FitOptions(geoid=str(GEOID)),
    ),
    "Trimble job, without": ("trimble-job/pairs.csv", 4979, 2177, FitOptions()),
    "Britain": ("ostn15-40/pairs_native.csv", 4937, 27700, FitOptions()),
    "Finland": ("finland-767/pairs.csv", 2393, 3067, FitOptions()),
    "Finnish heights": ("finland-767/heights.csv", 2393, 2393, FitOptions(Model.SITE_CALIBRATION)),
    "Solothurn": ("swiss-transint-9/pairs_solothurn.csv", 21781, 2056, FitOptions()),
    "TRANSINT's nine points": ("swiss-transint-9/pairs.csv", 0, 0, FitOptions(Model.SIMILARITY_2D)),
}


def gnss(count: int, blunder: tuple[float, float, float], seed: int) -> Fit:
    """A site of 1 km, with 8 mm of noise in plan and 24 mm in height, and the first point off."""
    random = np.random.default_rng(seed)
    source = random.uniform(size=(count, 3)) * (1000, 1000, 50)
    target = source + random.normal(size=source.shape) * (0.008, 0.008, 0.024)
    target[0] += blunder
    return fit(source, target)


def three(blunder: float, seed: int) -> Fit:
    """A triangle with sides of about 900 m and 2 cm of noise, and any one coordinate off."""
    random = np.random.default_rng(seed)
    source = np.array([(0, 0, 0), (900, 0, 0), (450, 780, 0)]) + random.normal(size=(3, 3)) * (
        100,
        100,
        10,
    )
    target = source + random.normal(0, 0.02, source.shape)
    target[random.integers(3), random.integers(3)] += blunder
    return fit(source, target)


def wavy(count: int, seed: int) -> Fit:
    """A site of 10 km with 1 cm of noise, and waves of 10 cm that are about as long as it."""
    random = np.random.default_rng(seed)
    source = random.uniform(0, 10_000, (count, 2))
    waves = np.sin(source @ random.normal(size=(2, 2)) / 2000 + random.uniform(0, 7, 2))
    return fit(
        source, source + 0.1 * waves + random.normal(0, 0.01, source.shape), model="similarity-2d"
    )


def simulated(fits: int) -> Iterator[str]:
    """The rows of the first table."""
    clean = (0.0, 0.0, 0.0)
    cases: dict[str, Callable[[int], Fit]] = {
        **{f"Clean GNSS, {n} points": partial(gnss, n, clean) for n in (4, 5, 8, 20, 60)},
        **{f"{n} points, one 0.15 m off in plan": partial(gnss, n, (0.15, 0, 0)) for n in (8, 20)},
        "20 points, one 0.15 m off in height": partial(gnss, 20, (0, 0, 0.15)),
        "5 points, one 1 m off in height": partial(gnss, 5, (0, 0, 1)),
        "4 points, one 10 m off in height": partial(gnss, 4, (0, 0, 10)),
        "Three clean points": partial(three, 0),
        "Three points, one coordinate 10 m off": partial(three, 10),
        **{f"Waves, {n} points": partial(wavy, n) for n in (15, 30, 60)},
    }
    for name, case in cases.items():
        found = [{warning.code for warning in case(seed).warnings} for seed in range(fits)]
        shares = (np.mean([c in f for f in found]) for c in ("outlier", "poor-fit", "distortion"))
        yield f"| {name} | {' | '.join(f'{share:.1%}' for share in shares)} |"


def real() -> Iterator[str]:
    """The rows of the second."""
    for name, (path, *codes, options) in REAL.items():
        choices = [SideChoice(read_system(f"EPSG:{code}") or System()) for code in codes]
        source, target = read_points(DATA / path)
        solution = estimate(pair(source, target), choices[0], choices[1], options)
        said = ", ".join(f"`{w.code}`" for w in solution.parameters.warnings) or "none"
        yield f"| {name} | {len(solution.target)} | {solution.fit.outliers.sum()} | {said} |"


if __name__ == "__main__":
    print("| Set | Points | Outliers | Warnings |\n|---|---|---|---|", *real(), sep="\n")
    print("\n| Simulation | `outlier` | `poor-fit` | `distortion` |\n|---|---|---|---|")
    for row in simulated(int(sys.argv[1]) if sys.argv[1:] else 1000):
        print(row, flush=True)
