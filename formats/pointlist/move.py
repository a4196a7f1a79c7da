"""Rewriting a point list with only its coordinates changed. docs/point-lists.md has the rules."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, Callable, NamedTuple

import numpy as np

from ...core.ahead import ahead
from ...core.mover import Mover
from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.errors import all_in_unit, name_some
from ...solver.messages import Length, say
from ..numbers import Notation
from ..padded import lined
from ..pointfile.blocks import Block
from ..pointfile.cells import rows
from ..pointfile.columns import read_header, swapped
from ..pointfile.degrees import is_angle
from ..pointfile.table import Table
from ..vertices import normal_columns
from .cloud import TextCloud
from .heading import axes_of, mended_heading
from .pieces import Cutter, Pieces
from .source import PointList
from .spelling import Speller

_COARSE = 0.05  # metres in a last digit


def transform_list(
    source: PointList, output: BinaryIO, mover: Mover, progress: Callable[[float], None]
) -> list[FitWarning]:
    """Write the moved list, and return what there is to say beyond the route's own warnings."""
    cloud = TextCloud(source)
    if cloud.is_one and (source.is_counted or cloud.normals):
        return cloud.write(output, mover.route, progress)
    rewriter = _Rewriter(source, mover)
    with closing(rewriter.texts()) as texts:
        for text in texts:
            output.write(text.encode(source.encoding, source.errors))
            progress(source.share)
    return list(all_in_unit(rewriter.warnings(), mover.route.parameters.unit))


class _Rows(NamedTuple):
    """Some lines, with their points and the notation that those were read in."""

    pieces: Pieces
    points: Floats
    notation: Notation


class _Rewriter:
    def __init__(self, source: PointList, mover: Mover) -> None:
        self._source, self._mover = source, mover
        self._start, self._end = mover.route.parameters.source, mover.route.parameters.target
        if mover.route.swaps_columns:
            source.layout = replace(source.layout, columns=swapped(source.layout.columns, ""))
        self._table = Table(source.path, source.layout, source.notation)
        before, after = axes_of(self._start), axes_of(self._end)
        self._spellers = {
            a: Speller((before[a].metres, after[a].metres), after[a].converts(before[a]))
            for a in "xyz"
        }
        self._unplaced: list[str] = []
        self._rounded = 0.0

    def texts(self) -> Generator[str, None, None]:
        """The new file, a part at a time."""
        source, layout = self._source, self._source.layout
        _, cells = next(rows(source.head, layout.start, layout.delimiter, layout.width))
        has_angles = any(role == "x" and is_angle(c) for role, c in zip(layout.columns, cells))
        cutter, chunks = Cutter(source.path, layout, not has_angles), source.chunks()
        heading = next(chunks)
        mended = mended_heading(heading, source, self._start, self._end)
        yield "".join(mended)
        at = layout.header_line
        old, new = (
            ("", "") if at is None else (each[at].lstrip("\ufeff") for each in (heading, mended))
        )
        with ahead(self._moved, self._read(cutter, chunks)) as batches:
            for batch, points in batches:
                if len(points):
                    self._spell(batch, points)
                text = batch.pieces.joined()
                yield text if old == new else text.replace(old, new)  # a header may come again

    def warnings(self) -> list[FitWarning]:
        """Once the file is written."""
        source, name = self._source, Path(self._source.path).name
        found = [w for w in source.first.warnings if w.code == "assumed-columns"]
        notes = list(self._table.notes)
        if self._unplaced:
            notes.append(
                say(
                    "In {0}, these rows have no coordinates and stay: {1}.",
                    name,
                    name_some(self._unplaced),
                )
            )
        found += [FitWarning("reading", note) for note in notes]
        header = source.layout.header
        stale = [*source.stale, *(header[at] for at in normal_columns(header))]
        if not self._start.system.same_as(self._end.system):
            stale += [cell for cell in header if read_header(cell).role == "crs"]
        if stale:
            message = say(
                "These columns of {0} were not changed, and still tell of the old place: {1}. "
                "Remove them, or ignore them.",
                name,
                name_some(stale),
            )
            found.append(FitWarning("attributes", message))
        if self._rounded:
            message = say(
                "{0} has so few decimals that its points were rounded to {1}. For more, write its "
                "numbers with more decimals.",
                name,
                Length(self._rounded, "g"),
            )
            found.append(FitWarning("lossy-format", message))
        return [*found, *self._mover.warnings]

    def _read(self, cutter: Cutter, chunks: Iterator[list[str]]) -> Iterator[_Rows]:
        before = self._source.layout.start
        for chunk in chunks:
            pieces = cutter.cut(chunk, before)
            self._unplaced += pieces.block.unplaced
            points = self._points(pieces.block) if pieces.block.lines else np.empty((0, 3))
            yield _Rows(pieces, points, self._table.notation)
            before += len(chunk)

    def _points(self, block: Block) -> Floats:
        table = self._table
        table.take(block)
        missing = np.full(len(block.lines), np.nan)
        old = np.column_stack([table.numbers(a) if a in block.cells else missing for a in "xyz"])
        flat = np.isnan(old[:, 2])
        if self._mover.gains_z and flat.any():
            raise DatumFitError(
                say(
                    "{0}, line {1}: there is no height, and Earth-centred coordinates need three "
                    "numbers. Add a height to each point.",
                    self._source.path,
                    block.lines[int(flat.argmax())],
                )
            )
        return old

    def _moved(self, batch: _Rows) -> tuple[_Rows, Floats]:
        return batch, self._mover.move(batch.points)

    def _spell(self, batch: _Rows, new: Floats) -> None:
        (pieces, old, notation), delimiter = batch, self._source.layout.delimiter
        for axis, slot in pieces.slots.items():
            at, speller = "xyz".index(axis), self._spellers[axis]
            cells = speller.spell(pieces.columns[slot], old[:, at], new[:, at], notation)
            if delimiter == "," and b"," in lined(cells):
                leads = pieces.columns[slot - 1]
                cells = [
                    f'"{cell}"' if delimiter in cell and not lead.rstrip().endswith('"') else cell
                    for lead, cell in zip(leads, cells)
                ]
            pieces.columns[slot] = cells
            if _COARSE < speller.step < np.inf and (np.abs(new - old)[:, at] > 1e-9).any():
                self._rounded = max(self._rounded, speller.step)
