"""Moving a LAS or LAZ point cloud, a chunk at a time."""

from __future__ import annotations

import os
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any, BinaryIO, Callable

import numpy as np

from ...core.crs.system import System
from ...core.parameters import Parameters
from ...core.route import Route, file_route
from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ..atomic import staged
from .las import (
    is_cloud,
    is_crs_record,
    load_laspy,
    read_chunks,
    read_header,
    stated_crs,
    stated_z_unit,
    write_crs,
)

_REACH = 2**31 - 2  # of LAS's integers
_PIECE = 25_000  # points whose arithmetic stays in the processor's cache
# Indexes and tilings of the old coordinates, which would be wrong.
_SPATIAL_RECORDS = {
    ("copc", 1),
    ("copc", 1000),
    ("LAStools", 10),
    ("LAStools", 20),
    ("LAStools", 30),
}


Progress = Callable[[float], None]  # gets the share that is done, and may raise to cancel


class _Overflow(DatumFitError):
    """A point is beyond the integers, with the scales and offsets that were chosen."""


def cloud_route(parameters: Parameters, path: str, chosen: System, inverse: bool) -> Route:
    """The route for a cloud, in the `chosen` CRS or else its header's."""
    return file_route(parameters, chosen if chosen.wkt else stated_crs(read_header(path)), inverse)


def transform_cloud(path: str, output: str, route: Route, progress: Progress) -> list[FitWarning]:
    """Write the moved cloud, and return what is doubtful."""
    if not is_cloud(output) or output.lower().endswith(".copc.laz"):
        raise DatumFitError(f"Cannot write {output} as a point cloud. Name it .las or plain .laz.")
    header = read_header(path)
    if header.global_encoding.waveform_data_packets_internal:
        raise DatumFitError(f"{path} holds waveforms, which cannot be kept. Export it without.")
    if not (np.isfinite([header.scales, header.offsets]).all() and (header.scales > 0).all()):
        raise DatumFitError(f"The scales or offsets in {path} are damaged. Export it again.")
    # Headers' bounds are often wrong. The first points nearly always tell enough, and save a pass.
    first = next(read_chunks(path), None)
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
        scales, bounds = _write(path, output, header, route, progress, steps, route.apply(sample))
    except _Overflow:
        chunks = _with_progress(path, header, progress)
        moved = (route.apply(_integers(c) * header.scales + header.offsets) for c in chunks)
        extremes = np.vstack([[points.min(axis=0), points.max(axis=0)] for points in moved])
        scales, bounds = _write(path, output, header, route, progress, steps, extremes)
    far = route.far_warning(route.undo(bounds))
    return [
        *([far] if far else []),
        *route.parameters.source.z_unit_doubts(stated_z_unit(header)),
        *_doubts(header, scales, steps),
    ]


def _write(
    path: str,
    output: str,
    old: Any,
    route: Route,
    progress: Progress,
    steps: Floats,
    reached: Floats,
) -> tuple[Floats, Floats]:
    """`steps` is what one integer of the input comes to, and `reached` has moved points."""
    header = _new_header(old, route, steps, reached)
    compress = Path(output).suffix.lower() == ".laz"
    laspy = load_laspy(compress)
    with staged(output) as draft:
        try:
            with (
                draft.open("w+b") as file,
                laspy.open(
                    file, "w", header=header, do_compress=compress, encoding_errors="ignore"
                ) as writer,
            ):
                if not (compress or old.are_points_compressed):  # so the count was checked
                    _reserve(file, old.point_count * header.point_format.size)
                with ThreadPoolExecutor(1) as pool:  # one chunk is written while the next moves
                    written: Future[None] = pool.submit(lambda: None)
                    for chunk in _with_progress(path, old, progress):
                        _move_integers(_integers(chunk), old, header, route)
                        written.result()
                        points = laspy.PackedPointRecord(chunk.array, header.point_format)
                        written = pool.submit(writer.write_points, points)
                    written.result()
                records = [record for record in old.evlrs or () if _is_kept(record)]
                if records:
                    writer.write_evlrs(laspy.vlrs.vlrlist.VLRList(records))
        except (laspy.LaspyException, RuntimeError) as error:  # lazrs reports a full disk so
            raise OSError(str(error)) from None
        index, own = (Path(name).resolve().with_suffix(".lax") for name in (output, path))
        if Path(output).exists() and index != own:
            index.unlink(missing_ok=True)  # the earlier cloud's
    corners = np.array(np.meshgrid(*zip(writer.header.mins, writer.header.maxs))).reshape(3, -1).T
    return header.scales, corners[: 8 * bool(old.point_count)]


def _reserve(file: BinaryIO, size: int) -> None:
    """Claim the space in one piece, which a file system fills faster. Not all of them can."""
    with suppress(OSError, AttributeError):
        os.posix_fallocate(file.fileno(), 0, size)


def _new_header(old: Any, route: Route, steps: Floats, reached: Floats) -> Any:
    header = deepcopy(old)
    header.vlrs[:] = [record for record in header.vlrs if _is_kept(record)]
    header.evlrs, header.number_of_evlrs, header.start_of_first_evlr = None, 0, 0
    write_crs(header, route.parameters.target)
    low, high = (reached.min(axis=0), reached.max(axis=0)) if len(reached) else np.zeros((2, 3))
    # A tenth of the old step, so that rounding a second time adds next to nothing.
    finest = np.floor(np.log10(steps) + 0.05) - 1
    fitting = np.ceil(np.log10(np.maximum(high - low, 1e-300) / (1.99 * _REACH)))
    header.scales = np.array([float(f"1e{power:.0f}") for power in np.maximum(finest, fitting)])
    header.offsets = np.round((low + high) / 2 / (1e6 * header.scales)) * (1e6 * header.scales)
    return header


def _is_kept(record: Any) -> bool:
    return not is_crs_record(record) and (record.user_id, record.record_id) not in _SPATIAL_RECORDS


def _with_progress(path: str, header: Any, progress: Progress) -> Iterator[Any]:
    done = 0
    for chunk in read_chunks(path):
        yield chunk
        done += len(chunk)
        progress(done / header.point_count)


def _integers(chunk: Any) -> Any:
    """The (n, 3) view of X, Y and Z, which start every point record."""
    array = chunk.array
    return np.ndarray((len(array), 3), "<i4", array, strides=(array.itemsize, 4))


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
    if not -_REACH <= axes.min() <= axes.max() <= _REACH:
        raise _Overflow("The points do not fit into LAS. Check the input's scales and offsets.")
    for axis, values in enumerate(np.rint(axes, out=axes)):
        integers[:, axis] = values


def _doubts(header: Any, scales: Floats, steps: Floats) -> Iterator[FitWarning]:
    if (scales > 1.2 * steps).any():
        yield FitWarning(
            "lossy-format",
            "The moved cloud is too wide for LAS's integers at its old precision, so its "
            f"coordinates were rounded to {', '.join(f'{s:g}' for s in scales)}. Split the cloud.",
        )
    names = header.point_format.dimension_names
    directions = [name for name in names if name in ("x_t", "nx") or "normal" in name.lower()]
    if directions:
        yield FitWarning(
            "attributes",
            f"Attributes are kept as they are, so directions such as {directions[0]} were not "
            "turned with the points. Compute them again.",
        )
