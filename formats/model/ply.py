"""Moving a PLY mesh or cloud. docs/models.md has the rules."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...core.crs.account import Account
from ...core.route import Route
from ...solver import DatumFitError, FitWarning
from ...solver.arrays import Floats
from ...solver.messages import say
from ..vertices import normal_columns, numbers_of, spelled_normals
from .mesh import (
    OFFSET_MARK,
    MeshPlacer,
    mesh_account,
    named_file,
    opened,
    staged_mesh,
    stated_offset,
    unmoved,
)
from .ply_file import Element, PlyFile

_TEXTURE = re.compile(r"\s*comment\s+TextureFile\s+([^\r\n]+)", re.IGNORECASE)
_CORNERS = ("vertex_indices", "vertex_index")
# A Gaussian splat's attitude, size and sheen, and a quaternion.
_SHAPES = re.compile(r"(?:rot|scale|f_rest)_0|qw")


class _TooFar(Exception):
    """The header has single precision, and the vertices turn out to need double."""


def ply_account(path: str) -> Account:
    """A PLY states no CRS and no unit."""
    with opened(path) as file:
        ply = PlyFile(path, file)
        if not any(_vertex(each) for each in ply.elements):
            raise DatumFitError(
                say("{0} has no vertices with x, y and z. Export it as a plain PLY.", path)
            )
        batches = (
            _numbers(path, element, batch, _vertex(element))
            for element, batch in ply.batches()
            if _vertex(element)
        )
        return mesh_account(path, batches, stated_offset("".join(ply.lines)))


def transform_ply(
    path: str, output: str, route: Route, progress: Callable[[float], None], offset: str = ""
) -> list[FitWarning]:
    """Write the moved mesh, and return what there is to say beyond the route's own warnings."""
    sample = ply_account(path).sample
    with opened(path) as file:
        ply = PlyFile(path, file)
    placer = MeshPlacer(route, sample, stated_offset("".join(ply.lines)), offset)
    names = (found[1] for found in map(_TEXTURE.match, ply.lines) if found)
    textures = list(filter(None, (named_file(Path(path).absolute().parent, n) for n in names)))
    types = {each.types[at][-2:] for each in ply.elements for at in _vertex(each)}
    doubts: list[FitWarning] = []
    with staged_mesh(path, output, textures, doubts) as file:
        try:
            _write(path, file, placer, types != {"f4"}, progress)
        except _TooFar:
            file.seek(0)
            file.truncate()
            _write(path, file, placer, True, progress)
            said = say(
                "Single precision would lose a millimetre, so the coordinates are now double. If "
                "your viewer cannot show them, give an offset near the mesh."
            )
            placer.notes.append(said)
    left = (name for each in ply.elements if each.count for name in _left(each, placer.mirrors))
    return [*placer.warnings, *unmoved(path, left), *doubts]


def _write(
    path: str, output: BinaryIO, placer: MeshPlacer, double: bool, progress: Callable[[float], None]
) -> None:
    size = os.path.getsize(path)
    with opened(path) as file:
        ply, told = PlyFile(path, file), 0.0
        output.write("".join(_header(ply, placer.comment, double)).encode("latin-1"))
        for element, batch in ply.batches():
            new: dict[int, Any] = {}
            vertex, normal = _vertex(element), _normal(element)
            stored = _numbers(path, element, batch, vertex) if vertex else None
            if stored is not None:
                moved = placer.move(stored)
                if not double and placer.is_too_far(moved):
                    raise _TooFar
                cells = placer.spell([batch[at] for at in vertex], moved) if ply.is_text else None
                new.update(zip(vertex, cells or moved.T))
            if normal:
                turned = placer.turn(_numbers(path, element, batch, normal), stored)
                cells = None
                if ply.is_text:
                    cells = spelled_normals([batch[at] for at in normal], turned)
                new.update(zip(normal, cells or turned.T))
            if placer.mirrors and element.name == "face":
                new.update(_reversed(element, batch))
            if ply.is_text:
                rows = zip(*(new.get(at, column) for at, column in enumerate(batch)))
                output.write((ply.end.join(map(" ".join, rows)) + ply.end).encode("latin-1"))
            else:
                output.write(_records(element, batch, new, vertex * double).data)
            if (share := file.tell() / size) > told + 0.001:
                progress(told := share)


