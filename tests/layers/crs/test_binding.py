"""Projections whose axes do not run east and north, on threads that come and go."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from osgeo import osr

from datumfit.layers.crs.binding import Osr
from support.geodesy import cct

DEGREES = np.random.default_rng(0).uniform((14, 49, 0), (16, 51, 900), (20, 3))


def on_a_new_thread(function, *arguments):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


@pytest.mark.parametrize("axis", ["wsu", "swu", "neu", "nwu", "esd"])
@pytest.mark.parametrize("name", ["tmerc +lon_0=15 +x_0=500 +units=ft", "krovak"])
def test_turned_axes_give_what_proj_gives_and_never_reach_gdals_cache(name, axis, monkeypatch):
    given, options = [], osr.CoordinateTransformationOptions
    set_operation = options.SetOperation

    def note(self, text):
        given.append(text)
        return set_operation(self, text)

    monkeypatch.setattr(options, "SetOperation", note)
    step, radians = (
        f"+proj={name} +axis={axis} +ellps=bessel",
        "+proj=unitconvert +xy_in=deg +xy_out=rad",
    )
    forward = f"+proj=pipeline +step {radians} +step {step}"
    back = f"+proj=pipeline +step +inv {step} +step +inv {radians}"
    grid = cct(forward, DEGREES)
    assert on_a_new_thread(Osr().run, forward, DEGREES) == pytest.approx(grid, abs=1e-6)
    assert on_a_new_thread(Osr().run, back, grid) == pytest.approx(DEGREES, abs=1e-9)
    assert len(given) == 2 and "+axis=" not in "".join(given)


def test_projs_own_way_is_found_on_a_thread_that_outlives_the_callers(monkeypatch):
    makers, create = set(), osr.CreateCoordinateTransformation

    def note(*systems):
        makers.add(threading.current_thread())
        return create(*systems)

    monkeypatch.setattr(osr, "CreateCoordinateTransformation", note)
    expected = cct("+proj=tmerc +lon_0=29 +axis=wsu +ellps=WGS84", [[29.5, -26, 0]])
    for _ in range(2):
        found = on_a_new_thread(
            Osr().reproject, "EPSG:4148", "EPSG:2053", np.array([[-26, 29.5, 0]])
        )
        assert found == pytest.approx(expected, abs=1e-6)
    assert [thread.is_alive() for thread in makers] == [True]


def test_many_points_from_two_threads_come_back_in_their_order():
    degrees = np.random.default_rng(0).uniform((14, 49, 0), (16, 51, 900), (8001, 3))
    steps = "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad +step +proj=utm +zone=33"
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(Osr().run, [steps] * 2, [degrees, degrees[::-1]])
    assert np.abs([first, second[::-1]] - cct(steps, degrees)).max() < 1e-6
