"""Outputs are read by pye57 and pyquaternion, and held against a formula or PROJ."""

import re
import struct
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from pyproj import CRS, Transformer

pytest.importorskip("pye57")

from datumfit.core.door.data import route_for
from datumfit.formats.kinds import format_of
from datumfit.formats.parameter_file import write_parameters
from datumfit.formats.pointcloud.e57 import worker
from datumfit.solver import DatumFitError
from support.moving import SURFACES
from support.scans import NORMAL, POLAR, XYZ, Records, placed, pose, read_e57, stacked, write_e57
from support.solutions import solved

CONTROL = np.random.default_rng(0).uniform(-300, 300, (8, 3))
GRID = np.array([500_000.0, 5_400_000, 300])
TILT = {"pose": pose((0.1, -0.2, 1), 140, GRID)}
STATION = pose((1, 2, 9), -75, (20, -30, 5))
AXES = np.vstack([np.zeros(3), np.eye(3)])
US_FOOT = 1200 / 3937


def similarity(scale):
    return lambda points: placed(TILT, points * scale)


def fitted(formula, control=CONTROL, **options):
    return solved(control, formula(control), **options).parameters


def ball(count=500, radius=50.0, seed=1):
    points = np.random.default_rng(seed).normal(size=(count, 3))
    return points * radius / np.linalg.norm(points, axis=1, keepdims=True)


def scan(points, guid="a", more=(), steps=(), **others):
    return {
        "guid": guid,
        "points": Records({**dict(zip(XYZ, points.T)), **dict(more)}, steps),
        **others,
    }


def polar(points):
    r = np.linalg.norm(points, axis=1)
    return r, np.arctan2(points[:, 1], points[:, 0]), np.arcsin(points[:, 2] / r)


def move(path, parameters, inverse=False, progress=lambda share: None):
    """The output's tree, and what was said by code."""
    kind, output = format_of(path), path.with_name(f"{path.stem}-moved.e57")
    route = route_for(parameters, kind.account(str(path)), inverse)
    said = {}
    for each in [*kind.transform(str(path), str(output), route, progress), *route.warnings]:
        said[each.code] = f"{said.get(each.code, '')} {each.message}"
    return read_e57(output), said


def world(node, names=XYZ):
    return placed(node, stacked(node, names))


def box(points, prefix=""):
    ends = {"Minimum": points.min(axis=0), "Maximum": points.max(axis=0)}
    return {f"{prefix}{a}{end}": v[i] for end, v in ends.items() for i, a in enumerate("xyz")}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a b ü.e57"


def test_a_rigid_fit_changes_the_poses_and_the_crs_alone(path):
    more = {"intensity": np.linspace(0, 1, 500, dtype="f"), "own:id": np.arange(500) + 2**60}
    scans = [
        scan(ball(), "a", more, dict.fromkeys(XYZ, 1e-4), pose=STATION, name="<a> ]]> é"),
        scan(ball(seed=2).astype("f"), "b", cartesianBounds=box(ball(seed=2))),
        scan(np.empty((0, 3)), "empty", pose=STATION),
    ]
    photo = {"pinholeRepresentation": {"jpegImage": bytes(range(256)) * 20_000, "imageWidth": 4}}
    images = [
        {"associatedData3DGuid": "a", "pose": pose((1, 0, 0), 180, (20, -30, 6)), **photo},
        {"pose": pose((0, 1, 0), 33, (200, 9, 1)), **photo},
        {"associatedData3DGuid": "b", "sphericalRepresentation": {"pngImage": b"png"}},
        {"visualReferenceRepresentation": {"jpegImage": b"snapshot"}},
    ]
    own = {"own:log": {"own:raw": b"\0\1", "own:rows": Records({"own:t": np.arange(9.0)})}}
    old = read_e57(write_e57(path, scans, images, **own))
    new, said = move(path, fitted(similarity(1), crs=("", "EPSG:25832")))
    for before, after in zip(*([*t["data3D"], *t["images2D"][:3]] for t in (old, new))):
        assert_allclose(placed(after, AXES), similarity(1)(placed(before, AXES)), 0, 1e-6)
        before.pop("pose", None), after.pop("pose")
    assert CRS(new.pop("coordinateMetadata")).to_epsg() == 25832 and not old.pop(
        "coordinateMetadata"
    )
    assert_equal(new, old)
    assert "in them: own." in said["note"] and "far-from-control" not in said


