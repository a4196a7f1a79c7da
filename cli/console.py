"""What the command says on standard error."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ..i18n import tr
from ..solver import DatumFitError, FitWarning
from ..solver.errors import NOTE
from ..solver.messages import Unit, in_unit

_UNIT = ContextVar("unit", default=Unit())  # noqa: B039 - a tuple


@contextmanager
def lengths_in(unit: Unit) -> Iterator[None]:
    """Give the lengths in the block's warnings, notes and error in this unit."""
    earlier = _UNIT.set(unit)
    try:
        yield
    except DatumFitError as error:
        raise DatumFitError(in_unit(str(error), unit)) from None
    finally:
        _UNIT.reset(earlier)


def warn(warnings: Iterable[FitWarning]) -> None:
    """Print each warning once, with its code."""
    for warning in dict.fromkeys(warnings):
        message = tr(in_unit(warning.message, _UNIT.get()))
        label = "" if warning.code == NOTE else f"warning [{warning.code}]: "
        print(f"datumfit: {label}{message}", file=sys.stderr)


def note(texts: Iterable[str]) -> None:
    """Print what is worth knowing, and no fault."""
    for text in texts:
        print(f"datumfit: {tr(in_unit(text, _UNIT.get()))}", file=sys.stderr)


def show_progress(share: float) -> None:
    """Show the share that is done, on a terminal."""
    if sys.stderr.isatty():
        print(f"{share:4.0%}", end="\r" if share < 1 else "\n", file=sys.stderr, flush=True)
