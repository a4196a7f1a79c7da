"""SINEX, Bernese CRD and KOF."""

from pathlib import Path

import numpy as np
import pyproj
import pytest

from datumfit.core.control.precision import Axes, matrices
from datumfit.formats.pointfile.instruments import geodetic, sinex_blocks
from datumfit.formats.pointfile.read import ReadOptions, read_points
from datumfit.solver import DatumFitError, Role

SAMPLES = Path(__file__).parent / "samples"
SNX, CRD, KOF = ((SAMPLES / name).read_text() for name in ("day.snx", "week.crd", "site.kof"))
MARK = np.array([4157222.543, 664789.307, 4774952.099])
RATE = np.array([-0.014, 0.018, 0.011])
TYPES = ("STAX", "STAY", "STAZ", "VELX", "VELY", "VELZ")


def sinex(solutions, covariance=None, form="", more=""):
    """`solutions` are the key, the date and the values of each."""
    rows = [(kind, *each[:2], value) for each in solutions for kind, value in zip(TYPES, each[2])]
    sigma = np.full(len(rows), 0.002) if covariance is None else np.diag(covariance) ** 0.5
    lines = [SNX.partition("+SOLUTION")[0] + more + "+SOLUTION/ESTIMATE"]
    for at, (kind, key, date, value) in enumerate(rows):
        unit = "m" if kind[0] == "S" else "m/y"
        lines.append(f"{at + 1:6} {kind} {key} {date} {unit} 2 {value:.14E} {sigma[at]:.9E}")
    lines.append("-SOLUTION/ESTIMATE")
    if form:
        matrix = {
            "COVA": covariance,
            "CORR": covariance / np.outer(sigma, sigma) + np.diag(sigma - 1),
            "INFO": np.linalg.inv(covariance) * 2.5,  # without its variance factor
        }[form[2:]]
        lines.append(f"+SOLUTION/MATRIX_ESTIMATE {form}")
        for at, row in enumerate(matrix):
            first, end = (0, at + 1) if form[0] == "L" else (at, len(row))
            for start in range(first, end, 3):
                terms = " ".join(f"{term:.14E}" for term in row[start : min(start + 3, end)])
                lines.append(f"{at + 1:6}{start + 1:6} {terms}")
        lines.append(f"-SOLUTION/MATRIX_ESTIMATE {form}")
    return "\n".join(lines)


def test_real_files_give_what_their_source_says(shared_data):
    names = ("auspos.snx", "bernese.crd", "UTM32_EN.kof", "fossegata.kof")
    snx, crd, utm, bare = (read_points(shared_data / "geodetic-files" / n)[0] for n in names)
    for side, id_, count, crs, place in (
        (snx, "STR1", 15, "EPSG:9988", (-4467103.4135, 2683039.4829, -3666948.4849)),
        (crd, "0ABI", 7, "EPSG:8227", (2233557.47676, 761080.39008, 5906186.08412)),
        (utm, "07-187", 1, "EPSG:25832", (594137.802, 6589107.923, 0)),
        (bare, "Tot2", 6, "", (624566.246, 6569591.801, 72.808)),
    ):
        assert (len(side.ids), side.crs) == (count, crs)
        np.testing.assert_allclose(side.coordinates[side.ids.index(id_)], place, rtol=0, atol=1e-4)
    assert (snx.epoch, crd.epoch) == pytest.approx(
        (2025 + 332.5 / 365, 2018 + 275.5 / 365), abs=1e-9
    )


