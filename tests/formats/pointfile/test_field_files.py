"""Files as rovers, total stations and photogrammetry programs write them. All hold one site."""

import configparser
import random
from pathlib import Path

import numpy as np
import pytest

from datumfit.core import proj
from datumfit.core.control.stated import stated_system
from datumfit.core.proj.standalone import Pyproj
from datumfit.formats.pointfile import cells, words
from datumfit.formats.pointfile.read import ReadOptions, read_points
from datumfit.solver import DatumFitError

IDS = ["CP1", "CP2", "CP3", "CP4"]
GRID = np.array(
    [
        [500120.512, 5400210.334, 312.417],
        [500890.104, 5400145.902, 318.066],
        [500761.775, 5400930.418, 305.930],
        [500095.260, 5400858.671, 309.244],
    ]
)
DEGREES = np.array(
    [
        [9.001639603, 48.754905159, 360.329],
        [9.012109997, 48.754324904, 365.978],
        [9.010365514, 48.761382577, 353.842],
        [9.001296191, 48.760737601, 357.156],
    ]
)
LOCAL = (GRID - (499000, 5398000, 0)).round(3)
EMLID = (
    "Name,Code,Code description,Easting,Northing,Elevation,Description,Longitude,Latitude,"
    "Ellipsoidal height,Origin,Easting RMS,Northing RMS,Elevation RMS,Lateral RMS,Antenna height,"
    "Base easting,Base northing,Base elevation,CS name"
)
EMLID_ROW = "{id},CTL,,{E},{N},{H},nail,{lon},{lat},{h},Global,0.011,0.01,0.024,0.015,1.9,5,6,7,"


@pytest.fixture(autouse=True)
def as_in_the_command(monkeypatch):
    monkeypatch.setattr(proj, "_in_use", [Pyproj()])


def write(folder, header, row, encoding="utf-8", name="points.csv"):
    """E, N, H are the grid, lon, lat, h the degrees, and e, n the local grid."""
    keys = ("E", "N", "H", "lon", "lat", "h", "e", "n")
    table = np.column_stack([GRID, DEGREES, LOCAL[:, :2]]).tolist()
    lines = [row.format(id=id_, **dict(zip(keys, values))) for id_, values in zip(IDS, table)]
    path = folder / name
    path.write_bytes("\r\n".join([*filter(None, [header]), *lines, ""]).encode(encoding))
    return path


def holds(points, expected):
    return list(points.ids) == IDS and points.coordinates.tolist() == expected.tolist()


def said(points):
    return " ".join(warning.message for warning in points.warnings)


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Point,X(N),Y(E),H", "utf-8"),
        ("Point,X [North],Y [East],Z [Up]", "utf-8"),
        ("Pt,X_North,Y_East,Z", "utf-8"),
        ("Point No.,North (X) (m),East (Y) (m),Elevation (Z) (m)", "utf-8"),
        ("#Label,X/Northing,Y/Easting,Z/Altitude", "utf-8"),
        ("Point Name,Grid Northing (m),Grid Easting (m),Ortho. Hgt.", "utf-8"),
        ("Point,X (north),Y (east),H (m a.s.l.)", "utf-8"),
        ("Nr,X (północ),Y (wschód),Wysokość (m n.p.m.)", "utf-8"),
        ("PointID,N/m,E/m,H/m", "utf-8"),
        ("PT,XNORTH,YEAST,ZCOORD", "utf-8"),
        ("Punktnr.,Hochwert (X),Rechtswert (Y),Punkthöhe", "cp1252"),
        ("Pkt-Nr,X (H),Y (R),Höhe ü. NHN", "cp850"),
        ("N° point,Nord,Est,Altitude", "cp1252"),
        ("Numéro,Coordonnée Nord,Coordonnée Est,Élévation", "mac_roman"),
        ("Nº Punto,Norte (m),Este (m),Elevación", "cp1252"),
        ("Nome do ponto,Norte,Leste,Altitude ortométrica", "cp1252"),
        ("Nome punto,X_Nord,Y_Est,Quota", "cp1252"),
        ("Puntnummer,Noord,Oost,Hoogte NAP", "cp1252"),
        ("Nr punktu,Północ,Wschód,Wysokość", "cp1250"),
        ("Nazwa,X (północ),Y (wschód),Rzędna", "cp852"),
        ("Punkt,Północ,Wschód,Wysokość", "iso8859-2"),
        ("Имя,Север,Восток,Высота", "cp1251"),
        ("№ точки,Х (север) м,У (восток) м,Отметка", "cp866"),
        ("ТОЧКА,СЕВЕР,ВОСТОК,Н", "koi8-r"),
        ("Nokta No,Yukarı (X),Sağa (Y),Kot", "cp1254"),
        ("NOKTA ADI,KUZEY,DOĞU,YÜKSEKLİK", "cp857"),
        ("点名,北坐标,东坐标,高程", "gbk"),
        ("点号,纵坐标X（米）,横坐标Y（米）,高程H（米）", "gbk"),
        ("點號,北坐標,東坐標,高程", "cp950"),
        ("点名,X座標(北),Y座標(東),標高", "cp932"),
        ("測点名,北,東,高さ", "euc_jp"),
        ("点名,北坐标,东坐标,高程", "utf-16-le"),
    ],
)
def test_the_header_says_that_north_is_first(tmp_path, header, encoding):
    (points,) = read_points(write(tmp_path, header, "{id},{n},{e},{H}", encoding))
    assert holds(points, LOCAL) and not points.warnings


