"""Which files are taken for an instrument's, and what damage to one can lead to."""

import random
from pathlib import Path

import numpy as np
import pytest

from datumfit.formats.pointfile.instruments.detect import read_instrument
from datumfit.solver import DatumFitError

SAMPLES = sorted((Path(__file__).parent / "samples").iterdir())
EXAMPLES = Path(__file__).parents[4] / "examples"
every_sample = pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)


@every_sample
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_content_decides_whatever_the_name_encoding_and_line_ends(read, sample, encoding, end):
    text = "\n" + sample.read_text().replace("CP1", "Ké1")
    sides = read(text.replace("\n", end).encode(encoding), "points.csv")
    for ours, theirs in zip(sides, read_instrument(sample)):
        np.testing.assert_array_equal(ours.coordinates, theirs.coordinates)
        assert ours.ids == ["Ké1", *theirs.ids[1:]]
        assert len(ours.warnings) == (encoding == "cp1252")


@every_sample
def test_a_code_page_can_be_given(read, sample):
    side = read(sample.read_text().replace("CP1", "РП1").encode("cp1251"), encoding="cp1251")[0]
    assert (side.ids[0], side.warnings) == ("РП1", ())


def test_xml_may_declare_a_multibyte_encoding(read):
    text = '<?xml version="1.0" encoding="Shift_JIS"?><LandXML><CgPoint name="基準">1 2</CgPoint>'
    assert read(f"{text}</LandXML>".encode("shift_jis"))[0].ids == ["基準"]


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"110001,500.1,200.2,3.0\n110002,501.1,201.2,3.1\n",
        b"110001-12345678 500120.512 5400210.334\n",
        b"10.512-2210.334 11.512-2210.334 12.512-2210.334\n",
        b"JB,100.0,200.0,5.0\nMO,101.0,201.0,5.0\nSP,102.0,202.0,5.0\n",
        b"SP,PN,N ,E ,EL\n1,2,3,4,5\n",
        b"00NM,1,2,3\n08KI,4,5,6\n",
        b"id,x,y,note\nA,1,2,<LandXML>\n",
        b"JOB     100.0   200.0\nSTN     101.0   201.0\n",
        b"   0001 100.000 200.000 5.000\n",
        b'<?xml version="1.0"?><kml><!-- <LandXML> --></kml>',
        b"04 IP 100.0 200.0\n05 IP 101.0 201.0\n06 IP 102.0 202.0\n",
        b"05 100.0 200.0 5.0\n05 100.1 200.1 5.0\n",
        b"01 IP 100.0 200.0\n05 IP 101.0 201.0\n05 IP 101.0 201.0\n",
        b"PK\x03\x04\0\0\x01",
        "имя;x;y\nA;1;2\n".encode("utf-16"),
    ],
)
@pytest.mark.parametrize("name", ["points.gsi", "points.job"])
def test_other_files_are_left_alone(read, content, name):
    assert read(content, name) is None


def test_examples_folders_and_missing_files_are_left_alone():
    paths = [*EXAMPLES.rglob("*"), EXAMPLES / "missing.gsi"]
    assert [path for path in paths if read_instrument(path) is not None] == []


@pytest.mark.parametrize(
    ("content", "name", "said"),
    [
        (b"\x01\0\0\0job", "site.JOB", "Trimble .*JobXML"),
        (b"\x01\0\0\0", "site.crd", "Carlson coordinate .*CSV"),
        (b"\x01\0\0\0", "site.x01", "Leica DBX .*GSI"),
        (b"00NMSC V10-70       000127-Jun-23 14:21 111111\n", "a", "Trimble DC"),
        (b"CO,Nikon RAW data format V2.00\nCO,SITE\n", "a", "Nikon RAW"),
        (b"For M5|Adr 00001|TI  START\n", "a", "Zeiss"),
        (b"5=1\n37=100.000\n38=200.000\n39=5.000\n", "a", "Geodimeter"),
        (b"JOB     SITE,\nINST    GTS\nUNITS   M,D\n", "a", "GTS-7"),
        (b"     3.04".ljust(60) + b"RINEX VERSION / TYPE\n", "a", "RINEX .*Process it"),
        (b"$GPGGA,120000,4845.2,N,00900.1,E*4F\r\n" * 2, "a", "NMEA"),
        (b".HODE\n..TEGNSETT UTF-8\n.PUNKT 1:\n", "a", "SOSI .*KOF"),
        (b"#cP2024  1  1  0  0  0.00000000\n## 2295  86400.0\n", "a", "SP3"),
        (b" AB1234  DESIGNATION -  A 1\n AB1234  PID         -  AB1234\n", "a", "NGS datasheet"),
        (b"000010*80*0001MARK\n", "a", "Bluebook"),
        (b" MARK_GPS 1.0 2.0 3.0 0.01 0.02 0.03 2015.000\n", "a", "GAMIT"),
        (b'<?xml version="1.0"?>\n<DnaXmlFormat type="Station File">', "a", "DynaML"),
        (b"# job\n.Units Meters\nC 1 100.0 200.0 ! !\n", "a", "STAR.NET .*Adjust"),
        (b"@%Unit:  m\n@#1 1.0 2.0 3.0\n", "a", "SKI ASCII"),
        (b"LOCAL GEODETIC DATUM: IGS14\n\nNUM  STATION NAME  VX (M/Y)\n", "a", "Open the CRD"),
        (b"\x1f\x8b\x08\0", "a.snx.gz", "Unpack"),
    ],
)
def test_raw_and_binary_formats_are_refused_by_name(read, content, name, said):
    with pytest.raises(DatumFitError, match=said):
        read(content, name)


def damaged(data, chance):
    pieces = [
        b"",
        b"\0",
        b"\n",
        b" ",
        b",",
        b"-",
        b"0",
        b".",
        b"e308",
        b"nan",
        b"\xff",
        b"\xc2\xb2",
    ]
    for _ in range(chance.randint(1, 3)):
        at, other = chance.randint(0, len(data)), chance.randint(0, len(data))
        piece = chance.choice([*pieces, b"9" * 400, data[other : other + 40], chance.randbytes(1)])
        data = data[:at] + piece + data[at + chance.choice([0, 1, 1, 1, 8, 60]) :]
    return data


@every_sample
def test_damage_gives_points_or_an_error(read, sample):
    chance, outcomes = random.Random(sample.name), set()
    for _ in range(600):
        try:
            sides = read(damaged(sample.read_bytes(), chance))
        except DatumFitError:
            outcomes.add("error")
            continue
        for side in sides or ():
            outcomes.add("points")
            assert side.coordinates.shape == (len(side.ids), 3) and all(side.ids)
            assert np.isfinite(side.coordinates[:, :2]).all()
            assert not np.isinf(side.coordinates).any()
    assert outcomes == {"points", "error"}
