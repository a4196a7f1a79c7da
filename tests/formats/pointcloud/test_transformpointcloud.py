import os
import random
import struct
import sys
from pathlib import Path

import numpy as np
import pytest
from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException

from datumfit.cli import main
from datumfit.formats.pointcloud.crs import stated
from support.geodesy import cct, rotation
from support.jobs import Cancelling, Log, datumfit, define, full_disk, run, shift
from support.rasters import read_cloud, write_cloud

laspy = pytest.importorskip("laspy")
pytestmark = pytest.mark.usefixtures("provider")

SCAN = (np.random.default_rng(0).random((1000, 3)) * (100, 80, 20)).round(3)
OFFSET = np.array([25_496_500, 5_400_000, 30])


def move(path, parameters, output, log=None, **values):
    values.update(INPUT=str(path), PARAMETERS=parameters, OUTPUT=str(output))
    return read_cloud(run("datumfit:transformpointcloud", log, **values)["OUTPUT"])


def add_records(cloud):
    cloud.header.vlrs.append(laspy.VLR("crew", 7, "notes", b"north"))
    cloud.header.file_source_id, cloud.header.system_identifier = 12, "scanner"
    if cloud.header.version.minor == 4:
        cloud.evlrs = laspy.vlrs.vlrlist.VLRList([laspy.VLR("crew", 8, "long", b"x" * 70_000)])


def in_crs(code):
    wkt = QgsCoordinateReferenceSystem(code).toWkt().encode()
    return lambda cloud: cloud.header.vlrs.append(laspy.VLR("LASF_Projection", 2112, "", wkt))


@pytest.mark.parametrize(
    ("version", "point_format", "names"),
    [
        ("1.2", 3, ("a.las", "b.las")),
        ("1.4", 7, ("a.las", "b.las")),
        ("1.4", 8, ("a.laz", "b.laz")),
    ],
)
def test_a_scan_moves_far_with_all_that_it_holds_and_comes_back(
    tmp_path, version, point_format, names
):
    path = write_cloud(tmp_path / names[0], SCAN, version, point_format, prepare=add_records)
    turn = rotation(2, -3, 130)
    parameters = shift(OFFSET, "", "EPSG:3879", turn)
    (cloud, points), old = move(path, parameters, tmp_path / names[1]), read_cloud(path)[0]
    assert np.abs(points - (SCAN @ turn.T + OFFSET)).max() < 0.000051
    for name in old.points.array.dtype.names[3:]:
        assert np.array_equal(cloud.points.array[name], old.points.array[name]), name
    header = cloud.header
    assert (header.mins, header.maxs) == (
        pytest.approx(points.min(0), abs=1e-6),
        pytest.approx(points.max(0), abs=1e-6),
    )
    assert (header.version, header.file_source_id, header.system_identifier) == (
        version,
        12,
        "scanner",
    )
    assert header.vlrs.get_by_id("crew")[0].record_data == b"north"
    assert version == "1.2" or header.evlrs[0].record_data == b"x" * 70_000
    assert header.are_points_compressed == names[1].endswith("z")
    assert stated(header).system.code == 3879
    back, points = move(tmp_path / names[1], parameters, tmp_path / "c.las", INVERSE=True)
    assert points.round(3).tolist() == SCAN.tolist() and not stated(back.header).system


def test_another_reader_finds_the_crs(tmp_path):
    pytest.importorskip("pyproj")
    for version in ("1.2", "1.4"):
        path = write_cloud(tmp_path / "a.las", SCAN, version, 1)
        cloud, _ = move(path, shift(OFFSET, "", "EPSG:3879"), tmp_path / "b.las")
        assert "GK25FIN" in cloud.header.parse_crs().name


def test_the_command_keeps_millimetres_at_five_million(tmp_path):
    path = write_cloud(tmp_path / "a.las", np.array([[0.123, 0.123, 0.123]]))
    done = datumfit("apply", define(TY=5_400_000), path, "-o", tmp_path / "b.las")
    assert (done.returncode, done.stderr) == (0, "")
    assert read_cloud(tmp_path / "b.las")[1][0, 1] == pytest.approx(5_400_000.123, abs=1e-8)
    for more, message in (
        ([], "-o"),
        (["-o", path], "also an input"),
        (["-o", tmp_path / "c.csv"], ".las"),
    ):
        assert message in datumfit("apply", define(TY=1), path, *more).stderr


