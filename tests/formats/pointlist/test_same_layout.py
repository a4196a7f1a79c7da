import io
import random
import re
import tracemalloc
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer
from qgis.core import QgsProcessingException

from datumfit.core.door.data import route_for
from datumfit.core.mover import Mover
from datumfit.formats.parameter_file import read_parameters
from datumfit.formats.pointfile import cells
from datumfit.formats.pointfile.read import ReadOptions, read_points
from datumfit.formats.pointlist.move import transform_list
from datumfit.formats.pointlist.source import PointList
from datumfit.solver import DatumFitError
from support.jobs import SITE, Cancelling, datumfit, define, estimate, run
from support.layers import point_layer

pytestmark = pytest.mark.usefixtures("provider")

SHIFT = np.array([1000, -200.25, 0.5])


@pytest.fixture(scope="module")
def shift(provider):
    return define(PROJ="+proj=helmert +x=1000 +y=-200.25 +z=0.5")


@pytest.fixture(scope="module")
def identity(provider):
    return define(PROJ="+proj=helmert +x=0")


def between(source, target, terms="+x=0"):
    return define(PROJ=f"+proj=helmert {terms}", SOURCE_CRS=source, TARGET_CRS=target)


def rewritten(folder, data, parameters):
    path, output = folder / "in.txt", io.BytesIO()
    path.write_bytes(data)
    mover = Mover(route_for(read_parameters(parameters), None))
    transform_list(PointList(str(path), ReadOptions(), False), output, mover, lambda share: None)
    return output.getvalue()


def moved(folder, text, parameters, **values):
    (folder / "in.txt").write_bytes(text.encode())
    files = {"INPUT": str(folder / "in.txt"), "OUTPUT": str(folder / "out.txt")}
    log = run("datumfit:transformpoints", PARAMETERS=parameters, **files, **values)["log"]
    return (folder / "out.txt").read_bytes().decode(), " ".join(log.warnings)


@pytest.mark.parametrize(
    ("template", "encoding"),
    [
        (
            "Site 4\r\n\r\nNr;Hoch;Rechts;Höhe\r\n007;<300,50|100,25>;<1,00|1001,00>;<-0,5|0,0>",
            "cp1252",
        ),
        ('\ufeffid,x,y,z,note\n"A,1", <1.00|1001.00> ,"<0.25|-200.00>",,"two\nlines"\n\n', "utf-8"),
        (
            '1,<300.50|100.25>,<1.00|1001.00>,<2.0|2.5>,18" oak, 3,4 m\r2,<1|-199.25>,<2|1002>,,\r',
            "ascii",
        ),
        ("\ufeffid\tE\tN\r\n北\t<1.00|1001.00>\t<0.25|-200.00>\r\n# 1\t2\t3\r\n\x1a", "utf-16-be"),
        ("Point   E      N\n------\nP 1    <1.00|1001.00>   <300.50|100.25>  \n", "ascii"),
        ("点名,北,東,備考\n①,<300.50|100.25>,<1.00|1001.00>,表≒\n", "cp932"),
        (
            "id;x;y\nA;<999.500,10|1.000.500,10>;<1.100,25|900,00>\nB;<5,10|1.005,10>;<+0,25|-200,00>",
            "ascii",
        ),
        ("id|x|y\nA|<1'000.5|2'000.5>|<−1.25|−201.50>\nB|<0001.5|1001.5>|<1.5e2|-50.25>", "utf-8"),
        ('id,x,y\nA,"<1,5|1001,5>","<300,50|100,25>"\nB,<1|1001>,<1|"-199,25">', "ascii"),
        ('WKT,id,x,y\n"POINT Z (<1.0|1001.0> <0.25|-200.00> <1.0|1.5>)",A,7,8\n', "ascii"),
        ("id,sx,sy,tx,ty\n,<1.00|1001.00>,<0.25|-200.00>,5,6\nid,sx,sy,tx,ty\nC,,,,\n", "ascii"),
        ("id,x,y\n-,-,-\nA,<1.00|1001.00>,<0.25|-200.00>\n", "ascii"),
        ("EPSG:25832\n<1.0|1001.0> <0.25|-200.00> NaN 10.5 20.5 a.jpg\n", "ascii"),
    ],
)
def test_only_the_coordinates_change(tmp_path, shift, identity, template, encoding):
    old, new = (
        re.sub(r"<(.*?)\|(.*?)>", side, template).encode(encoding) for side in (r"\1", r"\2")
    )
    assert rewritten(tmp_path, old, shift) == new
    assert rewritten(tmp_path, old, identity) == old


