"""Invent the files of the manual's four jobs. Usage: examples.py FOLDER

Each job has a formula that is its truth, which uses nothing of DatumFit. The tests hold the
pages' results to these formulas.
"""

from __future__ import annotations

import struct
import sys
from collections.abc import Iterable
from pathlib import Path

import ezdxf
import laspy
import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Proj, Transformer

Floats = NDArray[np.float64]

_DATUM_SHIFT = Transformer.from_pipeline(
    "+proj=pipeline +step +inv +proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel "
    "+step +proj=cart +ellps=bessel +step +proj=helmert +x=598 +y=74 +z=418 +rx=0.2 +ry=0.05 "
    "+rz=-2.5 +s=6.7 +convention=position_vector +step +inv +proj=cart +ellps=GRS80 "
    "+step +proj=utm +zone=32 +ellps=GRS80"
)
_VALLEY = Proj("+proj=tmerc +lon_0=11 +lat_0=47 +k=1.00015 +ellps=GRS80")


def old_datum_truth(old: Floats) -> Floats:
    """Gauss-Krüger to UTM: a Helmert shift, and waves of 0.15 m that are 25 km long."""
    phase = 2 * np.pi * (old - (3_515_000, 5_405_000)) / 25_000
    waves = 0.15 * np.column_stack([np.sin(phase[:, 1]), np.cos(phase[:, 0])])
    return np.column_stack(_DATUM_SHIFT.transform(*old.T)) + waves


def geoid_height(longitude: Floats, latitude: Floats) -> Floats:
    """A tilted trough along the valley, in metres."""
    return 49 + 2 * (longitude - 11) + 600 * (latitude - 47) ** 2


def site_truth(gnss: Floats) -> Floats:
    """Longitude, latitude and height to a grid turned by 12°, with heights 0.35 m too high."""
    plan = _turned(np.column_stack(_VALLEY(gnss[:, 0], gnss[:, 1])), 12)
    heights = gnss[:, 2] - geoid_height(gnss[:, 0], gnss[:, 1])
    return np.column_stack([plan, heights]) + np.array([5000, 20_000, 0.35])


def scan_truth(scan: Floats) -> Floats:
    """The scanner stands at (1040, 2030, 101.6), tilted by 0.4° and turned by 117°."""
    tilted = np.column_stack([scan[:, 0], _turned(scan[:, 1:], 0.4)])
    turned = np.column_stack([_turned(tilted[:, :2], 117), tilted[:, 2]])
    return turned + np.array([1040, 2030, 101.6])


def drawing_truth(drawn: Floats) -> Floats:
    """Millimetres to the National Grid, turned by 28°, at the grid's scale factor of 0.99963."""
    return _turned(drawn, 28) * 0.99963e-3 + (451_200, 206_300)


def _turned(plan: Floats, degrees: float) -> Floats:
    """Anticlockwise about the origin."""
    turned = (plan[:, 0] + 1j * plan[:, 1]) * np.exp(1j * np.radians(degrees))
    return np.column_stack([turned.real, turned.imag])


def _write(path: Path, header: str, ids: Iterable[object], rows: ArrayLike, *decimals: int) -> None:
    lines = [
        ",".join([str(id_), *(f"{value:.{places}f}" for value, places in zip(row, decimals))])
        for id_, row in zip(ids, np.asarray(rows))
    ]
    path.write_text("\n".join([header, *lines, ""]), encoding="utf-8")


def _spread(random: np.random.Generator, across: int, along: int) -> Floats:
    """Places between -1 and 1, one in each cell of a lattice."""
    cells = np.indices((across, along)).reshape(2, -1).T
    places: Floats = random.uniform(0.15, 0.85, cells.shape) + cells
    return places / np.array([across, along], float) * 2 - 1


def _old_datum(folder: Path, random: np.random.Generator) -> None:
    old = (_spread(random, 6, 6) * 10_000 + (3_515_000, 5_405_000)).round(3)
    gnss = old_datum_truth(old) + random.normal(0, 0.008, old.shape)
    header = "Point,Easting,Northing"
    _write(folder / "old.csv", header, range(101, 137), old, 3, 3)
    _write(folder / "gnss.csv", header, range(101, 137), gnss, 3, 3)
    stones = _spread(random, 2, 2) * 7000 + (3_515_000, 5_405_000)
    _write(folder / "stones.csv", header, ("S1", "S2", "S3", "S4"), stones, 3, 3)