@pytest.mark.parametrize("form", [f"{t} {kind}" for t in "LU" for kind in ("COVA", "CORR", "INFO")])
def test_every_form_of_matrix_gives_the_covariance_at_the_common_epoch(read, form):
    root = np.random.default_rng(3).normal(0, 0.001, (12, 20))
    whole = root @ root.T
    early = ("OLD A 1", "10:001:00000", [*MARK, *RATE])
    late = [(f"{id_} A 1", "15:001:00000", MARK + 100) for id_ in ("B", "C")]
    (side,) = read(sinex([early, *late], whole, form))
    assert (side.epoch, side.axes) == (2015, Axes.XYZ)
    np.testing.assert_allclose(side.coordinates[0], MARK + 5 * RATE, rtol=0, atol=1e-7)
    carried = whole[:3, :3] + 5 * (whole[:3, 3:6] + whole[3:6, :3]) + 25 * whole[3:6, 3:6]
    expected = [carried, whole[6:9, 6:9], whole[9:, 9:]]
    np.testing.assert_allclose(matrices(side.sigma, side.correlation), expected, rtol=1e-6)


@pytest.mark.parametrize(("date", "taken"), [("98", 1), ("05", 1), ("12", 2), ("20", 3)])
def test_of_several_solutions_the_one_for_the_epoch_is_taken(read, date, taken):
    spans = "".join(f" S A {n} P {y}:001:00000\n" for n, y in ((3, 18), (1, "01"), (2, 10)))
    solutions = [(f"S A {n}", f"{date}:001:00000", MARK + n) for n in (1, 2, 3)]
    other = ("S B 1", f"{date}:001:00000", MARK)
    (side,) = read(sinex([*solutions, other], more=f"+SOLUTION/EPOCHS\n{spans}-SOLUTION/EPOCHS\n"))
    assert side.ids == ["S A", "S B"] and f"S A ({taken})" in side.warnings[0].message
    np.testing.assert_allclose(side.coordinates, [MARK + taken, MARK], rtol=0, atol=1e-7)


def test_a_station_that_cannot_be_carried_to_the_epoch_is_named(read):
    dates = {"A": "19:001", "B": "21:001", "C": "21:002", "D": "21:002"}
    (side,) = read(sinex([(f"{id_} A 1", f"{date}:00000", MARK) for id_, date in dates.items()]))
    assert [warning.ids for warning in side.warnings] == [("A",)]


@pytest.mark.parametrize(
    ("line", "made", "crs"),
    [("INPUT  IGS08", "21", 7789), ("INPUT", "12", 5332), ("OUTPUT  In IGb08", "21", 9015)],
)
def test_an_assumed_frame_is_said_unless_the_crs_is_given(tmp_path, line, made, crs):
    path = tmp_path / "day.snx"
    path.write_text(SNX.replace("REFERENCE FRAME    ITRF14", line).replace("21:185", f"{made}:185"))
    (side,) = read_points(path)
    assert (side.crs, [w.code for w in side.warnings]) == (f"EPSG:{crs}", ["assumed-crs"])
    assert read_points(path, ReadOptions(crs=("EPSG:4936",)))[0].warnings == ()


def test_each_frame_s_code_is_the_geocentric_crs_of_that_name():
    register = pyproj.database.query_crs_info("EPSG", "GEOCENTRIC_CRS")
    named = [(each, found) for each in register if (found := geodetic.frames_in(each.name))]
    plain = [(each, found) for each, found in named if each.name.isalnum()]
    assert len(plain) > 30
    assert [each.name for each, found in plain if found != {f"EPSG:{each.code}"}] == []


@pytest.mark.parametrize("text", [SNX, CRD, KOF], ids=["snx", "crd", "kof"])
def test_text_copied_from_a_web_page_reads_alike(read, text):
    (ours,), (theirs,) = read(text.replace(" ", "\xa0")), read(text)
    np.testing.assert_array_equal(ours.coordinates, theirs.coordinates)


