"""A GeoPackage of 40 tables, beside ogr2ogr with the same pipeline."""

from __future__ import annotations

import subprocess
from functools import partial
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsFeedback

from datumfit.benchmarks import inputs
from datumfit.benchmarks.fitting import Work
from datumfit.core.door.data import route_for
from datumfit.formats.parameter_file import read_parameters
from datumfit.layers.job.geopackage import move_geopackage

_TABLES = 40
_KINDS = ((10_000, 1), (2_500, 20))  # features and their vertices, for every other table


def forty_tables(parameters: str, folder: Path, share: float) -> tuple[Work, Work]:
    """Half hold points and half lines. Both sides write a spatial index for each."""
    source = folder / "tables.gpkg"
    for kind, (count, vertices) in enumerate(() if source.exists() else _KINDS):
        table = inputs.geopackage(folder, int(count * share), vertices)
        for number in range(kind, _TABLES, len(_KINDS)):
            mode = "update" if source.exists() else None
            gdal.VectorTranslate(str(source), str(table), accessMode=mode, layerName=f"t{number}")
        table.unlink()
    stored = read_parameters(parameters)
    gate = partial(route_for, stored)
    peer = ["ogr2ogr", "-t_srs", "EPSG:25832", "-ct", stored.chain.pipeline]
    return (
        partial(move_geopackage, source, folder / "ours.gpkg", gate, [], QgsFeedback()),
        partial(subprocess.run, [*peer, folder / "theirs.gpkg", source], check=True),
    )