@pytest.mark.parametrize(
    ("header", "row", "encoding", "expected", "text"),
    [
        ("点名,X座標,Y座標,標高", "{id},{n},{e},{H}", "cp932", LOCAL, "X is north"),
        ("Имя;X;Y;H", "{id};{N};{E};{H}", "cp1251", GRID, "X is north"),
        ("Punktnummer Y X Höhe", "{id} {e} {n} {H}", "cp1252", LOCAL, "X is north"),
        ("Имя;X;Y;H", "{id};{E};{N};{H}", "cp1251", GRID, ""),
        ("id,x_scan,y_scan,z_scan", "{id},{e},{n},{H}", "utf-8", LOCAL, "are x_scan, y_scan"),
        ("id,E,N,Ground level,Rod height", "{id},{e},{n},{H},2", "utf-8", LOCAL, "Ground level."),
        ("Punkt;X;Y;Z", "{id};{e};{n};{H}", "cp1252", LOCAL, ""),
        ("id,x,y,z", "{id},{N},{E},{H}", "utf-8", GRID[:, [1, 0, 2]], "look like northings"),
    ],
)
def test_a_header_that_leaves_a_doubt_says_so(tmp_path, header, row, encoding, expected, text):
    (points,) = read_points(write(tmp_path, header, row, encoding))
    assert holds(points, expected) and text in said(points) and bool(text) == bool(points.warnings)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("{id},CTL,{N},{E},{H}", GRID),
        ("{id},CTL,{E},{N},{H}", GRID),
        ("{id},CTL,{n},{e},{H}", LOCAL),
        ("{id},S1,{n},{e},{H},iron pin", LOCAL),
        ("{id} 105 {n} {e} {H}", LOCAL),
        ("{id},,{e},{n},{H}", LOCAL),
        ("{id};;{N};{E};{H};", GRID),
        ("{id},{N},{E},{H},CTL", GRID),
        ("{id},{lon},{lat},{h}", DEGREES),
        ("{id},CTL,{lat},{lon},{h}", DEGREES),
        ("{id},{e},{n},{H},0.02,0.03", LOCAL),
        ("{id},3D GCP,{E},{N},{H},0.02,0.02", GRID),
    ],
)
def test_files_with_no_header(tmp_path, row, expected):
    (points,) = read_points(write(tmp_path, "", row))
    assert holds(points, expected) and "no header" in said(points)