def _site_calibration(folder: Path, random: np.random.Generator) -> None:
    def measured(across: int, along: int, reach: float) -> Floats:
        place = _spread(random, across, along) * reach
        height = 950 + 200 * place[:, 1] ** 2 + random.uniform(0, 30, len(place))
        return np.column_stack([place * (0.03, 0.02) + (11, 47), height])

    marks, names = measured(3, 4, 1), [f"BM{number}" for number in range(1, 13)]
    site = site_truth(marks) + random.normal(0, (0.005, 0.005, 0.008), marks.shape)
    header = "Point,Latitude,Longitude,Ellipsoidal height"
    _write(folder / "gnss.csv", header, names, marks[:, [1, 0, 2]], 9, 9, 3)
    _write(folder / "site.csv", "Point,Easting,Northing,Elevation", names, site, 3, 3, 3)
    rover = measured(2, 2, 0.7)[:, [1, 0, 2]]
    _write(folder / "rover.csv", header, ("R1", "R2", "R3", "R4"), rover, 9, 9, 3)
    south, west, step, rows, columns = 46.97, 10.96, 0.002, 31, 41
    nodes = np.meshgrid(west + step * np.arange(columns), south + step * np.arange(rows))
    head = struct.pack(">4d2i", south, west, step, step, rows, columns)
    (folder / "geoid.gtx").write_bytes(head + geoid_height(*nodes).astype(">f4").tobytes())


def _scan(folder: Path, random: np.random.Generator) -> None:
    spheres = np.column_stack([_spread(random, 3, 3) * 30, random.uniform(-1, 5, 9)])
    site = scan_truth(spheres) + random.normal(0, 0.0015, spheres.shape)
    names = np.array([f"CP{number}" for number in random.permutation(9) + 1])
    order, seen = np.argsort(names), np.arange(9) != 4
    header = "Point,Easting,Northing,Elevation"
    _write(folder / "site.csv", header, names[order], site[order], 3, 3, 3)
    found = [f"sphere{number}" for number in range(1, 9)]
    _write(folder / "spheres.csv", "id,x,y,z", found, spheres[seen], 4, 4, 4)
    _write(folder / "spheres_named.csv", "id,x,y,z", names[seen], spheres[seen], 4, 4, 4)
    walls = random.uniform((-18, -10, -1.6), (18, 10, 4.4), (600, 3))
    walls[:400, 1], walls[400:, 0] = np.sign(walls[:400, 1]) * 10, np.sign(walls[400:, 0]) * 18
    cloud = laspy.create(point_format=0, file_version="1.2")
    cloud.header.scales = np.full(3, 0.001)
    cloud.x, cloud.y, cloud.z = walls.T
    cloud.write(folder / "hall.las")


def _drawing(folder: Path, random: np.random.Generator) -> None:
    fence = np.array([(0, 0), (62, 0), (66, 30), (40, 46), (-3, 41)]) * 1000.0
    drawn = np.vstack([fence, [(8000, 30_000), (48_000, 17_000)]])
    names = ("F1", "F2", "F3", "F4", "F5", "MH1", "MH2")
    surveyed = drawing_truth(drawn) + random.normal(0, 0.005, drawn.shape)
    surveyed[2, 0] += 0.27  # the mistake
    _write(folder / "drawn.csv", "Point,X,Y", names, drawn, 0, 0)
    _write(folder / "surveyed.csv", "Point,Easting,Northing", names, surveyed, 3, 3)
    document = ezdxf.new("R2000", units=ezdxf.units.MM)
    space = document.modelspace()
    house = np.array([(18, 12), (42, 12), (42, 24), (32, 24), (32, 32), (18, 32)]) * 1000.0
    for name, corners, colour in (("Fence", fence, 3), ("House", house, 1)):
        document.layers.add(name, color=colour)
        space.add_lwpolyline(corners.tolist(), close=True, dxfattribs={"layer": name})
    space.add_text("HOUSE", height=2000, dxfattribs={"insert": (22_000, 17_000), "layer": "House"})
    document.blocks.new("MANHOLE").add_circle((0, 0), 600)
    for place in drawn[5:].tolist():
        space.add_blockref("MANHOLE", place)
    document.saveas(folder / "plan.dxf")


if __name__ == "__main__":
    for invent in (_old_datum, _site_calibration, _scan, _drawing):
        job = Path(sys.argv[1], invent.__name__[1:].replace("_", "-"))
        job.mkdir(parents=True, exist_ok=True)
        invent(job, np.random.default_rng(1))
