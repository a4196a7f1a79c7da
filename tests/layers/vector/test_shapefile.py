"""Shapefile to Shapefile has a path of its own, which is held to what GDAL writes."""

import os
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import ogr
from qgis.core import QgsProcessingException, QgsVectorLayer

from datumfit.layers.vector import shapefile
from support.geodesy import rotation
from support.jobs import SITE, Cancelling, Log, define, estimate, full_disk, shift, transform
from support.layers import point_layer, vertices

pytestmark = pytest.mark.usefixtures("provider")
OUTLINE, HOLE = "(0 0 1 5, 0 9 1 6, 9 9 1 7, 0 0 1 5)", "(1 4 1 1, 4 8 1 2, 1 8 1 3, 1 4 1 1)"
SHAPES = [
    "POINT ZM (1 2 3 4)",
    "MULTIPOINT ZM ((1 2 3 4), (5 6 7 8))",
    "MULTILINESTRING ZM ((0 0 1 2, 3 4 5 6), (7 8 9 1, 2 3 4 5, 6 7 8 9))",
    f"MULTIPOLYGON ZM (({OUTLINE}, {HOLE}), ((20 0 1 1, 20 9 1 2, 29 9 1 3, 20 0 1 1)))",
]


def write(path, geometries, options=()):
    book = ogr.GetDriverByName("ESRI Shapefile").CreateDataSource(str(path))
    sheet = book.CreateLayer("in", None, geometries[0].GetGeometryType(), list(options))
    sheet.CreateField(ogr.FieldDefn("name", ogr.OFTString))
    for geometry in geometries:
        feature = ogr.Feature(sheet.GetLayerDefn())
        feature.SetField("name", "Zürich")
        feature.SetGeometry(geometry)
        sheet.CreateFeature(feature)
    return str(path)


def shape(wkt, has_z=True, has_m=True):
    geometry = ogr.CreateGeometryFromWkt(wkt)
    geometry.Set3D(has_z)
    geometry.SetMeasured(has_m)
    return geometry


def placed(geometry, move):
    """A copy with each vertex moved by GDAL's own calls."""
    geometry = geometry.Clone()
    parts = [geometry]
    for part in parts:
        parts += [part.GetGeometryRef(index) for index in range(part.GetGeometryCount())]
        for index in range(part.GetPointCount()):
            *point, m = part.GetPointZM(index)
            has_z, has_m = part.Is3D(), part.IsMeasured()
            part.SetPointZM(index, *move(np.array(point)).tolist(), m)
            part.Set3D(has_z)
            part.SetMeasured(has_m)
    return geometry


@pytest.mark.parametrize("wkt", SHAPES, ids=lambda wkt: wkt.split()[0])
@pytest.mark.parametrize(("has_z", "has_m"), [(0, 0), (1, 0), (0, 1), (1, 1)])
def test_every_byte_is_what_gdal_writes(tmp_path, monkeypatch, wkt, has_z, has_m):
    monkeypatch.setattr(shapefile, "_BATCH_BYTES", 300)
    one = shape(wkt, has_z, has_m)
    old = [one, None, placed(one, lambda point: 2 * point), None] * 5
    new = [g and placed(g, lambda point: point + np.array([500000.5, -7, 3])) for g in old]
    source = write(tmp_path / "in.shp", old)
    write(tmp_path / "expected.shp", new)
    assert shapefile.plain_shapefile(shapefile.shapefile_of(QgsVectorLayer(source)))
    transform(source, define(TX=500000.5, TY=-7, TZ=3), OUTPUT=str(tmp_path / "out.shp"))
    for suffix in ("shp", "shx", "dbf"):
        ours, theirs = ((tmp_path / f"{n}.{suffix}").read_bytes() for n in ("out", "expected"))
        assert ours == theirs


@settings(max_examples=6)
@given(st.floats(-60, 60), st.floats(-180, 180))
def test_any_turn_moves_every_vertex(tmp_path_factory, tilt, bearing):
    folder, turn = tmp_path_factory.mktemp("turn"), rotation(tilt, 0, bearing)
    source = write(folder / "in.shp", [shape(SHAPES[2])] * 3)
    parameters = shift(1000, target_crs="EPSG:25832", turn=turn)
    moved = QgsVectorLayer(transform(source, parameters, OUTPUT=str(folder / "out.shp"))["OUTPUT"])
    expected = vertices(QgsVectorLayer(source)) @ turn.T + 1000
    assert vertices(moved) == pytest.approx(expected) and moved.crs().authid() == "EPSG:25832"


def test_a_mirror_keeps_holes_apart_from_outlines(tmp_path):
    mirrored = point_layer(SITE[:, [1, 0, 2]])
    parameters = estimate(point_layer(SITE), mirrored, TARGET_SWAP_XY=True)["PARAMETERS"]
    source = write(tmp_path / "in.shp", [shape(SHAPES[3])] * 2)
    moved = QgsVectorLayer(transform(source, parameters, OUTPUT=str(tmp_path / "o.shp"))["OUTPUT"])
    for feature in moved.getFeatures():
        assert feature.geometry().area() == pytest.approx(40.5 - 6 + 40.5)
        assert [v.m() for v in feature.geometry().vertices()][:4] == [5, 7, 6, 5]


@pytest.mark.parametrize("encoding", ["UTF-8", "CP1252", "LDID/87"])
def test_the_encoding_is_kept(tmp_path, encoding):
    source = write(tmp_path / "in.shp", [shape(SHAPES[0])], [f"ENCODING={encoding}"])
    if encoding != "UTF-8":  # QGIS has switched GDAL's recoding off
        table = (tmp_path / "in.dbf").read_bytes()
        (tmp_path / "in.dbf").write_bytes(table.replace("Zürich".encode(), b"Z\xfcrich "))
    output = transform(source, define(TX=1), OUTPUT=str(tmp_path / "out.shp"))["OUTPUT"]
    assert [feature["name"] for feature in QgsVectorLayer(output).getFeatures()] == ["Zürich"]


def test_a_filter_and_a_deleted_row_count(tmp_path):
    source, output = write(tmp_path / "in.shp", [shape(SHAPES[0])] * 3), str(tmp_path / "o.shp")
    layer = QgsVectorLayer(source)
    layer.setSubsetString("FID < 1")
    assert len(vertices(QgsVectorLayer(transform(layer, shift(1), OUTPUT=output)["OUTPUT"]))) == 1
    table = (tmp_path / "in.dbf").read_bytes()
    (tmp_path / "in.dbf").write_bytes(table.replace(b"\r Z", b"\r*Z"))
    assert QgsVectorLayer(transform(source, shift(1), OUTPUT=output)["OUTPUT"]).featureCount() == 2


@pytest.mark.parametrize("fault", ["Cancelled", "free space", "damaged", "whole"])
def test_a_failure_leaves_nothing(tmp_path, fault):
    source, parameters = write(tmp_path / "in.shp", [shape(SHAPES[2])] * 500), define(TX=1)
    with open(source, "r+b") as file:
        if fault == "damaged":
            file.seek(100 + 48)  # the first record's count of vertices
            file.write(struct.pack("<i", 2**31 - 1))
        file.truncate(50_000 if fault == "whole" else os.path.getsize(source))
    (tmp_path / "out").mkdir()
    log = Cancelling() if fault == "Cancelled" else Log()
    room = 60_000 if fault == "free space" else 10**9
    with pytest.raises(QgsProcessingException, match=fault), full_disk(room):
        transform(source, parameters, log=log, OUTPUT=str(tmp_path / "out" / "out.shp"))
    assert not os.listdir(tmp_path / "out")
