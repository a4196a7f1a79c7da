"""Wavefront OBJ, rewritten a block of lines at a time. docs/models.md has the rules."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from pathlib import Path

from ...core.crs.account import Account
from ...core.route import Route
from ...solver import DatumFitError, FitWarning
from ...solver.messages import say
from ..unmovable import first_bytes
from ..vertices import numbers_of, spelled_normals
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

_BLOCK = 1 << 20  # bytes, which is also the longest line
_MOST_MATERIALS = 64 << 20  # bytes of a .mtl file that are searched for textures
_BOM = "\xef\xbb\xbf"  # Latin-1 gives each byte back as it was, whatever the true encoding
_START = r"[\r\n][ \t]*"
_JOIN = r"\\[ \t]*(?:\r\n?|\n)"  # a line that goes on in the next
_GAP, _CELL = rf"[ \t]*(?:{_JOIN}[ \t]*)*", r"[^ \t\r\n\\#]*"
# What follows the third number is a weight or a colour, and stays.
_VERTEX, _NORMAL = (
    re.compile(rf"({_START}{key}(?![^\s\\]){_GAP})({_CELL})({_GAP})({_CELL})({_GAP})({_CELL})")
    for key in ("v", "vn")
)
_FACE = re.compile(rf"({_START}fo?)((?:(?=[ \t\\]){_GAP}[-0-9/]+)+)")
_LIBRARY = re.compile(rf"{_START}mtllib[ \t]+([^\r\n]+)")
_TEXTURE = re.compile(rf"(?i){_START}(?:map_\w+|bump|disp|decal|refl|norm)[ \t]+([^\r\n]+)")
_OTHER_FILE = re.compile(rf"{_START}(call|shadow_obj|trace_obj)[ \t]")
_OFFSET = re.compile(rf"# {OFFSET_MARK}[^\r\n]*(?:\r\n?|\n)")


def obj_account(path: str) -> Account:
    """An OBJ states no CRS and no unit."""
    with closing(_blocks(path)) as blocks:
        batches = (numbers_of(path, _cells(_VERTEX.split(text))) for text in blocks)
        return mesh_account(path, batches, stated_offset(_head(path)))


def transform_obj(
    path: str, output: str, route: Route, progress: Callable[[float], None], offset: str = ""
) -> list[FitWarning]:
    """Write the moved mesh, and return what there is to say beyond the route's own warnings."""
    head, folder = _head(path), Path(path).absolute().parent
    placer = MeshPlacer(route, obj_account(path).sample, stated_offset(head), offset)
    companions: list[Path] = []
    doubts: list[FitWarning] = []
    others: list[str] = []
    size, done, is_far = os.path.getsize(path), 0, False
    with staged_mesh(path, output, companions, doubts) as file, closing(_blocks(path)) as blocks:
        end = [*re.findall(r"\r\n?|\n", head), "\n"][0]
        start = _BOM * head.startswith(_BOM) + f"# {placer.comment}{end}" * bool(placer.comment)
        file.write(start.encode("latin-1"))
        for text in blocks:
            done += len(text) - 1
            if OFFSET_MARK in text:
                text = _OFFSET.sub("", text)
            if "v" in text and len(parts := _VERTEX.split(text)) > 1:
                moved = placer.move(numbers_of(path, _cells(parts)))
                is_far = is_far or placer.is_too_far(moved)
                parts[2::7], parts[4::7], parts[6::7] = placer.spell(_cells(parts), moved)
                text = "".join(parts)
            if "vn" in text and len(parts := _NORMAL.split(text)) > 1:
                turned = placer.turn(numbers_of(path, _cells(parts)))
                parts[2::7], parts[4::7], parts[6::7] = spelled_normals(_cells(parts), turned)
                text = "".join(parts)
            if placer.mirrors:
                text = _FACE.sub(_reversed, text)
            if "l" in text or "_" in text:
                companions += _materials(folder, _LIBRARY.findall(text))
                others += _OTHER_FILE.findall(text)
            file.write(text[1:].encode("latin-1"))
            progress(done / size)
    if is_far:
        placer.notes.append(
            say("Viewers that read single precision will round these coordinates. Give an offset.")
        )
    return [*placer.warnings, *unmoved(path, others), *doubts]


def _head(path: str) -> str:
    return first_bytes(path, 1 << 16).decode("latin-1")


def _cells(parts: list[str]) -> list[list[str]]:
    return [parts[2::7], parts[4::7], parts[6::7]]


def _blocks(path: str) -> Generator[str, None, None]:
    """Whole statements, after a line end that is not the file's."""
    with opened(path) as file:
        rest = file.read(len(_BOM)).decode("latin-1").replace(_BOM, "")
        while block := file.read(_BLOCK).decode("latin-1"):
            if "\0" in block.rstrip("\0"):
                raise DatumFitError(
                    say("{0} is binary or UTF-16, and OBJ is plain text. Export it again.", path)
                )
            text = rest + block
            cut = _last_end(text)
            rest = text[cut:]
            if len(rest) > _BLOCK:
                raise DatumFitError(
                    say("{0} has a line of over 1 MB, so it is no OBJ mesh. Check the file.", path)
                )
            yield "\n" + text[:cut]
        yield "\n" + rest


def _last_end(text: str) -> int:
    """Where the last statement starts, which may not be whole."""
    end, mark = len(text), "\n" if "\n" in text else "\r"
    while (end := text.rfind(mark, 0, end)) >= 0:
        if not text[max(end - 80, 0) : end].rstrip(" \t\r").endswith("\\"):
            break
    return end + 1


def _reversed(face: re.Match[str]) -> str:
    parts = re.split(r"([-0-9/]+)", face[2])
    parts[1::2] = parts[1::2][::-1]
    return face[1] + "".join(parts)


def _materials(folder: Path, statements: list[str]) -> Iterator[Path]:
    """The libraries and their textures. Names may hold spaces, and options come before them."""
    for names in statements:
        whole = named_file(folder, names)
        parted = (named_file(folder, name) for name in names.split())
        for library in [whole] if whole else filter(None, parted):
            yield library
            with opened(library) as file:
                text = "\n" + file.read(_MOST_MATERIALS).decode("latin-1")
            for line in _TEXTURE.findall(text):
                tails = [line[word.start() :] for word in re.finditer(r"[^ \t]+", line[:1000])]
                found = (named_file(at, tail) for at in (library.parent, folder) for tail in tails)
                if texture := next(filter(None, found), None):
                    yield texture
