"""A project's file as XML, with what is packed in it or lies beside it."""

from __future__ import annotations

import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import Element, TreeBuilder, tostring  # nosec B405
from xml.parsers import expat

from qgis.PyQt.QtXml import QDomDocument

from ...formats.atomic import refuse_overwrite, staged
from ...formats.pointfile.instruments.elements import broken
from ...solver import DatumFitError
from ...solver.messages import say
from ..crs.systems import Crs, from_wkt

MOST_XML = 200 << 20  # bytes
MOST_PACKED = 4 << 30  # bytes in a .qgz, unpacked
DEEPEST = 200  # levels of elements
_DOCTYPE = "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n"
_STORAGE, _ATTACHED = ".qgd", "_attachments.zip"


def read_tree(path: Path) -> Element:
    """The XML of a .qgs or a .qgz."""
    with _reading(path):
        if _is_packed(path):
            with zipfile.ZipFile(path) as archive, archive.open(_main(archive, path)) as stream:
                root = _parsed(stream, path)
        else:
            with path.open("rb") as stream:
                root = _parsed(stream, path)
    if root.tag != "qgis" or root.find("projectlayers") is None:
        raise DatumFitError(say("{0} is not a QGIS project. Choose a .qgs or .qgz file.", path))
    if root.get("version", "").startswith(("0.", "1.", "2.")):
        raise DatumFitError(say("{0} is from before QGIS 3. Open it and save it again.", path))
    return root


def companions(path: Path) -> list[Path]:
    """The files that QGIS finds by the project's name, and that a .qgz holds inside."""
    beside = (path.with_name(path.stem + ending) for ending in (_STORAGE, _ATTACHED))
    return [] if _is_packed(path) else [file for file in beside if file.is_file()]


def write_tree(root: Element, path: Path, output: Path, amend: Callable[[Path], None]) -> None:
    """Write the project at `path` anew. `amend` changes the copy of its auxiliary storage."""
    refuse_overwrite(output, path)
    if _is_packed(path) != _is_packed(output):
        raise DatumFitError(say("The name of {0} must end in {1}.", output, path.suffix))
    text = _DOCTYPE + xml_of(root)
    with staged(output) as draft:
        if _is_packed(path):
            _repack(path, draft, text, amend)
            return
        draft.write_bytes(text.encode())
        for file in companions(path):
            copy = draft.with_name(output.stem + file.name[len(path.stem) :])
            shutil.copyfile(file, copy)
            if copy.suffix == _STORAGE:
                amend(copy)


def xml_of(element: Element) -> str:
    """A parser would drop a bare carriage return."""
    return tostring(element, "unicode").replace("\r", "&#13;")


def crs_in(holder: Element | None) -> Crs:
    """The CRS that an element holds; an invalid one for none."""
    crs, found = Crs(), None if holder is None else holder.find("spatialrefsys")
    if found is None:
        return crs
    document = QDomDocument()
    document.setContent(f"<crs>{xml_of(found)}</crs>")
    crs.readXml(document.documentElement())
    if not crs.authid() and (whole := from_wkt(found.findtext("wkt", ""))).isValid():
        whole.setCoordinateEpoch(crs.coordinateEpoch())
        return whole
    return crs


def put_crs(holder: Element, crs: Crs) -> None:
    """Make this the CRS that an element holds."""
    document = QDomDocument()
    parent = document.appendChild(document.createElement("crs"))
    crs.writeXml(parent, document)
    drop(holder, "spatialrefsys")
    holder.extend(_built(document.toString(-1).encode(), Path()))


def drop(parent: Element, *tags: str) -> None:
    """Remove the children with these tags."""
    parent[:] = [child for child in parent if child.tag not in tags]


def _is_packed(path: Path) -> bool:
    return path.suffix.lower() == ".qgz"


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        said = say("Cannot read the project {0}: {1}. Check that the file is whole.", path, error)
        raise DatumFitError(said) from None


def _main(archive: zipfile.ZipFile, path: Path) -> zipfile.ZipInfo:
    if sum(member.file_size for member in archive.infolist()) > MOST_PACKED:
        raise DatumFitError(
            say(
                "{0} unpacks to over {1} GB, the limit for a project. Take its attachments out.",
                path,
                MOST_PACKED >> 30,
            )
        )
    for member in archive.infolist():
        if member.filename.lower().endswith(".qgs"):
            return member
    raise DatumFitError(say("{0} is not a QGIS project. Choose a .qgs or .qgz file.", path))


def _parsed(stream: IO[bytes], path: Path) -> Element:
    data = stream.read(MOST_XML + 1)
    if len(data) > MOST_XML:
        raise DatumFitError(
            say(
                "{0} has over {1} MB of XML, the limit for a project. Split it.",
                path,
                MOST_XML >> 20,
            )
        )
    return _built(data, path)


def _built(data: bytes, path: Path) -> Element:
    parser, builder, depth = expat.ParserCreate(), TreeBuilder(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > DEEPEST:
            raise DatumFitError(
                say("{0} has over {1} levels of elements, the limit for XML.", path, DEEPEST)
            )
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def refuse_entity(*_: object) -> None:
        raise DatumFitError(
            say("{0} uses XML entities, which are never expanded. Save it again in QGIS.", path)
        )

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        raise broken(path, error) from None
    return builder.close()


def _repack(path: Path, draft: Path, text: str, amend: Callable[[Path], None]) -> None:
    storage = draft.with_suffix(_STORAGE)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as new:
        main = _main(old, path)
        new.writestr(main.filename, text)
        for member in old.infolist():
            if member is main or member.is_dir():
                continue
            with storage.open("wb") as copy:
                for block in _blocks(old, member, path):
                    copy.write(block)
            if member.filename.endswith(_STORAGE):
                amend(storage)
            new.write(storage, member.filename)
    storage.unlink(missing_ok=True)


def _blocks(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path) -> Iterator[bytes]:
    with _reading(path), archive.open(member) as stream:
        while block := stream.read(1 << 20):
            yield block