@pytest.mark.parametrize(("miss", "stays"), [(0.00095, True), (0.00105, False)])
def test_points_move_only_where_a_pose_would_miss_by_a_millimetre(path, miss, stays):
    """The large scan's stated bounds are far too small, and its middle is off its origin."""
    large, small, formula = (
        ball() + np.array([400, 0, 0]),
        ball(radius=5),
        similarity(1 + miss / 50),
    )
    scans = [scan(large, pose=STATION, cartesianBounds=box(small)), scan(small, "b")]
    new = move(write_e57(path, scans), fitted(formula))[0]["data3D"]
    assert np.array_equal(stacked(new[0]), large) == stays
    assert_equal(stacked(new[1]), small)
    for before, after in zip(scans, new):
        assert np.linalg.norm(world(after) - formula(world(before)), axis=1).max() <= 0.001
    assert new[0]["cartesianBounds"] == pytest.approx(box(stacked(new[0])))


@pytest.mark.parametrize(
    ("storage", "scale"), [("scaled", 1000), ("single", 1000), ("spherical", 0.9996)]
)
def test_moved_points_neither_round_nor_overflow_and_come_back(path, storage, scale):
    points, names = ball(2 * worker.CHUNK + 7), POLAR if storage == "spherical" else XYZ
    columns = {"scaled": points.T, "single": points.T.astype("f"), "spherical": polar(points)}
    order = {"rowIndex": np.arange(len(points))}
    steps = dict.fromkeys(XYZ, 0.001 * (storage == "scaled"))
    records = Records({**dict(zip(names, columns[storage])), **order}, steps)
    (old,) = read_e57(write_e57(path, [{"points": records, "pose": STATION}]))["data3D"]
    parameters, shares = fitted(similarity(scale)), []
    (new,) = move(path, parameters, progress=shares.append)[0]["data3D"]
    assert_allclose(world(new, names), similarity(scale)(world(old, names)), 0, 1e-6)
    assert_allclose(stacked(new, names), stacked(old, names) * scale, 0, 1e-5)  # about the scanner
    assert_equal(new["points"]["rowIndex"], order["rowIndex"])
    assert shares == sorted(shares) and shares[-1] == 1
    (back,) = move(path.with_name(f"{path.stem}-moved.e57"), parameters, True)[0]["data3D"]
    assert_allclose(world(back, names), world(old, names), 0, 1e-6)


@pytest.mark.parametrize("hand", [1, -1])
def test_a_structured_scan_under_a_shear_or_a_mirror(path, hand):
    linear = np.array([[1.1, 0.2, 0], [0, 0.9 * hand, 0.1], [0.05, 0, 1.2]])
    points, state, column = ball(60), np.arange(60) % 6 // 2, np.arange(60) // 10
    normals = np.cross(points, points[::-1] + 1)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    more = {**dict(zip(POLAR, polar(points))), **dict(zip(NORMAL, normals.T.astype("f")))}
    more.update(cartesianInvalidState=state, sphericalInvalidState=state, columnIndex=column)
    points[state == 2] = 1e9
    lines = {"idElementValue": np.arange(6), "pointCount": np.full(6, 10)}
    limits = {name: np.zeros(6) for name in box(points, "cartesianBounds/")}
    scheme = {"idElementName": "columnIndex", "groups": Records({**lines, **limits})}
    others = {"indexBounds": {"columnMaximum": 5}, "sphericalBounds": {"rangeMaximum": 50.0}}
    others.update(pointGroupingSchemes={"groupingByLine": scheme}, cartesianBounds=box(ball()))
    old = scan(points, more=more, pose=STATION, **others)
    image = {"associatedData3DGuid": "a", "pose": STATION, "sphericalRepresentation": {}}
    write_e57(path, [old], [image])
    tree, said = move(path, fitted(lambda p: p @ linear.T + GRID, model="affine"))
    (new,), valid, aimed = tree["data3D"], state == 0, state == 1

    def directions(node, vectors):
        return unit(placed(node, vectors) - placed(node, AXES[:1]))

    def unit(vectors):
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    for names in (XYZ, POLAR):
        assert_allclose(world(new, names)[valid], world(old)[valid] @ linear.T + GRID, 0, 1e-6)
        expected = unit(directions(old, points[aimed]) @ linear.T)
        assert_allclose(directions(new, stacked(new, names)[aimed]), expected, 0, 1e-6)
        assert_equal(stacked(new, names)[state == 2], stacked(old, names)[state == 2])
    expected = unit(directions(old, normals) @ np.linalg.inv(linear))
    assert_allclose(directions(new, stacked(new, NORMAL)), expected, 0, 1e-6)
    assert new["cartesianBounds"] == pytest.approx(box(stacked(new)[valid]))
    ranges = new["points"]["sphericalRange"][valid]
    assert new["sphericalBounds"]["rangeMaximum"] == pytest.approx(ranges.max())
    groups = new["pointGroupingSchemes"]["groupingByLine"]["groups"]
    for line in range(6):
        own = box(stacked(new)[valid & (column == line)], "cartesianBounds/")
        assert {name: groups[name][line] for name in own} == pytest.approx(own)
    assert_equal([groups["pointCount"], new["indexBounds"]], [[10] * 6, others["indexBounds"]])
    assert_allclose(placed(tree["images2D"][0], AXES[:1]), placed(new, AXES[:1]), 0, 1e-6)
    assert ("mirrors" in said.get("attributes", "")) == (hand < 0)