def test_between_crss_into_degrees(tmp_path):
    points = SCAN + np.array([500_000, 5_400_000, 200])
    path = write_cloud(tmp_path / "a.las", points, prepare=in_crs("EPSG:23032"))
    parameters = define(TX=-87, TY=-98, TZ=-121, SOURCE_CRS="EPSG:23032", TARGET_CRS="EPSG:4937")
    expected = cct(
        "+proj=pipeline +step +inv +proj=utm +zone=32 +ellps=intl +step +proj=cart +ellps=intl "
        "+step +proj=helmert +x=-87 +y=-98 +z=-121 +step +inv +proj=cart +ellps=GRS80",
        points,
    )
    cloud, moved = move(path, parameters, tmp_path / "b.las")
    assert (np.abs(moved - expected).max(axis=0) < (1e-9, 1e-9, 6e-5)).all()
    assert len(cloud.header.vlrs.get_by_id("LASF_Projection")) == 1


def test_a_cloud_in_another_crs_is_refused_and_one_with_none_is_warned_of(tmp_path):
    parameters, log = shift((1, 2, 3), "EPSG:25832", "EPSG:25832"), Log()
    path = write_cloud(tmp_path / "a.las", SCAN, prepare=in_crs("EPSG:31467"))
    with pytest.raises(QgsProcessingException, match="EPSG:31467"):
        move(path, parameters, tmp_path / "b.las")
    assert "EPSG:31467" in datumfit("apply", parameters, path, "-o", tmp_path / "b.las").stderr
    assert move(path, parameters, tmp_path / "b.las", CRS="EPSG:25832")[1] == pytest.approx(
        SCAN + np.array([1, 2, 3])
    )
    move(write_cloud(path, SCAN * 100), parameters, tmp_path / "b.las", log)
    assert "taken to be in EPSG:25832" in log.warning("crs") and log.warning("far-from-control")


@pytest.mark.parametrize(("vertical", "in_feet"), [(5703, False), (6360, True)])
def test_a_vertical_datum_is_no_obstacle_and_its_unit_is_converted(tmp_path, vertical, in_feet):
    reference = osr.SpatialReference()
    reference.SetFromUserInput(f"EPSG:26911+{vertical}")
    keys = [1, 1, 0, 4, 1024, 0, 1, 1, 3072, 0, 1, 26911, 4096, 0, 1, vertical]
    keys += [4099, 0, 1, 9003 if in_feet else 9001]
    parameters = shift((1, 2, 3), "EPSG:26911", "EPSG:26911")
    for number, data in (
        (2112, reference.ExportToWkt().encode()),
        (34735, struct.pack("<20H", *keys)),
    ):
        record, log = laspy.VLR("LASF_Projection", number, "", data), Log()
        path = write_cloud(tmp_path / "a.las", SCAN, prepare=lambda c, r=record: c.vlrs.append(r))
        move(path, parameters, tmp_path / "b.las", log)
        assert (
            not log.warnings and ("from heights in US survey feet" in " ".join(log.info)) == in_feet
        )


def test_text_in_a_header_need_not_be_ascii(tmp_path):
    path = tmp_path / "a.las"
    write_cloud(path, SCAN, prepare=add_records)
    path.write_bytes(
        path.read_bytes().replace(b"notes", b"h\xf6hen").replace(b"scanner", b"sc\xe4nner")
    )
    move(path, define(TX=7), tmp_path / "b.las")
    assert all(text in (tmp_path / "b.las").read_bytes() for text in (b"h\xf6hen", b"sc\xe4nner"))


def test_a_far_point_late_in_a_file_with_wrong_bounds_does_not_overflow(tmp_path):
    points = np.vstack([np.tile(SCAN, (210, 1)), [[900_000.001, 0, 0]]])
    path = write_cloud(tmp_path / "a.las", points)
    with open(path, "r+b") as file:
        file.seek(179)
        file.write(bytes(48))
    assert np.abs(move(path, define(TX=7), tmp_path / "b.las")[1] - points - (7, 0, 0)).max() < 1e-6


