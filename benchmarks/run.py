"""Time each kind of work beside its peer, and print the ratios. docs/speed.md gives the method.

Usage: run.py [WORD...], to run only the rows whose name has one of the words.
"""

from __future__ import annotations

import gc
import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingUtils

import datumfit
from datumfit.benchmarks.cases import CASES, GROWING, Work
from datumfit.layers.versions import software_versions

RUNS = 5


def seconds(work: Work, folder: Path) -> float:
    """The time of one run, with the earlier ones' outputs gone and the disk at rest."""
    for path in (*folder.glob("ours*"), *folder.glob("theirs*")):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    for path in Path(QgsProcessingUtils.tempFolder()).glob("*/moved.gpkg"):
        path.unlink()
    getattr(work, "rest", bool)()
    os.sync()
    gc.collect()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def compare(name: str, folder: Path) -> str:
    """One row of the table: medians of runs that take turns, after one run of each to warm up."""
    case = CASES[name]
    sides = case.prepare(folder, 1.0)
    times = [[seconds(work, folder) for work in sides] for _ in range(RUNS + 1)][1:]
    ours, theirs = map(statistics.median, zip(*times))
    return (
        f"| {name} | {case.peer} | {ours:.3f} | {theirs:.3f} | {ours / theirs:.2f} | {case.goal} |"
    )


def memory(key: str) -> float:
    """One of this process's figures in /proc, in MB."""
    return int(re.findall(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1000


def alone(name: str, share: float, folder: Path) -> None:
    """Print the time and the peak memory of DatumFit's side alone."""
    work = CASES[name].prepare(folder, share)[0]
    gc.collect()
    Path("/proc/self/clear_refs").write_text("5")  # which resets the peak
    times = [seconds(work, folder) for _ in range(4)][1:]  # the first warms up
    print(json.dumps([statistics.median(times), memory("VmHWM")]))


def growth(name: str, folder: Path) -> str:
    """One row of the second table. Each size has a process of its own."""
    found = []
    for share in (GROWING[name], 10 * GROWING[name]):
        command = [
            sys.executable,
            __file__,
            "--alone",
            name,
            str(share),
            tempfile.mkdtemp(dir=folder),
        ]
        # The first process makes the input, so that the second's memory holds no trace of that.
        subprocess.run([*command, "--prepare"], check=True, stdout=subprocess.DEVNULL)
        found.append(json.loads(subprocess.check_output(command)))
    (short, less), (long, more) = found
    sizes = f"{GROWING[name]:g} and {10 * GROWING[name]:g}"
    return f"| {name} | {sizes} | {long / short:.1f} | {less:.0f} | {more:.0f} |"


def main(words: list[str]) -> None:
    """Print both tables."""
    if words[:1] == ["--alone"]:
        if "--prepare" in words:
            CASES[words[1]].prepare(Path(words[3]), float(words[2]))
        else:
            alone(words[1], float(words[2]), Path(words[3]))
        return
    print(f"{', '.join(software_versions())}, {os.cpu_count()} cores")
    for header, names, row in (
        ("| Work | Peer | DatumFit (s) | Peer (s) | Ratio | Goal |", CASES, compare),
        (
            "| Growth of | Sizes | Time ratio | Peak (MB) | Peak at ten times (MB) |",
            GROWING,
            growth,
        ),
    ):
        print(f"\n{header}\n{'|---' * (header.count('|') - 1)}|")
        for name in names:
            if not words or any(word in f"{row.__name__} {name}" for word in words):
                with tempfile.TemporaryDirectory() as folder:
                    print(row(name, Path(folder)), flush=True)


if __name__ == "__main__":
    application = QgsApplication([], True)
    application.initQgis()
    sys.path.append(str(Path(QgsApplication.pkgDataPath(), "python", "plugins")))
    from qgis.analysis import QgsNativeAlgorithms

    application.processingRegistry().addProvider(QgsNativeAlgorithms())
    plugin = datumfit.classFactory(None)
    plugin.initProcessing()
    main(sys.argv[1:])
    plugin.unload()
    gc.collect()  # QGIS crashes if a layer outlives it
    application.exitQgis()
