import tracemalloc

import numpy as np
import pytest
from pyproj import Transformer
from qgis.core import QgsProcessingException

from datumfit.cli import main
from datumfit.formats.kinds import format_of
from datumfit.formats.pointfile.read import read_points
from support.jobs import SITE, define, run, shift, warned

pytestmark = pytest.mark.usefixtures("provider")

QUARTER = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])
SCANS = "2\n{} -255 10 20 30\n{} 7 0 0 1\n1\n{} 0.5 1 2 3\n"
OLD = ("1.125 2.250 3.500", "4.000 5.125 6.000", "7.500 8.000 9.250")
NEW = ("97.7500 1.1250 3.5000", "94.8750 4.0000 6.0000", "92.0000 7.5000 9.2500")


@pytest.fixture(scope="module")
def quarter(provider):
    return shift([100, 0, 0], turn=QUARTER)


def moved(path, text, parameters, algorithm="transformpointcloud", encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    output = path.with_stem("out")
    run(f"datumfit:{algorithm}", INPUT=str(path), PARAMETERS=parameters, OUTPUT=str(output))
    return output.read_bytes().decode(encoding)


@pytest.mark.parametrize("algorithm", ["transformpointcloud", "transformpoints"])
@pytest.mark.parametrize(
    ("end", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-16"), ("\r", "ascii")]
)
def test_counts_and_other_columns_stay(tmp_path, quarter, algorithm, end, encoding):
    text = SCANS.replace("\n", end)
    found = moved(tmp_path / "in.pts", text.format(*OLD), quarter, algorithm, encoding)
    assert found == text.format(*NEW)


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("", "{} {}"),
        ("", "{} 255 0 0 {}"),
        ("", "{} {} 0 0 9"),
        ("//X Y Z R G B Nx Ny Nz\n", "{} 1 0 0 {}"),
        ("//X Y Z Intensity Nx Ny Nz\n3\n", "{} 0.5 {}"),
        ("x y z normal_x normal_y normal_z\n", "{} {}"),
    ],
)
@pytest.mark.parametrize(("gap", "mark"), [(" ", "."), (",", "."), ("\t", "."), (";", ",")])
def test_normals_turn(tmp_path, quarter, head, row, gap, mark):
    def text(points, normal):
        lines = "".join(row.format(point, normal) + "\n" for point in points)
        return (head + lines).replace(".", mark).replace(" ", gap)

    found = moved(tmp_path / "in.xyz", text(OLD, "0.6 0.0 0.8"), quarter)
    assert found == text(NEW, "0.000000 0.600000 0.800000")


def test_each_normal_turns_as_its_own_place_does(tmp_path):
    parameters = define(PROJ="+proj=helmert +x=0", SOURCE_CRS="EPSG:25832", TARGET_CRS="EPSG:4936")
    points = np.random.default_rng(1).uniform(0, [2e5, 2e5, 900], (100, 3)) + np.array(
        [4e5, 5e6, 0]
    )
    text = "".join(f"{x:.3f} {y:.3f} {z:.3f} 0.0 0.0 1.0\n" for x, y, z in points)
    found = np.loadtxt(moved(tmp_path / "in.xyz", text, parameters).splitlines())
    north, east = np.radians(Transformer.from_crs(25832, 4258).transform(*points.T[:2]))
    up = np.transpose([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    assert found[:, 3:] == pytest.approx(up, abs=2e-6)


def test_a_scans_first_points_are_no_latitudes(tmp_path):
    path, output = tmp_path / "in.xyz", tmp_path / "out.xyz"
    path.write_text("50.123456 120.123456 1.5\n50.223456 120.323456 1.5\n")
    values = {"PARAMETERS": define(PROJ="+proj=helmert +x=1"), "OUTPUT": str(output)}
    assert not warned(run("datumfit:transformpointcloud", INPUT=str(path), **values))
    assert output.read_text().startswith("51.123456 120.123456")


@pytest.mark.parametrize("more", [[], ["--inverse"]])
def test_a_cloud_prints_as_csv_and_is_one_side(tmp_path, capsys, more):
    (tmp_path / "in.pts").write_text(SCANS.format(*OLD))
    assert main(["apply", define(PROJ="+proj=helmert +x=0"), str(tmp_path / "in.pts"), *more]) == 0
    found = np.loadtxt(capsys.readouterr().out.splitlines()[1:], delimiter=",", usecols=(1, 2, 3))
    assert found == pytest.approx(np.loadtxt(OLD))


@pytest.mark.parametrize(
    "row",
    [
        "{n} {0:.3f} {1:.3f} {2:.3f}",
        "1.{n:02} {0:.3f} {1:.3f} {2:.3f}",
        "P{n} {0:.3f} {1:.3f} {2:.3f} pin",
        "{0:.3f} {1:.3f} {2:.3f} {3:.3f} {4:.3f} {5:.3f}",
    ],
)
def test_a_list_under_a_clouds_name_is_read_as_any_list(tmp_path, row):
    rows = [row.format(*point, *(point + 7), n=n) for n, point in enumerate(SITE + 0.125, 1)]
    for name in ("in.xyz", "in.txt"):
        (tmp_path / name).write_text("\n".join(rows))
    assert format_of(tmp_path / "in.xyz") is None
    ours, plain = (read_points(tmp_path / name) for name in ("in.xyz", "in.txt"))
    assert [(s.ids, s.coordinates.tolist()) for s in ours] == [
        (s.ids, s.coordinates.tolist()) for s in plain
    ]


@pytest.mark.parametrize("end", ["", "1.5 2.", "1.5 2.5 3.", "1.5 x 3.5 7\n"])
def test_a_cloud_that_is_cut_short_leaves_no_output(tmp_path, quarter, end):
    with pytest.raises(QgsProcessingException, match="cut short"):
        moved(tmp_path / "in.pts", "2001\n" + "1.5 2.5 3.5 7\n" * 2000 + end, quarter)
    assert not (tmp_path / "out.pts").exists()


@pytest.mark.long
def test_memory_does_not_grow(tmp_path, quarter):
    peaks = []
    for count in (20_000, 60_000):
        path = tmp_path / "in.xyz"
        path.write_text("1001.125 2002.250 3.500 100 100 100\n" * count)
        tracemalloc.start()
        main(["apply", quarter, str(path), "-o", str(tmp_path / "out.xyz")])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert (tmp_path / "out.xyz").read_text().count("\n") == count
    assert peaks[1] < 1.2 * peaks[0]


def test_a_byte_order_mark_before_the_first_point_stays(tmp_path, quarter):
    assert moved(tmp_path / "in.xyz", "\ufeff" + "\n".join(OLD), quarter) == "\ufeff" + "\n".join(
        NEW
    )


def test_a_list_with_ids_names_the_normals_that_it_leaves(tmp_path, quarter):
    (tmp_path / "in.xyz").write_text("id x y z nx ny nz\nP1 1.000 2.000 3.000 0 0 1\n")
    values = {"INPUT": str(tmp_path / "in.xyz"), "PARAMETERS": quarter}
    result = run("datumfit:transformpoints", OUTPUT="TEMPORARY_OUTPUT", **values)
    assert "nx, ny, nz" in result["log"].warning("attributes")