@pytest.mark.parametrize(
    ("header", "row", "sets"),
    [
        (EMLID, EMLID_ROW, {"": GRID, "degrees": DEGREES, "latitude": DEGREES}),
        (EMLID, EMLID_ROW.replace("{E},{N},{H}", ",,"), {"": DEGREES}),
        (EMLID, EMLID_ROW.replace("{E},{N},{H}", "0.000,0.000,0.000"), {"": DEGREES}),
        ("Point,E,N,h,H", "{id},{E},{N},{h},{H}", {"": GRID, "H": GRID}),
        ("Point,B,L,H,h", "{id},{lat},{lon},{H},{h}", {"": DEGREES}),
        (
            "Point,Easting,Northing,Ellipsoid Height,Orthometric Height",
            "{id},{E},{N},{h},{H}",
            {"": GRID, "grid-ellipsoidal": np.column_stack([GRID[:, :2], DEGREES[:, 2]])},
        ),
        (
            "Name,Latitude (Global),Longitude (Global),Height (Global),Northing,Easting,Elevation",
            "{id},{lat},{lon},{h},{N},{E},{H}",
            {"": GRID, "degrees": DEGREES},
        ),
        (
            "Name,Local N,Local E,Local Height,Grid N,Grid E,Grid Height",
            "{id},{n},{e},{H},{N},{E},{H}",
            {"": GRID, "grid-2": LOCAL, "Local N": LOCAL},
        ),
        (
            "点名,编码,北坐标,东坐标,高程,纬度,经度,大地高,天线高",
            "{id},kzd,{N},{E},{H},{lat},{lon},{h},1.8",
            {"": GRID, "degrees": DEGREES},
        ),
        (
            "#Label,X/Easting,Y/Northing,Z/Altitude,X_error,Y_error,Z_error,X_est,Y_est,Z_est",
            "{id},{E},{N},{H},0.1,0.2,0.3,{e},{n},{H}",
            {"": GRID, "X_est": LOCAL},
        ),
        ("WKT,id,x,y,z", '"POINT Z ({E} {N} {H})",{id},{e},{n},{H}', {"": GRID, "grid": LOCAL}),
    ],
)
def test_the_likeliest_set_is_taken_and_another_can_be(tmp_path, header, row, sets):
    path = write(tmp_path, header, row)
    for name, expected in sets.items():
        (points,) = read_points(path, ReadOptions(coordinates=name))
        assert holds(points, expected), name
        assert len(sets) == 1 or ("set the coordinates to" in said(points)) == (not name)
    with pytest.raises(DatumFitError, match="no coordinates called 'moon'"):
        read_points(path, ReadOptions(coordinates="moon"))


def test_a_geometry_that_agrees_with_its_columns_is_no_choice(tmp_path):
    path = write(tmp_path, "WKT,id,x,y,z", '"POINT Z ({E} {N} {H})",{id},{E},{N},{H}')
    (points,) = read_points(path)
    assert holds(points, GRID) and not points.warnings


def test_a_rovers_two_sets_are_both_sides_with_its_crs_and_precision(tmp_path):
    path = write(tmp_path, EMLID, EMLID_ROW + "ETRS89 / UTM zone 32N + DHHN2016 height")
    source, target = read_points(path, ReadOptions(coordinates="both"))
    assert holds(source, DEGREES) and holds(target, GRID)
    assert [stated_system(side)[0].code for side in (source, target)] == [4258, 25832]
    assert (source.sigma.tolist(), target.sigma) == ([[0.011, 0.01, 0.024]] * 4, None)


def test_a_job_in_feet_has_its_precision_and_heights_in_feet(tmp_path):
    path = write(tmp_path, EMLID, EMLID_ROW + "NAD83(2011) / Illinois West (ftUS) + NAVD88 height")
    assert read_points(path)[0].sigma[0] == pytest.approx(np.array([11, 10, 24]) * 1.2 / 3937)
    assert read_points(path, ReadOptions(coordinates="degrees"))[0].z_unit == pytest.approx(
        0.3048006
    )


