"""A GeoPackage of 40 tables, beside ogr2ogr with the same pipeline."""

from __future__ import annotations

import subprocess
from functools import partial
from pathlib import Path

from osgeo import gdal

from datumfit.benchmarks import inputs
from datumfit.benchmarks.fitting import Work
from datumfit.formats.parameter_file import read_parameters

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
    import processing

    steps = read_parameters(parameters).chain.pipeline
    peer = ["ogr2ogr", "-t_srs", "EPSG:25832", "-ct", steps, folder / "theirs.gpkg", source]
    values = {"INPUT": str(source), "PARAMETERS": parameters, "OUTPUT": str(folder / "ours")}
    return (
        partial(processing.run, "datumfit:transformjob", values),
        partial(subprocess.run, peer, check=True),
    )