@pytest.mark.parametrize("radius", [200, 40_000])
def test_grid_coordinates_with_no_pose_go_to_another_zone_past_missing_returns(path, radius):
    to_zone = Transformer.from_crs("EPSG:25832", "EPSG:25833")

    def formula(points):
        return np.column_stack(to_zone.transform(*points.T))

    points = ball(radius=radius) * (1, 1, 0.01) + GRID
    write_e57(path, [scan(np.vstack([points, [[0, 0, 0], [np.nan] * 3]]))], crs="EPSG:25832")
    tree, said = move(path, fitted(formula, CONTROL + GRID, crs=("EPSG:25832", "EPSG:25833")))
    assert_allclose(world(tree["data3D"][0])[:-2], formula(points), 0, 1e-5)
    assert_equal(stacked(tree["data3D"][0])[-2:], [[0, 0, 0], [np.nan] * 3])
    assert radius > 300 or set(said) == {"note"}


@pytest.mark.parametrize("crs", ["EPSG:2232", "EPSG:2232+6360"])
def test_a_target_in_feet_is_written_in_metres_and_says_so(path, crs):
    shift = np.array([950_000, 510_000, 1600])
    parameters = fitted(lambda points: (points + shift) / US_FOOT, crs=("", crs))
    tree, said = move(write_e57(path, [scan(ball())]), parameters)
    assert_allclose(world(tree["data3D"][0]), ball() + shift, 0, 1e-6)
    stated = CRS(tree["coordinateMetadata"])
    assert {axis.unit_name for axis in stated.axis_info} == {"metre"} and "metres" in said["note"]
    same = Transformer.from_crs([*stated.sub_crs_list, stated][0], "EPSG:26954").transform(
        *shift[:2]
    )
    assert_allclose(same, shift[:2], 0, 1e-3)
    back, said = move(path.with_name(f"{path.stem}-moved.e57"), parameters, True)
    assert_allclose(world(back["data3D"][0]), ball(), 0, 1e-6)
    assert set(said) == {"note"}


def test_a_file_that_breaks_the_standard_with_feet_has_them_on_all_axes(path):
    feet = np.array([3_120_000, 1_670_000, 5300])
    parameters = fitted(lambda p: (p - feet) * US_FOOT, CONTROL + feet, crs=("EPSG:2232", ""))
    tree, said = move(write_e57(path, [scan(ball() + feet)]), parameters)
    assert_allclose(world(tree["data3D"][0]), ball() * US_FOOT, 0, 1e-6)
    assert "Z included" in said["unit-scale"]


def test_degrees_and_another_crs_are_refused(path):
    to_degrees = Transformer.from_crs("EPSG:25832", "EPSG:4258", always_xy=True)
    control = CONTROL + GRID
    degrees = np.column_stack(to_degrees.transform(*control.T))
    parameters = solved(control, degrees, ("EPSG:25832", "EPSG:4258")).parameters
    with pytest.raises(DatumFitError, match=r"E57 holds metres, and EPSG:4258.* holds angles"):
        move(write_e57(path, [scan(ball() + GRID)]), parameters)
    with pytest.raises(DatumFitError, match="EPSG:27700"):
        move(write_e57(path, [scan(ball())], crs=CRS(27700).to_wkt()), parameters)


def test_one_far_scan_among_near_ones_is_warned_of(path):
    far = scan(ball(), "far", pose=pose((0, 0, 1), 0, (40_000, 0, 0)))
    noise = np.random.default_rng(3).normal(0, 0.005, CONTROL.shape)
    parameters = fitted(lambda points: similarity(1)(points) + noise)
    assert "far-from-control" in move(write_e57(path, [scan(ball()), far]), parameters)[1]


