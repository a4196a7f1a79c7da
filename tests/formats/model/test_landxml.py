"""Outputs are read with ElementTree, and held against the transformation's own formula."""

import csv
import math
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from pyproj import Transformer

from datumfit.core.door.data import route_for
from datumfit.formats.kinds import format_of
from datumfit.formats.model.landxml import document
from datumfit.solver import DatumFitError
from datumfit.solver.errors import NOTE
from support.drawings import fitted, turn
from support.jobs import shift
from support.moving import by_command, by_dialog, by_processing, command

DESIGN = Path(__file__).with_name("design.xml").read_text(encoding="utf-8")
SITE = np.array([[0, 0, 8], [160, 0, 12], [0, 120, 14], [160, 120, 9], [70, 50, 10]], dtype=float)
OFFSET = np.array([500_000, 5_400_000, 200])
US_FOOT = 1200 / 3937


def similarity(degrees=30, scale=1.0, tilt=0.0):
    linear = scale * turn(degrees)[:3, :3] @ turn(tilt, 0)[:3, :3] @ turn(tilt, 1)[:3, :3]
    return lambda points: np.asarray(points, float) @ linear.T + OFFSET


def fit(formula, *crss, **options):
    return fitted(SITE, formula(SITE), *crss, **options)


class Moved:
    def __init__(self, folder, parameters, text=DESIGN, inverse=False, progress=lambda share: None):
        source, self.path = folder / "in.xml", folder / "out.xml"
        source.write_bytes(text.encode() if isinstance(text, str) else text)
        kind = format_of(source)
        route = route_for(parameters, kind.account(str(source)), inverse)
        said = kind.transform(str(source), str(self.path), route, progress)
        self.warnings = {each.code: each.message for each in said if each.code != NOTE}
        self.bytes = self.path.read_bytes()

    def find(self, path):
        steps = "/".join(f"{{*}}{step}" for step in path.split("/"))
        return ElementTree.fromstring(self.bytes).find(f".//{steps}")

    def value(self, path, attribute):
        return float(self.find(path).get(attribute))

    def numbers(self, path):
        return np.array(self.find(path).text.split(), float)

    def point(self, path):
        north, east, *level = self.numbers(path)
        return np.array([east, north, *level])


def near(expected, margin=2e-6):
    return pytest.approx(expected, abs=margin, rel=0)


def numbers_of(data):
    return [float(word) for word in re.findall(rb"(?<![\w.])-?\d+\.?\d*", data)]


@pytest.mark.parametrize("seed", range(4))
def test_a_similarity_keeps_everything_consistent(tmp_path, seed):
    degrees, k = np.random.default_rng(seed).uniform((0, 0.999), (360, 1.001))
    formula = similarity(degrees, k)
    out = Moved(tmp_path, fit(formula, model="levelled"))
    assert not out.warnings
    assert out.point("CgPoint[@name='B']") == near(formula([50, 50, 12]))
    assert out.point("P[@id='3']") == near(formula([0, 80, 12]))
    assert out.numbers("Breakline/PntList3D")[[4, 3, 5]] == near(formula([100, 0, 13]))
    assert out.point("Curve/Center") == near(formula([100, 50, 0])[:2])
    assert out.point("Spiral/PI") == near(formula([150, 90.047, 0])[:2])
    assert out.find("Spiral").get("radiusStart") == "INF"
    expected = {
        "Line dir": degrees,
        "Curve dirEnd": (degrees + 90) % 360,
        "RectStruct lengthDir": (degrees + 30) % 360,
        "Curve delta": 90,
        "Curve radius": 50 * k,
        "Curve staStart": 1000 + 100 * k,
        "Spiral radiusEnd": 200 * k,
        "Alignment length": (160 + 25 * math.pi) * k,
        "Alignment staStart": 1000,
        "StaEquation[2] staInternal": 1000 + 150 * k,
        "StaEquation[2] staBack": 5000 + 100 * k,
        "StaEquation[2] staAhead": 6000,
        "CrossSect sta": 1000 + 50 * k,
        "IrregularLine length": 70 * k,
        "Parcel/CoordGeom/Line length": 50 * k,
        "Parcel area": 0.06 * k**2,
        "Definition area2DSurf": 0.4 * k**2,
        "Definition elevMax": 200 + 13 * k,
        "Contour elev": 200 + 11 * k,
        "Invert elev": 200 + 8 * k,
        "Pipe length": 100 * k,
        "Pipe slope": 0.01,
        "CircPipe diameter": 254,
    }
    assert {key: out.value(*key.split()) for key in expected} == near(expected)
    assert out.value("CircCurve", "radius") == near(2000 * k, 1e-4)
    assert out.numbers("CircCurve") == near([1000 + 50 * k, 200 + 11 * k])
    assert out.numbers("FullSuperSta") == near([1000 + 100 * k])
    assert out.numbers("CrossSectPnt[2]") == near([4 * k, -0.1 * k])
    assert DESIGN[DESIGN.index("<Survey>") :].encode() in out.bytes
    back = Moved(tmp_path, fit(formula, model="levelled"), out.bytes, inverse=True)
    assert numbers_of(back.bytes) == near(numbers_of(DESIGN.encode()), 1e-4)


