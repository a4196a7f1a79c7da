"""The blocks of a SINEX file, and the estimates and covariances that they hold."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....solver import DatumFitError
from ....solver.arrays import Floats
from ....solver.messages import say
from .geodetic import decimal_year
from .points import at_line

MOST_INVERTED = 5000  # parameters of an INFO matrix
DATE = re.compile(r"([0-9]{2}|[0-9]{4}):([0-9]{3}):([0-9]{5})")

_TYPES = ("STAX", "STAY", "STAZ", "VELX", "VELY", "VELZ")
_UNITS = ("m",) * 3 + ("m/y", "m/yr")
_LARGEST = 1e40


class Block(NamedTuple):
    """The words after its name, and the indexes of its lines."""

    options: Sequence[str] = ()
    rows: range = range(0)


@dataclass(eq=False)
class Solution:
    """One estimate of a mark: X, Y, Z and their rates, NaN where missing, with their covariance."""

    epoch: float | None = None
    values: Floats = field(default_factory=lambda: np.full(6, np.nan))
    covariance: Floats = field(default_factory=lambda: np.zeros((6, 6)))


class Sinex:
    """`solutions` are by site code, point code and solution number, in the file's order."""

    def __init__(self, path: Path, lines: Sequence[str]) -> None:
        self._path, self._lines = path, lines
        self._blocks = self._find_blocks()
        self.solutions: dict[tuple[str, ...], Solution] = {}
        self._places: dict[int, tuple[Solution, int]] = {}  # of each parameter, by its index
        for row, cells in self.records("SOLUTION/ESTIMATE"):
            if cells[1:2] and cells[1] in _TYPES:
                with at_line(path, row):
                    self._estimate(cells)
        self._read_matrix()

    def text(self, name: str) -> list[str]:
        """A block's lines, with its comments."""
        return [self._lines[index] for index in self._blocks.get(name, Block()).rows]

    def records(self, name: str) -> Iterator[tuple[int, list[str]]]:
        """The number and the words of each line of a block that is no comment."""
        for index in self._blocks.get(name, Block()).rows:
            cells = self._lines[index].split()
            if cells and not cells[0].startswith("*"):
                yield index + 1, cells

    def _find_blocks(self) -> dict[str, Block]:
        blocks, title, start = {}, [""], 0
        for index, line in enumerate(self._lines):
            if line.startswith("+") and not title[0].startswith("SOLUTION/"):
                title, start = line[1:].split() or [""], index + 1
            elif line.startswith("-") and line[1:].split()[:1] == title[:1]:
                blocks[title[0]], title = Block(title[1:], range(start, index)), [""]
        if title[0].startswith("SOLUTION/"):
            raise DatumFitError(
                say("{0} ends within its block {1}. Fetch it again.", self._path, title[0][:40])
            )
        # Some programs write the name in the plural.
        return {name.replace("/ESTIMATES", "/ESTIMATE"): block for name, block in blocks.items()}

    def _estimate(self, cells: Sequence[str]) -> None:
        axis = _TYPES.index(cells[1])
        at = next((at for at, cell in enumerate(cells) if DATE.fullmatch(cell)), 0)
        if at < 3 or len(cells) - at not in (4, 5) or cells[at + 1] not in _UNITS[axis // 3 * 3 :]:
            raise DatumFitError(
                say("this is not an estimate in metres. Correct it, or fetch the file again.")
            )
        solution = self.solutions.setdefault(tuple(cells[2:at]), Solution())
        if not np.isnan(solution.values[axis]):
            raise DatumFitError(
                say("{0} of {1} is given twice. Number each solution.", cells[1], cells[2])
            )
        value, sigma, *_ = *map(_real, cells[at + 3 :]), 0.0
        solution.values[axis], solution.covariance[axis, axis] = value, sigma**2
        solution.epoch = epoch_of(cells[at]) if axis < 3 else solution.epoch
        self._places[int(_real(cells[0]))] = solution, axis

    def _terms(self) -> Iterator[tuple[int, int, float]]:
        """Each term names its row and column, so the lower and upper triangles read alike."""
        for number, cells in self.records("SOLUTION/MATRIX_ESTIMATE"):
            try:
                row, first, values = int(cells[0]), int(cells[1]), list(map(_real, cells[2:]))
            except (ValueError, IndexError, DatumFitError):
                with at_line(self._path, number):
                    raise DatumFitError(
                        say("this is not a row of a matrix. Correct it, or fetch the file again.")
                    ) from None
            # Some writers fill a line with zeros past the diagonal.
            yield from ((row, at, value) for at, value in enumerate(values, first) if value)

    def _read_matrix(self) -> None:
        block = self._blocks.get("SOLUTION/MATRIX_ESTIMATE")
        if block is None:
            return
        kind = "".join(block.options[1:2])
        if kind not in ("COVA", "CORR", "INFO"):
            raise DatumFitError(
                say("{0} has a matrix of unknown kind. Write it as COVA, CORR or INFO.", self._path)
            )
        matrices = {each: np.zeros((6, 6)) for each in self.solutions.values()}
        for row, column, value in self._inverse() if kind == "INFO" else self._terms():
            ours, theirs = self._places.get(row), self._places.get(column)
            if ours and theirs and ours[0] is theirs[0]:
                matrices[ours[0]][ours[1], theirs[1]] = value
                matrices[ours[0]][theirs[1], ours[1]] = value
        for solution, matrix in matrices.items():
            solution.covariance = _covariance(kind, matrix, np.diag(solution.covariance))

    def _inverse(self) -> Iterator[tuple[int, int, float]]:
        """The terms within each solution. The other parameters take part in the inversion."""
        indexes = sorted({at for row, column, _ in self._terms() for at in (row, column)})
        if len(indexes) > MOST_INVERTED:
            raise DatumFitError(
                say(
                    "{0} has an INFO matrix of over {1:,} parameters. Write it as COVA.",
                    self._path,
                    MOST_INVERTED,
                )
            )
        at = {index: place for place, index in enumerate(indexes)}
        matrix = np.zeros((len(at), len(at)))
        for row, column, value in self._terms():
            matrix[at[row], at[column]] = matrix[at[column], at[row]] = value
        try:
            np.linalg.cholesky(matrix)
            inverse = np.linalg.inv(matrix)
        except np.linalg.LinAlgError:
            raise DatumFitError(
                say("The INFO matrix of {0} has no inverse. Write it as COVA.", self._path)
            ) from None
        groups: dict[Solution, list[int]] = {}
        for index in at.keys() & self._places.keys():
            groups.setdefault(self._places[index][0], []).append(index)
        for group in groups.values():
            yield from ((i, j, inverse[at[i], at[j]]) for i in group for j in group)


def _covariance(kind: str, matrix: Floats, listed: Floats) -> Floats:
    """`listed` are the variances beside the estimates, which hold where the matrix has none."""
    diagonal = np.abs(np.diag(matrix))
    if kind == "CORR":  # its diagonal has the standard deviations, or ones from some writers
        variances = np.where(diagonal == 1, listed, diagonal**2)
    else:
        scale = np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
        matrix = matrix / np.outer(scale, scale)
        # Normal equations may lack the variance factor.
        variances = np.where(listed > 0, listed, diagonal) if kind == "INFO" else diagonal
    np.fill_diagonal(matrix, 1)
    sigma = np.sqrt(np.where(variances > 0, variances, listed))
    return matrix * np.outer(sigma, sigma)


def epoch_of(text: str) -> float | None:
    """The decimal year of a date such as 25:333:43200; None for zeros, and for other text."""
    found = DATE.fullmatch(text)
    year, day, second = map(int, found.groups()) if found else (0, 0, 0)
    if not (year or day):
        return None
    century = 0 if year > 99 else 2000 if year <= 50 else 1900
    return decimal_year(century + year, day - 1 + second / 86400)


def _real(text: str) -> float:
    try:
        value = float(text.replace("D", "E"))
    except ValueError:
        value = math.nan
    if not abs(value) < _LARGEST:
        raise DatumFitError(
            say("{0!r} is not a number. Correct it, or export the job again.", text[:40])
        )
    return value