def test_bernese_names_flags_and_datum(read):
    more = (
        "  4  CP2 99999M002  1.0 2.0 3.0\n  5  GONE  0.0 0.0 0.0\n  6  PIER 7  1.0 2.0 4.0    R\n"
    )
    (side,) = read(CRD + more)
    assert side.ids == ["CP1", "CP2", "CP3", "CP2 99999M002", "PIER 7"]
    assert (side.crs, side.epoch, side.skipped) == ("EPSG:8227", 2021.5, ["GONE"])
    assert side.roles == [Role.CONTROL] * 3 + [Role.OFF] * 2
    (side,) = read(CRD.replace("IGS14_0", "MINE"))
    assert (side.crs, [w.code for w in side.warnings]) == ("", ["assumed-crs"])


@pytest.mark.parametrize(
    ("text", "crs", "said"),
    [
        (KOF, "EPSG:25832", ""),
        (KOF.replace("  ", "\t").replace("\t22 0301", "     22 0301"), "EPSG:25832", ""),
        (KOF.replace("$111", "$211"), "EPSG:25832", "were swapped"),
        (KOF.replace("  22 0301", "  99 0301"), "", "system 99"),
        (KOF.replace(" 01 ", "-01 "), "", ""),
    ],
)
def test_kof_order_and_system(read, text, crs, said):
    (side,) = read(text)
    assert (side.ids, side.crs, len(side.warnings)) == (["CP1", "CP2", "CP3"], crs, bool(said))
    assert all(said in warning.message for warning in side.warnings)
    expected = [[590890.104, 6640145.902, 318.066], [590761.775, 6640930.418, np.nan]]
    np.testing.assert_array_equal(side.coordinates[1:], expected)


def test_a_given_crs_settles_the_order_of_kof_with_no_header(tmp_path):
    path = tmp_path / "ntm.kof"
    path.write_text(" 05 A   112892.810   1217083.640 1.000\n")
    (side,) = read_points(path)
    assert (side.coordinates[0, 1], side.warnings[0].code) == (112892.81, "assumed-columns")
    assert read_points(path, ReadOptions(crs=("EPSG:5110",)))[0].coordinates[0, 0] == 112892.81


def test_kof_precisions_follow_their_point_and_its_axes(read):
    precision = " 51   0.0070   0.0080   0.0130  1.0000 -0.1000  0.4000  1.0000  0.2000  1.0000"
    (side,) = read(KOF.replace(" 09 91", precision).replace(" 05 CP2", " 50 CP2"))
    np.testing.assert_allclose(side.sigma, [[0.008, 0.007, 0.013]] * 3)
    np.testing.assert_allclose(side.correlation[0], [-0.1, 0.2, 0.4])
    assert np.isnan(side.coordinates[1, 2])
    assert [warning.ids for warning in side.warnings] == [("CP2",), ("CP2", "CP3")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SNX.partition("     7 STAX")[0], "ends within its block SOLUTION/ESTIMATE"),
        (SNX.replace("m    2 0.66", "mm   2 0.66"), "line 11: this is not an estimate in metres"),
        (SNX.replace("STAY   CP1", "STAX   CP1"), "STAX of CP1 is given twice"),
        (SNX.replace("0.10000000000000E-05  0.1", "0.90000000000000E-05  0.1"), "CP1"),
        (SNX.replace("COVA", "SRIF"), "unknown kind"),
        (SNX.partition("+SOLUTION/ESTIMATE")[0], "no estimated positions"),
        (CRD.replace("664789.307", "664789,307"), "line 7: this is not a station"),
        (CRD.replace("2021-07", "2021-13"), "is not a date"),
        (KOF.replace("590120.512", "590120,512"), "line 4"),
        (KOF + KOF.replace("  22 0301", "  23 0301"), "changes its coordinate system"),
    ],
)
def test_faults_are_named(read, text, cause):
    with pytest.raises(DatumFitError, match=cause):
        read(text)


def test_an_information_matrix_has_a_limit(read, monkeypatch):
    monkeypatch.setattr(sinex_blocks, "MOST_INVERTED", 2)
    with pytest.raises(DatumFitError, match="over 2 parameters"):
        read(SNX.replace("COVA", "INFO"))