def test_under_a_tilt_each_level_changes_as_the_ground_does_at_its_place(tmp_path):
    formula = similarity(tilt=0.005)
    absolute = DESIGN.replace(">0 0</CrossSectPnt", ">0 11</CrossSectPnt").replace(
        "4 -0.1", "4 10.9"
    )
    out, other = Moved(tmp_path, fit(formula)), Moved(tmp_path, fit(formula), absolute)

    def level(*point):
        return formula(point)[2]

    assert not out.warnings
    ground = [level(0, 0, 9), level(100, 0, 13), level(150, 50, 14)]
    assert out.numbers("ProfSurf/PntList2D")[1::2] == near(ground)
    sides = [level(50, 10, 10.5), level(50, -10, 11.5)]
    assert out.numbers("CrossSectSurf/PntList2D")[1::2] == near(sides)
    assert out.numbers("CrossSectPnt[2]")[1] == near(level(50, -4, 10.9) - level(50, 0, 11))
    assert other.numbers("CrossSectPnt[2]")[1] == near(level(50, -4, 10.9))
    assert out.value("Struct[2]", "elevRim") == near(level(100, 5, 12))
    assert out.value("Pipe", "slope") == near((level(0, 5, 8) - level(100, 5, 7)) / 100)


@pytest.mark.parametrize(
    ("unit", "east", "north", "expected"),
    [
        ("decimal degrees", "90", "0", 59.5),
        ("decimal degrees", "270", "0", 300.5),
        ("grads", "300", "0", 300.5 / 0.9),
        ("radians", "0", "1.5707963268", math.radians(30.5)),
        ("decimal dd.mm.ss", "90.0000", "0.0000", 59.30),
        ("radians", "90", "0", 59.5),
    ],
)
def test_directions_are_counted_as_the_geometry_shows(tmp_path, unit, east, north, expected):
    text = re.sub(r'(dir|dirStart)="0"', rf'\1="{east}"', DESIGN)
    text = re.sub(r'(dirEnd|dirStart)="90"( staS|>)', rf'\1="{north}"\2', text)
    text = text.replace('directionUnit="decimal degrees"', f'directionUnit="{unit}"')
    out = Moved(tmp_path, fit(similarity(30.5)), text)
    assert out.value("Line", "dir") == near(expected)
    assert not out.warnings


def test_a_direction_whose_sense_nothing_shows_is_doubted(tmp_path):
    text = re.sub(r' dir\w{0,5}="\d+"', "", DESIGN)
    assert "which way" in Moved(tmp_path, fit(similarity()), text).warnings["reading"]


def test_curves_that_have_only_their_intersection_show_the_sense_by_their_hand(tmp_path):
    curve = '<Curve rot="cw" radius="50" dirStart="90" dirEnd="120"><PI>0 100</PI></Curve>'
    text = re.sub(r"<Line dir.*</Spiral>", curve, DESIGN, flags=re.DOTALL)
    out = Moved(tmp_path, fit(similarity(30, 1.001)), text)
    assert not out.warnings
    assert [out.value("Curve", name) for name in ("dirEnd", "radius")] == near([90, 50.05])
    assert "no place" in Moved(tmp_path, fit(similarity(tilt=0.005)), text).warnings["design-shape"]


