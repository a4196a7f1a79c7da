"""GSI, SDR and RW5."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from datumfit.formats.pointfile.instruments.detect import read_instrument
from datumfit.solver import DatumFitError, Role

SAMPLES = Path(__file__).parent / "samples"
SDR, RW5 = ((SAMPLES / f"job.{kind}").read_text() for kind in ("sdr", "rw5"))
SITE = [[1120.512, 2210.334, 312.417], [1890.104, 2145.902, 318.066], [1761.775, 2930.418, 305.93]]
A1 = "110001+000000A1 81..00+00001000 82..00+00002000 83..00+00003000 \n"


def test_gsi_16():
    (side,) = read_instrument(SAMPLES / "instrument.gsi")
    assert side.ids == ["CP1", "CP2", "CP3", "CP4"]
    assert side.coordinates[0].tolist() == [500120.512, 5400210.334, 312.417]
    assert (side.xy_unit, side.warnings, side.roles) == (1, (), None)


def test_a_real_gsi_8_job_keeps_its_stations_and_its_reused_numbers(shared_data):
    (side,) = read_instrument(shared_data / "instruments" / "leica_gsi8_ertola.gsi")
    assert len(side.ids) == 689 + 4 > len(set(side.ids))
    assert (side.ids[0], side.coordinates[0].tolist()) == ("1", [515.836, 525.871, 3.079])
    assert side.coordinates[side.ids.index("STAZLIB3")].tolist() == [519.659, 465.244, -0.588]
    assert [warning.ids for warning in side.warnings] == [("STAZ02", "STAZ03"), ("132",)]
    assert [id_ for id_, role in zip(side.ids, side.roles) if role is Role.OFF] == ["132"]


@pytest.mark.long
@given(
    st.sampled_from([("0", 3, 1), ("1", 3, 0.3048), ("6", 4, 1), ("7", 4, 0.3048), ("8", 5, 1)]),
    st.sampled_from([("", 8), ("*", 16), ("", 16)]),
    st.lists(st.integers(-(10**8) + 1, 10**8 - 1), min_size=3, max_size=3),
    st.from_regex(r"[A-Z1-9]([A-Z0-9 .+-]{0,5}[A-Z0-9])?", fullmatch=True),
)
def test_gsi_units_signs_and_widths(read, unit, form, values, id_):
    (digit, decimals, metres), (mark, width) = unit, form
    words = [f"8{i}..0{digit}{v:+0{width + 1}d}" for i, v in enumerate(values, 1)]
    (side,) = read(f"{mark}110001+{id_.rjust(width, '0')} {' '.join(words)}\r\n")
    assert side.ids == [id_]
    assert side.coordinates[0].tolist() == [float(f"{v}e-{decimals}") for v in values]
    assert side.xy_unit == side.z_unit == metres


def test_gsi_never_gives_a_target_its_station_s_coordinates(read):
    shot = "110002+000000B2 22.102+10000000 31..00+00005000 84..10+00007000 85..10+00008000\n"
    station = "16....+000000S1 84..10+00007000 85..10+00008000 86..10+0000----\n"
    (side,) = read("410001+000FENCE 42....+00000001\n" + A1 + shot + station)
    assert (side.ids, side.skipped) == (["A1", "S1"], ["B2"])
    np.testing.assert_array_equal(side.coordinates[1], [7, 8, np.nan])


@pytest.mark.parametrize(("text", "names"), [(SDR, ["NAIL", "PIN"]), (RW5, ["NAIL, BENT", "PIN"])])
def test_north_comes_first_and_a_restated_station_counts_once(read, text, names):
    (side,) = read(text)
    assert (side.ids, side.coordinates.tolist()) == (["CP1", "CP2", "CP3"], SITE)
    assert (side.descriptions, side.xy_unit, side.warnings) == ([*names, ""], 1, ())


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        (SDR.replace(" 111111", " 121111"), 0.3048),
        (SDR.replace(" 111111\n", " 121111\n13DU3:US Feet:\n"), 1200 / 3937),
        ("00NMSDR33\n" + SDR.partition("\n")[2], None),
        (RW5.replace("UN1", "UN0"), 0.3048),
        (RW5.replace("MO,AD0,UN1", "--MO,AD0,UN2"), 1200 / 3937),
    ],
)
def test_units_are_stated_and_the_numbers_kept(read, text, metres):
    (side,) = read(text)
    assert (side.xy_unit, side.z_unit, side.coordinates.tolist()) == (metres, metres, SITE)


def test_sdr_with_east_first_says_so(read):
    (side,) = read(SDR.replace(" 111111", " 111121"))
    assert side.coordinates[0].tolist() == [2210.334, 1120.512, 312.417]
    assert "order east, north" in side.warnings[0].message


def test_sdr_2x_and_its_transmission_marks(read):
    text = "\x02\n00NMSDR20 V03-05        27-Jun-23 14:21 111111\n08KI00122210.334001120.51200\n"
    (side,) = read(text + "09F100120013100.000000\n\x0300000\n")
    assert (side.ids, side.skipped, len(side.warnings)) == (["12"], ["13"], 1)
    np.testing.assert_array_equal(side.coordinates, [[1120.512, 2210.334, np.nan]])
    assert "no end mark" in read(text)[0].warnings[0].message


@pytest.mark.parametrize(
    ("text", "eastings"),
    [
        (SDR + f"08TP{'CP3':>16}{'2930.420':16}1761.770\n", [1761.775, 1761.77]),
        (SDR + f"08AJ{'CP3':>16}{'2930.420':16}1761.770\n", [1761.77]),
        (SDR + f"DD08TP{'CP3':>16}{'2930.420':16}1761.770\n", [1761.775]),
        (RW5 + "GS,PNCP3,N 2930.42,E 1761.77,EL305.9\n", [1761.77]),
        (RW5 + "AP,PNCP3,N2930.42,E1761.77,EL305.9\n", [1761.77]),
        (RW5 + "--SP,PNCP3,N 2930.42,E 1761.77,EL305.9\n", [1761.775]),
        (RW5 + "DP,PNCP3\n", []),
    ],
)
def test_later_records_repeat_adjust_or_delete_a_point(read, text, eastings):
    assert read(text)[0].coordinates[2:, 0].tolist() == eastings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (A1 + A1[:-5], "line 2: '83..00.00003' is not a GSI word"),
        (A1.replace("81..00", "81..02"), "line 1: .* is not a length"),
        (A1.replace("+00001000", "+0000I000"), "is not a length"),
        (A1[:-1] + A1, "word 11 is given twice"),
        (A1[16:], "has no id"),
        (A1 + A1.replace("..00", "..01"), "changes its unit"),
        ("110001+00000100 21.102+11545200 22.102+09885300\n", "Leica GSI file with no point coord"),
        (SDR.replace("1120.512", "1120,512"), "line 3: '1120,512' is not a number"),
        (SDR.replace(" 111111", " 171111"), "unit '7' is unknown"),
        (RW5.replace("N 2210.3340", "N 2210,3340"), "line 3: '3340' is not a field"),
        (RW5 + "MO,AD0,UN0\n", "changes its unit"),
        (RW5.partition("SP")[0] + "SS,OP1,FP2,AR0,ZE90,SD10\n", "RW5 file with no point coord"),
    ],
)
def test_faults_are_named(read, text, cause):
    with pytest.raises(DatumFitError, match=cause):
        read(text)


def off(side):
    return [id_ for id_, role in zip(side.ids, side.roles or ()) if role is Role.OFF]


@pytest.mark.parametrize(("north", "expected"), [("5402", ["ST1"]), ("2", [])])
def test_zeros_are_a_placeholder_only_far_from_the_rest(read, north, expected):
    rows = [("02", "ST1", "0.000", "0.000"), ("08", "A", north + "10.3", "12.5")]
    rows.append(("08", "B", north + "45.9", "90.1"))
    lines = [f"{kind}TP{id_:>16}{n:16}{e:16}" for kind, id_, n, e in rows]
    (side,) = read("\n".join([SDR.partition("\n")[0], *lines]))
    assert off(side) == expected == [id_ for w in side.warnings for id_ in w.ids]


def test_an_overwritten_rw5_point_is_named_and_not_averaged(read):
    (side,) = read(RW5 + "--GS,PNCP2,N 2145.9100,E 1890.1100,EL318.3000,--PIN\n")
    assert side.coordinates[side.ids.index("CP2")].tolist() == [1890.11, 2145.91, 318.3]
    assert [warning.ids for warning in side.warnings] == [("CP2",)]


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ("", "--Localization File: C:\\site.loc", ["CP2"]),
        ("--Localization File: C:\\site.loc", "--Localization File: D:\\job\\SITE.loc", []),
        ("--GPS Scale: 1.00000000", "--GPS Scale: 1.00040000", ["CP2"]),
        ("", "--Localization File: None\n--GPS Scale: 1.00000000", []),
    ],
)
def test_gnss_points_from_before_a_change_of_frame_are_off(read, before, after, expected):
    (side,) = read(f"{before}\n{RW5}{after}\n--GS,PNCP4,N 28.67,E 10.26,EL309.2,--\n")
    assert off(side) == expected == [id_ for w in side.warnings for id_ in w.ids]
