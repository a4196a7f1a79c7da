import sys

import numpy as np
import pytest
from pyproj import Transformer
from qgis.core import QgsProcessingException
from scipy.spatial.transform import Rotation

from datumfit.cli import main
from datumfit.formats.model import obj
from support.jobs import SITE, Cancelling, define, estimate, run, warned
from support.layers import point_layer

pytestmark = pytest.mark.usefixtures("provider")

TURN = Rotation.from_rotvec([0.2, -0.3, 0.9]).as_matrix()
SHIFT = np.array([500_000.0, 5_400_000.0, 300.0])
CORNERS = SITE.mean(axis=0).round() + np.array([[0, 0, 0], [4, 0, 1], [0, 3, 2], [5, 5, 0.5]])
NORMAL = np.array([-3, -8, 12]) / 217**0.5  # of the first three


def fitted(linear, **values):
    target = point_layer(SITE @ linear.T + SHIFT)
    return estimate(point_layer(SITE), target, **values)["PARAMETERS"]


@pytest.fixture(scope="module")
def turn(provider):
    return fitted(TURN)


@pytest.fixture
def plyfile():
    return pytest.importorskip("plyfile")


def move(path, parameters, name="out", **values):
    output = path.parent / f"{name}{path.suffix}"
    values = {"INPUT": str(path), "PARAMETERS": parameters, "OUTPUT": str(output), **values}
    return output, run("datumfit:transformmodel", **values)


def write_obj(folder, corners=CORNERS, normal=NORMAL, before=""):
    lines = [f"v {x:.4f} {y:.4f} {z:.4f} 0.5 0.25 1" for x, y, z in corners]
    lines += ["vt 0.1 0.2", "vn {:.6f} {:.6f} {:.6f}".format(*normal), "f 1/1/1 2/1/1 3/1/1 # a"]
    path = folder / "in.obj"
    path.write_bytes((before + "# Gelände\n" + "\n".join(lines) + "\n").encode())
    return path


def numbers(path, key):
    rows = map(str.split, path.read_text("utf-8-sig").replace("\\\n", " ").splitlines())
    return np.array([row[1:4] for row in rows if row[:1] == [key]], float)


def write_ply(plyfile, folder, text, order="<", more=(), comments=()):
    names = ["x", "y", "z", "nx", "ny", "nz", *more]
    rows = [(*corner, *NORMAL, *[1] * len(more), 200) for corner in CORNERS]
    vertices = np.array(rows, [*((name, "f4") for name in names), ("red", "u1")])
    faces = np.empty(2, [("vertex_indices", "O"), ("texcoord", "O")])
    faces[:] = [(np.arange(n), np.arange(2 * n) / 8) for n in (3, 4)]
    describe = plyfile.PlyElement.describe
    elements = [describe(vertices, "vertex"), describe(faces, "face", val_types={"texcoord": "f4"})]
    plyfile.PlyData(elements, text, order, list(comments)).write(str(folder / "in.ply"))
    return folder / "in.ply"


def columns(ply, names=("x", "y", "z")):
    return np.column_stack([ply["vertex"][name] for name in names])


def facing(corners):
    across = np.cross(corners[1] - corners[0], corners[2] - corners[0])
    return across / np.linalg.norm(across)


def test_an_obj_changes_only_in_its_vertices_and_normals(tmp_path, turn):
    path = write_obj(tmp_path)
    output, result = move(path, turn)
    assert numbers(output, "v") == pytest.approx(CORNERS @ TURN.T + SHIFT, abs=6e-5, rel=0)
    assert numbers(output, "vn")[0] == pytest.approx(TURN @ NORMAL, abs=2e-6)
    for old, new in zip(*(each.read_bytes().split(b"\n") for each in (path, output))):
        kept = 4 if old.startswith((b"v ", b"vn ")) else 0
        assert old.split()[kept:] == new.split()[kept:]
    assert not warned(result)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("block", [64, 1 << 20])
def test_continued_lines_weights_and_line_ends(tmp_path, monkeypatch, end, block):
    monkeypatch.setattr(obj, "_BLOCK", block)
    text = (
        "\ufeff" + "v 1 \\\n 2 3 0.5\n\tv\t1e1 2 3# v 1 2 3\nvp 1 2 3\nv nan 0 0\n" * 9 + "v 1 2 3"
    )
    (tmp_path / "in.obj").write_bytes(text.replace("\n", end).encode())
    output, _ = move(tmp_path / "in.obj", define(PROJ="+proj=helmert +x=10"))
    text = text.replace("2 3 0.5", "2.0000 3.0000 0.5").replace("v 1 \\", "v 11.0000 \\")
    text = text.replace("1e1 2 3", "20.0000 2.0000 3.0000")[:-5] + "11.0000 2.0000 3.0000"
    assert output.read_bytes() == text.replace("\n", end).encode()


@pytest.mark.parametrize("seed", range(4))
def test_normals_stay_upright_under_any_affine_map(tmp_path, seed):
    linear = np.eye(3) + np.random.default_rng(seed).uniform(-0.3, 0.3, (3, 3))
    parameters = fitted(linear, MODEL=10)
    output, _ = move(write_obj(tmp_path), parameters)
    assert numbers(output, "vn")[0] == pytest.approx(facing(CORNERS @ linear.T), abs=1e-5)


