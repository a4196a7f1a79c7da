"""What the command says on standard error."""

from __future__ import annotations

import sys
from collections.abc import Iterable

from ..i18n import tr
from ..solver import FitWarning


def warn(warnings: Iterable[FitWarning]) -> None:
    """Print each warning once, with its code."""
    for warning in dict.fromkeys(warnings):
        message = tr(warning.message)
        print(f"datumfit: warning [{warning.code}]: {message}", file=sys.stderr)


def note(texts: Iterable[str]) -> None:
    """Print what is worth knowing, and no fault."""
    for text in texts:
        print(f"datumfit: {tr(text)}", file=sys.stderr)


def show_progress(share: float) -> None:
    """Show the share that is done, on a terminal."""
    if sys.stderr.isatty():
        print(f"{share:4.0%}", end="\r" if share < 1 else "\n", file=sys.stderr, flush=True)