def test_bytes_that_make_no_text_stay(tmp_path, shift):
    data = b"id,x,y,note\nA\x81\xff,1.00,0.25,\x85\x0c\xa0\n"
    assert rewritten(tmp_path, data, shift) == data.replace(b"1.00,0.25", b"1001.00,-200.00")


@pytest.mark.long
@given(
    st.lists(st.tuples(*[st.integers(-(10**10), 10**10)] * 3), min_size=1, max_size=12),
    st.sampled_from([",", ";", "\t", " ", "   ", " ; "]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
    st.permutations(range(4)),
    st.sampled_from(["pin", 'pipe 3" é', '"a b"', "x\n# 1"]),
    st.booleans(),
)
@settings(max_examples=120)
def test_any_list_is_as_if_written_anew(
    tmp_path_factory, shift, table, mark, end, encoding, order, note, comma
):
    def written(offsets):
        rows = [["Name", "E", "N", "H", "Note"]]
        for index, point in enumerate(table):
            values = (f"{Decimal(v + o).scaleb(-4):f}" for v, o in zip(point, offsets))
            values = (v.replace(".", ",") if comma and mark != "," else v for v in values)
            rows.append([f"{index:03}", *values, note if index % 5 == 3 else "pin"])
        lines = [mark.join([*(row[i] for i in order), row[4]]) for row in rows]
        return "\n".join(["Café", *lines, ""]).replace("\n", end).encode(encoding)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cells, "_CHUNK", 3)
        found = rewritten(tmp_path_factory.mktemp("list"), written([0, 0, 0]), shift)
    assert found == written([10_000_000, -2_002_500, 5000])


def test_degrees_become_metres_and_back_under_a_mended_header(tmp_path):
    parameters = between("EPSG:4258", "EPSG:25832")
    text = (
        'CRS: EPSG:4258\nName,Latitude (deg),LON,h (m)\n007,"48°45\'17.6586""N",9.0016396,360.33\n'
    )
    east, north = Transformer.from_crs(4258, 25832).transform(
        48 + 45 / 60 + 17.6586 / 3600, 9.0016396
    )
    grid, said = moved(tmp_path, text, parameters)
    head = "CRS: EPSG:25832\nName,Northing (m),EASTING,h (m)\n"
    assert (grid, said) == (f'{head}007,"{north:.4f}",{east:.4f},360.33\n', "")
    back, _ = moved(tmp_path, grid, parameters, INVERSE=True)
    assert back.startswith("CRS: EPSG:4258\nName,Latitude (deg),LONGITUDE,h (m)\n")
    assert re.search(r'007,"48\.75490516\d",9\.001639(600|599|601),360\.33\n', back)
    fine, _ = moved(tmp_path, "id x y\n- deg deg\nA 9.00163960259 48.75490515892", parameters)
    assert re.fullmatch(r"id x y\n- m m\nA 500120\.51\d{4} 5400210\.33\d{4}", fine)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0°00'00.00\"N;0°00'01.00\"W", "0°00'00.00\"N;0°00'02.23\"E"),
        ("N 0 00 00.0;E 000 59 58.0", "N 0 00 00.0;E 001 00 01.2"),
        ("0:00.000;-0:00.010", "0:00.000;0:00.044"),
        ("0d0m0.0sN;0d0m1.0sW", "0d0m0.0sN;0d0m2.2sE"),
        ("0,00000°;0,00100 W", "0,00000°;0,00010 W"),
    ],
)
def test_degrees_keep_their_spelling(tmp_path, old, new):
    """On the equator at Greenwich, 100 m are 3.234 seconds."""
    parameters = between("EPSG:4326", "EPSG:4326", "+y=100")
    assert moved(tmp_path, f"id;lat;lon\nA;{old}", parameters)[0] == f"id;lat;lon\nA;{new}"