@pytest.fixture(scope="module")
def mirror(tmp_path_factory):
    """From heights to depths."""
    folder = tmp_path_factory.mktemp("mirror")
    up, down, parameters = (str(folder / name) for name in ("up.csv", "down.csv", "site.json"))
    for path, points in ((up, SITE), (down, (SITE + SHIFT) * [1, 1, -1])):
        np.savetxt(path, np.c_[range(len(SITE)), points], "P%d,%f,%f,%f", header="id,x,y,z")
    assert main(["fit", up, down, "--target-crs", "EPSG:25832+5715", "-o", parameters]) == 0
    return parameters


def test_a_mirrored_obj_still_faces_outwards(tmp_path, mirror):
    output, _ = move(write_obj(tmp_path), mirror)
    assert "f 3/1/1 2/1/1 1/1/1 # a\n" in output.read_text("utf-8")
    assert numbers(output, "vn")[0] == pytest.approx(facing(numbers(output, "v")[2::-1]), abs=1e-4)


@pytest.mark.parametrize("text", [True, False])
def test_a_mirrored_ply_keeps_its_texture_on_each_corner(tmp_path, plyfile, mirror, text):
    output, _ = move(write_ply(plyfile, tmp_path, text), mirror)
    corners, places = plyfile.PlyData.read(str(output))["face"][0]
    assert corners.tolist() == [2, 1, 0]
    assert (places * 8).tolist() == [4, 5, 2, 3, 0, 1]


@pytest.mark.parametrize(("text", "order"), [(True, "="), (False, "<"), (False, ">")])
def test_a_ply_becomes_double_and_keeps_the_rest(tmp_path, plyfile, turn, text, order):
    path = write_ply(plyfile, tmp_path, text, order, comments=["kept"])
    output, result = move(path, turn)
    old, new = (plyfile.PlyData.read(str(each)) for each in (path, output))
    assert columns(new) == pytest.approx(CORNERS @ TURN.T + SHIFT, abs=6e-5, rel=0)
    assert columns(new, ["nx", "ny", "nz"])[3] == pytest.approx(TURN @ NORMAL, abs=2e-6)
    assert (new.comments, new.text, new["vertex"]["red"].tolist()) == (["kept"], text, [200] * 4)
    assert [[c.tolist() for c in f] for f in new["face"]] == [
        [c.tolist() for c in f] for f in old["face"]
    ]
    assert not warned(result)


def test_text_that_says_float_is_read_in_full(tmp_path, plyfile):
    head = "ply\nformat ascii 1.0\ncomment Höhe\nelement vertex 1\n{0}x\n{0}y\n{0}z\nend_header\n"
    path = tmp_path / "in.ply"
    path.write_bytes((head.format("property float ") + "500000.123 5400000.456 1\n").encode())
    output, _ = move(path, define(PROJ="+proj=helmert +x=1"))
    expected = head.format("property double ") + "500001.1230 5400000.4560 1.0000\n"
    assert output.read_bytes() == expected.encode()


@pytest.mark.parametrize("offset", ["auto", "500000, 5400000,300"])
def test_an_offset_keeps_single_precision_and_leads_back(tmp_path, plyfile, turn, offset):
    output, result = move(write_ply(plyfile, tmp_path, False), turn, OFFSET=offset)
    ply = plyfile.PlyData.read(str(output))
    stated = ply.comments[0].partition(": ")[2]
    assert columns(ply).dtype == np.float32
    true = columns(ply) + np.array(stated.split(), float)
    assert true == pytest.approx(CORNERS @ TURN.T + SHIFT, abs=5e-4, rel=0)
    assert any(stated in line for line in result["log"].info)
    back = plyfile.PlyData.read(str(move(output, turn, "back", INVERSE=True)[0]))
    assert columns(back) == pytest.approx(CORNERS, abs=1e-3, rel=0)
    assert not back.comments


def test_the_command_takes_an_offset(tmp_path, turn, capsys):
    path, out, back = write_obj(tmp_path), tmp_path / "out.obj", tmp_path / "back.obj"
    assert main(["apply", turn, str(path), "-o", str(out), "--offset", "-5,5400000"]) == 0
    assert numbers(out, "v") == pytest.approx(CORNERS @ TURN.T + SHIFT - [-5, 54e5, 0], abs=1e-4)
    assert main(["apply", turn, str(out), "-o", str(back), "--inverse", "--same-layout"]) == 0
    assert numbers(back, "v") == pytest.approx(CORNERS, abs=2e-4, rel=0)
    assert "offset" not in back.read_text("utf-8")
    assert main(["apply", turn, str(path), "-o", str(out), "--offset", "1"]) != 0
    assert "is no offset" in capsys.readouterr().err


