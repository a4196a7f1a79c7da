"""Asking QGIS for the ways between two CRSs. It also runs as a script, so it imports QGIS alone."""

from __future__ import annotations

import json
import sys
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsDatumTransform


def listed(source: str, target: str) -> list[list[Any]]:
    """The fields of each `Operation`, as JSON values. Old data was made with superseded ones."""
    first, second = map(QgsCoordinateReferenceSystem.fromWkt, (source, target))
    found = []
    for way in QgsDatumTransform.operations(first, second, True):
        box = way.bounds
        bounds = [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]
        grids = {grid.shortName: grid.fullName for grid in way.grids}
        known = bounds if way.areaOfUse else [-180, -90, 180, 90]
        found.append([way.name, way.accuracy, known, way.proj, grids])
    return found


if __name__ == "__main__":
    print(json.dumps(listed(*json.load(sys.stdin))))