@pytest.mark.long
def test_a_damaged_header_gives_a_cloud_or_an_error(tmp_path):
    generator, parameters = random.Random(0), define(TX=7)
    whole = Path(
        write_cloud(tmp_path / "a.las", SCAN[:20], prepare=in_crs("EPSG:25832"))
    ).read_bytes()
    statuses = set()
    for _ in range(300):
        data = bytearray(whole)
        data[generator.randrange(94, 440)] = generator.choice([0, 127, 255])
        (tmp_path / "a.las").write_bytes(data)
        with np.errstate(all="ignore"):
            statuses.add(
                main(["apply", parameters, str(tmp_path / "a.las"), "-o", str(tmp_path / "b.las")])
            )
    assert statuses == {0, 1}


def test_a_replaced_clouds_index_goes_and_the_inputs_stays(tmp_path):
    path = write_cloud(tmp_path / "a.las", SCAN)
    for name in ("a.lax", "a.LAS", "b.lax", "b.las"):
        (tmp_path / name).write_text("earlier")
    for name in ("a.LAS", "b.las"):
        move(path, define(TX=7), tmp_path / name)
    assert [index.name for index in tmp_path.glob("*.lax")] == ["a.lax"]


def test_an_empty_cloud_and_directions_among_the_attributes(tmp_path):
    log = Log()
    path = write_cloud(tmp_path / "a.las", np.empty((0, 3)), point_format=9)
    assert not len(move(path, define(TX=7), tmp_path / "b.las", log)[1])
    assert "x_t" in log.warning("attributes")


def test_copc_gives_plain_laz(tmp_path):
    """The file has COPC's records, and LAZ chunks of varying size, one for each node."""
    lazrs = pytest.importorskip("lazrs")
    plain = read_cloud(write_cloud(tmp_path / "plain.las", SCAN))[0]
    packing = lazrs.LazVlr.new_for_compression(7, 4, True)
    header = plain.header
    header.vlrs.insert(0, laspy.VLR("copc", 1, "COPC info", bytes(160)))
    header.vlrs.append(laspy.VLR("laszip encoded", 22204, "", packing.record_data()))
    header.set_compressed(True)
    with open(tmp_path / "a.copc.laz", "w+b") as file:
        header.write_to(file)
        compressor = lazrs.LasZipCompressor(file, packing)
        compressor.compress_chunks(
            [plain.points.array[a:b].tobytes() for a, b in ((0, 300), (300, 1000))]
        )
        compressor.done()
        end = file.seek(0, os.SEEK_END)
        file.write(struct.pack("<H16sHQ32s", 0, b"copc", 1000, 32, b"") + bytes(32))
        file.seek(235)
        file.write(struct.pack("<QI", end, 1))
    cloud, points = move(tmp_path / "a.copc.laz", define(TX=7), tmp_path / "b.laz")
    assert points == pytest.approx(SCAN + np.array([7, 0, 0]), abs=1e-9)
    assert np.array_equal(cloud.gps_time, plain.gps_time)
    assert b"copc" not in (tmp_path / "b.laz").read_bytes()[375:]
    with pytest.raises(QgsProcessingException, match=r"plain \.laz"):
        move(tmp_path / "a.copc.laz", define(TX=7), tmp_path / "b.copc.laz")


@pytest.mark.parametrize("suffix", [".las", ".laz"])
@pytest.mark.parametrize("fault", ["Cancelled", "Cannot write", "cut short"])
def test_a_cancel_a_full_disk_or_a_cut_input_keeps_the_earlier_file(tmp_path, suffix, fault):
    path = write_cloud(tmp_path / f"a{suffix}", np.tile(SCAN, (250, 1)))
    output, parameters = tmp_path / f"b{suffix}", define(TX=7)
    output.write_text("earlier")
    if fault == "cut short":
        os.truncate(path, os.path.getsize(path) - 40 * 1000)
    log = Cancelling() if fault == "Cancelled" else Log()
    room = 1_000_000 if fault == "Cannot write" else 10**9
    with pytest.raises(QgsProcessingException, match=fault), full_disk(room):
        move(path, parameters, output, log)
    assert len(os.listdir(tmp_path)) == 2 and output.read_text() == "earlier"


def test_without_laspy_it_says_how_to_install_it(tmp_path, monkeypatch):
    path = write_cloud(tmp_path / "a.las", SCAN)
    monkeypatch.setitem(sys.modules, "laspy", None)
    with pytest.raises(QgsProcessingException, match=r'pip install "laspy\[lazrs\]>='):
        move(path, define(TX=7), tmp_path / "b.las")
