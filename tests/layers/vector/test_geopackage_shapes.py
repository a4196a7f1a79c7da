"""Stored geometries with every kind of header that GeoPackage allows, against OGR."""

import random
import struct

import numpy as np
import pytest
from osgeo import ogr

from datumfit.layers.vector.geopackage_shapes import StoredShapes
from datumfit.solver import DatumFitError

SINGLE = ["POINT ({0} 2)", "POINT ZM ({0} 2 {1} 4)", "LINESTRING M ({0} 2 9, 5 {2} 9)"]
SINGLE += ["LINESTRING Z ({0} 2 {1}, 5 {2} {1})", "LINESTRING EMPTY", "POINT Z EMPTY", None]
NESTED = [
    "POLYGON Z (({0} 0 {1}, 4 {2} {1}, 9 9 {1}, {0} 0 {1}))",
    "GEOMETRYCOLLECTION (POINT ({0} 1), MULTIPOINT (({0} {2})), LINESTRING EMPTY)",
    "MULTIPOLYGON EMPTY",
]


def stored(wkt, draw):
    order, envelope = draw.choice("<>"), draw.randrange(5)
    head = struct.pack(f"{order}2sBBi", b"GP", 0, (order == "<") | envelope << 1, 7)
    shape = ogr.CreateGeometryFromWkt(wkt)
    export = draw.choice([shape.ExportToIsoWkb] * 3 + [shape.ExportToWkb] * ("M" not in wkt))
    return head + bytes((0, 32, 48, 48, 64)[envelope]) + export(draw.choice([0, 1, 1, 1]))


@pytest.mark.parametrize("kinds", [SINGLE, SINGLE + NESTED])
def test_each_comes_out_with_its_new_vertices_and_a_true_header(kinds):
    draw = random.Random(3)
    for _ in range(150):
        chosen = draw.choices(kinds, k=draw.randint(1, 6))
        shapes = StoredShapes([kind and stored(kind.format(1, 3, 7), draw) for kind in chosen], "t")
        points = shapes.points.copy()
        for axis, (old, new) in enumerate([(1, -10), (7, 70), (3, 30)]):
            points[points[:, axis] == old, axis] = new
        cells, boxes = shapes.stored(points, 25832)
        for kind, cell, box in zip(chosen, cells, boxes):
            if kind is None:
                assert cell is None
                continue
            wanted = ogr.CreateGeometryFromWkt(kind.format(-10, 30, 70))
            magic, _, flags, system = struct.unpack_from("<2sBBi", cell)
            assert (magic, system, bool(flags & 16)) == (b"GP", 25832, wanted.IsEmpty())
            start = 40 if flags & 2 else 8
            assert (
                ogr.CreateGeometryFromWkb(cell[start:]).ExportToIsoWkt() == wanted.ExportToIsoWkt()
            )
            envelope = [np.nan] * 4 if wanted.IsEmpty() else wanted.GetEnvelope()
            np.testing.assert_array_equal(box, envelope)
            assert cell[8:start] in (b"", struct.pack("<4d", *envelope))


@pytest.mark.parametrize("kind", [SINGLE[1], SINGLE[3], NESTED[0]])
def test_one_that_is_cut_short_never_borrows_from_the_next(kind):
    shape = ogr.CreateGeometryFromWkt(kind.format(1, 3, 7))
    whole = b"GP\0\1\0\0\0\0" + shape.ExportToIsoWkb(ogr.wkbNDR)
    for length in range(1, len(whole)):
        for blobs in ([whole[:length], whole], [whole, whole[:length]]):
            with pytest.raises(DatumFitError):
                StoredShapes(blobs, "t")