def test_a_straight_that_is_left_out_still_counts(tmp_path):
    formula = similarity(tilt=0.005)
    out = Moved(tmp_path, fit(formula), re.sub(r"<Line dir.*|<StaEquation.*", "", DESIGN))
    assert out.numbers("CircCurve") == near([1050, formula([50, 0, 11])[2]])


def test_in_feet_every_quantity_follows_and_the_crs_is_stated(tmp_path):
    parameters = fit(
        lambda points: similarity()(points) / US_FOOT, "", "EPSG:2232", model="levelled"
    )
    out = Moved(tmp_path, parameters)
    assert not out.warnings
    assert out.find("Metric") is None
    assert out.find("Imperial").get("linearUnit") == "USSurveyFoot"
    assert out.find("CoordinateSystem").get("epsgCode") == "2232"
    expected = {
        "Alignment staStart": 1000 / US_FOOT,
        "StaEquation[2] staBack": 5100 / US_FOOT,
        "CircCurve radius": 2000 / US_FOOT,
        "Parcel area": 600 / US_FOOT**2,
        "CrossSect areaCut": 10 / US_FOOT**2,
        "Invert elev": 208 / US_FOOT,
        "CircPipe diameter": 10,
        "Pipe slope": 0.01,
        "RawObservation slopeDistance": 50.01 / US_FOOT,
        "RawObservation azimuth": 53.1301,
        "SurveyHeader temperature": 68,
    }
    assert {key: out.value(*key.split()) for key in expected} == near(expected, 1e-4)
    back = Moved(tmp_path, parameters, out.bytes, inverse=True)
    assert back.find("CoordinateSystem") is None
    assert back.find("Metric").get("linearUnit") == "meter"
    assert back.value("CircPipe", "diameter") == near(254)


def test_between_zones_lengths_and_directions_are_the_new_grid_s(tmp_path):
    to_zone = Transformer.from_crs(25832, 25833, always_xy=True).transform
    there = Moved(tmp_path, fit(similarity(0), "", "EPSG:25832", model="levelled")).bytes
    site = SITE + OFFSET
    parameters = fitted(site, np.column_stack(to_zone(*site.T)), "EPSG:25832", "EPSG:25833")
    out = Moved(tmp_path, parameters, there)
    start, end = (np.array(to_zone(500_000 + x, 5_400_000)) for x in (0, 100))
    assert not out.warnings
    assert out.point("Line/End") == near(end, 1e-5)
    assert out.value("Line", "length") == near(math.dist(start, end), 1e-5)
    assert out.value("Line", "dir") == near(
        np.degrees(np.arctan2(*(end - start)[::-1])) % 360, 1e-5
    )
    assert out.find("CoordinateSystem").get("epsgCode") == "25833"


def test_a_sheared_arc_stays_an_arc_and_is_named(tmp_path):
    shear = np.array([[1, 0.002, 0], [0, 1, 0], [0, 0, 1]])
    out = Moved(tmp_path, fit(lambda points: points @ shear.T + OFFSET, model="affine-2d"))
    radii = [
        math.dist(out.point("Curve/Center"), out.point(f"Curve/{e}")) for e in ("Start", "End")
    ]
    assert radii == near([out.value("Curve", "radius")] * 2)
    assert "Curve (Main road) in line 16" in out.warnings["design-shape"]


def test_a_mirror_changes_hands(tmp_path):
    out = Moved(tmp_path, fit(lambda points: points[:, [1, 0, 2]] + OFFSET, swap=True))
    assert list(out.warnings) == ["mirrored"]
    assert out.find("Curve").get("rot") == "cw"
    assert out.point("Curve/Center") == near([500_050, 5_400_100])
    assert out.value("Line", "dir") == near(90)
    assert out.numbers("CrossSectPnt[2]") == near([-4, -0.1])


