"""A LandXML file as its own bytes, with where each element lies and the changes to make."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO
from xml.parsers import expat

from ....solver import DatumFitError
from ....solver.messages import put, say
from ...pointfile.instruments.elements import DEEPEST, Element, broken, guarded_parser, wide_codec

MOST_BYTES = 500_000_000
MOST_NODES = 3_000_000  # beside the points and faces of surfaces

_CHUNK = 1 << 20
_TAG = re.compile(rb"""<[^>"']*(?:(?:"[^"]*"|'[^']*')[^>"']*)*>""")
_ATTRIBUTE = re.compile(rb"""\s+([^\s=]+)\s*=\s*("[^"]*"|'[^']*')""")
_MARKUP = re.compile(
    rb"<!--.*?-->|<\?.*?\?>|<!\[CDATA\[|\]\]>|&#(?:9|1[03]|32|x0*(?:[9ADad]|20));", re.S
)
_WORD = re.compile(rb"(" + _MARKUP.pattern + rb")|[^\s<&\]]+", re.S)
_ESCAPES = {ord(mark): f"&#{ord(mark)};" for mark in "&<>'\n\t"} | {ord('"'): "&quot;"}

Span = tuple[int, int]


@dataclass(eq=False)
class Node(Element):
    """`start` is where its tag begins, and `body` and `end` enclose what it holds.

    A surface's points are many, so their parent has only the `spans` of their numbers.
    """

    children: list[Node] = field(default_factory=list)  # type: ignore[assignment]
    parent: Node | None = field(default=None, repr=False)
    start: int = 0
    body: int = 0
    end: int = 0
    spans: list[Span] | None = None

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def named(self, *names: str) -> list[Node]:
        """Its children with one of these names."""
        return [child for child in self.children if child.name in names]

    def lineage(self) -> Iterator[Node]:
        """Itself, and then the elements around it."""
        node: Node | None = self
        while node:
            yield node
            node = node.parent

    def within(self, name: str) -> Node | None:
        """The nearest element of this name that holds it."""
        return next((node for node in self.lineage() if node.name == name), None)

    def number(self, attribute: str) -> float:
        """NaN for one that is absent or no finite number, such as the radius INF."""
        try:
            value = float(self.attributes.get(attribute, "nan"))
        except ValueError:
            return math.nan
        return value if math.isfinite(value) else math.nan

    @property
    def title(self) -> str:
        """Enough to find it."""
        owner = next((node for node in self.lineage() if node.get("name")), None)
        named = put("{0} ({1})", self.name, owner.get("name")[:40]) if owner else self.name
        return say("{0} in line {1}", named, self.line)


