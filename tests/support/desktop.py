"""Running programs as a user does: away from this checkout, and in the real QGIS desktop."""

import json
import os
import shutil
import subprocess
from pathlib import Path

SUPPORT = Path(__file__).resolve().parent


def call(*command, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=240, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def clean_environment(home):
    """A user's environment, in which this checkout cannot be imported."""
    kept = {
        key: value
        for key, value in os.environ.items()
        if not key.startswith(("PYTHON", "QGIS", "XDG"))
    }
    return {**kept, "HOME": str(home), "PATH": f"/usr/bin:{os.environ['PATH']}"}


def qgis_process(home, *arguments):
    program = shutil.which("qgis_process.bin") or "qgis_process"
    return call(program, *arguments, env=clean_environment(home), cwd=home)


def in_desktop(script, home, **variables):
    """Run `session` of support/<script>.py in this user's QGIS, and return what it saw."""
    start = home / "start.py"
    start.write_text(
        f"import sys\nsys.path.append({str(SUPPORT.parent)!r})\n"
        f"from support.desktop_steps import start\nstart('support.{script}')\n"
    )
    environment = {**clean_environment(home), "QT_QPA_PLATFORM": "xcb", **variables}
    # `timeout` ends QGIS itself, so that xvfb-run can end its server.
    display = "xvfb-run", "-a", "-s", "-screen 0 1366x768x24"
    desktop = "timeout", "200", "qgis", "--nologo", "--noversioncheck", "--code", start
    call(*display, *desktop, env=environment, cwd=home)
    seen = json.loads((home / "seen.json").read_text())
    assert seen["errors"] == [], "\n".join(seen["errors"])
    return seen
