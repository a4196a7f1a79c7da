"""Warps along chains that are more than a similarity."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsFeedback

from datumfit.core.chain.chain import Chain
from datumfit.core.chain.step import Step
from datumfit.core.door.data import route_for
from datumfit.formats.parameter_file import read_parameters
from datumfit.layers.raster.move import RasterOptions, transform_raster
from support.geodesy import cct, rotation
from support.jobs import define, shift
from support.rasters import middles, write_raster

pytestmark = pytest.mark.usefixtures("provider")

UTM = "+proj=utm +zone=32 +ellps=GRS80"


@dataclass(frozen=True)
class Bend(Step):
    """X moves by a function of Y, and then Y by one of X, so that it is undone exactly."""

    shape: object

    def apply(self, points):
        x = points[:, 0] + self.shape(points[:, 1])
        return np.column_stack([x, points[:, 1] + self.shape(x), points[:, 2]])

    def undo(self, points):
        y = points[:, 1] - self.shape(points[:, 0])
        return np.column_stack([points[:, 0] - self.shape(y), y, points[:, 2]])

    def record(self):
        return {}


@dataclass(frozen=True)
class Geoid(Step):
    path: str

    @property
    def text(self):
        return (f"+inv {UTM}", f'+proj=vgridshift +grids="{self.path}" +multiplier=1', UTM)

    def record(self):
        return {}


@dataclass(frozen=True, eq=False)
class Turn(Step):
    turn: np.ndarray

    @property
    def matrix(self):
        return np.pad(self.turn, (0, 1)) + np.diag([0, 0, 0, 1])

    def record(self):
        return {}


def along(*steps):
    return route_for(replace(read_parameters(define(TX=1)), link=Chain(steps)), None)


def warp(tmp_path, route, values, placing, **options):
    path, output = write_raster(tmp_path / "a.tif", values, placing), str(tmp_path / "b.tif")
    transform_raster(path, output, route, RasterOptions(**options), QgsFeedback())
    return gdal.Open(path), gdal.Open(output)


def largest_miss(tmp_path, route, truth, placing, size=(90, 1100)):
    """In cells. The bands hold each cell's row and column, so a new one says where it came from."""
    values = np.indices(size, "f8")
    old, new = warp(tmp_path, route, values, placing, resampling="bilinear", height=40)
    rows, columns = new.ReadAsArray()
    valid = new.GetRasterBand(1).GetMaskBand().ReadAsArray() > 0
    area = abs(np.prod(new.GetGeoTransform()[1::4]) / np.prod(placing[1::4]))
    assert valid.sum() * area == pytest.approx(np.prod(size), rel=0.05)
    assert (rows + columns)[valid].astype(bool).sum() > valid.sum() - 3  # all were filled
    inner = (rows > 1) & (rows < size[0] - 2) & (columns > 1) & (columns < size[1] - 2)
    start = middles(old, rows[inner], columns[inner])
    landed = truth(np.column_stack([start, np.full(len(start), 40)]))
    return np.abs(middles(new, *np.nonzero(inner)) - landed[:, :2]).max() / placing[1]


@pytest.mark.parametrize("angles", [(0, 0, 0), (8, -5, 20)])
@pytest.mark.parametrize(
    "shape",
    [lambda v: 0.3 * np.sin(v / 400), lambda v: 2 * np.sin(v / 15), lambda v: abs(v % 90 - 45) / 9],
    ids=["gentle", "wavy", "creased"],
)
def test_a_warp_follows_a_step_that_proj_has_no_text_for(tmp_path, shape, angles):
    turn, bend = rotation(*angles), Bend(shape)
    route = along(*read_parameters(shift((5e5, 5e6, 9), turn=turn)).link, bend)

    def truth(points):
        return bend.apply(points @ turn.T + (5e5, 5e6, 9))

    assert largest_miss(tmp_path, route, truth, (0, 0.5, 0, 80, 0, -0.5)) < 0.01
    assert not [name for name in gdal.ReadDir("/vsimem/") or () if "datumfit" in name]


def test_heights_follow_such_a_step(tmp_path):
    bend = Bend(lambda v: 2 * np.sin(v / 15))
    slope = np.tile(np.arange(70) + 0.5, (60, 1))  # the height is X
    route = along(*read_parameters(define(TZ=5)).link, bend)
    new = warp(tmp_path, route, slope, (0, 1, 0, 60, 0, -1), elevation=True)[1]
    heights = new.ReadAsArray()
    inner = (heights > 6) & (heights < 74)
    back = bend.undo(np.column_stack([middles(new, *np.nonzero(inner)), heights[inner]]))
    assert len(back) > 3500 and back[:, 2] == pytest.approx(back[:, 0] + 5, abs=0.001)


@pytest.fixture
def geoid(tmp_path):
    """48 m at 9° east, and 10 m more for each degree."""
    (tmp_path / "my grids").mkdir()
    values = np.tile(np.array([38, 48, 58], "f4"), (3, 1))
    path = tmp_path / "my grids" / "the geoid.tif"
    return Geoid(write_raster(path, values, (7.5, 1, 0, 50.5, 0, -1), "EPSG:4258"))


def undulation(points):
    return 48 + 10 * (cct(f"+inv {UTM}", points)[:, 0] - 9)


@pytest.mark.parametrize("tilt", [0.0001, 4])
def test_a_warp_passes_a_geoid_whose_path_has_spaces(tmp_path, geoid, tilt):
    turn = rotation(tilt, -tilt, 10)
    route = along(geoid, Turn(turn))

    def truth(points):
        return (points + np.outer(undulation(points), (0, 0, 1))) @ turn.T

    assert largest_miss(tmp_path, route, truth, (51e4, 1, 0, 54e5, 0, -1), (40, 300)) < 0.01


def test_heights_take_the_geoid(tmp_path, geoid):
    route, flat = along(geoid), np.full((20, 30), 100.0)
    new = warp(tmp_path, route, flat, (51e4, 100, 0, 54e5, 0, -100), elevation=True)[1]
    places = np.column_stack([middles(new, *np.indices((20, 30))), np.zeros(600)])
    assert new.ReadAsArray().ravel() == pytest.approx(100 + undulation(places), abs=1e-4)


def test_new_cells_that_have_no_way_back_stay_empty(tmp_path):
    class Bounded(Bend):
        def undo(self, points):
            back = super().undo(points)
            return np.where(np.abs(back[:, :1] - 25) < 28, back, np.inf)

    turn, bend = rotation(0, 0, 30), Bounded(lambda v: np.sin(v / 15))

    def truth(points):
        return bend.apply(points) @ turn.T

    route = along(bend, Turn(turn))
    assert largest_miss(tmp_path, route, truth, (0, 0.5, 0, 40, 0, -0.5), (80, 100)) < 0.01
