"""Tiles that adjoined still do, and control may be in a scan's pixels."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

import datumfit
from support.jobs import define, estimate, run, warned
from support.layers import point_layer
from support.rasters import middles, write_raster

pytestmark = pytest.mark.usefixtures("provider")
WEST, NORTH, CELL = 3_500_000.25, 5_400_060.25, 0.5


def moved(path, parameters, **values):
    values = {"INPUT": path, "PARAMETERS": parameters, "OUTPUT": f"{path}.out.tif", **values}
    return run("datumfit:transformraster", **values)


@pytest.mark.parametrize("elevation", [False, True])
@pytest.mark.parametrize("target", ["EPSG:25832", "EPSG:25833", "EPSG:4258"])
def test_warped_tiles_share_a_lattice_and_leave_no_gap(tmp_path, target, elevation):
    values = {"TX": 598, "TY": 74, "TZ": 418, "SOURCE_CRS": "EPSG:31467", "TARGET_CRS": target}
    parameters, cells, origin = define(**values), {}, None
    for index, (across, down) in enumerate(np.ndindex(2, 2)):
        placing = (WEST + 30 * across, CELL, 0, NORTH - 30 * down, 0, -CELL)
        tile = np.full((60, 60), 300 + index, np.float32)
        path = write_raster(tmp_path / f"{index}.tif", tile, placing, "EPSG:31467")
        new = gdal.Open(moved(path, parameters, ELEVATION=elevation, HEIGHT=300)["OUTPUT"])
        x, width, _, y, _, height = new.GetGeoTransform()
        origin = origin or (x, y, width, height)
        assert (width, height) == origin[2:] and (target == "EPSG:4258" or width == -height == CELL)
        corner = np.array([(y - origin[1]) / height, (x - origin[0]) / width])
        assert corner == pytest.approx(corner.round(), abs=1e-6)
        rows, columns = np.nonzero(new.GetRasterBand(1).GetMaskBand().ReadAsArray())
        for cell in (np.column_stack([rows, columns]) + corner.round()).tolist():
            cells[tuple(cell)] = cells.get(tuple(cell), 0) + 1
    filled = np.array(list(cells))
    assert set(cells.values()) == {1}  # none is in two tiles
    for row in np.unique(filled[:, 0]):
        columns = filled[filled[:, 0] == row, 1]
        assert len(columns) == np.ptp(columns) + 1


@pytest.mark.parametrize("rows", [-1, 1])
def test_control_in_the_pixels_of_a_roughly_placed_scan(tmp_path, rows):
    pixels = np.array([[10, 10], [190, 15], [180, 90], [20, 85], [100, 40.0]])
    true = pixels @ np.array([[2, 0.1], [0.1, -2]]) + (500_030, 5_400_020)
    layers = point_layer(pixels * (1, rows)), point_layer(true, "EPSG:25832")
    parameters = estimate(*layers, MODEL=9)["PARAMETERS"]
    rough = (500_000, 2.1, 0, 5_400_000, 0, -2.1)
    path = write_raster(tmp_path / "a.tif", np.ones((100, 200), np.uint8), rough, "EPSG:25832")
    result = moved(path, parameters)
    assert "pixels" in result["log"].warning("crs") and warned(result) == ["crs"]
    expected = datumfit.load(parameters).apply([[100.5, rows * 40.5]])
    assert middles(gdal.Open(result["OUTPUT"]), [40], [100]) == pytest.approx(expected)
    elsewhere = (600_000, *rough[1:])
    path = write_raster(tmp_path / "b.tif", np.ones((100, 200), np.uint8), elsewhere, "EPSG:25832")
    with pytest.raises(QgsProcessingException, match="switch the direction"):
        moved(path, parameters)
