"""Which of PROJ's grids are offered as geoids."""

import shutil
import struct

import numpy as np
import pytest
from osgeo import gdal, osr

from datumfit.core.fitting.solution import reopen
from datumfit.formats.parameter_file import read_parameters
from datumfit.layers.crs.geoids import covering_geoids
from support.jobs import SITE, estimate
from support.layers import point_layer


def write_gtx(path, west, south, value):
    header = struct.pack(">4d2i", south, west, 1, 1, 3, 3)
    path.write_bytes(header + np.full(9, value, ">f4").tobytes())


@pytest.fixture
def folder(tmp_path):
    """A further folder of PROJ's."""
    earlier = osr.GetPROJSearchPaths()
    osr.SetPROJSearchPaths([*earlier, str(tmp_path)])
    yield tmp_path
    osr.SetPROJSearchPaths(earlier)


def offered(longitude, latitude, crs="EPSG:4979"):
    points = SITE / (1e4, 1e4, 1) + (longitude, latitude, 0)
    path = estimate(point_layer(points, crs), point_layer(points, crs))["PARAMETERS"]
    return covering_geoids(reopen(read_parameters(path)))


def test_only_geoids_that_cover_the_control_and_the_most_local_first(provider, folder, shared_data):
    polish = next((shared_data / "trimble-job").glob("*.tif"))
    shutil.copy(polish, folder)
    write_gtx(folder / "town.gtx", 17, 53, 30)
    write_gtx(folder / "west.gtx", 259, 39, -25)
    write_gtx(folder / "terrain.gtx", 17, 53, 900)
    write_gtx(folder / "empty.gtx", 17, 53, -88.8888)
    write_gtx(folder / "vertconc.gtx", 259, 39, 0.5)
    gdal.Translate(str(folder / "picture.tif"), str(folder / "town.gtx"))
    (folder / "broken.tif").write_text("no grid")
    ours = {path.name for path in folder.iterdir()}
    assert [name for name in offered(18, 54) if name in ours] == ["town.gtx", polish.name]
    assert [name for name in offered(-100, 40) if name in ours] == ["west.gtx"]
    assert offered(18, 54, "") == []