@pytest.mark.parametrize(
    ("extra", "named"),
    [
        ('<Feature><Property label="pegNorthing" value="12.5"/></Feature>', "pegNorthing"),
        ('<x:Pole xmlns:x="urn:x">12.5 13.5 9.0</x:Pole>', "Pole"),
        ('<CgPoint name="G" latitude="48.1" longitude="9.2">1 2</CgPoint>', "latitude"),
    ],
)
def test_what_is_not_moved_is_named(tmp_path, extra, named):
    out = Moved(tmp_path, fit(similarity()), DESIGN.replace("</CgPoints>", f"{extra}</CgPoints>"))
    assert named in out.warnings["not-moved"]


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_only_numbers_change_in_any_encoding(tmp_path, codec):
    text = DESIGN.replace("\n", "\r\n")
    out = Moved(tmp_path, fit(similarity()), text.encode(codec))
    assert re.sub(r"[-\d.]", "", out.bytes.decode(codec)) == re.sub(r"[-\d.]", "", text)
    assert "<!-- checked 1.5 -->" in out.bytes.decode(codec)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DESIGN[:-200], "the XML is broken"),
        (DESIGN.replace("<LandXML ", '<!DOCTYPE LandXML [<!ENTITY a "1">]><LandXML '), "DOCTYPE"),
        (DESIGN.replace("80 0 12", "80,5 0 12"), "line 57: a coordinate"),
        (DESIGN.replace("80 0 12", "80 NaN 12"), "line 57: a coordinate"),
        (DESIGN.replace("1000 10<", "1000<"), "line 28: a coordinate"),
        (DESIGN.replace('"meter"', '"rod"'), "'rod' is unknown"),
        (DESIGN.replace("<CgPoints>", "<a>" * 99), "over the limit"),
    ],
    ids=range(7),
)
def test_a_bad_file_gets_its_cause_and_leaves_nothing(tmp_path, text, cause):
    with pytest.raises(DatumFitError, match=cause):
        Moved(tmp_path, fit(similarity()), text)
    assert [file.name for file in tmp_path.iterdir()] == ["in.xml"]


def test_the_size_limit_and_a_geographic_target_are_refused(tmp_path, monkeypatch):
    to_degrees = Transformer.from_crs(25832, 4258, always_xy=True).transform
    parameters = fit(lambda p: np.column_stack(to_degrees(*(p + OFFSET).T)), "", "EPSG:4258")
    with pytest.raises(DatumFitError, match="projected or local"):
        Moved(tmp_path, parameters)
    monkeypatch.setattr(document, "MOST_BYTES", 1000)
    with pytest.raises(DatumFitError, match="Export it in parts"):
        Moved(tmp_path, fit(similarity()))


def test_a_cancelled_run_keeps_the_earlier_file(tmp_path):
    def cancel(share):
        if share == 1:
            raise KeyboardInterrupt

    (tmp_path / "out.xml").write_text("earlier")
    with pytest.raises(KeyboardInterrupt):
        Moved(tmp_path, fit(similarity()), progress=cancel)
    assert (tmp_path / "out.xml").read_text() == "earlier"


@pytest.mark.parametrize("surface", [by_command, by_processing, by_dialog])
@pytest.mark.usefixtures("provider")
def test_every_surface_moves_it(tmp_path, surface):
    source = Path(__file__).with_name("design.xml")
    output, _ = surface("model", source, shift([100, 200, 3]), False, tmp_path / "out.xml")
    assert ElementTree.parse(output).find(".//{*}P").text == "200.000000 100.000000 12.000000"


@pytest.mark.usefixtures("provider")
def test_the_command_lists_the_points_unless_the_output_is_landxml(tmp_path):
    source, output = Path(__file__).with_name("design.xml"), tmp_path / "points.csv"
    command("apply", shift([100, 200, 3]), source, "-o", output)
    rows = list(csv.reader(output.read_text().splitlines()))
    assert [row[0] for row in rows[1:]] == ["A", "B"]
    assert list(map(float, rows[1][1:])) == near([120, 210, 14])


def test_a_real_subdivision_goes_there_and_back(tmp_path, shared_data):
    real = (shared_data / "landxml/subdivision.xml").read_bytes()
    site = SITE * (25, 25, 20) - (0, 0, 160)
    parameters = fitted(site, similarity()(site), "", "EPSG:2223", model="levelled")
    out = Moved(tmp_path, parameters, real)
    back = Moved(tmp_path, parameters, out.bytes, inverse=True)
    assert not out.warnings
    assert out.point("CgPoint") == near(similarity()([-626.27773323, 1145.99755444, 0]))
    assert numbers_of(back.bytes) == pytest.approx(numbers_of(real), rel=1e-9, abs=2e-6)
