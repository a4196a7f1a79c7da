"""Calling GDAL with its errors and options kept to the call."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from osgeo import gdal

from ..solver import DatumFitError
from ..solver.messages import Text, put


@contextmanager
def quiet() -> Iterator[None]:
    """Keep GDAL's messages out of the log, for calls whose failure is reported in other words."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        yield
    finally:
        gdal.PopErrorHandler()


def as_clause(reason: str) -> str:
    """A library's reason, on one line and with no full stop. DatumFit's own stays a message."""
    return reason if isinstance(reason, Text) else " ".join(reason.split()).rstrip(". ")


@contextmanager
def failures(problem: str, remedy: str) -> Iterator[None]:
    """Raise for any failure in GDAL within the block. Some show in no return value."""
    found: list[str] = []

    def note(level: int, _: int, text: str) -> None:
        if level >= gdal.CE_Failure:
            found.append(text)

    gdal.PushErrorHandler(note)
    try:
        yield
    except RuntimeError as error:
        found.append(str(error))
    finally:
        gdal.PopErrorHandler()
    if found:
        raise DatumFitError(put("{0}: {1}. {2}", problem, as_clause(found[0]), remedy))


@contextmanager
def gdal_options(**settings: str) -> Iterator[None]:
    """Set GDAL's options for this thread alone, within the block."""
    earlier = {key: gdal.GetThreadLocalConfigOption(key) for key in settings}
    try:
        for key, value in settings.items():
            gdal.SetThreadLocalConfigOption(key, value)
        yield
    finally:
        for key, value in earlier.items():
            gdal.SetThreadLocalConfigOption(key, value)
