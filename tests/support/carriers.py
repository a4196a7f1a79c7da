"""The same points in each kind of data, written and read by GDAL, laspy and ezdxf."""

import math
import re
import struct
from xml.sax.saxutils import escape

import ezdxf
import laspy
import numpy as np
from osgeo import gdal, ogr

from support.rasters import write_raster
from support.spellings import judge, reference

_CELLS = 24
_LAYER_FORMATS = {"esri": (".shp", "ESRI Shapefile"), "proj": (".fgb", "FlatGeobuf")}
_DXF_UNITS = {6: 1.0, 2: 0.3048, 21: 1200 / 3937}


def write_layer(stem, points, spelling, text):
    is_esri = spelling == "esri"
    suffix, driver = _LAYER_FORMATS.get(spelling, (".gpkg", "GPKG"))
    path = stem.with_suffix(suffix)
    data = ogr.GetDriverByName(driver).CreateDataSource(str(path))
    crs = None if is_esri else reference(text or 'LOCAL_CS["Undefined Cartesian SRS"]')
    layer = data.CreateLayer("points", crs, ogr.wkbPoint25D, ["SPATIAL_INDEX=NO"])
    layer.CreateField(ogr.FieldDefn("id"))
    layer.StartTransaction()
    for row, (x, y, z) in enumerate(points.tolist()):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature["id"] = f"P{row}"
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POINT Z ({x!r} {y!r} {z!r})"))
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    if is_esri:
        stem.with_suffix(".prj").write_text(text, "utf-8")
    return path


def write_terrain(stem, points, spelling, text):
    """The plane that the points lie on, with a wide margin. A code becomes GeoTIFF keys."""
    middle, (width, height) = points.mean(axis=0), np.ptp(points[:, :2], axis=0) * 3 / _CELLS
    slopes = np.linalg.lstsq((points - middle)[:, :2], (points - middle)[:, 2], rcond=None)[0]
    steps = np.arange(_CELLS) + 0.5 - _CELLS / 2
    values = middle[2] + slopes[0] * width * steps - slopes[1] * height * steps[:, None]
    west, north = middle[:2] + np.array([-width, height]) * _CELLS / 2
    path, has_keys = stem.with_suffix(".tif"), spelling == "code"
    write_raster(path, values, (west, width, 0, north, 0, -height), text * has_keys)
    if not has_keys:
        beside = f"<PAMDataset><SRS>{escape(text)}</SRS></PAMDataset>"
        stem.with_suffix(".tif.aux.xml").write_text(beside, "utf-8")
    return path


def write_list(stem, points, spelling, text):
    rows = [f"P{n},{x:.11f},{y:.11f},{z:.6f}" for n, (x, y, z) in enumerate(points.tolist())]
    path = stem.with_suffix(".csv")
    path.write_text("\n".join([*[f"# {text}"] * bool(text), "id,x,y,z", *rows, ""]), "utf-8")
    return path


def write_las(stem, points, spelling, text):
    """A code becomes the keys of LAS 1.2."""
    codes = [int(code) for code in re.findall(r"\d+", text)] if text.startswith("EPSG:") else []
    is_angular = bool(text) and judge(text).is_angular
    header = laspy.LasHeader(version="1.2" if spelling == "code" else "1.4", point_format=0)
    header.scales = np.array([*[1e-10 if is_angular else 1e-5] * 2, 1e-5])
    header.offsets = points.mean(axis=0)
    if codes:
        keys = [(1024, 1 + is_angular), *zip((2048 if is_angular else 3072, 4096), codes)]
        numbers = [1, 1, 0, len(keys), *(n for key, code in keys for n in (key, 0, 1, code))]
        record = 34735, "", struct.pack(f"<{len(numbers)}H", *numbers)
    else:
        header.global_encoding.wkt, record = bool(text), (2112, "", text.encode() + b"\0")
    header.vlrs.extend([laspy.VLR("LASF_Projection", *record)] * bool(text))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = points.T
    cloud.write(str(stem.with_suffix(".las")))
    return stem.with_suffix(".las")


def write_drawing(stem, points, spelling, text):
    """It states a unit, and no CRS."""
    unit = judge(text).xy_unit if text else 1.0
    code = next((c for c, size in _DXF_UNITS.items() if math.isclose(size, unit)), 0)
    drawing = ezdxf.new("R2000", units=code)
    for point in points.tolist():
        drawing.modelspace().add_point(point)
    drawing.saveas(stem.with_suffix(".dxf"))
    return stem.with_suffix(".dxf")


WRITERS = {
    "layer": write_layer,
    "raster": write_terrain,
    "list": write_list,
    "cloud": write_las,
    "drawing": write_drawing,
}


def read(kind, path, near):
    """Its points; for a raster, its heights at the points `near`."""
    if kind == "layer":
        data = ogr.Open(str(path))
        return np.array([f.GetGeometryRef().GetPoint() for f in data.GetLayer(0)])
    if kind == "list":
        rows = (line.split(",") for line in path.read_text("utf-8").splitlines())
        return np.array([row[1:] for row in rows if re.fullmatch(r"P\d+", row[0])], float)
    if kind == "cloud":
        return laspy.read(str(path)).xyz
    if kind == "drawing":
        return np.array([point.dxf.location.xyz for point in ezdxf.readfile(path).modelspace()])
    raster = gdal.Open(str(path))
    cells = raster.ReadRaster(buf_type=gdal.GDT_Float64)
    values = np.frombuffer(cells).reshape(raster.RasterYSize, -1)
    x, a, b, y, c, d = raster.GetGeoTransform()
    place = np.linalg.solve([[a, b], [c, d]], (near[:, :2] - (x, y)).T) - 0.5
    (column, row), (across, down) = np.floor(place).astype(int), place % 1
    heights = sum(
        values.take(np.ravel_multi_index((row + j, column + i), values.shape, "clip")) * u * v
        for i, u in enumerate((1 - across, across))
        for j, v in enumerate((1 - down, down))
    )
    return np.column_stack([near[:, :2], heights])


def label(kind, path):
    """The CRS and the epoch that a raster, a cloud or a layer states. Either may be empty."""
    if kind == "cloud":
        with laspy.open(str(path)) as file:
            records = {r.record_id: r.record_data_bytes() for r in file.header.vlrs}
        keys = {k: v for k, _, _, v in struct.iter_unpack("<4H", records.get(34735, b"")[8:])}
        codes = "+".join(str(keys[key]) for key in (2048, 3072, 4096) if key in keys)
        text = f"EPSG:{codes}" if codes else records.get(2112, b"").decode().rstrip("\0")
        epoch = re.search(rb"EPOCH\[([\d.]+)]]\0", records.get(1, b""))
        return text, epoch and float(epoch[1])
    gdal.SetThreadLocalConfigOption("GTIFF_REPORT_COMPD_CS", "YES")
    data = gdal.OpenEx(str(path))
    crs = (data if kind == "raster" else data.GetLayer(0)).GetSpatialRef()
    gdal.SetThreadLocalConfigOption("GTIFF_REPORT_COMPD_CS", None)
    if crs is None or crs.IsLocal():
        return "", None
    return crs.ExportToWkt(["FORMAT=WKT2_2019"]), crs.GetCoordinateEpoch() or None
