"""Drives a session inside the QGIS desktop: a generator that yields to let QGIS work."""

import faulthandler
import importlib
import json
import os
import sys
import time
import traceback
from pathlib import Path

from qgis import utils
from qgis.PyQt.QtCore import QTimer

OUT = Path.home()
seen = {"errors": []}  # written to seen.json at the end


def until(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        yield
    return found


def start(module):
    def steps():
        yield from importlib.import_module(module).session()

    faulthandler.dump_traceback_later(150, exit=True, file=sys.__stderr__)  # if QGIS freezes
    sys.excepthook = utils.showException = _record_error
    QTimer.singleShot(500, lambda: _step(steps()))


def _step(steps):
    """Go on to the next yield. Timers keep running inside the modal dialogs that this opens."""
    try:
        next(steps)
    except StopIteration:
        pass
    except Exception:
        seen["errors"].append(traceback.format_exc())
    else:
        QTimer.singleShot(200, lambda: _step(steps))
        return
    (OUT / "seen.json").write_text(json.dumps(seen))
    os._exit(0)


def _record_error(*error, **_):
    seen["errors"].append("".join(traceback.format_exception(*error[:3])))
