"""Writing files so that a failure leaves no partial output and keeps any earlier file."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..solver import DatumFitError


@contextmanager
def staged(path: str | Path) -> Iterator[Path]:
    """Yield a stand-in for `path` in a scratch folder beside it.

    If the block succeeds, all that it wrote there (sidecar files too) moves next to `path`.
    """
    final = Path(os.path.realpath(path))
    if final.exists() and not final.is_file():
        raise DatumFitError(f"Cannot write {path}: it is not an ordinary file. Give a file name.")
    try:
        with tempfile.TemporaryDirectory(prefix=".datumfit-", dir=final.parent) as folder:
            yield Path(folder, final.name)
            # The main file moves last, so that it never appears without its sidecars.
            for file in sorted(Path(folder).iterdir(), key=lambda file: file.name == final.name):
                file.replace(final.with_name(file.name))
    except OSError as error:
        raise DatumFitError(
            f"Cannot write {path}: {error.strerror or error}. Check that the folder exists, is "
            "writable and has free space, and that no other program has the file open."
        ) from error


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with staged(path) as draft:
        draft.write_bytes(text.encode("utf-8"))


def refuse_shared(outputs: Iterable[str]) -> None:
    """Raise if two outputs are one file."""
    seen = set()
    for path in outputs:
        real = os.path.normcase(os.path.realpath(path))
        if real in seen:
            raise DatumFitError(f"Two outputs go to {path}. Give each its own file.")
        seen.add(real)


def refuse_overwrite(output: str | Path, *inputs: str | Path) -> None:
    """Raise if `output` is one of the input files, under any of its names."""
    for source in inputs:
        if os.path.exists(output) and os.path.exists(source) and os.path.samefile(output, source):
            raise DatumFitError(
                f"The output {output} is also an input, and inputs are never changed. "
                "Choose another output file."
            )
