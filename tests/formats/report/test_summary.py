"""The summary in the site's own terms."""

import re

import numpy as np
import pytest

from datumfit.core.promise import Answer
from datumfit.formats.report.summary import lead_rows
from datumfit.formats.report.terms import Terms
from datumfit.formats.report.text import printout
from datumfit.solver import Model
from datumfit.solver.messages import Reader
from support.geodesy import cct, rotation
from support.solutions import site, solved

SOURCE = site(1, 12)[0]
MIDDLE = SOURCE.mean(axis=0)


def numbers(text):
    return [float(found) for found in re.findall(r"[-+]?\d+\.?\d*", text)]


def lead(*arguments, **options):
    return dict(lead_rows(solved(*arguments, **options)))


def test_shift_turn_scale_and_slope_are_those_put_in():
    centred = SOURCE - MIDDLE
    sin, cos = np.sin(np.radians(30.5)), np.cos(np.radians(30.5))
    east, north = (centred[:, :2] @ [[cos, -sin], [sin, cos]]).T * (1 + 50e-6)
    target = np.column_stack([east, north, centred[:, 2] - 40e-6 * east]) + MIDDLE + (1, -2, 3)
    solution = solved(SOURCE, target, model=Model.SITE_CALIBRATION)
    rows = dict(lead_rows(solution))
    assert list(rows)[:4] == ["Shift", "Turn", "Scale", "Slope"]
    assert rows["Shift"].startswith("+1.0000 m in X, -2.0000 m in Y, +3.0000 m in Z")
    assert "30°30′00.00″" in rows["Turn"] and numbers(rows["Scale"])[0] == 50
    assert numbers(rows["Slope"]) == [40, 270]
    assert "33.88889 gon" in dict(lead_rows(solution, "gon"))["Turn"]


def test_between_two_ellipsoids_the_shift_is_that_of_latitude_and_longitude():
    source = SOURCE * (1e-5, 1e-5, 1) + (9, 49, 0)
    local = "+proj=tmerc +lon_0=9.005 +lat_0=49.005 +ellps=GRS80"
    target = cct(f"+inv {local}", cct(local, source) + np.array([-70, 110, 48]))
    rows = lead(source, target, ("EPSG:4314", "EPSG:4258"))
    assert numbers(rows["Shift"]) == pytest.approx([-70, 110, 48], abs=0.01)
    flat = lead(source[:, :2], target[:, :2], ("EPSG:4314", "EPSG:4258"))
    assert "up" not in flat["Shift"] and "Slope" not in flat
    assert "two shifts, the turn and the scale" in flat["Determined"]
    assert "Chosen because both sides are on the Earth" in flat["Model"]


def test_a_local_site_on_the_earth_has_a_middle_and_a_true_bearing():
    local = "+inv +proj=tmerc +lon_0=9 +lat_0=49 +ellps=GRS80"
    target = cct(local, (SOURCE - MIDDLE) @ rotation(0, 0, 20).T)
    rows = lead(SOURCE, target, ("", "EPSG:4937"))
    assert numbers(rows["Shift"]) == pytest.approx([*MIDDLE, 9, 49, 0], abs=0.02)
    assert np.dot(numbers(rows["Turn"]), (3600, 60, 1)) == pytest.approx(20 * 3600, abs=1)


def test_millimetres_are_not_subtracted_from_metres():
    rows = lead(SOURCE * 1000, SOURCE + np.array([1, -2, 3]))
    both = [*MIDDLE * 1000, *MIDDLE + np.array([1, -2, 3])]
    assert numbers(rows["Shift"]) == pytest.approx(both, abs=0.01)


def test_a_country_and_a_scan_on_its_side_get_no_bearing():
    country = SOURCE * (0.005, 0.005, 1) + (9, 49, 0)
    assert "Shift" not in lead(country, country, ("EPSG:4937", "EPSG:4979"))
    rows = lead(SOURCE, SOURCE @ rotation(90, 0, 0).T)
    assert rows["Tilt"].startswith("90.000°") and not {"Turn", "Slope"} & set(rows)


def test_an_affine_model_is_scales_turn_and_shear():
    linear = rotation(0, 0, 10)[:2, :2] @ [[1.0003, 2e-4], [0, 0.9996]]
    rows = lead(SOURCE[:, :2], SOURCE[:, :2] @ linear.T, model=Model.AFFINE_2D)
    found = [numbers(rows[label])[0] for label in ("Scale X", "Scale Y", "Shear XY")]
    assert found == pytest.approx([300, -400, 200], abs=0.1) and "10°00′00" in rows["Turn"]


def test_a_2d_job_in_feet_reads_in_feet_in_its_details_too():
    source, target = (points[:, :2] for points in site(1, 12, noise=0.05))
    text = "\n".join(printout(solved(source, target, ("EPSG:2263",) * 2), Answer.MEETS))
    lead_, details = text.split("Details")
    assert re.search(r"RMS 0\.0\d\d US ft in plan\n", lead_) and " m" not in lead_.split("Shift")[0]
    assert "dX (US ft)" in details and "dZ" not in text and "0.3048" not in text
    assert "US survey feet" in details and "similarity-2d" not in text
    tx = float(re.search(r"\ntx {7}(\d+\.\d{4}) ± \S+ US ft\n", details)[1])
    assert tx == pytest.approx(500_000, abs=0.16)
    assert re.search(r"\nsigma0 +0\.0\d+ US ft .*\nRMS +0\.\d+ US ft ", details)


def test_zero_has_no_minus_and_a_small_length_keeps_its_digits():
    terms = Terms(decimals=2)
    assert (terms.number(-0.001), terms.number(np.nan)) == ("0.00", "")
    assert (terms.error(0.00234), terms.given(0.005)) == ("0.0023 m", "0.005 m")


@pytest.mark.parametrize(
    ("metres", "shown"),
    [
        (0.1 * 0.3048, "0.1 ft"),
        (0.1 * 1200 / 3937, "0.1 ft"),
        (0.125 * 0.3048, "0.125 ft"),
        (0.00005 * 0.3048, "0.00005 ft"),
        (2e6 * 0.3048, "2000000 ft"),
        (0.03, "0.03 m"),
    ],
)
def test_a_given_length_is_shown_as_it_was_typed(metres, shown):
    assert Terms(0.3048, "ft").given(metres) == shown


def test_prose_takes_the_decimal_mark_and_a_table_keeps_the_point():
    terms, show = Terms(0.3048, "ft", 2), Reader(decimal_mark=",").show
    kinds = terms.length, terms.error, terms.given, terms.number
    assert [show(kind(0.384048)) for kind in kinds] == ["1,26 ft", "1,3 ft", "1,26 ft", "1.26"]
