"""Reading and writing DXF through ezdxf, which is optional."""

from __future__ import annotations

import io
import os
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from ...solver import DatumFitError, FitWarning
from ...solver.messages import say
from ..atomic import staged
from ..extras import lacking
from ..unmovable import refuse_unmovable

MOST_BYTES = 200_000_000  # a drawing is held whole, in about twenty times its size
R12 = "AC1009"

_EZDXF = "ezdxf>=1.4"


@dataclass(frozen=True, eq=False)
class Drawing:
    """ezdxf's document, and how its file was written."""

    name: str
    document: Any
    binary: bool
    warnings: tuple[FitWarning, ...] = ()


def is_drawing(path: str | Path) -> bool:
    """Whether the name is that of a DXF."""
    return Path(path).suffix.lower() == ".dxf"


def load_ezdxf() -> Any:
    """The ezdxf package, or an error that says how to get it."""
    try:
        import ezdxf.acis.api
        import ezdxf.recover
        import ezdxf.upright
    except ImportError:
        raise lacking(say("Drawings need the Python package ezdxf."), _EZDXF) from None
    if ezdxf.version[:2] < (1, 4):
        raise lacking(say("Drawings need a newer ezdxf than {0}.", ezdxf.__version__), _EZDXF)
    return ezdxf


@cache
def ezdxf_math() -> Any:
    """Its vectors and matrices. They are asked for at every entity, and an import takes time."""
    return load_ezdxf().math


def failures() -> tuple[type[Exception], ...]:
    """What ezdxf raises for an entity that it cannot handle."""
    ezdxf = load_ezdxf()
    own = (ezdxf.DXFError, ezdxf.math.TransformError)
    return (*own, RuntimeError, ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


def check_drawing(path: str) -> bytes:
    """The file's first bytes, unless a glance shows that it cannot be read."""
    try:
        with open(path, "rb") as file:
            head, size = file.read(32), os.fstat(file.fileno()).st_size
    except OSError as error:
        raise DatumFitError(
            say("Cannot read {0}: {1}. Check the path.", path, error.strerror)
        ) from None
    refuse_unmovable(path)
    if size > MOST_BYTES:
        raise DatumFitError(
            say(
                "{0} is larger than {1} MB, the limit for a drawing. Purge it, or split it.",
                path,
                MOST_BYTES // 10**6,
            )
        )
    load_ezdxf()
    return head


def read_drawing(path: str) -> Drawing:
    """An ASCII or binary DXF. One that breaks the rules is repaired, unless it is cut short."""
    binary, name = check_drawing(path).startswith(b"AutoCAD Binary DXF"), Path(path).name
    try:
        document = load_ezdxf().readfile(path)
        if document.dxfversion == R12:
            _restore_viewports(document, path, binary)
        return Drawing(name, document, binary)
    except Exception as error:  # damage surfaces as any kind of error
        cause = " ".join(str(error).split())[:200].rstrip(".") or say("it ends early")
    with suppress(Exception):
        if Path(path).read_bytes().rstrip(b"\0\x1a \r\n").endswith(b"EOF"):
            message = say(
                "{0} breaks the rules of DXF ({1}), and was repaired. A repair can drop entities: "
                "compare the output with the original.",
                name,
                cause,
            )
            document = load_ezdxf().recover.readfile(path)[0]
            return Drawing(name, document, binary, (FitWarning("reading", message),))
    raise DatumFitError(
        say(
            "{0} is damaged or is no DXF ({1}). Open it in your CAD program, with RECOVER if need "
            "be, and save it as DXF again.",
            path,
            cause,
        )
    )


def _restore_viewports(document: Any, path: str, binary: bool) -> None:
    """ezdxf 1.4 forgets, on loading, what the viewports of an R12 file show."""
    ezdxf, ports = load_ezdxf(), document.query("VIEWPORT")
    if not ports:
        return
    tagger, data = ezdxf.lldxf.tagger, Path(path).read_bytes()
    if binary:
        tags = tagger.binary_tags_loader(data)
    else:
        tags = tagger.ascii_tags_loader(
            io.StringIO(data.decode(document.encoding, "surrogateescape"), None)
        )
    entities = ezdxf.lldxf.tags.group_tags(tagger.tag_compiler(tags))
    for port, stored in zip(ports, (e for e in entities if e[0].value == "VIEWPORT")):
        port.xdata = ezdxf.entities.xdata.XData(ezdxf.lldxf.extendedtags.ExtendedTags(stored).xdata)
        port.load_xdata_into_dxf_namespace()


def write_drawing(drawing: Drawing, path: str) -> list[FitWarning]:
    """Write it in its own version, code page and form, or say why not."""
    ezdxf, document = load_ezdxf(), drawing.document
    # ezdxf would drop, in silence, an entity that is newer than the version in the header.
    needed = {e.MIN_DXF_VERSION_FOR_EXPORT for block in document.blocks for e in block}
    version = max({document.dxfversion, *needed})
    if version != document.dxfversion:
        document.dxfversion = version
    code_page = document.header.get("$DWGCODEPAGE", "ANSI_1252")
    # These are the steps of `save`, which would also relabel a DOS code page as Windows's.
    document.commit_pending_changes()
    document.update_all()
    document.header["$DWGCODEPAGE"] = code_page
    writers, encoding = ezdxf.lldxf.tagwriter, document.output_encoding
    handles = version > R12 or bool(document.header.get("$HANDLING", 0))
    with staged(path) as draft:
        if drawing.binary:
            with draft.open("wb") as file:
                writer = writers.BinaryTagWriter(file, version, handles, encoding)
                writer.write_signature()
                document.export_sections(writer)
        else:
            with draft.open("w", encoding=encoding, errors="dxfreplace") as text:
                document.export_sections(writers.TagWriter(text, version, handles))
    if version == max(document.loaded_dxfversion or R12, R12):
        return []
    message = say(
        "{0} cannot be written in its own version of DXF, so the output is {1}. Convert it if the "
        "recipient needs the older one.",
        drawing.name,
        document.acad_release,
    )
    return [FitWarning("lossy-format", message)]
