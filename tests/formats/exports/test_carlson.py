"""The export of control as a Carlson localization."""

from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from datumfit.core.control.pairing import pair
from datumfit.core.control.pairs import FitOptions
from datumfit.core.crs.frames import FrameOptions, SideChoice
from datumfit.core.crs.system import System, read_system
from datumfit.core.fitting.estimate import estimate
from datumfit.formats.exports.carlson import carlson_loc
from datumfit.formats.exports.trial import Trial
from datumfit.formats.pointfile.instruments.detect import read_instrument
from datumfit.formats.pointfile.instruments.loc import read_loc
from datumfit.solver import DatumFitError, Model, Role, Use

SITE = Path(__file__).parents[1] / "pointfile" / "instruments" / "samples" / "site.loc"
GNSS, LOCAL = read_instrument(SITE)


def fitted(source=GNSS, target=LOCAL, model=None, swap=False):
    sides = (
        SideChoice(
            read_system(s.crs) or System(),
            FrameOptions(z_unit=s.z_unit, swap_xy=w, xy_unit=s.xy_unit),
        )
        for s, w in ((source, False), (target, swap))
    )
    return estimate(pair(source, target), *sides, FitOptions(model)).parameters


def exported(parameters):
    draft = carlson_loc(Trial(parameters))
    assert draft.mismatch < 1e-5 and draft.text.isascii()
    return (*read_loc(Path("site.loc"), draft.text), " ".join(n.message for n in draft.notes))


def in_crs(code):
    moved = pyproj.Transformer.from_crs(4979, code, always_xy=True).transform(*GNSS.coordinates.T)
    return replace(GNSS, coordinates=np.column_stack(moved), crs=f"EPSG:{code}")


def values(text):
    def parsed(value):
        return float(value) if value[0].isdigit() else value

    found = ElementTree.fromstring(text).iter()
    return [(e.tag, e.get("id"), e.get("name"), parsed(e.get("value", "-"))) for e in found]


@pytest.mark.parametrize("model", [Model.SIMILARITY, Model.SITE_CALIBRATION])
@pytest.mark.parametrize("sides", [(GNSS, LOCAL), (LOCAL, GNSS)])
def test_a_localization_comes_out_as_it_went_in(sides, model):
    parameters = fitted(*sides, model)
    for way in (parameters, parameters.reversed()):
        draft = carlson_loc(Trial(way))
        assert (values(draft.text), draft.notes) == (values(SITE.read_text()), ())


@pytest.mark.parametrize(("code", "note"), [(4978, False), (32632, True)])
def test_a_geocentric_or_projected_side_is_written_in_degrees(code, note):
    gnss, _, said = exported(fitted(in_crs(code)))
    np.testing.assert_allclose(gnss.coordinates[:, :2], GNSS.coordinates[:, :2], 0, 1e-10)
    np.testing.assert_allclose(gnss.coordinates[:, 2], GNSS.coordinates[:, 2], 0, 1e-5)
    assert ("ellipsoidal" in said) == note


@pytest.mark.parametrize("code", [25832, 31467])
def test_a_map_grid_is_written_as_it_is(code):
    grid = in_crs(code)
    np.testing.assert_allclose(
        exported(fitted(grid, GNSS))[1].coordinates, grid.coordinates, 0, 1e-6
    )


def test_feet_and_swapped_axes_become_metres_east_and_north():
    stored = LOCAL.coordinates[:, [1, 0, 2]] / 0.3048
    feet = replace(LOCAL, coordinates=stored, xy_unit=0.3048, z_unit=0.3048)
    _, local, note = exported(fitted(target=feet, swap=True))
    np.testing.assert_allclose(local.coordinates, LOCAL.coordinates, 0, 1e-6)
    assert "metres" in note


def test_pairs_that_took_no_part_are_switched_off():
    parameters = fitted()
    control = replace(
        parameters.control,
        roles=[Role.CHECK, *[Role.CONTROL] * 3],
        weights=np.array([1.0, 0, 1, 2]),
        uses=[*[Use.FULL] * 3, Use.HEIGHT],
    )
    gnss, _, note = exported(replace(parameters, control=control, left_out=("CP3",)))
    assert (gnss.roles, gnss.uses[3]) == ([*[Role.OFF] * 3, Role.CONTROL], Use.HEIGHT)
    assert "weights" in note


def test_missing_heights_stay_missing():
    flat = replace(LOCAL, coordinates=LOCAL.coordinates * (1, 1, np.nan))
    gnss, local, note = exported(fitted(replace(GNSS, sigma=None), flat))
    np.testing.assert_array_equal(local.coordinates, flat.coordinates)
    assert (gnss.uses, gnss.sigma, note) == ([Use.POSITION] * 4, None, "")
    assert "did not check the heights" in exported(fitted(model=Model.SIMILARITY_2D))[2]


@pytest.mark.long
@given(st.text("<>&\"'é点;#x1", min_size=1))
def test_ids_stay_text(id_):
    ids = [id_, "A 1", "B", "C"]
    assert exported(fitted(replace(GNSS, ids=ids), replace(LOCAL, ids=ids)))[0].ids == ids


def test_what_the_format_cannot_hold_is_refused():
    ids = ["A\x01", "B", "C", "D"]
    on_its_side = replace(LOCAL, coordinates=LOCAL.coordinates[:, [1, 2, 0]], uses=None)
    for parameters, cause in (
        (replace(fitted(), control=None), "hold none"),
        (fitted(LOCAL, LOCAL), "needs one GNSS side"),
        (fitted(GNSS, in_crs(4978)), "needs one GNSS side"),
        (fitted(in_crs(4314), LOCAL), "needs one GNSS side"),
        (fitted(in_crs(32632), in_crs(25832)), "either side"),
        (fitted(replace(GNSS, crs="EPSG:4326+5773")), "ellipsoidal heights"),
        (fitted(replace(GNSS, uses=None), on_its_side), "90° from the vertical"),
        (fitted(replace(GNSS, ids=ids), replace(LOCAL, ids=ids)), "Rename the point"),
    ):
        with pytest.raises(DatumFitError, match=cause):
            carlson_loc(Trial(parameters))