class Document:
    """Any encoding is kept, since only ASCII is changed."""

    def __init__(self, path: str) -> None:
        self.path = Path(path)
        data = _read(self.path)
        self._codec = wide_codec(data)
        if self._codec:
            data = data.decode(self._codec, "replace").encode()
        self._mark = codecs.BOM_UTF8 * data.startswith(codecs.BOM_UTF8)
        self.data = data.removeprefix(self._mark).lstrip().rstrip(b"\0\x1a")
        self.nodes: list[Node] = []
        self._edits: list[tuple[int, int, bytes]] = []
        self._changes: dict[Node, dict[str, str]] = {}

    def parse(self, progress: Callable[[float], None], upto: int | None = None) -> None:
        """List the `nodes`, the root first. With `upto`, stop at that byte."""
        data, nodes = self.data, self.nodes
        parser = guarded_parser(self.path, "utf-8" if _is_utf8(data) else "iso-8859-1")
        trail: list[Node | int] = [Node("")]  # a number is where a surface's point begins

        def start(tag: str, attributes: dict[str, str]) -> None:
            name, parent = tag.rpartition(":")[2] if ":" in tag else tag, trail[-1]
            if name == "F" or not isinstance(parent, Node):
                trail.append(0)
                return
            at = parser.CurrentByteIndex
            body = self.tag_end(at)
            if name == "P" and parent.spans is not None and "latitude" not in attributes:
                trail.append(body)
                return
            if len(trail) > DEEPEST or len(nodes) >= MOST_NODES:
                raise _too_large(self.path)
            node = Node(name, attributes, parser.CurrentLineNumber, start=at, body=body, end=body)
            node.parent, node.spans = parent, [] if name == "Pnts" else None
            parent.children.append(node)
            nodes.append(node)
            trail.append(node)

        def end(_: str) -> None:
            if node := trail.pop():
                if isinstance(node, Node):
                    node.end = parser.CurrentByteIndex
                else:
                    trail[-1].spans.append((node, parser.CurrentByteIndex))  # type: ignore[union-attr]

        parser.StartElementHandler, parser.EndElementHandler = start, end
        try:
            stop = len(data) if upto is None else upto
            for at in range(0, stop, _CHUNK):
                progress(at / len(data))
                parser.Parse(data[at : min(at + _CHUNK, stop)], False)
            if upto is None:
                parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise broken(self.path, error) from None

    def every(self, *names: str) -> list[Node]:
        """The elements with one of these names, at any depth."""
        return [node for node in self.nodes if node.name in names]

    def tag_end(self, start: int) -> int:
        """The byte after the tag that begins here."""
        found = _TAG.match(self.data, start)
        return found.end() if found else start

    def words(self, span: Span) -> list[bytes]:
        """The text between these bytes, without its comments."""
        text = self.data[span[0] : span[1]]
        return (_MARKUP.sub(b" ", text) if 60 in text or 38 in text else text).split()

    def numbers(self, node: Node, width: int = 1) -> list[float]:
        """Its text, which must be whole rows of this width."""
        try:
            values = [float(word) for word in self.words(span_of(node))]
        except ValueError:
            raise self.misread(node.body) from None
        if len(values) % width or not all(map(math.isfinite, values)):
            raise self.misread(node.body)
        return values

    def misread(self, at: int) -> DatumFitError:
        """The error for the coordinates that begin at this byte."""
        return DatumFitError(
            say(
                "{0}, line {1}: a coordinate is missing or is no number. Write numbers with a "
                "decimal point and spaces between them, or export the file again.",
                self.path,
                self.data.count(b"\n", 0, at) + 1,
            )
        )

    def set_words(self, span: Span, words: Sequence[bytes]) -> None:
        """Replace a text's words, and keep what lies between them."""
        old = self.data[span[0] : span[1]]
        if old.count(b" ") == len(words) - 1 and b"\n" not in old and b"<" not in old:
            new = b" ".join(words)
        else:
            rest = iter(words)
            new = _WORD.sub(lambda found: found[1] or next(rest), old)
        self._edits.append((*span, new))

    def set_numbers(self, node: Node, values: Sequence[float]) -> None:
        """Replace its text. A number that stays keeps its spelling."""
        span = span_of(node)
        pairs = zip(self.words(span), values)
        self.set_words(span, [w if _same(float(w), v) else spelled(v).encode() for w, v in pairs])

    def set(self, node: Node, attribute: str, value: float | str) -> None:
        """Replace an attribute that it has, unless it was set before. NaN keeps it as it is."""
        if attribute not in node.attributes:
            return
        if not isinstance(value, str):
            stays = math.isnan(value) or _same(node.number(attribute), value)
            value = node.attributes[attribute] if stays else spelled(value)
        self._changes.setdefault(node, {}).setdefault(attribute, value)

    def is_set(self, node: Node, attribute: str) -> bool:
        """Whether this attribute has been seen to."""
        return attribute in self._changes.get(node, ())

    def whole(self, node: Node) -> Span:
        """Its bytes, with both tags."""
        is_empty = self.data[node.body - 2 : node.body] == b"/>"
        return node.start, node.body if is_empty else self.tag_end(node.end)

    def replace(self, span: Span, name: str, attributes: dict[str, str], like: Node) -> None:
        """Put an empty element there, in the namespace of `like`; with no attributes, nothing."""
        tag = self.data[like.start + 1 : like.body].split()[0].decode("latin-1")
        listed = "".join(f' {key}="{text.translate(_ESCAPES)}"' for key, text in attributes.items())
        element = f"<{tag[: tag.find(':') + 1]}{name}{listed}/>" * bool(attributes)
        self._edits.append((*span, element.encode("ascii", "xmlcharrefreplace")))

    def write(self, file: BinaryIO) -> None:
        """The file with its changes. One that lies within a replaced element is dropped."""
        for node, changes in self._changes.items():
            for found in _ATTRIBUTE.finditer(self.data, node.start, node.body):
                name = found[1].decode("latin-1")
                if name in changes and changes[name] != node.attributes[name]:
                    self._edits.append(
                        (found.start(2) + 1, found.end(2) - 1, changes[name].encode())
                    )
        self._edits.sort()
        data, at, pieces = memoryview(self.data), 0, [self._mark]
        for start, end, new in self._edits:
            if start >= at:
                pieces += (data[at:start], new)  # type: ignore[arg-type]
                at = end
            if len(pieces) > 10_000:
                file.write(self._encoded(b"".join(pieces)))
                pieces = []
        file.write(self._encoded(b"".join([*pieces, data[at:]])))

    def _encoded(self, data: bytes) -> bytes:
        return data.decode().encode(self._codec) if self._codec else data


def span_of(node: Node) -> Span:
    """Where its text is: before any child."""
    return node.body, node.children[0].start if node.children else node.end


def spelled(value: float) -> str:
    """With nine decimals, less its last zeros."""
    return f"{round(value, 9) + 0.0:.9f}".rstrip("0").rstrip(".")


def _same(old: float, new: float) -> bool:
    return math.isclose(old, new, rel_tol=1e-11, abs_tol=5e-10) and abs(old - new) < 1e-7


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeError:
        return False


def _read(path: Path) -> bytes:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise _too_large(path)
        return path.read_bytes()
    except OSError as error:
        raise DatumFitError(
            say("Cannot read {0}: {1}. Check the path.", path, error.strerror)
        ) from None


def _too_large(path: Path) -> DatumFitError:
    return DatumFitError(
        say(
            "{0} is over the limit for LandXML: {1} MB, {2:,} elements beside surfaces, or {3} "
            "levels. Export it in parts.",
            path,
            MOST_BYTES // 10**6,
            MOST_NODES,
            DEEPEST,
        )
    )
