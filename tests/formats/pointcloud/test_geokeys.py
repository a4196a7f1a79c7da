"""The keys that GDAL writes for a CRS without its code say the same as the code."""

import struct

import laspy
import pytest
from osgeo import gdal, osr

from datumfit.core.crs.system import read_system, system_from, unidentified
from datumfit.formats.pointcloud.crs import stated

KEY_TAGS = {34735: 2, 34736: 8, 34737: 1}  # with the bytes in a value


def key_records(path):
    data = path.read_bytes()
    (start,) = struct.unpack_from("<I", data, 4)
    (count,) = struct.unpack_from("<H", data, start)
    return [
        laspy.VLR("LASF_Projection", tag, "", data[at : at + size * KEY_TAGS[tag]])
        for tag, _, size, at in struct.iter_unpack("<HHII", data[start + 2 :][: 12 * count])
        if tag in KEY_TAGS
    ]


@pytest.mark.parametrize("code", [2193, 31467, 2263, 5070, 3035, 28992, 3068, 5880, 3857])
def test_keys_with_parameters_are_the_crs_of_the_code(tmp_path, code):
    coded = read_system(f"EPSG:{code}")
    conversion = {**unidentified(coded.plan["conversion"]), "name": "Own"}
    own = system_from({**unidentified(coded.plan), "name": "Own", "conversion": conversion})
    raster = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "a.tif"), 1, 1)
    raster.SetSpatialRef(osr.SpatialReference(own.wkt))
    del raster
    records = key_records(tmp_path / "a.tif")
    header = laspy.LasHeader(version="1.2")
    header.vlrs.extend(records)
    assert stated(header).system.same_as(coded)