def _header(ply: PlyFile, comment: str, double: bool) -> Iterator[str]:
    elements, at = iter(ply.elements), 0
    vertex: list[int] = []
    for line in ply.lines:
        key = [*line.split(), ""][0]
        if key == "element":
            vertex, at = _vertex(next(elements)), 0
        elif key == "property":
            if double and at in vertex:
                line = re.sub(r"(property\s+)(?!float64)\S+", r"\1double", line, count=1)
            at += 1
        if OFFSET_MARK not in line:
            yield line
        if key == "format" and comment:
            yield f"comment {comment}{ply.end}"


def _vertex(element: Element) -> list[int]:
    """Where x, y and z are; empty unless all three are."""
    names = ["" if each else name.lower() for name, each in zip(element.names, element.counters)]
    return [names.index(axis) for axis in "xyz"] if {*"xyz"} <= {*names} else []


def _normal(element: Element) -> list[int]:
    """Where the normal is. One that is packed into whole numbers has no known meaning."""
    kinds = zip(element.names, element.types, element.counters)
    return normal_columns([name * ("f" in kind and not counter) for name, kind, counter in kinds])


def _left(element: Element, mirrors: bool) -> Iterator[str]:
    """The first property of each vector or shape that is not moved.

    A camera is among them, as writers differ on the sign of its position.
    """
    moved = {*_vertex(element), *_normal(element)}
    names = [name for at, name in enumerate(element.names) if at not in moved]
    lower = {name.lower() for name in names}
    for name in names:
        stem = name[:-1].lower()
        is_vector = name[-1] in "xX" and {f"{stem}y", f"{stem}z"} <= lower
        if is_vector or _SHAPES.fullmatch(name):
            yield f"{element.name} {name}"
    if mirrors and element.name == "tristrips":
        yield element.name


def _numbers(path: str, element: Element, batch: Any, places: Sequence[int]) -> Floats:
    if isinstance(batch, list):
        return numbers_of(path, [batch[at] for at in places])
    with np.errstate(invalid="ignore"):
        return np.array([batch[element.names[at]] for at in places], float).T


def _records(element: Element, rows: Any, new: dict[int, Any], widened: Sequence[int]) -> Any:
    if not new:
        return rows
    wide = {element.names[at]: element.types[at][0] + "f8" for at in widened}
    changed = {element.names[at]: values for at, values in new.items()}
    names = rows.dtype.names
    kind = np.dtype([(name, wide.get(name, rows.dtype[name])) for name in names])
    is_alike = kind == rows.dtype  # then bytes are copied, which is quicker than fields
    records = np.frombuffer(bytearray(rows.data if is_alike else len(rows) * kind.itemsize), kind)
    for name in changed if is_alike else names:
        records[name] = changed.get(name, rows[name])
    return records


def _reversed(element: Element, batch: Any) -> Iterator[tuple[int, Any]]:
    """Each list that has a value, or several, for each corner, with the corners in reverse."""
    lists = [at for at, counter in enumerate(element.counters) if counter]
    corners = next((at for at in lists if element.names[at] in _CORNERS), None)
    if corners is None:
        return
    for at in lists:
        if isinstance(batch, list):
            cells = []
            for cell, face in zip(batch[at], batch[corners]):
                count, *words = cell.split()
                order = _backwards(len(words), face.count(" "))
                cells.append(" ".join([count, *(words[each] for each in order)]))
            yield at, cells
        else:
            values, faces = (batch[element.names[each]] for each in (at, corners))
            yield at, values[:, _backwards(values.shape[1], faces.shape[1])]


def _backwards(length: int, corners: int) -> list[int]:
    if not corners or length % corners:
        return list(range(length))
    size = length // corners
    return [size * corner + each for corner in reversed(range(corners)) for each in range(size)]
