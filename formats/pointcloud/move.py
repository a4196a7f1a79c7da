"""Moving a LAS or LAZ point cloud, a chunk at a time."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Callable

import numpy as np

from ...core.ahead import ahead
from ...core.mover import zero_doubts
from ...core.route import Route, extremes
from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.errors import all_in_unit
from ...solver.messages import say, say_count
from ..atomic import staged
from .companions import carry_companions
from .header import REACH, is_kept, new_header, restore_version
from .las import load_laspy, read_chunks, read_header

_SOME = 5000  # points of a chunk, which show how far it reaches
_PIECE = 25_000  # points whose arithmetic stays in the processor's cache
_FINE = 1e-6  # metres, to which rounding loses nothing that was measured

Progress = Callable[[float], None]  # gets the share that is done, and may raise to cancel


class _Overflow(DatumFitError):
    """A point is beyond the integers, with the scales and offsets that were chosen."""


@dataclass(frozen=True, eq=False)
class _Written:
    header: Any
    reached: Floats  # the outermost of the input's integers
    warnings: list[FitWarning]


class _Findings:
    """What the input's chunks show: their outermost integers, and the count of `_strays`."""

    def __init__(self, header: Any) -> None:
        self._header, self.strays = header, 0
        self.outermost: Floats = np.empty((0, 3))

    def note(self, chunk: Any) -> None:
        self.strays += _strays(chunk, self._header) if self._header.are_points_compressed else 0
        some = extremes(_integers(chunk)[:: len(chunk) // _SOME + 1])
        self.outermost = extremes(np.vstack([self.outermost, some]))


def transform_cloud(path: str, output: str, route: Route, progress: Progress) -> list[FitWarning]:
    """Write the moved cloud, and return what is doubtful."""
    if output.lower().endswith(".copc.laz"):
        raise DatumFitError(
            say("Cannot write {0} as a point cloud. Name it .las or plain .laz.", output)
        )
    header = read_header(path)
    if not (np.isfinite([header.scales, header.offsets]).all() and (header.scales > 0).all()):
        raise DatumFitError(say("The scales or offsets in {0} are damaged. Export it again.", path))
    # Headers' bounds are often wrong. The first points nearly always tell enough, and save a pass.
    with closing(read_chunks(path)) as chunks:
        first = next(chunks, None)
    sample = (
        np.empty((0, 3))
        if first is None
        else _integers(first)[::64] * header.scales + header.offsets
    )
    steps = header.scales
    if len(sample):
        near = route.apply(sample[0] + np.vstack([np.zeros(3), np.diag(header.scales)]))
        steps = np.linalg.norm(near[1:] - near[0], axis=0)
    try:
        written = _write(path, output, header, route, progress, steps, route.apply(sample))
    except _Overflow:
        with closing(_with_progress(path, header, progress)) as chunks:
            moved = (route.apply(_integers(c) * header.scales + header.offsets) for c in chunks)
            ends = np.vstack([[points.min(axis=0), points.max(axis=0)] for points in moved])
        written = _write(path, output, header, route, progress, steps, ends)
    new = written.header
    corners = np.array(np.meshgrid(*zip(new.mins, new.maxs))).reshape(3, -1).T
    far = route.far_warning(route.undo(corners[: 8 * bool(header.point_count)]))
    flat = zero_doubts(route, sample) if route.zero_is_missing else []
    kept = np.maximum(steps, _FINE / route.parameters.target.metres)
    outlook = route.outlook(written.reached * header.scales + header.offsets)
    found = [*filter(None, [far]), *outlook, *flat, *written.warnings]
    return list(all_in_unit([*found, *_doubts(header, new.scales, kept)], route.parameters.unit))


def _write(
    path: str,
    output: str,
    old: Any,
    route: Route,
    progress: Progress,
    steps: Floats,
    reached: Floats,
) -> _Written:
    header, findings = new_header(old, route.parameters.target, steps, reached), _Findings(old)
    compress = Path(output).suffix.lower() == ".laz"
    laspy = load_laspy(compress)

    def moved(chunk: Any) -> Any:
        findings.note(chunk)
        _move_integers(_integers(chunk), old, header, route)
        return laspy.PackedPointRecord(chunk, header.point_format)

    with staged(output) as draft:
        try:
            with (
                closing(_with_progress(path, old, progress)) as chunks,
                draft.open("w+b") as file,
                laspy.open(
                    file, "w", header=header, do_compress=compress, encoding_errors="ignore"
                ) as writer,
            ):
                if not (compress or old.are_points_compressed):  # so the count was checked
                    _reserve(file, old.point_count * header.point_format.size)

                with ahead(writer.write_points, map(moved, chunks)) as written:
                    deque(written, 0)
                records = [record for record in old.evlrs or () if is_kept(record)]
                if records:
                    writer.write_evlrs(laspy.vlrs.vlrlist.VLRList(records))
        except (laspy.LaspyException, RuntimeError) as error:  # lazrs reports a full disk so
            raise OSError(str(error)) from None
        restore_version(draft, old)
        warnings = carry_companions(path, old, output, draft)
    message = say_count(
        "{0:,} point lies outside the bounds in the file's header. Damage to a LAZ file shows so, "
        "and nothing else would show it. Check the points, or copy the file again.",
        "{0:,} points lie outside the bounds in the file's header. Damage to a LAZ file shows so, "
        "and nothing else would show it. Check the points, or copy the file again.",
        findings.strays,
    )
    warnings += [FitWarning("damaged", message)] * bool(findings.strays)
    return _Written(writer.header, findings.outermost, warnings)


def _strays(chunk: Any, header: Any) -> int:
    """How many points are clearly outside the stated bounds, if there are any such bounds."""
    if not (header.maxs > header.mins).any():
        return 0
    low, high = ((bound - header.offsets) / header.scales for bound in (header.mins, header.maxs))
    slack = 0.01 * (high - low) + 2
    outside = np.zeros(len(chunk), bool)
    for values, least, most in zip(_integers(chunk).T, low - slack, high + slack):
        outside |= (values < least) | (values > most)
    return int(np.count_nonzero(outside))


def _reserve(file: BinaryIO, size: int) -> None:
    """Claim the space in one piece, which a file system fills faster. Not all of them can."""
    with suppress(OSError, AttributeError):
        os.posix_fallocate(file.fileno(), 0, size)


def _with_progress(path: str, header: Any, progress: Progress) -> Generator[Any, None, None]:
    done = 0
    with closing(read_chunks(path)) as chunks:
        for chunk in chunks:
            yield chunk
            done += len(chunk)
            progress(done / header.point_count)


def _integers(chunk: Any) -> Any:
    """The (n, 3) view of X, Y and Z, which start every point record."""
    return np.ndarray((len(chunk), 3), "<i4", chunk, strides=(chunk.itemsize, 4))


def _move_integers(integers: Any, old: Any, new: Any, route: Route) -> None:
    if route.matrix is None:
        moved = route.apply(integers * old.scales + old.offsets)
        _store(integers, ((moved - new.offsets) / new.scales).T)
        return
    linear = route.matrix[:3, :3] * old.scales / new.scales[:, None]
    shift = (route.matrix[:3, :3] @ old.offsets + route.matrix[:3, 3] - new.offsets) / new.scales
    for start in range(0, len(integers), _PIECE):
        piece = integers[start : start + _PIECE]
        moved = linear @ piece.T.astype(float, order="C")
        moved += shift[:, None]
        _store(piece, moved)


def _store(integers: Any, axes: Floats) -> None:
    if not -REACH <= axes.min() <= axes.max() <= REACH:
        raise _Overflow(
            say("The points do not fit into LAS. Check the input's scales and offsets.")
        )
    for axis, values in enumerate(np.rint(axes, out=axes)):
        integers[:, axis] = values


def _doubts(header: Any, scales: Floats, steps: Floats) -> Iterator[FitWarning]:
    if (scales > 1.2 * steps).any():
        yield FitWarning(
            "lossy-format",
            say(
                "The moved cloud is too wide for LAS's integers at its old precision, so its "
                "coordinates were rounded to {0:g}, {1:g}, {2:g}. Split the cloud.",
                *scales,
            ),
        )
    names = header.point_format.dimension_names
    directions = [name for name in names if name in ("x_t", "nx") or "normal" in name.lower()]
    if directions:
        yield FitWarning(
            "attributes",
            say(
                "Attributes are kept as they are, so directions such as {0} were not turned with "
                "the points. Compute them again.",
                directions[0],
            ),
        )
