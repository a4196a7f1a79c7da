"""Finding and starting a Python for work that needs a process of its own."""

from __future__ import annotations

import os
import shutil
import subprocess  # nosec B404
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import product
from pathlib import Path
from typing import Any

_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)


def interpreters() -> Iterator[str]:
    """Where this Python's program may be. In QGIS on Windows or macOS, sys.executable is QGIS."""
    own, home = Path(sys.executable or ""), Path(sys.base_exec_prefix)
    if own.name.lower().startswith("python"):
        yield str(own)
    folders = [home, home / "bin", own.parent, own.parent / "bin"]
    names = ("python{}.{}".format(*sys.version_info), "python3", "python")
    for folder, name, suffix in product(folders, names, ("", ".exe")):
        if folder.is_absolute() and os.path.isfile(folder / f"{name}{suffix}"):
            yield str(folder / f"{name}{suffix}")
    found = shutil.which(names[0])
    if found and os.path.isabs(found):  # Windows also looks in the current folder
        yield found


def printed(
    arguments: Sequence[str], seconds: float, given: bytes = b"", **settings: str
) -> Iterator[bytes]:
    """What a script prints in each Python that starts. One that takes too long is a TimeoutError.

    It reads the `given` bytes, and has these `settings` in its environment.
    """
    for python in interpreters():
        try:
            # No shell, and the program is this installation's Python with DatumFit's own script.
            done = subprocess.run(  # noqa: S603  # nosec B603
                [python, *arguments],
                input=given,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={**os.environ, **settings},
                timeout=seconds,
                check=False,
                creationflags=_NO_WINDOW,
            )
        except OSError:
            continue
        except subprocess.TimeoutExpired:
            raise TimeoutError from None
        yield done.stdout


@contextmanager
def started(arguments: Iterable[object], ready: bytes) -> Iterator[Any]:
    """A script's process in the first Python that answers `ready`, or None. The block ends it."""
    words = list(map(str, arguments))
    for python in interpreters():
        try:
            # No shell, and the program is this installation's Python with DatumFit's own script.
            process: Any = subprocess.Popen(  # noqa: S603  # nosec B603
                [python, "-S", *words],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                creationflags=_NO_WINDOW,
            )
        except OSError:
            continue
        try:
            if process.stdout.read(len(ready)) == ready:
                yield process
                return
        finally:
            process.kill()
            process.wait()
            process.stdout.close()
            with suppress(OSError):
                process.stdin.close()
    yield None