def test_degrees_get_their_digits_and_normals_point_east_north_and_up(tmp_path):
    crss = {"SOURCE_CRS": "EPSG:25832", "TARGET_CRS": "EPSG:4258"}
    corners = CORNERS - CORNERS[0] + SHIFT  # on the central meridian
    output, _ = move(write_obj(tmp_path, corners), define(PROJ="+proj=helmert +x=0", **crss))
    expected = Transformer.from_crs(*crss.values(), always_xy=True).transform(*corners.T)
    assert numbers(output, "v") == pytest.approx(np.transpose(expected), abs=1e-9, rel=0)
    assert numbers(output, "vn")[0] == pytest.approx(NORMAL, abs=5e-4)


def test_shared_normals_on_a_curved_route_are_named(tmp_path):
    parameters = define(PROJ="+proj=helmert +x=0", SOURCE_CRS="EPSG:25832", TARGET_CRS="EPSG:4936")
    _, result = move(
        write_obj(tmp_path, (CORNERS - CORNERS[0]) * [2e4, 2e4, 1] + SHIFT), parameters
    )
    assert "turned alike" in result["log"].warning("attributes")


def test_splats_are_named(tmp_path, plyfile, turn):
    more = ["rot_0", "rot_1", "scale_0", "vx", "vy", "vz"]
    _, result = move(write_ply(plyfile, tmp_path, False, more=more), turn)
    assert "vertex rot_0, vertex scale_0, vertex vx" in result["log"].warning("attributes")


def textured(folder):
    (folder / "maps").mkdir(parents=True)
    (folder / "my site.mtl").write_text("newmtl a\nmap_Kd -s 1 1 1 maps\\a b.dds\nbump n.dds\n")
    (folder / "maps" / "a b.dds").write_text("colour")
    (folder / "n.dds").write_text("bump")
    return write_obj(folder, before="mtllib my site.mtl\n")


def test_materials_follow_and_overwrite_nothing(tmp_path, turn):
    (tmp_path / "n.dds").write_text("another")
    _, result = move(textured(tmp_path / "old"), turn, "../out")
    assert (tmp_path / "maps" / "a b.dds").read_text() == "colour"
    assert (tmp_path / "my site.mtl").exists()
    assert (tmp_path / "n.dds").read_text() == "another"
    assert "n.dds" in result["log"].warning("attributes")


def test_a_plys_texture_follows(tmp_path, plyfile, turn):
    textured(tmp_path / "old")
    path = write_ply(plyfile, tmp_path / "old", False, comments=["TextureFile n.dds"])
    assert not warned(move(path, turn, "../out")[1])
    assert (tmp_path / "n.dds").read_text() == "bump"


def test_a_whole_job_copies_materials_once(tmp_path, turn):
    old, new = textured(tmp_path / "old").parent, tmp_path / "new"
    (old / "pins.xyz").write_text("id x y z\nP1 {} {} {}\n".format(*CORNERS[0]))
    run("datumfit:transformjob", INPUT=str(old), PARAMETERS=turn, OUTPUT=str(new))
    expected = CORNERS @ TURN.T + SHIFT
    assert numbers(new / "in.obj", "v") == pytest.approx(expected, abs=1e-4, rel=0)
    assert numbers(new / "pins.xyz", "P1")[0] == pytest.approx(expected[0], abs=0.06, rel=0)
    assert (new / "maps" / "a b.dds").read_text() == "colour"


def test_a_cancelled_run_leaves_nothing(tmp_path, turn):
    with pytest.raises(QgsProcessingException):
        move(textured(tmp_path / "old"), turn, "../out", log=Cancelling())
    assert [each.name for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("text", [True, False])
def test_a_ply_cut_anywhere_is_refused(tmp_path, plyfile, turn, text):
    path = write_ply(plyfile, tmp_path, text)
    whole = path.read_bytes()
    for size in range(5, len(whole) - 8, 23):
        path.write_bytes(whole[:size])
        with pytest.raises(QgsProcessingException, match="cut short"):
            move(path, turn)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"v 1 2 3\nv 1 2\n", "three numbers"),
        (b"v 1,5 2 3\n", "decimal points"),
        ("v 1 2 3\n".encode("utf-16"), "UTF-16"),
        (b"# nothing\n", "no vertices"),
    ],
)
def test_a_bad_obj_gets_its_cause(tmp_path, turn, data, cause):
    (tmp_path / "in.obj").write_bytes(data)
    with pytest.raises(QgsProcessingException, match=cause):
        move(tmp_path / "in.obj", turn)


@pytest.mark.parametrize("name", ["in.obj", "renamed.txt"])
def test_a_mesh_is_never_a_point_list(tmp_path, turn, name):
    path = write_obj(tmp_path).rename(tmp_path / name)
    values = {"INPUT": str(path), "PARAMETERS": turn, "OUTPUT": "TEMPORARY_OUTPUT"}
    with pytest.raises(QgsProcessingException, match="Transform model"):
        run("datumfit:transformpoints", **values)


def test_a_missing_plyfile_gets_its_command(tmp_path, turn, monkeypatch):
    monkeypatch.setitem(sys.modules, "plyfile", None)
    (tmp_path / "in.ply").write_text("ply\n")
    with pytest.raises(QgsProcessingException, match='pip install "plyfile'):
        move(tmp_path / "in.ply", turn)
