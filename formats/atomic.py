"""Writing files so that a failure leaves no partial output and keeps any earlier file."""

from __future__ import annotations

import os
import secrets
import shutil
import stat
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from ..solver import DatumFitError
from ..solver.messages import say

Change = Callable[[], None]
# Has this program close a file, makes the change, and opens the file again.
Handover = Callable[[Change], None]

_HELD: ContextVar[Mapping[str, Handover]] = ContextVar("held")
_SCRATCH = ".datumfit-"
# SQLite would replay an earlier file's journal into the new one, and GDAL trust its statistics.
_STALE_ENDINGS = ("-wal", "-shm", "-journal", ".aux.xml")


@contextmanager
def staged(path: str | Path, stale: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a stand-in for `path` in a scratch folder beside it.

    If the block succeeds, all that it wrote there (sidecar files too) moves next to `path`, and
    the `stale` files, which describe an earlier one, are deleted.
    """
    final = Path(os.path.realpath(path))
    stale = [*stale, *(Path(f"{final}{ending}") for ending in _STALE_ENDINGS)]
    with _scratch(path, identity(path) in _HELD.get({})) as folder:
        yield folder / final.name
        if any(folder.iterdir()):
            hand_over(identity(path), lambda: _move(folder, final, stale))


def is_draft(path: str | Path) -> bool:
    """Whether it is a stand-in that `staged` gave."""
    return Path(path).parent.name.startswith(_SCRATCH)


def refuse_unreplaceable(path: str | Path, held: bool = False) -> None:
    """Raise if `staged` could not put a file there. One that is `held` will be closed in time."""
    with _scratch(path, held):
        return


@contextmanager
def holding(handovers: Mapping[str, Handover]) -> Iterator[None]:
    """Name, for this thread, the outputs that the program has open: a file by its `identity`."""
    token = _HELD.set(handovers)
    try:
        yield
    finally:
        _HELD.reset(token)


def hand_over(name: str, change: Change) -> None:
    """Make a change to an output while this program has it closed, as Windows demands."""
    _HELD.get({}).get(name, lambda action: action())(change)


def identity(path: str | Path) -> str:
    """One spelling for all the paths to a file."""
    return os.path.normcase(os.path.realpath(path))


@contextmanager
def _scratch(path: str | Path, held: bool) -> Iterator[Path]:
    final = Path(os.path.realpath(path))
    try:
        if final.exists() and not final.is_file():
            raise DatumFitError(
                say("Cannot write {0}: it is not an ordinary file. Give a file name.", path)
            )
        _probe(final, held)
        # Not by tempfile: on Windows its folders are private, and what moves out stays so.
        folder = final.with_name(f"{_SCRATCH}{secrets.token_hex(4)}")
        folder.mkdir()
        try:
            yield folder
        finally:
            shutil.rmtree(folder)
    except OSError as error:
        raise DatumFitError(
            say(
                "Cannot write {0}: {1}. Check that the folder exists, is writable and has free "
                "space, and that no other program has the file open.",
                path,
                error.strerror or error,
            )
        ) from error


def _probe(file: Path, held: bool = False) -> None:
    """Raise OSError for an existing file that cannot, or must not, be replaced."""
    if not file.exists():
        return
    if file.is_dir() or not os.access(file, os.W_OK) or not file.stat().st_mode & stat.S_IWUSR:
        raise OSError(
            say("{0} is a folder", file.name)
            if file.is_dir()
            else say("{0} is read-only", file.name)
        )
    if not held:
        file.rename(file)  # which changes nothing, and fails on Windows while the file is open


def _move(folder: Path, final: Path, stale: list[Path]) -> None:
    # The main file moves last, so that it never appears without its sidecars.
    drafts = sorted(folder.iterdir(), key=lambda file: file.name == final.name)
    for file in (*stale, *(final.with_name(draft.name) for draft in drafts)):
        _probe(file)
    for file in stale:
        file.unlink(missing_ok=True)
    for draft in drafts:
        draft.replace(final.with_name(draft.name))


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with staged(path) as draft:
        draft.write_bytes(text.encode("utf-8"))


def refuse_shared(outputs: Iterable[str]) -> None:
    """Raise if two outputs are one file."""
    seen = set()
    for path in outputs:
        if identity(path) in seen:
            raise DatumFitError(say("Two outputs go to {0}. Give each its own file.", path))
        seen.add(identity(path))


def refuse_overwrite(output: str | Path, *inputs: str | Path) -> None:
    """Raise if `output` is one of the input files, under any of its names."""
    for source in inputs:
        if os.path.exists(output) and os.path.exists(source) and os.path.samefile(output, source):
            raise DatumFitError(
                say(
                    "The output {0} is also an input, and inputs are never changed. Choose "
                    "another output file.",
                    output,
                )
            )
