"""Reading an IFC file in a process of its own, since damaged bytes can crash IfcOpenShell."""

from __future__ import annotations

import codecs
import importlib.util
import json
import os
import shutil
import sys
import tempfile
from functools import lru_cache
from pathlib import Path
from typing import Any

from ...solver import DatumFitError
from ...solver.messages import say, sentences
from ..extras import lacking
from ..second_python import printed
from .ifc_worker import READY

Survey = dict[str, Any]  # what ifc_worker.py prints; it is shared, and must not be changed

LARGEST = 10**9  # bytes; IfcOpenShell holds the whole model in memory
_EDGE = 1 << 16  # bytes at each end, in which the file's first and last words are
# It takes this Python's search path, and the worker's folder as a package of its own.
_START = (
    "import sys; sys.path[:] = sys.argv[3:]; "
    "package = sys.modules['reader'] = type(sys)('reader'); package.__path__ = sys.argv[1:2]; "
    "import reader.ifc_worker as worker; worker.main(sys.argv[2])"
)


def survey_of(path: str) -> Survey:
    """What the file says of its place. It is read once for its account and its move."""
    if importlib.util.find_spec("ifcopenshell") is None:
        raise _lacking()
    try:
        state = os.stat(path)
        return _survey(os.path.abspath(path), state.st_size, state.st_mtime_ns, state.st_ctime_ns)
    except OSError as error:
        raise DatumFitError(
            say("Cannot read {0}: {1}. Check the path.", path, error.strerror or error)
        ) from None


def damaged(path: str, cause: str) -> DatumFitError:
    """The error for a file that is IFC, and is not sound."""
    return DatumFitError(
        say("{0} is damaged: {1}. Copy or export it again.", Path(path).name, cause)
    )


@lru_cache(maxsize=16)
def _survey(path: str, size: int, *times: int) -> Survey:
    name = Path(path).name
    if size > LARGEST:
        raise DatumFitError(
            say(
                "{0} is over the limit of {1:g} GB for IFC. Export it in parts.",
                name,
                LARGEST / 1e9,
            )
        )
    with open(path, "rb") as file:
        start = file.read(_EDGE)
        file.seek(max(0, size - _EDGE))
        _refuse_other(name, start)
        if b"END-ISO-10303-21" not in file.read():
            raise damaged(path, say("it is cut short, and lacks its last line"))
        if start.startswith(codecs.BOM_UTF8):  # which IfcOpenShell does not pass over
            file.seek(len(codecs.BOM_UTF8))
            with tempfile.TemporaryDirectory() as folder:
                with open(Path(folder, name), "wb") as copy:
                    shutil.copyfileobj(file, copy)
                found = _run(copy.name, size)
        else:
            found = _run(path, size)
    if found.get("unknown_schema"):
        raise DatumFitError(
            say(
                "{0} has the schema {1}, which IfcOpenShell cannot read. Export it as IFC2X3, IFC4 "
                "or IFC4X3.",
                name,
                found["unknown_schema"][:60],
            )
        )
    if "circular" in found:
        raise damaged(path, say("a placement or a shape refers to itself"))
    if "incomplete" in found:
        raise DatumFitError(
            say("{0} needs one IfcProject with a geometric context. Export the whole model.", name)
        )
    if "box" not in found:
        raise damaged(path, say("IfcOpenShell reports {0!r}", found.get("fault", "")[:200].strip()))
    return found


def _refuse_other(name: str, start: bytes) -> None:
    if b"ISO-10303-21" in start and not start.startswith(b"PK"):
        return
    said = say("{0} does not start as an IFC file does.", name)
    if not start.strip():
        said = say("{0} is empty.", name)
    elif start.startswith((b"PK", b"\x1f\x8b")):
        said = say("{0} is a compressed archive.", name)
    elif b"ISO-10303-21" in start.replace(b"\0", b""):
        said = say("{0} was saved as UTF-16 or UTF-32, which IFC does not allow.", name)
    raise DatumFitError(sentences(said, say("Export it as a plain .ifc file.")))


def _run(path: str, size: int) -> Survey:
    folders = [os.path.abspath(folder) for folder in sys.path if folder]
    arguments = ["-S", "-c", _START, str(Path(__file__).parent), path, *folders]
    try:
        for text in printed(arguments, 120 + size / 1e5):
            _, ready, survey = text.partition(READY)
            if ready:
                return dict(json.loads(survey))
    except TimeoutError:
        raise damaged(path, say("IfcOpenShell does not come to an end with it")) from None
    except ValueError:
        raise damaged(path, say("IfcOpenShell crashed on it, unless the memory ran out")) from None
    raise _lacking()


def _lacking() -> DatumFitError:
    return lacking(say("IFC needs the Python package ifcopenshell."), "ifcopenshell>=0.8")
