"""Open QGIS with this checkout and the example, in a profile of its own under build/."""

from __future__ import annotations

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROFILES = ROOT / "build" / "qgis"
SETTINGS = PROFILES / "profiles" / "default" / "QGIS" / "QGIS3.ini"


def main() -> int:
    """Start the desktop. Further arguments go to `qgis`."""
    if not SETTINGS.exists():
        SETTINGS.parent.mkdir(parents=True)
        SETTINGS.write_text("[PythonPlugins]\ndatumfit=true\n", encoding="utf-8")
    # tools/checkout.py puts the folder that holds `datumfit` first.
    os.environ["QGIS_PLUGINPATH"] = os.environ["PYTHONPATH"].split(os.pathsep)[0]
    layers = map(str, sorted(Path(ROOT, "examples").glob("stuttgart_*.vrt")))
    return subprocess.call(["qgis", "--profiles-path", str(PROFILES), *sys.argv[1:], *layers])


if __name__ == "__main__":
    sys.exit(main())
