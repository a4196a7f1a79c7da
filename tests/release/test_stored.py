"""Parameter files that a release wrote give the coordinates that it gave, on every surface."""

import json
from pathlib import Path

import numpy as np
import pytest

import datumfit
from datumfit.core.fitting.solution import reopen
from datumfit.formats.parameter_file import parameters_json, read_parameters
from support.jobs import datumfit as command
from support.jobs import transform
from support.layers import point_layer, vertices
from support.warm import python

CASES = [
    pytest.param(index.with_name(f"{name}.json"), case, id=f"{index.parent.name}-{name}")
    for index in sorted(Path(__file__).parent.glob("*/coordinates.json"))
    for name, case in json.loads(index.read_text()).items()
]
ELSEWHERE = """
import json, sys, datumfit
saved, case = datumfit.load(sys.argv[1]), json.loads(sys.argv[2])
moved = saved.apply(case["source"], epoch=case.get("epoch"))
back = saved.inverse().apply(moved, epoch=case.get("epoch"))
assert "qgis" not in sys.modules and "osgeo" not in sys.modules
print(json.dumps([moved.tolist(), back.tolist()]))
"""
pytestmark = pytest.mark.parametrize(("path", "case"), CASES)


def same(found, expected):
    """To a micrometre, or its like in degrees."""
    in_degrees = np.abs(np.array(expected)[:, :2]).max() < 60 and np.ptp(expected, axis=0)[0] < 1
    limit = (1e-11, 1e-11, 1e-6) if in_degrees else 1e-6
    return bool((np.abs(np.subtract(found, expected)) <= limit).all())


def test_in_qgis(path, case, provider):
    layer, epoch = point_layer(case["source"], case["source crs"]), case.get("epoch")
    moved = transform(layer, str(path), EPOCH=epoch)["OUTPUT"]
    assert same(vertices(moved), case["target"])
    # No layer of QGIS 3.22 holds a compound CRS that has no single code, so none can start there.
    if "+" not in case["target crs"]:
        back = transform(moved, str(path), INVERSE=True, EPOCH=epoch)["OUTPUT"]
        assert same(vertices(back), case["back"])
    saved = datumfit.load(path)
    assert same(saved.apply(case["source"], epoch=epoch), case["target"])
    assert same(saved.inverse().apply(case["target"], epoch=epoch), case["back"])


def test_without_qgis(path, case, tmp_path):
    done = python("-c", ELSEWHERE, path, json.dumps(case))
    assert done.returncode == 0, done.stderr
    moved, back = json.loads(done.stdout)
    assert same(moved, case["target"]) and same(back, case["back"])
    rows = [f"P{n},{x!r},{y!r},{z!r}" for n, (x, y, z) in enumerate(case["source"])]
    (tmp_path / "a.csv").write_text("\n".join(["id,x,y,z", *rows]))
    dated = ["--epoch", case["epoch"]] if "epoch" in case else []
    printed = command("apply", path, tmp_path / "a.csv", *dated).stdout.splitlines()[1:]
    assert same(np.array([line.split(",")[1:] for line in printed], float), case["target"])


def test_it_opens_whole_and_fits_again_alike(path, case):
    parameters, stored = read_parameters(path), json.loads(path.read_text())
    for side in (stored["source"], stored["target"]):
        if "geoid" in side:  # it is found beside the file, and no longer where it was
            side["geoid"]["folder"] = str(path.absolute().parent)
    written = json.loads(parameters_json(parameters))
    if "stretch" in stored:  # these are worked out from the matrix, and each numpy rounds its way
        for key in ("scale", "rotation", "stretch"):
            assert np.allclose(written.pop(key), stored.pop(key), rtol=0, atol=1e-14)
    assert written == stored
    if parameters.control is not None:
        again = reopen(parameters).parameters
        assert same(again.chain.apply(np.array(case["source"])), case["target"])
        assert again.left_out == parameters.left_out == (("6",) if path.stem == "robust" else ())
