"""Python without QGIS, started once. Each run is a fork of it, so no run sees another's state."""

import gc
import importlib
import json
import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

SLOW_TO_IMPORT = "pyproj", "laspy", "ezdxf", "scipy.spatial"
STREAMS = "stdout", "stderr"


def python(*arguments):
    """Run `python -m module ...` or `python -c text ...`, and return as `subprocess.run` does."""
    arguments, server = list(map(str, arguments)), _server()
    with tempfile.TemporaryDirectory() as folder:
        request = [arguments, os.getcwd(), dict(os.environ), folder]
        print(json.dumps(request), file=server.stdin, flush=True)
        status = int(server.stdout.readline())
        printed = (Path(folder, name).read_text() for name in STREAMS)
        return subprocess.CompletedProcess(arguments, status, *printed)


@cache
def _server():
    """It ends when its input does, which is when the tests end."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    start = f"import runpy; runpy.run_path({__file__!r}, run_name='__main__')"
    return subprocess.Popen([sys.executable, "-c", start], text=True, **pipes)


def _serve():
    importlib.import_module("datumfit.cli")
    for name in SLOW_TO_IMPORT:
        with suppress(ImportError):
            importlib.import_module(name)
    gc.freeze()  # or each fork would copy all memory in order to collect it
    for line in sys.stdin:
        fork = multiprocessing.get_context("fork").Process(target=_run, args=json.loads(line))
        fork.start()
        fork.join()
        print(fork.exitcode, flush=True)


def _run(arguments, place, environment, folder):
    os.chdir(place)
    tempfile.tempdir = folder  # a fork ends without `atexit`, which would clear up
    os.environ.clear()
    os.environ.update(environment)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for number, name in enumerate(STREAMS, 1):
        os.dup2(os.open(Path(folder, name), os.O_WRONLY | os.O_CREAT), number)
    flag, program, *rest = arguments
    sys.argv = [flag, *rest]
    if flag == "-m":
        runpy.run_module(program, run_name="__main__", alter_sys=True)
    else:
        exec(program, {"__name__": "__main__"})


if __name__ == "__main__":
    _serve()
