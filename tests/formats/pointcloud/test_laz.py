"""A damaged LAZ file ends in an error or a warning, and this process lives to see it."""

import random
import struct
import sys
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support.jobs import Log, define, run
from support.rasters import read_cloud, write_cloud

pytestmark = pytest.mark.usefixtures("provider")

SCAN = (np.random.default_rng(0).random((1000, 3)) * (100, 80, 20)).round(3)


def move(path, parameters, log=None):
    values = {"INPUT": str(path), "PARAMETERS": parameters, "OUTPUT": str(path.with_name("b.las"))}
    return read_cloud(run("datumfit:transformpointcloud", log, **values)["OUTPUT"])[1]


@pytest.fixture
def path(tmp_path):
    return Path(write_cloud(tmp_path / "a b ü.laz", SCAN))


def test_a_chunk_table_that_asks_for_all_memory(path):
    data = bytearray(path.read_bytes())
    (table,) = struct.unpack_from("<q", data, *struct.unpack_from("<I", data, 96))
    data[table + 4 : table + 8] = b"\xff" * 4
    path.write_bytes(data)
    with pytest.raises(QgsProcessingException, match="damaged: only 0 of its 1,000 points"):
        move(path, define(TX=7))
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(("version", "point_format"), [("1.2", 1), ("1.4", 6)])
def test_runs_of_damaged_bytes_never_give_stray_points_in_silence(tmp_path, version, point_format):
    path = Path(write_cloud(tmp_path / "a.laz", SCAN, version, point_format))
    whole, generator, parameters, refused = path.read_bytes(), random.Random(0), define(TX=7), 0
    for _ in range(15):
        data, log = bytearray(whole), Log()
        start = generator.randrange(len(whole) // 8, len(whole) - 400)
        data[start : start + 400] = bytes([generator.choice([0, 255])]) * 400
        path.write_bytes(data)
        try:
            moved = move(path, parameters, log)
        except QgsProcessingException as error:
            refused += 1
            assert "damaged" in str(error)
        else:
            assert np.abs(moved).max() < 110 or log.warning("damaged")
    assert refused


def test_points_outside_the_headers_bounds_are_warned_of(path):
    data, log = bytearray(path.read_bytes()), Log()
    struct.pack_into("<d", data, 179, 50)
    path.write_bytes(data)
    move(path, define(TX=7), log)
    assert f"{(SCAN[:, 0] > 50.502).sum()} points" in log.warning("damaged")


def test_python_is_found_where_the_running_program_is_qgis(path, tmp_path, monkeypatch):
    """The folders are those of QGIS on Windows."""
    parameters, home = define(TX=7), tmp_path / "QGIS 3" / "apps" / "Python312"
    home.mkdir(parents=True)
    python = Path(sys.executable).resolve()
    monkeypatch.setattr(sys, "executable", str(tmp_path / "QGIS 3" / "bin" / "qgis-bin.exe"))
    monkeypatch.setattr(sys, "base_exec_prefix", str(home))
    monkeypatch.setenv("PATH", str(tmp_path))
    (home / "python3.exe").write_text("no program")
    with pytest.raises(QgsProcessingException, match="none that loads lazrs"):
        move(path, parameters)
    (home / "python.exe").symlink_to(python)
    assert move(path, parameters) == pytest.approx(SCAN + np.array([7, 0, 0]))