def test_a_quaternion_that_is_too_long_is_scaled_and_warned_of(path):
    old = scan(ball(), name="Hall", pose={"rotation": {"w": 0.5, "x": 1.0, "y": 0, "z": 0}})
    tree, said = move(write_e57(path, [old]), fitted(similarity(1)))
    assert_allclose(world(tree["data3D"][0]), similarity(1)(world(old)), 0, 1e-6)
    assert "Hall" in said["reading"]


def checksummed(data):
    """CRC-32C, bit by bit."""
    for page in range(0, len(data), 1024):
        crc = 0xFFFFFFFF
        for byte in data[page : page + 1020]:
            crc ^= byte
            for _ in range(8):
                crc = crc >> 1 ^ 0x82F63B78 * (crc & 1)
        struct.pack_into(">I", data, page + 1020, crc ^ 0xFFFFFFFF)
    return data


def test_records_that_list_no_codecs_as_other_writers_have_them(path):
    data = write_e57(path, [old := scan(ball(3))]).read_bytes()
    text = b"".join(data[page : page + 1020] for page in range(0, len(data), 1024))
    (codecs,) = re.findall(rb"(?s)<codecs.*</codecs>", text)
    text = text.replace(codecs, b" " * len(codecs))
    pages = (text[page : page + 1020] + bytes(4) for page in range(0, len(text), 1020))
    path.write_bytes(checksummed(bytearray(b"".join(pages))))
    (new,) = move(path, fitted(similarity(1)))[0]["data3D"]
    assert_equal(new["points"], dict(old["points"]))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data[:5000], "cut short, at 5,000 of"),
        (lambda data: data[:20], "cut short inside"),
        (lambda data: b"x,y,z\n", "not an E57 file"),
        (lambda data: data[:3000] + b"\1\2" + data[3002:], "checksum"),  # in the points
        (lambda data: data[:15_000] + b"\1\2" + data[15_002:], "checksum"),  # in the image
        (lambda data: checksummed(data.replace(b'Count="500"', b'Count="900"')), "of 900 records"),
        (lambda data: checksummed(data.replace(b"<?xml version", b"<!DOCTYPE a [")), "plain XML"),
        (lambda data: checksummed(data.replace(b"cartesianZ", b"cartesianW")), "three coord"),
    ],
)
def test_damage_gets_its_cause_and_keeps_an_earlier_output(path, damage, cause):
    write_e57(path, [scan(ball())], [{"visualReferenceRepresentation": {"pngImage": bytes(6000)}}])
    path.write_bytes(damage(bytearray(path.read_bytes())))
    earlier = path.with_name(f"{path.stem}-moved.e57")
    earlier.write_text("earlier")
    with pytest.raises(DatumFitError, match=cause):
        move(path, fitted(similarity(1)))
    assert set(path.parent.iterdir()) == {path, earlier} and earlier.read_text() == "earlier"


@pytest.mark.parametrize(("share", "crashes"), [(0.3, False), (0.01, True), (0.3, True)])
def test_a_cancel_or_a_crash_of_the_library_leaves_nothing(path, monkeypatch, share, crashes):
    started, start = [], subprocess.Popen
    parameters = fitted(similarity(1.01))
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1]
    )

    def progress(done):
        if done > share:
            if not crashes:
                raise KeyboardInterrupt
            started[-1].kill()

    write_e57(path, [scan(ball(3 * worker.CHUNK))])
    with pytest.raises(DatumFitError if crashes else KeyboardInterrupt):
        move(path, parameters, progress=progress)
    assert list(path.parent.iterdir()) == [path]
    assert all(process.poll() is not None for process in started)


def test_without_pye57_the_command_that_installs_it_is_given(path, monkeypatch):
    write_e57(path, [scan(ball())])
    monkeypatch.setitem(sys.modules, "pye57", None)
    with pytest.raises(DatumFitError, match='pip install "pye57'):
        format_of(path).account(str(path))


@pytest.mark.usefixtures("provider")
@pytest.mark.parametrize("surface", SURFACES)
def test_every_surface_moves_it(path, tmp_path, surface):
    write_parameters(tmp_path / "p.json", fitted(similarity(1.001)))
    write_e57(path, [old := scan(ball(), pose=STATION)])
    output, _ = SURFACES[surface]("cloud", path, tmp_path / "p.json", False, tmp_path / "b.e57")
    assert_allclose(world(read_e57(output)["data3D"][0]), similarity(1.001)(world(old)), 0, 1e-6)
