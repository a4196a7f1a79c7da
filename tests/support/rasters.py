"""Small rasters and point clouds for tests."""

import numpy as np
import pytest
from osgeo import gdal, gdal_array, osr


def write_raster(path, values, placing, crs="", prepare=None, options=()):
    """A GeoTIFF of (rows, columns) or (bands, rows, columns). `prepare` gets the open dataset."""
    values = values.reshape(-1, *values.shape[-2:])
    kind = gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype)
    size = values.shape[::-1]
    raster = gdal.GetDriverByName("GTiff").Create(str(path), *size, kind, list(options))
    if placing:
        raster.SetGeoTransform(placing)
    if crs:
        reference = osr.SpatialReference()
        reference.SetFromUserInput(crs)
        raster.SetSpatialRef(reference)
    if prepare:
        prepare(raster)
    raster.WriteRaster(0, 0, *size[:2], values.tobytes())
    return str(path)


def middles(raster, rows, columns):
    """(n, 2): the map positions of these cells' middles."""
    x, a, b, y, c, d = raster.GetGeoTransform()
    columns, rows = np.ravel(columns) + 0.5, np.ravel(rows) + 0.5
    return np.column_stack([x + a * columns + b * rows, y + c * columns + d * rows])


def write_cloud(path, points, version="1.4", point_format=7, scale=0.001, prepare=None):
    """A cloud whose attributes and extra bytes are all random."""
    laspy = pytest.importorskip("laspy")
    if str(path).endswith(".laz"):
        pytest.importorskip("lazrs")
    header = laspy.LasHeader(version=version, point_format=point_format)
    header.add_extra_dim(laspy.ExtraBytesParams("range", "f4"))
    header.scales = np.broadcast_to(scale, 3).astype(float)
    header.offsets = np.round(points.mean(axis=0), -3) if len(points) else np.zeros(3)
    cloud = laspy.LasData(header, laspy.ScaleAwarePointRecord.zeros(len(points), header=header))
    raw = cloud.points.array.view(np.uint8)
    raw[:] = np.random.default_rng(0).integers(0, 64, raw.shape)
    cloud.x, cloud.y, cloud.z = points.T
    if prepare:
        prepare(cloud)
    cloud.write(str(path))
    return str(path)


def read_cloud(path):
    cloud = pytest.importorskip("laspy").read(str(path))
    return cloud, np.column_stack([cloud.x, cloud.y, cloud.z])
