"""The parts of an XML file that a reader wants, within limits. Entities are never declared."""

from __future__ import annotations

import codecs
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from ....solver import DatumFitError
from ....solver.messages import say, sentences
from ...unmovable import first_bytes
from ..text import FALLBACK

MOST_BYTES = 100_000_000
MOST_ELEMENTS = 3_000_000
DEEPEST = 64
HEAD = 8192

_COMMENT = re.compile(r"<!--.*?(-->|\Z)", re.DOTALL)
_ROOT = re.compile(r"<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([\w.-]+)")
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")


@dataclass
class Element:
    """An element, named without its namespace prefix. `line` is where it starts."""

    name: str
    attributes: dict[str, str] = field(default_factory=dict)
    line: int = 0
    children: list[Element] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        """Its own text, trimmed."""
        return "".join(self.pieces).strip()

    def get(self, attribute: str) -> str:
        """An attribute, trimmed; empty if it is absent."""
        return self.attributes.get(attribute, "").strip()

    def every(self, name: str) -> Iterator[Element]:
        """Its children of this name."""
        return (child for child in self.children if child.name == name)

    def first(self, name: str) -> Element:
        """Its first child of this name, or else an empty one."""
        return next(self.every(name), None) or Element(name)


def root_name(head: str) -> str:
    """The name of the root element, if this is the start of an XML file."""
    found = _ROOT.search(_COMMENT.sub("", head)) if head.lstrip().startswith("<") else None
    return found[1] if found else ""


def head_of(path: str | Path) -> str:
    """The start of a file. Every signature is ASCII, so this serves for any encoding."""
    head = first_bytes(path, HEAD).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return head.decode("latin-1").replace("\r\n", "\n").replace("\r", "\n")


def wide_codec(data: bytes) -> str:
    """That of UTF-16, which leaves a byte-order mark in the text; empty for any other."""
    if data.startswith(codecs.BOM_UTF16_LE) or data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if data.startswith((codecs.BOM_UTF16_BE, b"\0")) else ""


def read_xml(path: Path, encoding: str = "") -> tuple[str, bool]:
    """The text, and whether its code page had to be assumed."""
    try:
        if path.stat().st_size > MOST_BYTES:
            raise _too_large(
                say("{0} has over {1} MB, the limit for XML.", path, MOST_BYTES // 10**6)
            )
        data = path.read_bytes()
    except OSError as error:
        raise DatumFitError(
            say("Cannot read {0}: {1}. Check the path.", path, error.strerror)
        ) from None
    encoding = wide_codec(data) or encoding
    found = _DECLARED.match(data[:200])
    declared = found[1].decode() if found else ""
    # Controllers declare ASCII and write a code page, and .NET declares UTF-16 and writes UTF-8.
    for name in (encoding, "" if declared.lower().startswith("utf") else declared, "utf-8-sig"):
        try:
            return data.decode(name), False
        except (LookupError, ValueError):
            continue
    return data.decode(FALLBACK, "replace"), True


def gather(path: Path, text: str, wanted: Collection[str]) -> Element:
    """An element whose children are the outermost elements with these names, each one whole."""
    parser = guarded_parser(path, "utf-8")
    found = Element("")
    trail: list[Element | None] = [None]  # the open elements; None for one that is not kept
    count = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if count > MOST_ELEMENTS:
            raise _too_large(
                say("{0} has over {1:,} elements, the limit for XML.", path, MOST_ELEMENTS)
            )
        if len(trail) > DEEPEST:
            raise _too_large(
                say("{0} has over {1} levels of elements, the limit for XML.", path, DEEPEST)
            )
        name, element = tag.rpartition(":")[2], None
        if trail[-1] or name in wanted:
            element = Element(name, attributes, parser.CurrentLineNumber)
            (trail[-1] or found).children.append(element)
        trail.append(element)

    def characters(piece: str) -> None:
        if trail[-1]:
            trail[-1].pieces.append(piece)

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: trail.pop()
    parser.CharacterDataHandler = characters
    try:
        parser.Parse(text.lstrip("\ufeff \t\r\n").rstrip("\0\x1a").encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise broken(path, error) from None
    return found


def guarded_parser(path: Path, encoding: str) -> expat.XMLParserType:
    """One that refuses a DOCTYPE, and so every entity."""

    def refuse_doctype(*_: object) -> None:
        raise DatumFitError(
            say(
                "{0} has a DOCTYPE, whose entities are never expanded or fetched. Remove it, or "
                "export the job again.",
                path,
            )
        )

    parser = expat.ParserCreate(encoding)
    parser.StartDoctypeDeclHandler = refuse_doctype
    return parser


def broken(path: Path, error: expat.ExpatError) -> DatumFitError:
    """The error for a file that is not well formed."""
    return DatumFitError(
        say(
            "{0}, line {1}: the XML is broken ({2}). Copy or export the file again.",
            path,
            error.lineno,
            expat.ErrorString(error.code),
        )
    )


def _too_large(cause: str) -> DatumFitError:
    return DatumFitError(sentences(cause, say("Export the points alone, or as CSV.")))
