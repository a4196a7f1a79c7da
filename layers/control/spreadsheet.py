"""Opening any point file inside QGIS, where GDAL reads spreadsheets."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from osgeo import gdal, ogr

from ...formats.pointfile.finding import find_layout
from ...formats.pointfile.read import PointText, ReadOptions, open_text
from ...formats.pointfile.text import MOST_LINES, refuse_large, split_lines, too_many_lines
from ...solver import DatumFitError
from ...solver.errors import name_some
from ...solver.messages import say
from ..gdal_calls import gdal_options, quiet
from .crs_names import with_codes

_DRIVERS = {".xlsx": "XLSX", ".xlsm": "XLSX", ".ods": "ODS"}
_LONG_NUMBER = re.compile(r"-?\d+\.\d{12,}")


def sheet_names(path: str) -> list[str]:
    """The sheets that have cells; none for a text file."""
    driver = _DRIVERS.get(Path(path).suffix.lower())
    if driver is None:
        return []
    with _workbook(path, driver) as book:
        return list(_sheets(book))


def open_point_file(path: str, options: ReadOptions) -> PointText:
    """A text file, or one sheet of a spreadsheet."""
    driver = _DRIVERS.get(Path(path).suffix.lower())
    text = open_text(path, options) if driver is None else _open_sheet(path, driver, options)
    return replace(text, layout=with_codes(text.layout))


def _open_sheet(path: str, driver: str, options: ReadOptions) -> PointText:
    with _workbook(path, driver) as book:
        sheets = _sheets(book)
        name = options.sheet or next(iter(sheets), "")
        text = "\n".join(_lines(path, sheets[name])) if name in sheets else ""
    if name not in sheets:
        raise DatumFitError(
            say(
                "{0} has no sheet {1!r} with cells. Choose one of: {2}.",
                path,
                name,
                name_some(list(sheets)) or say("none, as it is empty"),
            )
        )
    lines = split_lines(path, text)
    guessed = len(sheets) > 1 and not options.sheet
    notes = [say("the sheet {0} was read; to read another, set the sheet", name)] * guessed
    return PointText(path, lines, find_layout(path, lines, "\t"), notes=tuple(notes))


def _sheets(book: gdal.Dataset) -> dict[str, ogr.Layer]:
    layers = (book.GetLayer(index) for index in range(book.GetLayerCount()))
    return {layer.GetName(): layer for layer in layers if layer.GetFeatureCount()}


@contextmanager
def _workbook(path: str, driver: str) -> Iterator[gdal.Dataset]:
    """Every cell as text, so that 007 stays 007 and no bad cell becomes a zero."""
    settings = {f"OGR_{driver}_HEADERS": "DISABLE", f"OGR_{driver}_FIELD_TYPES": "STRING"}
    book = None
    with quiet(), gdal_options(**settings):
        gdal.ErrorReset()
        with suppress(RuntimeError, OSError, zipfile.BadZipFile):
            with zipfile.ZipFile(path) as archive:
                refuse_large(path, sum(member.file_size for member in archive.infolist()))
            book = gdal.OpenEx(path, gdal.OF_VECTOR, allowed_drivers=[driver])
        if book is None:
            raise DatumFitError(
                say(
                    "{0} cannot be opened as a spreadsheet. Check the path, or save it as CSV.",
                    path,
                )
            )
        try:
            yield book
            failed = gdal.GetLastErrorType() >= gdal.CE_Failure
        except RuntimeError:
            failed = True
        if failed:
            raise DatumFitError(
                say("{0} is damaged: {1}. Save it again.", path, gdal.GetLastErrorMsg())
            )


def _lines(path: str, sheet: ogr.Layer) -> Iterator[str]:
    """The rows as tab-separated lines, each at its own row number."""
    written = 0
    for feature in sheet:
        if feature.GetFID() > MOST_LINES:
            raise too_many_lines(path)
        yield from [""] * (feature.GetFID() - written - 1)
        written = feature.GetFID()
        yield "\t".join(_cell(feature.GetFieldAsString(i)) for i in range(feature.GetFieldCount()))


def _cell(text: str) -> str:
    if _LONG_NUMBER.fullmatch(text):  # Excel stores 67.15 as 67.150000000000006
        return repr(float(text))
    text = " ".join(text.split())
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text