@pytest.mark.parametrize(
    ("names", "values", "expected"),
    [
        ("HRMS,VRMS", "0.01,0.02", [0.01, 0.01, 0.02]),
        ("Horiz. Precision (mm),Vert. Precision (mm)", "10,20", [0.01, 0.01, 0.02]),
        ("CQ 3D,CQ 2D,CQ 1D", "0.03,0.01,0.02", [0.01, 0.01, 0.02]),
        ("Std Dev n (m),Std Dev e (m),Std Dev u (m)", "0.02,0.01,0.03", [0.01, 0.02, 0.03]),
        ("sE,sN,sH", "0.01,0.02,0.03", [0.01, 0.02, 0.03]),
        ("sX,sY,sZ", "0.01,0.02,0.03", [0.01, 0.02, 0.03]),
        ("Hz Prec (1σ),Vt Prec (1σ)", "0.01,0.02", [0.01, 0.01, 0.02]),
        ("RMS,Precision (ppm)", "15,0.5", None),
        ("σN,σE,σH", "0.02,0.01,0.03", [0.01, 0.02, 0.03]),
        ("Accuracy_X/Y/Z_(m),Error_(m)", "0.005,", [0.005] * 3),
        ("Accuracy_X/Y_(m),Accuracy_Z_(m)", "0.01,0.02", [0.01, 0.01, 0.02]),
        ("СКО в плане,СКО по высоте", "0.01,0.02", [0.01, 0.01, 0.02]),
        ("水平精度,垂直精度", "0.01,0.02", [0.01, 0.01, 0.02]),
        ("HRMS,VRMS", "0.000,", None),
        ("HRMS,PDOP", "0.01,1.5", None),
    ],
)
def test_standard_deviations(tmp_path, names, values, expected):
    (points,) = read_points(write(tmp_path, f"id,E,N,H,{names}", "{id},{E},{N},{H}," + values))
    assert holds(points, GRID)
    assert points.sigma is None if expected is None else points.sigma.tolist() == [expected] * 4


def test_a_lettered_deviation_follows_its_letter(tmp_path):
    path = write(tmp_path, "id,X(N),Y(E),Z,RMS X,RMS Y,RMS Z", "{id},{N},{E},{H},0.01,0.02,0.03")
    assert read_points(path)[0].sigma[0].tolist() == [0.02, 0.01, 0.03]


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("id,Lon (W),Lat (S),h\nA,70.5,33.4,5", [-70.5, -33.4, 5]),
        ("id,Lon (W),Lat (N/S),h\nA,-70.5,33.4,5", [-70.5, 33.4, 5]),
        ("id,X (South),Y (West),H\nA,2900000,70000,5", [70000, 2900000, 5]),
        ("tz,ty,tx,sz,sy,sx,id\n6,5,4,3,2,1,A", [1, 2, 3]),
        ("```csv\nid,x,y,z\nA,１２．５,2,3\n```", [12.5, 2, 3]),
    ],
)
def test_unusual_forms(tmp_path, text, point):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    points = read_points(tmp_path / "a.csv")[0]
    assert points.coordinates.tolist() == [point] and not points.warnings


def test_rows_without_precision_or_position_are_named(tmp_path):
    path = tmp_path / "job.csv"
    path.write_text("#Pt,E,N,H,HRMS,VRMS\nA,1,2,3,.01,.02\nB,4,5,6,?,\nC,,,,,\n#Total,,,,.1,.1")
    (points,) = read_points(path)
    assert (points.ids, points.skipped) == (["A", "B"], ["C"])
    assert points.sigma.tolist() == [[0.01, 0.01, 0.02]] * 2
    assert "largest: B" in said(points) and "left out: C" in said(points)


@pytest.mark.parametrize(
    "top",
    [
        "EPSG:25832",
        "# CRS: epsg:25832\nid x y z",
        "Site 4, ETRS89 / UTM 32 (EPSG 25832)\nid x y z",
        "Coordinate system: ETRS89 / UTM zone 32N",
        '# CoordinateSystem: PROJCS["ETRS89 / UTM zone 32N",GEOGCS["ETRS89",DATUM["ETRS_1989",'
        'SPHEROID["GRS 1980",6378137,298.257222101]],PRIMEM["Greenwich",0],UNIT["degree",'
        '0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["central_meridian",9],'
        'PARAMETER["scale_factor",0.9996],PARAMETER["false_easting",500000],UNIT["metre",1],'
        'AUTHORITY["EPSG","25832"]]\n#Label X/Easting Y/Northing Z/Altitude',
    ],
)
def test_a_stated_crs(tmp_path, top):
    (points,) = read_points(write(tmp_path, top, "{id} {E} {N} {H}"))
    assert holds(points, GRID) and stated_system(points)[0].code == 25832


def test_each_side_may_state_its_crs(tmp_path):
    top = "# Source CRS: EPSG:4258\n# Target CRS: EPSG:25832\nid,sx,sy,tx,ty"
    sides = read_points(write(tmp_path, top, "{id},{lon},{lat},{E},{N}"))
    assert [stated_system(side)[0].code for side in sides] == [4258, 25832]


