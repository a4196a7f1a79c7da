"""SINEX: the estimated positions of a geodetic solution, at one epoch, with their covariances."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import median_high

import numpy as np

from ....core.control.pointset import PointSet
from ....core.control.precision import Axes
from ....core.crs.system import read_system
from ....solver import DatumFitError, FitWarning
from ....solver.arrays import Floats
from ....solver.errors import name_some
from ....solver.messages import say, sentences
from .geodetic import frames_in
from .points import Point, note, point_set, with_covariances
from .sinex_blocks import DATE, Sinex, Solution, epoch_of

SIGNATURE = re.compile(r"^%=SNX\s", re.MULTILINE)

# When the IGS took each frame for its orbits, and so for what is computed from them.
_IN_USE = ((2022.9, 2020), (2017.08, 2014), (2011.29, 2008), (2006.84, 2005), (-math.inf, 2000))
_SAME_DATE = 0.05  # years, in which the fastest plates move by 5 mm


def read_sinex(path: Path, lines: Sequence[str]) -> list[PointSet]:
    """A point for each mark, at the epoch that is the median of them all."""
    file, name = Sinex(path, lines), path.name
    if not file.solutions:
        raise DatumFitError(
            say("{0} is a SINEX file with no estimated positions. Take one with a solution.", path)
        )
    epochs = [each.epoch for each in file.solutions.values() if each.epoch is not None]
    epoch = median_high(epochs) if epochs else None
    marks, warnings = _marks(name, file, epoch)
    domes = {cells[0]: "".join(cells[2:3]).strip("-") for _, cells in file.records("SITE/ID")}
    points, covariances = [], []
    for id_, solution in marks.items():
        position, covariance = _at(solution, epoch)
        is_whole = position.any() and not np.isnan(position).any()
        point = Point(id_, *position.tolist()) if is_whole else Point(id_)
        points.append(point._replace(description=domes.get(id_, "")))
        covariances += [covariance] * point.placed
    header = next((line.split() for line in lines if SIGNATURE.match(line)), [])
    crs, doubts = _frame(name, file, epoch_of("".join(header[3:4])) or epoch)
    warnings += [*_dating(name, marks, epoch), *doubts]
    side = point_set(path, "SINEX", points, warnings, crs=crs, epoch=epoch)
    return [with_covariances(side, np.array(covariances), Axes.XYZ)]


def _marks(
    name: str, file: Sinex, epoch: float | None
) -> tuple[dict[str, Solution], list[FitWarning]]:
    """Of a mark's solutions, the last to start by the epoch; the first, if all start later."""
    starts = {}
    for _, cells in file.records("SOLUTION/EPOCHS"):
        starts[tuple(cells[:3])] = epoch_of(next(filter(DATE.fullmatch, cells), "")) or 0.0
    groups: dict[tuple[str, ...], list[tuple[str, ...]]] = {}
    for key in file.solutions:
        groups.setdefault(key[:2], []).append(key)
    monuments = Counter(mark[0] for mark in groups)
    marks, chosen = {}, {}
    for mark, keys in groups.items():
        keys.sort(key=lambda key: starts.get(key, 0.0))
        begun = [key for key in keys if starts.get(key, 0.0) <= (epoch or math.inf)] or keys[:1]
        id_ = " ".join(mark) if monuments[mark[0]] > 1 else mark[0]
        marks[id_] = file.solutions[begun[-1]]
        if keys[1:]:
            chosen[id_] = f"{id_} ({begun[-1][-1]})"
    said = say(
        "In {0}, these stations have several solutions, and the one for the file's epoch was "
        "taken: {1}.",
        name,
        name_some(list(chosen.values())),
    )
    return marks, [note(said, chosen)] * bool(chosen)


def _moves(solution: Solution) -> bool:
    return not np.isnan(solution.values[3:]).any()


def _at(solution: Solution, epoch: float | None) -> tuple[Floats, Floats]:
    """The position and its covariance, carried to the epoch where there is a velocity."""
    years = epoch - solution.epoch if epoch and solution.epoch and _moves(solution) else 0.0
    carry = np.hstack([np.eye(3), years * np.eye(3)])
    position = solution.values[:3] + years * np.nan_to_num(solution.values[3:])
    return position, carry @ solution.covariance @ carry.T


def _dating(name: str, marks: dict[str, Solution], epoch: float | None) -> list[FitWarning]:
    if epoch is None:
        return []
    moving = say(
        "{0} has velocities, and its positions were taken at epoch {1:.2f}. Giving another epoch "
        "does not move them.",
        name,
        epoch,
    )
    apart = [
        id_
        for id_, each in marks.items()
        if not _moves(each) and abs((each.epoch or 0) - epoch) > _SAME_DATE
    ]
    stranded = say(
        "In {0}, these stations have no velocity and another epoch than {1:.2f}, so they may be "
        "centimetres off: {2}.",
        name,
        epoch,
        name_some(apart),
    )
    has_rates = any(map(_moves, marks.values()))
    return [*[note(moving)] * has_rates, *[note(stranded, apart)] * bool(apart)]


def _frame(name: str, file: Sinex, made: float | None) -> tuple[str, list[FitWarning]]:
    """The format has no field for the frame, though some writers add one."""
    about = file.text("FILE/REFERENCE")
    stated = frames_in("\n".join(line for line in about if line.split()[:1] == ["REFERENCE"]))
    if len(stated) == 1:
        return stated.pop(), []
    # The other lines name the frames of the input, and of antenna models, too.
    own = (line for line in about if line.split()[:1] in (["DESCRIPTION"], ["OUTPUT"]))
    named = frames_in("\n".join(own))
    if len(named) == 1:
        crs = named.pop()
        system = read_system(crs)
        said = say(
            "{0} has no field for its frame, so {1} was assumed from its description.",
            name,
            system.name if system else crs,
        )
    else:
        frame = next(f"ITRF{year}" for start, year in _IN_USE if (made or math.inf) >= start)
        (crs,) = frames_in(frame)
        said = say(
            "{0} does not state its frame, so {1} was assumed, which the IGS used when the file "
            "was made.",
            name,
            frame,
        )
    return crs, [
        FitWarning("assumed-crs", sentences(said, say("If that is wrong, choose the CRS.")))
    ]