def test_feet_and_earth_centred_metres(tmp_path):
    text = "id,E_usft,N_usft,Elev_usft\nA,1000000.00,200000.00,39.37\n"
    found, _ = moved(tmp_path, text, between("EPSG:2263", "EPSG:32118"))
    assert found == "id,E_m,N_m,Elev_m\nA,304800.6096,60960.1219,12.0000\n"
    parameters = between("EPSG:4979", "EPSG:4978")
    found, _ = moved(tmp_path, "id,lat,lon,h\nA,45,10,100.0\n", parameters)
    assert found == "id,y,x,z\nA,784483.7023,4449028.1589,4487419.1195\n"
    with pytest.raises(QgsProcessingException, match="line 2: there is no height"):
        moved(tmp_path, "id,lat,lon\nA,45,10\n", parameters)


def test_what_is_doubtful_is_said(tmp_path, shift):
    found, said = moved(tmp_path, "id,E,N,lat,lon\nA,1,2,48.5,9.5\n", shift)
    assert found.endswith("A,1001,-198,48.5,9.5\n")
    assert "old place: lat, lon" in said and "rounded to 1 m" in said
    tilt = estimate(point_layer(SITE), point_layer(SITE[:, [2, 0, 1]]))["PARAMETERS"]
    found, said = moved(tmp_path, "id,x,y\nA,1.00,2.00\n", tilt, HEIGHT=7)
    assert found.endswith("A,7.00,1.00\n") and "[assumed-height]" in said


def test_the_control_settles_an_assumed_order(tmp_path):
    site = np.add(SITE, (1000, 9000, 0))
    parameters = estimate(point_layer(site), point_layer(np.add(site, (1, 2, 3))))["PARAMETERS"]
    found, said = moved(tmp_path, "1,1050.00,9050.00,5.00,oak\n", parameters)
    assert found == "1,1051.00,9052.00,8.00,oak\n" and "the other way round" in said
    printed = datumfit("apply", parameters, tmp_path / "in.txt").stdout
    assert list(map(float, printed.split()[1].split(","))) == pytest.approx([1, 1051, 9052, 8])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,x,y\n" + "A,1.5,2.5\n" * 7000 + "B,1.5,2.S\n", "line 7002, column y"),
        ("id,x,y,note\n" + "A,1.5,2.5,\n" * 7000 + "B,1,5,2,5,oak\n", "line 7002, column 5"),
        ("id,lat,lon\nA,48.5,9.5\n", "holds latitude and longitude"),
        ("110001+00000001 81..00+00001000 82..00+00002000 83..00+00003000 \n", "instrument's own"),
    ],
    ids=lambda value: value[:20],
)
def test_a_refusal_keeps_the_earlier_file(tmp_path, shift, text, message):
    (tmp_path / "out.txt").write_text("earlier")
    with pytest.raises(QgsProcessingException, match=message):
        moved(tmp_path, text, shift)
    assert (tmp_path / "out.txt").read_text() == "earlier" and len(list(tmp_path.iterdir())) == 2


