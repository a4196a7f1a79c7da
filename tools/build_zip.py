"""Build the file for QGIS's "Install from ZIP". Usage: build_zip.py FOLDER"""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SHIPPED = (
    *("__init__.py", "plugin.py", "saved.py", "metadata.txt", "LICENSE", "README.md"),
    *(f"{name}/**/*.py" for name in ("solver", "core", "formats", "layers", "algorithms", "ui")),
    *("icons/*.svg", "examples/**/*.*", "docs/**/*.*"),
    "formats/pointfile/words.ini",
    *("i18n/*.py", "i18n/*.po", "i18n/*.mo"),
)


def build_zip(folder: Path) -> Path:
    """Write the plugin, under the one top folder `datumfit`, and return the file."""
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"datumfit-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for file in sorted(file for pattern in SHIPPED for file in ROOT.glob(pattern)):
            archive.write(file, Path("datumfit", file.relative_to(ROOT)))
    return path


if __name__ == "__main__":
    print(build_zip(Path(sys.argv[1])))
