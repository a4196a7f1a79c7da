"""A geoid that is a formula, and GNSS points under it."""

import struct

import numpy as np

from support.geodesy import cct

GNSS = np.random.default_rng(5).uniform(size=(16, 3)) * (0.4, 0.4, 900) + (8.8, 47.8, 400)
UTM = "+proj=utm +zone=32 +ellps=GRS80"


def undulation(longitude, latitude):
    """Bilinear, so that interpolation in a grid is exact."""
    return 48 + 3 * (longitude - 9) + 25 * (longitude - 9) * (latitude - 48)


def on_the_grid(points):
    return cct(UTM, points) - np.outer(undulation(*points[:, :2].T), (0, 0, 1))


GRID = on_the_grid(GNSS)


def write_geoid(path, lift=0):
    values = undulation(*np.meshgrid(np.linspace(8.5, 9.5, 5), np.linspace(47.5, 48.5, 5))) + lift
    path.parent.mkdir(exist_ok=True)
    header = struct.pack(">4d2i", 47.5, 8.5, 0.25, 0.25, 5, 5)
    path.write_bytes(header + values.astype(">f4").tobytes())
    return str(path)
