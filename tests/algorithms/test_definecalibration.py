"""Calibrations as they are printed, against bearings and distances worked by hand and PROJ."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

import datumfit
from support.geodesy import cct
from support.jobs import datumfit as command
from support.jobs import run, warned

pytestmark = pytest.mark.usefixtures("provider")
US_FOOT = 1200 / 3937
POINTS = np.array([[1000, 5000, 10], [2500, 5900, 80], [300, 7000, -40.0]])
MINE = {"FROM_X": 1000, "FROM_Y": 5000, "TO_X": 412345.678, "TO_Y": 6543210.987}
TURNED = {**MINE, "ROTATION": 12.3015, "SCALE": 0.9996, "TARGET_CRS": "EPSG:28350"}


def define(**values):
    return run("datumfit:definecalibration", PARAMETERS="TEMPORARY_OUTPUT", **values)


def moved(points, **values):
    return datumfit.load(define(**values)["PARAMETERS"]).apply(np.array(points, dtype=float))


def traverse(points, degrees=12.3015, scale=0.9996, start=(1000, 5000), end=None):
    """Each point is set out from the new origin, by its bearing plus the angle."""
    east, north = (points[:, :2] - start).T
    bearing, distance = np.arctan2(east, north) + np.radians(degrees), np.hypot(east, north) * scale
    x, y = end or (MINE["TO_X"], MINE["TO_Y"])
    return np.column_stack([x + distance * np.sin(bearing), y + distance * np.cos(bearing)])


def pair(target, source=POINTS[1, :2]):
    return " ".join(f"{value:.4f}" for value in (*source, *target))


def close(found, wanted):
    np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    ("values", "degrees"),
    [
        ({}, 12.3015),
        ({"ROTATION_SENSE": 1}, -12.3015),
        ({"ROTATION_UNIT": 1}, 12 + 30 / 60 + 15 / 3600),
        ({"ROTATION_UNIT": 2}, 12.3015 * 360 / 400),
    ],
)
def test_clockwise_adds_the_angle_to_every_bearing(values, degrees):
    found = moved(POINTS, **TURNED, **values, HEIGHT_SHIFT=-3, SLOPE_X=20, SLOPE_Y=-50)
    close(found[:, :2], traverse(POINTS, degrees))
    close(found[:, 2], [7, 77 + 0.03 - 0.045, -43 - 0.014 - 0.1])


def test_each_side_has_its_own_unit():
    values = {**TURNED, "TARGET_CRS": "EPSG:2232", "HEIGHT_SHIFT": 100}
    found = moved(POINTS, **values, SOURCE_CRS="EPSG:26913")
    close(found[:, :2], traverse(POINTS, scale=0.9996 / US_FOOT))
    close(found[:, 2], POINTS[:, 2] / US_FOOT + 100)
    close(moved(POINTS, **values, SOURCE_XY_UNIT=1), found)
    close(moved(POINTS, **values)[:, :2], traverse(POINTS))
    assert "taken to be in US survey feet" in " ".join(define(**values)["log"].info)


def test_a_combined_factor_lengthens_grid_distances_to_the_ground():
    values = {"FROM_X": 1000, "FROM_Y": 5000, "SCALE": 0.9997, "SCALE_KIND": 1}
    ground = moved(POINTS, SOURCE_CRS="EPSG:2232", **values)
    close(ground[:, :2], (POINTS[:, :2] - (1000, 5000)) / 0.9997 + (1000, 5000))
    close(moved(ground, TARGET_CRS="EPSG:2232", **values), POINTS)


@pytest.mark.parametrize(
    ("source", "target", "plain"),
    [
        ("EPSG:5513", "EPSG:5514", lambda p: -p[:, ::-1]),  # south and west to east and north
        ("EPSG:2048", "EPSG:32734", lambda p: -p),  # west and south
        ("EPSG:31467", "EPSG:25832", lambda p: p),  # northing first, and stored easting first
    ],
)
def test_clockwise_is_as_seen_from_above_on_any_axes(source, target, plain):
    values = {**TURNED, "SOURCE_CRS": source, "TARGET_CRS": target}
    wanted = traverse(plain(POINTS[:, :2] - (1000, 5000)), start=(0, 0))
    close(moved(POINTS, **values)[:, :2], wanted)


def test_a_geographic_side_is_projected_at_its_origin_or_as_the_other_side():
    gnss = np.array([[9.01, 48.51, 300], [8.98, 48.49, 320]])
    values = {**TURNED, "SOURCE_CRS": "EPSG:4258", "FROM_X": 9, "FROM_Y": 48.5}
    local = cct("+proj=tmerc +lon_0=9 +lat_0=48.5 +ellps=GRS80", gnss)
    close(moved(gnss, **{**values, "TARGET_CRS": ""})[:, :2], traverse(local, start=(0, 0)))
    utm = cct("+proj=utm +zone=33 +ellps=GRS80", np.vstack([gnss, [9, 48.5, 0]]))
    found = moved(gnss, **{**values, "TARGET_CRS": "EPSG:25833"})
    close(found[:, :2], traverse(utm[:2], start=utm[2, :2]))


def test_a_pair_that_hits_is_no_warning():
    result = define(**TURNED, KNOWN_PAIR=pair(traverse(POINTS)[1] + (0.003, 0.004)))
    assert warned(result) == [] and result["MISS_H"] == pytest.approx(0.005, abs=1e-4)
    at_origin = define(**TURNED, KNOWN_PAIR=pair(traverse(POINTS)[0], POINTS[0, :2]))
    assert "other sense of rotation hits it too" in " ".join(at_origin["log"].info)


@pytest.mark.parametrize(
    ("truth", "words"),
    [
        (traverse(POINTS, -12.3015), "With the rotation anticlockwise, the"),
        (traverse(POINTS, 12.3015 * 0.9), "With the rotation in gon, the"),
        (traverse(POINTS, 12.5 + 15 / 3600), "With the rotation in packed"),
        (traverse(POINTS, 192.3015), "With half a turn"),
        (traverse(POINTS, scale=1 / 0.9996), "With the reciprocal of the scale, the"),
        (traverse(POINTS, scale=0.9996 * 0.3048), "With the source in feet, the"),
        (traverse(POINTS, start=(5000, 1000)), "exchanged in the origin in the source, the"),
        (traverse(POINTS[:, 1::-1], start=(5000, 1000)), "With X and Y swapped in the source, the"),
        (traverse(POINTS, start=(412345.678, 6543210.987), end=(1000, 5000)), "two origins"),
        (
            traverse(POINTS, -12.3015, 1 / 0.9996, (412345.678, 6543210.987), (1000, 5000)),
            "the other way round, the",
        ),
        (traverse(POINTS, -12.3015 * 0.9), "anticlockwise, and the rotation in gon, the"),
        (traverse(POINTS) + 7, "No other convention hits it"),
    ],
)
def test_a_pair_that_misses_names_the_convention_that_hits(truth, words):
    result = define(**TURNED, KNOWN_PAIR=pair(truth[1]))
    assert words in result["log"].warning("known-pair")
    miss = np.hypot(*(truth - traverse(POINTS))[1])
    assert result["MISS_H"] == pytest.approx(miss, abs=1e-3)
    assert [w.code for w in datumfit.load(result["PARAMETERS"]).warnings] == ["known-pair"]


def test_a_miss_in_height_alone():
    known = pair([*traverse(POINTS)[1], 50], POINTS[1])
    result = define(**TURNED, HEIGHT_SHIFT=30, KNOWN_PAIR=known)
    assert "the height shift's other sign" in result["log"].warning("known-pair")
    assert result["MISS_V"] == pytest.approx(60)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({}, "No calibration is given"),
        ({"FROM_X": 1}, "incomplete"),
        ({**MINE, "SCALE": -40}, "ppm or a factor"),
        ({**MINE, "ROTATION": 12.75, "ROTATION_UNIT": 1}, "60 or more"),
        ({**MINE, "SOURCE_CRS": "EPSG:4326"}, "cannot be in"),
        ({**MINE, "SOURCE_CRS": "EPSG:4978"}, "geocentric"),
        ({**MINE, "SOURCE_CRS": "EPSG:25832", "SOURCE_XY_UNIT": 2}, "is not in feet"),
        ({**MINE, "TEXT": "1 0 0 0 1 0"}, "only one of them"),
        ({**MINE, "KNOWN_PAIR": "1 2 3"}, "four numbers"),
        ({**MINE, "GEOID": "/usr/share/proj/egm96_15.gtx"}, "A geoid needs"),
    ],
)
def test_refusals(values, words):
    with pytest.raises(QgsProcessingException, match=words):
        define(**values)


def test_the_command_gives_the_same(tmp_path):
    flags = "--from 1000 5000 --to 412345.678 6543210.987 --scale 0.9996 --rotation -12d30m15s"
    known = pair(traverse(POINTS, 12.5 + 15 / 3600)[1]).replace(" ", ",")
    done = command("calibration", *flags.split(), "--known", known, "-o", tmp_path / "mine.json")
    assert "[known-pair]" in done.stderr and "anticlockwise" in done.stderr
    found = datumfit.load(tmp_path / "mine.json").apply(POINTS)
    close(found[:, :2], traverse(POINTS, -12.5 - 15 / 3600))
