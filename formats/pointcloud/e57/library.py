"""libE57Format, in a process of its own, where no file can make it crash the program."""

from __future__ import annotations

import importlib.util
import json
import os
import re
import struct
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ....solver import DatumFitError
from ....solver.messages import say
from ...extras import lacking
from ...second_python import started
from . import worker
from .tree import Damage, fields, scaled
from .worker import Node, code_of

MARK = b"ASTM-E57"
_HEADER = struct.Struct("<8sIIQQQQ")
_PAGE, _PAYLOAD = 1024, 1020  # bytes, with and without the checksum
_MOST_XML = 1 << 26  # bytes; the tree is held in memory
# Anything else before the root is a DTD, whose entities could reach other files or fill memory.
_PROLOG = re.compile(rb"(\xef\xbb\xbf)?(\s|<\?[^>]*>|<!--([^-]|-[^-])*-->)*<\w")
_PYE57 = "pye57>=0.4.15"

Columns = dict[str, Any]


class Library:
    """One open file. Checksums are tested on every page that is read."""

    def __init__(self, process: Any, path: str) -> None:
        self._process = process
        (self.root,) = self._ask("open", os.path.abspath(path))

    def order(self, *order: object) -> None:
        """Have the worker do something that has no answer."""
        list(self._ask(*order))

    def read(
        self, path: str, records: Node, names: Iterable[str], most: int = sys.maxsize
    ) -> Iterator[tuple[int, Columns]]:
        """The count and the scaled values of some fields, chunk by chunk. Take them all."""
        nodes = {name: fields(records)[name] for name in names}
        answers = self._ask("read", path, _codes(nodes), most)
        return self._chunks(answers, nodes, min(most, records["size"]))

    def copy_blob(self, path: str) -> Iterator[int]:
        """Copy it to the output, and tell the size of each piece."""
        return self._ask("blob", path)

    def copy(
        self,
        path: str,
        records: Node,
        shown: Iterable[str] = (),
        changed: dict[str, Node] | None = None,
        change: Callable[[Columns], Columns] = dict,
    ) -> Iterator[int]:
        """Copy records to the output, and tell each chunk's count.

        `change` gets the `shown` fields, and gives those that have a `changed` node there.
        """
        nodes, codes = fields(records), _codes(changed or {})
        seen = {name: nodes[name] for name in shown}
        answers = self._ask("copy", path, _codes(nodes), list(seen), codes)
        for count, columns in self._chunks(answers, seen, records["size"]):
            new = change(columns)
            self._send(*(np.ascontiguousarray(new[name], code) for name, code in codes.items()))
            yield count

    def _chunks(
        self, answers: Iterator[int], nodes: dict[str, Node], size: int
    ) -> Iterator[tuple[int, Columns]]:
        done = 0
        for count in answers:
            columns = {name: np.empty(count, code_of(node)) for name, node in nodes.items()}
            if any(self._process.stdout.readinto(c) < c.nbytes for c in columns.values()):
                raise _crash()
            done += count
            yield count, {name: scaled(nodes[name], raw) for name, raw in columns.items()}
        if done != size:
            raise Damage(say("only {0:,} of {1:,} records could be read", done, size))

    def _send(self, *parts: Any) -> None:
        with suppress(OSError):  # the worker has ended, and its last answer says why
            self._process.stdin.writelines(parts)
            self._process.stdin.flush()

    def _ask(self, *order: object) -> Iterator[Any]:
        self._send(json.dumps(order).encode() + b"\n")
        while (line := self._process.stdout.readline()).endswith(b"\n"):
            answer = json.loads(line)
            if answer is None:
                return
            if isinstance(answer, str):
                raise _failure(answer.partition("\n")[0], order[0])
            yield answer
        raise _crash()


@contextmanager
def opened(path: str) -> Iterator[Library]:
    """A `Damage` in the block becomes the error that the user sees."""
    try:
        _check_header(path)
        with _started() as process:
            yield Library(process, path)
    except Damage as damage:
        raise DatumFitError(
            say("{0} is damaged: {1}. Copy or export it again.", path, damage.args[0])
        ) from None


def _codes(nodes: dict[str, Node]) -> dict[str, str]:
    return {name: code_of(node) for name, node in nodes.items()}


def _crash() -> Damage:
    return Damage(say("the E57 library crashed or hung on it"))


def _failure(said: str, order: object) -> Exception:
    if "WriteFailed" in said or "CloseFailed" in said or ("OpenFailed" in said and order != "open"):
        return OSError(said)
    if "BadChecksum" in said:
        return Damage(say("a page does not match its checksum"))
    return Damage(say("the E57 library says “{0}”", said))


def _check_header(path: str) -> None:
    try:
        with open(path, "rb") as file:
            start, size = file.read(_HEADER.size), os.path.getsize(path)
            if not start.startswith(MARK):
                raise DatumFitError(
                    say("{0} is not an E57 file. Check that it was copied whole.", path)
                )
            if size < _PAGE:
                raise Damage(say("it is cut short inside its first page"))
            *_, length, offset, xml_length, _ = _HEADER.unpack(start)
            if size < length:
                raise Damage(say("it is cut short, at {0:,} of {1:,} bytes", size, length))
            if max(offset, xml_length) > size:
                raise Damage(say("its header points past its end"))
            file.seek(offset - offset % _PAGE)
            xml = b"".join(file.read(_PAGE)[:_PAYLOAD] for _ in range(8))[offset % _PAGE :]
    except OSError as error:
        raise DatumFitError(
            say("Cannot read {0}: {1}. Check the path.", path, error.strerror)
        ) from None
    if not _PROLOG.match(xml):
        raise Damage(say("its description is not plain XML"))
    if xml_length > _MOST_XML:
        raise DatumFitError(
            say(
                "The XML that describes {0} is over the limit of {1} MB. Export fewer scans to a "
                "file.",
                path,
                _MOST_XML >> 20,
            )
        )


@contextmanager
def _started() -> Iterator[Any]:
    if importlib.util.find_spec("pye57") is None:
        raise lacking(say("E57 files need the Python package pye57."), _PYE57)
    with started([worker.__file__, *filter(os.path.isabs, sys.path)], worker.READY) as process:
        if process is not None:
            yield process
            return
    said = say(
        "E57 is read by a second Python, and none that loads pye57 was found in {0} or on the "
        "PATH.",
        sys.base_exec_prefix,
    )
    raise lacking(said, _PYE57)