@pytest.mark.parametrize(
    ("row", "text"),
    [
        ("{id},{n},{e},{H},{E},{N},{H}", "X and Y of the source were swapped"),
        ("{id},{e},{n},{H},{N},{E},{H}", "X and Y of the target were swapped"),
        ("{id},{e},{n},{H},{E},{N},{H}", "bears out"),
    ],
)
def test_the_fit_settles_an_assumed_order(tmp_path, row, text):
    source, target = read_points(write(tmp_path, "", row))
    assert holds(source, LOCAL) and holds(target, GRID) and text in said(source)


def test_a_word_has_one_meaning():
    table = configparser.ConfigParser()
    table.read(Path(words.__file__).with_name("words.ini"), encoding="utf-8")
    lists = [item for name in table.sections() for item in table[name].items()]
    wrong = [
        word
        for key, listed in lists
        for word in listed.split()
        if key not in ("encodings", "x_is_north")
        and list(map(words.meaning, words.words_of(word))) != [key]
    ]
    assert len(lists) > 100 and wrong == []


@pytest.mark.parametrize("seed", range(12))
def test_where_the_blocks_end_changes_nothing(tmp_path, monkeypatch, seed):
    generator, mark = random.Random(seed), ",;\t "[seed % 4]
    table = np.random.default_rng(seed).integers(-(10**8), 10**8, (400, 3)) / 10_000
    lines = [mark.join(["id", "x", "y", "z", "note"])]
    for index, point in enumerate(table):
        odd = [
            '"two\nlines"' if mark != " " else "a b",
            '3" pin',
            "é",
            "x\n# 1\n",
            f"x\n{lines[0]}",
        ]
        note = generator.choice(odd) if generator.random() < 0.03 else "pin"
        lines.append(mark.join([f"P{index}", *(f"{value:.4f}" for value in point), note]))
    path = tmp_path / "long.txt"
    path.write_text("\n".join(lines), encoding="utf-8")
    monkeypatch.setattr(cells, "_CHUNK", 25 + seed)
    (points,) = read_points(path)
    assert points.coordinates.tolist() == table.tolist()
    text = "\n".join(lines).split("\n")
    assert [text[number - 1].split(mark)[0] for number in points.lines] == points.ids


@pytest.mark.parametrize(
    ("header", "row", "source"),
    [
        ("Station | Pit X | Pit Y| UTM (32) X| UTM (32) Y", "{id}|{e}|{n}|{E}|{N}", "Pit X, Pit Y"),
        ("id,N_plant,E_plant,Northing,Easting", "{id},{n},{e},{N},{E}", "N_plant, E_plant"),
        ("Nr;Werk Ost;Werk Nord;Land Ost;Land Nord", "{id};{e};{n};{E};{N}", "Werk Ost, Werk Nord"),
    ],
)
def test_two_sides_are_found_under_any_qualifiers(tmp_path, header, row, source):
    path = write(tmp_path, header, row)
    sides = read_points(path, ReadOptions(both_sides=True))
    assert [s.coordinates[:, :2].tolist() for s in sides] == [
        t[:, :2].tolist() for t in (LOCAL, GRID)
    ]
    assert f"the source is {source}, and" in said(sides[0])
    assert "or both" in said(read_points(path)[0])


@pytest.mark.parametrize("qualifier", ["Misclosure", "Velocity", "Base"])
def test_what_has_not_the_site_s_extent_is_no_side(tmp_path, qualifier):
    header = f"id,UTM X,UTM Y,UTM Z,{qualifier} X,{qualifier} Y"
    path = write(tmp_path, header, "{id},{E},{N},{H},0.0{h:.0f},0.00{H:.0f}")
    (points,) = read_points(path, ReadOptions(both_sides=True))
    assert holds(points, GRID) and not points.warnings


@pytest.mark.parametrize(("above", "below"), [(", ", " "), (" ", ","), (";", "\t"), (",", ";")])
def test_the_header_may_have_another_separator_than_the_rows(tmp_path, above, below):
    row = below.join(["{id}", "{N}", "{E}", "{H}"])
    (points,) = read_points(write(tmp_path, above.join(["id", "north", "east", "z"]), row))
    assert holds(points, GRID) and not points.warnings
