"""An E57 file, and pye57's own way of reading and writing it."""

from __future__ import annotations

from pathlib import Path

import numpy as np

_SCAN = 1_000_000  # points


def scans(folder: Path, count: int) -> Path:
    """Scans of 100 m across, with intensity, colour, rows and columns."""
    import pye57

    path, generator, size = folder / "in.e57", np.random.default_rng(0), min(count, _SCAN)
    if not path.exists():
        data: dict[str, np.ndarray] = {
            f"cartesian{axis}": generator.uniform(-50, 50, size) for axis in "XYZ"
        }
        data["intensity"] = generator.random(size)
        for colour in ("Red", "Green", "Blue"):
            data[f"color{colour}"] = generator.integers(0, 256, size)
        data["columnIndex"], data["rowIndex"] = np.divmod(np.arange(size), 1000)
        with pye57.E57(str(path), "w") as file:
            for number in range(count // size):
                station = np.array([500_000.0 + 40 * number, 5_400_000, 200])
                file.write_scan_raw(data, rotation=np.array([0.6, 0, 0, 0.8]), translation=station)
    return path


def copy(source: Path, output: Path) -> None:
    """A scan at a time."""
    import pye57

    with pye57.E57(str(source)) as old, pye57.E57(str(output), "w") as new:
        for number in range(old.scan_count):
            new.write_scan_raw(old.read_scan_raw(number), scan_header=old.get_header(number))
