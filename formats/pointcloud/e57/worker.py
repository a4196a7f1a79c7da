"""A program that reads and writes E57 with libE57Format. library.py starts it, and gives it orders.

It runs alone, and imports nothing of DatumFit's. Orders and answers are lines of JSON, and columns
of numbers follow a line as raw bytes. A node of the file's tree is a dict, as tree.py describes.
"""

from __future__ import annotations

import faulthandler
import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from typing import Any

READY = b"E57!"  # says that this Python can do the work
CHUNK = 50_000  # records
_BLOB_PIECE = 1 << 22  # bytes
_PATIENCE = 300  # seconds for one step, after which the library is taken to be in an endless loop

Node = dict[str, Any]


def code_of(node: Node) -> str:
    """The type in which a field is held without loss, as `struct` and numpy spell it."""
    return "q" if node["type"] != "Float" else "f" if node["single"] else "d"


def _tell(answer: object, *columns: Any) -> None:
    faulthandler.cancel_dump_traceback_later()
    for part in (json.dumps(answer).encode() + b"\n", *columns):
        sys.stdout.buffer.write(part)
    sys.stdout.buffer.flush()
    faulthandler.dump_traceback_later(_PATIENCE, exit=True)


class _Worker:
    """Each public method is an order."""

    def __init__(self, library: Any) -> None:
        self.e57 = library

    def open(self, path: str) -> None:
        """Tell the tree."""
        self.source = self.e57.ImageFile(path, "r", self.e57.CHECKSUM_POLICY_ALL)
        numbers = range(self.source.extensionsCount())
        uris = {self.source.extensionsPrefix(n): self.source.extensionsUri(n) for n in numbers}
        _tell({**self._described(self.source.root()), "extensions": uris})

    def read(self, path: str, codes: dict[str, str], most: int) -> None:
        """Tell these fields of the first so many records."""
        for count, columns in self._chunks(path, codes, most):
            _tell(count, *(columns[name][:count] for name in codes))

    def create(self, path: str, root: Node) -> None:
        """Start the output, with its blobs and records still empty."""
        self.target = self.e57.ImageFile(path, "w")
        for prefix, uri in root["extensions"].items():
            self.target.extensionsAdd(prefix, uri)
        for name, child in root["children"].items():
            self.add(f"/{name}", child)

    def add(self, path: str, node: Node) -> None:
        """Put a node into the output."""
        self.target.root().set(path, self._built(node))

    def blob(self, path: str) -> None:
        """Copy one."""
        old, new = self.source.root()[path], self.target.root()[path]
        for start in range(0, old.byteCount(), _BLOB_PIECE):
            piece = bytearray(min(_BLOB_PIECE, old.byteCount() - start))
            old.read(piece, start, len(piece))
            new.write(piece, start, len(piece))
            _tell(len(piece))

    def copy(
        self, path: str, codes: dict[str, str], shown: list[str], changed: dict[str, str]
    ) -> None:
        """Copy records. The `shown` fields are told, and the `changed` ones are sent back."""
        columns, buffers = self._buffers(self.target, {**codes, **changed}, CHUNK)
        writer, held = self.target.root()[path].writer(buffers), 0
        # A chunk is written, and the next but one read, while DatumFit works on the one between.
        for count, read in self._chunks(path, codes, sys.maxsize):
            self._receive(columns, changed, held)
            _tell(count, *(read[name][:count] for name in shown))
            if held:
                writer.write(held)
            for name in codes.keys() - changed.keys():
                columns[name][:count] = read[name][:count]
            held = count
        self._receive(columns, changed, held)
        writer.write(held)
        writer.close()

    def close(self) -> None:
        """Finish the output."""
        self.target.close()

    def _receive(self, columns: dict[str, Any], names: dict[str, str], count: int) -> None:
        faulthandler.cancel_dump_traceback_later()
        pipe: Any = sys.stdin.buffer
        for name in names:
            pipe.readinto(columns[name][:count])

    def _chunks(self, path: str, codes: dict[str, str], most: int) -> Iterator[tuple[int, Any]]:
        records = self.source.root()[path]
        left = min(most, records.childCount())
        if left <= 0:
            return
        columns, buffers = self._buffers(self.source, codes, min(CHUNK, left))
        reader = records.reader(buffers)
        while left and (count := min(reader.read(), left)):
            left -= count
            yield count, columns
        reader.close()

    def _buffers(self, file: Any, codes: dict[str, str], size: int) -> tuple[dict[str, Any], Any]:
        columns, buffers = {}, self.e57.VectorSourceDestBuffer()
        for name, code in codes.items():
            view: Any = memoryview(bytearray(8 * size))
            columns[name] = view.cast(code)
            buffers.append(self.e57.SourceDestBuffer(file, name, columns[name], size))
        return columns, buffers

    def _described(self, node: Any) -> Node:
        kind = type(node).__name__.removesuffix("Node")
        found: Node = {"type": kind}
        if kind in ("Structure", "Vector"):
            children = (node[number] for number in range(len(node)))
            found["children"] = {each.elementName(): self._described(each) for each in children}
            found["mixed"] = kind == "Vector" and node.allowHeteroChildren()
        elif kind == "CompressedVector":
            prototype = self._described(self.e57.StructureNode(node.prototype()))
            found.update(size=node.childCount(), prototype=prototype)
        elif kind == "Blob":
            found["size"] = node.byteCount()
        elif kind == "String":
            found["value"] = node.value()
        else:
            found["limits"] = node.minimum(), node.maximum()
            if kind == "ScaledInteger":
                found.update(value=node.rawValue(), scale=node.scale(), offset=node.offset())
            else:
                found["value"] = node.value()
                found["single"] = kind == "Float" and node.precision() == self.e57.E57_SINGLE
        return found

    def _built(self, node: Node) -> Any:
        kind, file = node["type"], self.target
        make = getattr(self.e57, f"{kind}Node")
        if kind == "Structure":
            built = make(file)
            for name, child in node["children"].items():
                built.set(name, self._built(child))
            return built
        if kind == "Vector":
            # Scans and images that were alike need not be so once some have gained a pose.
            children = node["children"].values()
            built = make(file, node["mixed"] or any("children" in each for each in children))
            for child in children:
                built.append(self._built(child))
            return built
        if kind == "CompressedVector":
            # There is one codec, the default. Asking for a file's own crashes where it lists none.
            return make(file, self._built(node["prototype"]), self.e57.VectorNode(file, True))
        if kind in ("Blob", "String"):
            return make(file, node["size" if kind == "Blob" else "value"])
        if kind == "Float":
            precision = self.e57.E57_SINGLE if node["single"] else self.e57.E57_DOUBLE
            return make(file, node["value"], precision, *node["limits"])
        scaling = (node["scale"], node["offset"]) if kind == "ScaledInteger" else ()
        return make(file, node["value"], *node["limits"], *scaling)


def _library() -> Any:
    """The compiled module alone where that loads, since the rest of pye57 is slow to start."""
    with suppress(ImportError, AttributeError):
        package: Any = PathFinder.find_spec("pye57")
        spec: Any = PathFinder.find_spec("libe57", package.submodule_search_locations)
        module = module_from_spec(spec)
        spec.loader.exec_module(module)
        return module
    from pye57 import libe57

    return libe57


def main(folders: list[str]) -> None:
    """pye57 and what it needs are in the `folders`. A null ends the answers to an order."""
    sys.path.extend(folders)
    libe57 = _library()
    sys.stdout.buffer.write(READY)
    sys.stdout.buffer.flush()
    worker = _Worker(libe57)
    for line in sys.stdin.buffer:
        faulthandler.dump_traceback_later(_PATIENCE, exit=True)
        order, *arguments = json.loads(line)
        try:
            getattr(worker, order)(*arguments)
        except Exception as error:
            _tell(str(error) or type(error).__name__)
            return
        _tell(None)
        faulthandler.cancel_dump_traceback_later()


if __name__ == "__main__":
    main(sys.argv[1:])