def test_a_cancel_and_an_output_that_is_the_input_write_nothing(tmp_path, shift):
    path = tmp_path / "in.csv"
    path.write_text("id,x,y\n" + "A,1.5,2.5\n" * 20_000)
    values = {"INPUT": str(path), "PARAMETERS": shift}
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("datumfit:transformpoints", Cancelling(), OUTPUT=str(tmp_path / "out.csv"), **values)
    with pytest.raises(QgsProcessingException, match="also an input"):
        run("datumfit:transformpoints", OUTPUT=str(path), **values)
    assert list(tmp_path.iterdir()) == [path]


def test_it_streams(tmp_path, shift, monkeypatch):
    monkeypatch.setattr(cells, "_CHUNK", 200)
    path, mover = tmp_path / "in.csv", Mover(route_for(read_parameters(shift), None))
    path.write_text("id,x,y,note\n" + f"A,1.5,2.5,{'n' * 400}\n" * 20_000)
    source = PointList(str(path), ReadOptions(), False)
    tracemalloc.start()
    with (tmp_path / "out.csv").open("wb") as output:
        transform_list(source, output, mover, lambda share: None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 4


def test_the_command_prints_or_writes_and_heeds_a_stated_crs(tmp_path, shift):
    path, output = tmp_path / "in.csv", tmp_path / "out.csv"
    path.write_text("Job\nid;x;y\n007;1,00;0,25\n")
    assert (
        datumfit("apply", shift, path, "--same-layout").stdout
        == "Job\nid;x;y\n007;1001,00;-200,00\n"
    )
    path.write_text("# EPSG:32632\nid,x,y\nA,500000.00,5400000.00\n")
    command = ("apply", between("EPSG:25833", "EPSG:25833"), path, "--same-layout", "-o", output)
    assert "--points-crs" in datumfit(*command).stderr and not output.exists()
    assert datumfit(*command, "--points-crs", "EPSG:25833").returncode == 0
    assert output.read_text().endswith("A,500000.00,5400000.00\n")


def test_real_files_read_back_moved(tmp_path, shared_data, shift, identity):
    paths = list((shared_data / "survey-point-files").glob("[1Bt]*"))
    for path in paths:
        assert rewritten(tmp_path, path.read_bytes(), identity) == path.read_bytes()
        (tmp_path / "out.txt").write_bytes(rewritten(tmp_path, path.read_bytes(), shift))
        (before,), (after,) = read_points(path), read_points(tmp_path / "out.txt")
        np.testing.assert_allclose(after.coordinates, before.coordinates + SHIFT, 0, 1e-8)
        assert (after.ids, after.descriptions) == (before.ids, before.descriptions)
    assert len(paths) == 4


def test_any_bytes_are_refused_or_move_as_they_are_read(tmp_path, shift):
    generator, outcomes = random.Random(0), set()
    seeds = [
        b'id,x,y,z,desc\nA,1.50,2.50,3.50,"a, b"\nB,4.25,5.25,6.25,c\n',
        b"id x y z note\n1 200.50 100.50 10.50 oak\n2 201.50 101.50 11.50\n",
        b"Nr;E;N\r\n1;1.000,50;2,25\r\n2;3,50;4,25\r\n",
    ]
    for _ in range(300):
        data = bytearray(generator.choice(seeds))
        for _ in range(generator.randrange(1, 4)):
            at = generator.randrange(len(data) + 1)
            pieces = [generator.randbytes(1), b"", *(bytes([c]) for c in b',;"\n\t -.#e(:')]
            data[at : at + generator.choice([0, 0, 1])] = generator.choice(pieces)
        try:
            (tmp_path / "out.txt").write_bytes(rewritten(tmp_path, bytes(data), shift))
            before, after = (read_points(tmp_path / name)[0] for name in ("in.txt", "out.txt"))
        except DatumFitError:
            outcomes.add("refused")
            continue
        outcomes.add("moved")
        if not before.warnings:
            expected = before.coordinates + SHIFT
            np.testing.assert_allclose(after.coordinates, expected, atol=0.51, err_msg=str(data))
    assert outcomes == {"moved", "refused"}
