import json

import ezdxf
import numpy as np
import pytest

from support.jobs import datumfit, shift
from support.layers import EXAMPLES, read_pairs

STUTTGART = EXAMPLES / "stuttgart.csv"


def coordinates(text):
    return np.array([line.split(",")[1:] for line in text.splitlines()[1:]], dtype=float)


def test_fit_apply_and_back(tmp_path):
    saved, moved = tmp_path / "fit.json", tmp_path / "moved.csv"
    assert "641.8395 ±" in datumfit("fit", STUTTGART, "-o", saved).stdout
    _, source, target = read_pairs(STUTTGART)
    moved.write_text(datumfit("apply", saved, STUTTGART).stdout)
    residuals = [point["residual"] for point in json.loads(saved.read_text())["control"]["points"]]
    assert coordinates(moved.read_text()) + residuals == pytest.approx(target, abs=1e-8)
    back = datumfit("apply", saved, moved, "--inverse").stdout
    assert coordinates(back) == pytest.approx(source, abs=1e-8)


def test_two_files_pair_by_id_and_warnings_follow(tmp_path):
    a, b, saved = tmp_path / "a.csv", tmp_path / "b.csv", tmp_path / "fit.json"
    a.write_text("id,x,y,z\nA,0,0,0\nB,10,10,10\nC,20,20,20\nD,1,2,3\n")
    b.write_text("id,x,y,z,weight\nC,21,20,20,3\nB,11,10,10,2\nA,1,0,0,1\n")
    done = datumfit("fit", a, b, "--json", "--method", "procrustes", "-o", saved)
    record = json.loads(done.stdout)
    assert record["translation"] == pytest.approx([1, 0, 0])
    assert [point["weight"] for point in record["control"]["points"]] == [1, 2, 3]
    assert "[unmatched]" in done.stderr and "[collinear]" in done.stderr
    assert "[collinear]" in datumfit("apply", saved, a).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "absent.csv"], "Cannot read absent.csv"),
        (["fit", STUTTGART, STUTTGART], "one source and one target"),
        (["fit", STUTTGART, "-o", "absent/fit.json"], "Cannot write"),
        (["fit", STUTTGART, "-o", "absent/a", "--report", "absent/a"], "Two outputs"),
        (["apply", STUTTGART, STUTTGART], "not a DatumFit parameter file"),
    ],
)
def test_a_mistake_is_one_line_on_standard_error(arguments, message):
    done = datumfit(*arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert message in done.stderr


def test_the_input_is_not_overwritten(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(STUTTGART.read_text())
    assert "also an input" in datumfit("fit", path, "-o", path).stderr
    assert path.read_text() == STUTTGART.read_text()


def test_models_sigmas_and_roles_in_files(tmp_path):
    pairs, saved = tmp_path / "pairs.csv", tmp_path / "fit.json"
    rows = [
        "A,0,0,5,5,0.01,",
        "B,0,10,15,5,0.01,",
        "C,10,0,5,15,0.01,",
        "D,10,10,15,15.5,0.01,check",
    ]
    pairs.write_text("\n".join(["id,sx,sy,tx,ty,sigma,role", *rows]))
    assert "[mirrored]" in datumfit("fit", pairs).stderr
    done = datumfit("fit", pairs, "--swap-xy", "source", "--scale", 1, "--compare", "-o", saved)
    assert "2D similarity" in done.stderr and "[mirrored]" not in done.stderr
    assert all(text in done.stdout for text in ("largest 0.5000 m", "test passed", "rigid-2d"))
    moved = datumfit("apply", saved, pairs).stdout.splitlines()[2].split(",")
    assert (float(moved[1]), float(moved[2]), moved[3]) == pytest.approx((15, 5, ""))


def test_column_orders_units_and_degrees(tmp_path):
    a, b, saved = tmp_path / "a.txt", tmp_path / "b.txt", tmp_path / "fit.json"
    points = [(0, 0, 0), (100, 0, 5), (0, 80, 20), (90, 70, -10)]
    a.write_text("".join(f"{i},{x},{y},{z},pin\n" for i, (x, y, z) in enumerate(points)))
    b.write_text("".join(f"{i} {y + 2} {x + 1} {z + 3}\n" for i, (x, y, z) in enumerate(points)))
    assert datumfit("fit", a, b).stderr.count("[assumed-columns]") == 2
    done = datumfit("fit", a, b, "--columns", "PENZD", "--target-columns", "PNEZ", "--json")
    assert not done.stderr and json.loads(done.stdout)["translation"] == pytest.approx([1, 2, 3])

    rows = "".join(f"{i},{x / 0.3048},{y / 0.3048},{z}\n" for i, (x, y, z) in enumerate(points))
    a.write_text("id,x (ft),y (ft),z (m)\n" + rows)
    assert "0.3048 m" in datumfit("fit", a, b, "--target-columns", "PNEZ", "-o", saved).stderr
    assert json.loads(saved.read_text())["scale"] == pytest.approx(1)
    datumfit("apply", saved, a, "-o", tmp_path / "moved.csv")
    assert coordinates((tmp_path / "moved.csv").read_text()) == pytest.approx(
        np.add(points, (1, 2, 3))
    )
    a.write_text("id,x (m),y (m),z (m)\n" + rows)
    done = datumfit("apply", saved, a)
    assert "from metres to feet" in done.stderr
    assert coordinates(done.stdout)[1] == pytest.approx((100 / 0.3048 + 1, 2, 8))
    a.write_text("id,lon,lat,h\nA,9,48,0")
    assert "[degrees]" in datumfit("apply", saved, a).stderr


@pytest.mark.parametrize(
    ("flags", "end"),
    [
        (["--drawing-unit", "control"], (310, 420, 0)),
        (["--drawing-unit", "header", "--no-keep-flat"], (13, 24, 30)),
    ],
)
def test_a_drawings_options(tmp_path, provider, flags, end):
    drawing = ezdxf.new(units=5)  # centimetres
    drawing.modelspace().add_line((0, 0), (300, 400))
    drawing.saveas(tmp_path / "in.dxf")
    saved = shift((10, 20, 30), target_crs="EPSG:25832")
    datumfit("apply", saved, tmp_path / "in.dxf", "-o", tmp_path / "out.dxf", *flags)
    assert ezdxf.readfile(tmp_path / "out.dxf").modelspace()[0].dxf.end.xyz == pytest.approx(end)
