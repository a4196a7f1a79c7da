"""How often the verdict is right. Usage: verdict_table.py [JOBS [DATA_FOLDER]]

It prints the tables of docs/verdict.md: by simulation, and on small subsets of real networks.
"""

from __future__ import annotations

import csv
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from datumfit.core.control.pairs import Control, FitOptions, Pick
from datumfit.core.crs.frames import SideChoice
from datumfit.core.crs.system import System, read_system
from datumfit.core.fitting.estimate import estimate
from datumfit.core.fitting.solution import Solution
from datumfit.core.fitting.verdict import judge
from datumfit.core.promise import Answer, Demands, Tolerances
from datumfit.solver.arrays import Floats
from datumfit.solver.geometry.hull import convex_hull, outside_hull

# The true 95% error over the tolerance, with the answer that is counted there.
CASES = {1.25: Answer.MEETS, 0.8: Answer.FAILS, 0.4: Answer.MEETS, 2.5: Answer.FAILS}
LAYOUTS = ("spread", "clustered", "clustered, strained")
_SIZE, _NOISE, _TURN = 1000.0, np.array([0.008, 0.008, 0.016]), np.radians(30)
_NETWORKS = {
    "Finland, plan": ("finland-767/pairs.csv", 0, ("", "")),
    "Finland, heights": ("finland-767/heights.csv", 1, ("", "")),
    "Solothurn, plan": ("swiss-transint-9/pairs_solothurn.csv", 0, ("", "")),
    "Britain, plan": ("ostn15-40/pairs_native.csv", 0, ("EPSG:4937", "EPSG:27700")),
    "Britain, heights": ("ostn15-40/pairs_native.csv", 1, ("EPSG:4937", "EPSG:27700")),
}


def fitted(source: Floats, target: Floats, model: Pick | None, crs: tuple[str, ...]) -> Solution:
    """With every other option at its default."""
    ids = [str(row) for row in range(len(source))]
    first, second = (SideChoice(read_system(code) or System()) for code in crs)
    return estimate(
        Control(ids, source, target, np.ones(len(ids)), "a", "b"), first, second, FitOptions(model)
    )


def simulated(seed: int, count: int, layout: str, model: Pick | None) -> tuple[Solution, Floats]:
    """A job, and the lengths of its (m, 2) misses in plan and height at new marks inside it."""
    random = np.random.default_rng([seed, count])
    plan = random.uniform(0, _SIZE, (count, 2))
    if layout != "spread":  # pairs, some 20 m apart
        plan = plan[np.arange(count) // 2] + random.normal(0, 10, (count, 2))
    low, high = plan.min(axis=0), plan.max(axis=0)
    tried = random.uniform(low, high, (200, 2))
    plan = np.vstack([plan, tried[~outside_hull(convex_hull(plan), tried)][:40]])
    source = np.column_stack([plan, random.uniform(0, 30, len(plan))])
    cos, sin = np.cos(_TURN), np.sin(_TURN)
    target = 1.0001 * source @ np.array([[cos, sin, 2e-4], [-sin, cos, 0], [0, 0, 1]]) + (
        5e3,
        7e3,
        90,
    )
    target += random.normal(size=source.shape) * _NOISE
    if layout.endswith("strained"):  # waves about as long as the site, three times the noise
        waves = plan @ random.normal(0, 4 / _SIZE, (2, 24)) + random.uniform(0, 2 * np.pi, 24)
        target += 3 * _NOISE * np.sqrt(2 / 8) * np.cos(waves).reshape(-1, 3, 8).sum(axis=2)
    solution = fitted(source[:count], target[:count], model, ("", ""))
    return solution, _lengths(target[count:] - solution.parameters.chain.apply(source[count:]))


def shares(jobs: list[Solution], errors: Floats) -> Floats:
    """(2, cases): how many jobs get the answer of each of `CASES`, given their true 95% errors."""
    counts = np.zeros((2, len(CASES)))
    for solution, own in zip(jobs, np.broadcast_to(errors, (len(jobs), 2))):
        for index, (ratio, answer) in enumerate(CASES.items()):
            found = judge(replace(solution, demands=Demands(Tolerances(*(own / ratio)))))
            for part, finding in enumerate((found.horizontal, found.vertical)):
                # A warning that overrules the residuals leaves no `meets`.
                is_void = found.doubt is not None and answer is Answer.MEETS
                counts[part, index] += finding.answer is answer and not is_void
    return counts / len(jobs)


def simulated_shares(jobs: int, count: int, layout: str, model: Pick | None = None) -> Floats:
    """The true error is that of all the jobs' new marks together."""
    solutions, misses = zip(*(simulated(seed, count, layout, model) for seed in range(jobs)))
    return shares(list(solutions), np.quantile(np.vstack(misses), 0.95, axis=0))


def real_shares(jobs: int, count: int, path: Path, crs: tuple[str, ...]) -> Floats:
    """A subset's true error is that of the points left out inside it, of which it needs ten."""
    with path.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    source, target = (
        np.array([[float(row.get(side + axis, "nan")) for axis in "xyz"] for row in rows])
        for side in "st"
    )
    solutions: list[Solution] = []
    random, misses = np.random.default_rng(count), []
    while len(solutions) < jobs:
        chosen, rest = np.split(random.permutation(len(rows)), [count])
        rest = rest[~outside_hull(convex_hull(target[chosen, :2]), target[rest, :2])][:300]
        if len(rest) < 10:
            continue
        solutions.append(fitted(source[chosen], target[chosen], None, crs))
        moved = solutions[-1].parameters.chain.apply(np.nan_to_num(source[rest]))
        misses.append(_lengths(np.nan_to_num(target[rest]) - moved))
    return shares(solutions, np.array([np.quantile(each, 0.95, axis=0) for each in misses]) + 1e-9)


def _lengths(misses: Floats) -> Floats:
    return np.column_stack([np.hypot(misses[:, 0], misses[:, 1]), np.abs(misses[:, 2])])


def _rows(jobs: int, data: Path | None) -> Iterator[tuple[str, ...]]:
    for model in (None, Pick.RECOMMENDED):
        for layout in LAYOUTS:
            for count in (6, 8) if model else (5, 6, 8, 12):
                plan, height = simulated_shares(jobs, count, layout, model)
                cells = (f"{100 * a:.1f} / {100 * b:.1f}" for a, b in zip(plan, height))
                yield str(model or "automatic"), layout, str(count), *cells
    for name, (file, part, crs) in _NETWORKS.items() if data else ():
        for count in (6, 12):
            found = real_shares(jobs // 4, count, Path(data or "", file), crs)[part]
            yield name, str(count), *(f"{100 * share:.1f}" for share in found)


if __name__ == "__main__":
    for row in _rows(
        int(sys.argv[1]) if sys.argv[1:] else 1000, next(map(Path, sys.argv[2:]), None)
    ):
        print(f"| {' | '.join(row)} |", flush=True)
