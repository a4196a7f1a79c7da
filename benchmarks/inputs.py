"""Seeded inputs. A file that is in the folder already is not made again."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr, osr

from datumfit.layers.crs.systems import Crs
from datumfit.layers.points import point_features
from datumfit.solver.arrays import Floats

CRS = "EPSG:23032"
_CORNER, _SIZE = np.array([500_000, 5_400_000, 200]), np.array([5000, 5000, 100])


def pairs(count: int) -> tuple[Floats, Floats]:
    """Points over a 5 km site, and the same shifted, with 1 cm of noise."""
    generator = np.random.default_rng(0)
    source = _CORNER + _SIZE * generator.random((count, 3))
    return source, source + generator.normal((-80, -200, 40), 0.01, source.shape)


def distorted(count: int) -> tuple[Floats, Floats]:
    """`pairs`, with waves of 10 cm and of 3 cm along every axis."""
    source, target = pairs(count)
    phases = (source - _CORNER)[:, :2] @ np.array([[1, 0.3, -0.7], [0.4, -1, 0.8]]) / 600
    return source, target + 0.1 * np.sin(phases) + 0.03 * np.cos(4 * phases[:, ::-1])


def control(count: int, target_crs: str) -> list[Any]:
    """Two layers of control, with one blunder."""
    source, target = pairs(count)
    target[7] += 0.5
    ids = {"id": list(map(str, range(count)))}
    return [
        point_features(points, Crs(crs), ids, {"id": str}).layer(crs)
        for points, crs in ((source, CRS), (target, target_crs))
    ]


def ifc(folder: Path, count: int) -> Path:
    """Prisms of 12 sides, each with a placement and five properties. Every fifth has facets."""
    path = folder / f"model-{count}.ifc"
    if path.exists():
        return path
    records: list[str] = []

    def add(kind: str, values: str) -> str:
        records.append(f"#{len(records) + 1}=IFC{kind}({values});\n")
        return f"#{len(records)}"

    def point(values: Any) -> str:
        return add("CARTESIANPOINT", f"({','.join(f'{value:.6f}' for value in values)})")

    def rooted(kind: str, values: str) -> str:
        return add(kind, f"'{len(records):022}',$,'Part',$,{values}")

    def face(corners: list[str]) -> str:
        loop = add("POLYLOOP", f"({','.join(corners)})")
        return add("FACE", f"({add('FACEOUTERBOUND', f'{loop},.T.')})")

    world, up = add("AXIS2PLACEMENT3D", f"{point((0, 0, 0))},$,$"), add("DIRECTION", "(0.,0.,1.)")
    context = add("GEOMETRICREPRESENTATIONCONTEXT", f"$,'Model',3,1.E-5,{world},$")
    units = add("UNITASSIGNMENT", f"({add('SIUNIT', '*,.LENGTHUNIT.,$,.METRE.')})")
    rooted("PROJECT", f"$,$,$,({context}),{units}")
    ring = [(np.cos(angle), np.sin(angle)) for angle in np.arange(12) * np.pi / 6]
    for index, place in enumerate(pairs(count)[0]):
        if index % 5:
            corners = [point(corner) for corner in ring]
            outline = add("POLYLINE", f"({','.join([*corners, corners[0]])})")
            profile = add("ARBITRARYCLOSEDPROFILEDEF", f".AREA.,$,{outline}")
            solid = add("EXTRUDEDAREASOLID", f"{profile},{world},{up},3.")
        else:
            low, high = ([point((*corner, z)) for corner in ring] for z in (0, 3))
            sides = [[low[i - 1], low[i], high[i], high[i - 1]] for i in range(12)]
            faces = ",".join(map(face, [low[::-1], high, *sides]))
            solid = add("FACETEDBREP", add("CLOSEDSHELL", f"({faces})"))
        body = add("SHAPEREPRESENTATION", f"{context},'Body',$,({solid})")
        shape = add("PRODUCTDEFINITIONSHAPE", f"$,$,({body})")
        placement = add("LOCALPLACEMENT", "$," + add("AXIS2PLACEMENT3D", f"{point(place)},$,$"))
        column = rooted("COLUMN", f"$,{placement},{shape},$,$")
        values = (add("PROPERTYSINGLEVALUE", f"'{name}',$,IFCREAL(1.),$") for name in "ABCDE")
        group = rooted("PROPERTYSET", f"({','.join(values)})")
        rooted("RELDEFINESBYPROPERTIES", f"({column}),{group}")
    header = "FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');"
    header += "FILE_SCHEMA(('IFC4'));"
    data = "".join(records)
    path.write_text(f"ISO-10303-21;HEADER;{header}ENDSEC;DATA;\n{data}ENDSEC;END-ISO-10303-21;\n")
    return path


def text(folder: Path, count: int) -> Path:
    """A CSV file with both sides."""
    path = folder / "in.csv"
    if not path.exists():
        table, header = np.column_stack([np.arange(count), *pairs(count)]), "id,sx,sy,sz,tx,ty,tz"
        np.savetxt(path, table, "P%d" + ",%.3f" * 6, header=header, comments="")
    return path


def _reference() -> osr.SpatialReference:
    reference = osr.SpatialReference()
    reference.SetFromUserInput(CRS)
    return reference


def geopackage(folder: Path, count: int, vertices: int) -> Path:
    """3D points or lines, each with a text and a number."""
    path, generator = folder / "in.gpkg", np.random.default_rng(0)
    if path.exists():
        return path
    book = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    kind = ogr.wkbPoint25D if vertices == 1 else ogr.wkbLineString25D
    table = book.CreateLayer("in", _reference(), kind)
    table.CreateField(ogr.FieldDefn("name", ogr.OFTString))
    table.CreateField(ogr.FieldDefn("value", ogr.OFTReal))
    head = struct.pack("<BI", 1, 1001) if vertices == 1 else struct.pack("<BII", 1, 1002, vertices)
    book.StartTransaction()
    for row, start in enumerate(pairs(count)[0]):
        shape = start + generator.normal(size=(vertices, 3)).cumsum(axis=0)
        feature = ogr.Feature(table.GetLayerDefn())
        feature.SetGeometryDirectly(ogr.CreateGeometryFromWkb(head + shape.tobytes()))
        feature.SetField(0, f"feature {row}")
        feature.SetField(1, row / 2)
        table.CreateFeature(feature)
    book.CommitTransaction()
    return path


def shapefile(folder: Path, count: int, vertices: int) -> Path:
    """The same as a Shapefile."""
    path = folder / "in.shp"
    if not path.exists():
        gdal.VectorTranslate(str(path), str(geopackage(folder, count, vertices)))
    return path


def raster(folder: Path, size: int, bands: int) -> Path:
    """An uncompressed GeoTIFF of random bytes, with no no-data value."""
    path, generator = folder / "in.tif", np.random.default_rng(0)
    if not path.exists():
        image = gdal.GetDriverByName("GTiff").Create(str(path), size, size, bands, gdal.GDT_Byte)
        image.SetGeoTransform((500_000, 0.5, 0, 5_405_000, 0, -0.5))
        image.SetSpatialRef(_reference())
        for row in range(size):
            image.WriteRaster(0, row, size, 1, generator.bytes(size * bands))
    return path


def tiles(folder: Path, count: int) -> list[Path]:
    """RGB tiles of 1,000 × 1,000 that adjoin, twenty to a row."""
    (folder / "tiles").mkdir(exist_ok=True)
    source, paths = str(raster(folder, 1000, 3)), []
    for index in range(count):
        paths.append(folder / "tiles" / f"{index}.tif")
        west, north = 500_000 + 500 * (index % 20), 5_405_000 - 500 * (index // 20)
        if not paths[-1].exists():
            bounds = west, north, west + 500, north - 500
            gdal.Translate(str(paths[-1]), source, outputBounds=bounds)
    return paths


def cloud(folder: Path, count: int) -> Path:
    """LAS 1.4 in point format 6."""
    import laspy

    path = folder / "in.las"
    if not path.exists():
        header = laspy.LasHeader(version="1.4", point_format=6)
        header.scales, header.offsets = np.full(3, 0.001), _CORNER.astype(float)
        chunk = laspy.ScaleAwarePointRecord.zeros(100_000, header=header)
        chunk.x, chunk.y, chunk.z = pairs(len(chunk))[0].T
        with laspy.open(path, "w", header=header) as writer:
            for _ in range(count // len(chunk)):
                writer.write_points(chunk)
    return path
