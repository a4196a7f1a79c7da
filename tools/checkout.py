"""Make this checkout importable as `datumfit`, whatever its folder is called."""

from __future__ import annotations

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def link_checkout() -> None:
    """Link the checkout into a scratch folder that this process and its children import from."""
    folder = Path(tempfile.mkdtemp(prefix="datumfit-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    (folder / "datumfit").symlink_to(ROOT, target_is_directory=True)
    sys.path.insert(0, str(folder))
    inherited = os.environ.get("PYTHONPATH")
    os.environ["PYTHONPATH"] = f"{folder}{os.pathsep}{inherited}" if inherited else str(folder)


if __name__ == "__main__":
    import subprocess

    link_checkout()
    sys.exit(subprocess.call([sys.executable, *sys.argv[1:]]))
