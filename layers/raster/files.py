"""Opening rasters, and writing GeoTIFFs whole or not at all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...formats.atomic import staged
from ...solver import DatumFitError
from ..gdal_calls import failures, gdal_options
from .grid import Grid

_STALE_SIDECARS = (".aux.xml", ".ovr", ".msk")
_OWN_MASKS = (gdal.GMF_PER_DATASET, 0)
_NO_SHIFT = (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)  # where QGIS draws an image with no georeferencing


def reading(source: gdal.Dataset | str) -> AbstractContextManager[None]:
    """`failures` for a block that reads this raster."""
    name = source if isinstance(source, str) else source.GetDescription()
    return failures(f"Cannot read {name}", "Check that the file is whole.")


def writing(path: str) -> AbstractContextManager[None]:
    """`failures` for a block that writes this file."""
    return failures(f"Cannot write {path}", "Check that the folder is writable and has free space.")


def open_raster(path: str) -> tuple[gdal.Dataset, Grid]:
    """A raster and its grid, if a GeoTIFF can hold its bands."""
    with reading(path):
        source = gdal.Open(path)
    if source is None or not source.RasterCount:
        raise DatumFitError(f"{path} has no bands. Choose one of its layers.")
    placing = source.GetGeoTransform(can_return_null=True)
    if placing is None and (source.GetGCPCount() or source.GetMetadata("RPC")):
        raise DatumFitError(f"{path} is placed by control points or RPCs. Warp it to a grid first.")
    if len({(band.DataType, str(band.GetNoDataValue())) for band in bands_of(source)}) > 1:
        raise DatumFitError(
            f"The bands of {path} differ in data type or no-data value, which one GeoTIFF cannot "
            "hold. Transform them one at a time."
        )
    grid = Grid.from_gdal(source.RasterXSize, source.RasterYSize, placing or _NO_SHIFT)
    if not (np.isfinite(grid.placing).all() and np.linalg.det(grid.placing[:, :2])):
        raise DatumFitError(f"The cells of {path} have no size. Correct its georeferencing.")
    return source, grid


def bands_of(raster: gdal.Dataset) -> list[gdal.Band]:
    """A raster's bands."""
    return [raster.GetRasterBand(number + 1) for number in range(raster.RasterCount)]


def has_own_mask(raster: gdal.Dataset) -> bool:
    """Whether it has a mask that is neither a no-data value nor an alpha band."""
    return raster.GetRasterBand(1).GetMaskFlags() in _OWN_MASKS


def is_signed_byte(band: gdal.Band) -> bool:
    """GDAL before 3.7 passes such a band off as unsigned."""
    return band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE"


class Draft:
    """A GeoTIFF being written. Nothing else may keep `raster`, since dropping it closes it."""

    raster: gdal.Dataset


@contextmanager
def geotiff(
    path: str, grid: Grid, wkt: str, bands: tuple[int, int], options: Sequence[str] = ()
) -> Iterator[Draft]:
    """A new GeoTIFF with this count and type of bands. Nothing is kept if the block raises."""
    if Path(path).suffix.lower() not in (".tif", ".tiff"):
        raise DatumFitError(f"{path} is not a GeoTIFF. End its name in .tif.")
    options = ["TILED=YES", "BIGTIFF=IF_SAFER", *options]
    with staged(path) as file, gdal_options(GDAL_TIFF_INTERNAL_MASK="YES"):
        draft = Draft()
        with writing(path):
            driver = gdal.GetDriverByName("GTiff")
            draft.raster = driver.Create(str(file), grid.width, grid.height, *bands, options)
        with writing(path):
            try:
                draft.raster.SetGeoTransform(grid.geotransform())
                draft.raster.SetProjection(wkt)
                yield draft
            finally:
                del draft.raster
        with writing(path):
            gdal.Open(str(file))
        for suffix in _STALE_SIDECARS:
            Path(f"{path}{suffix}").unlink(missing_ok=True)


def creation_options(source: gdal.Dataset) -> list[str]:
    """Options that keep the source's look, with its `compression_options`."""
    first = source.GetRasterBand(1)
    colours = [band.GetColorInterpretation() for band in bands_of(source)[:3]]
    is_rgb = colours == [gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand]
    options = [] if first.GetColorTable() else [f"PHOTOMETRIC={'RGB' if is_rgb else 'MINISBLACK'}"]
    if is_signed_byte(first):
        options.append("PIXELTYPE=SIGNEDBYTE")
    return options + compression_options(source)


def compression_options(source: gdal.Dataset) -> list[str]:
    """Lossless compression, unless the source is an uncompressed GeoTIFF."""
    is_plain = not source.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE")
    if is_plain and source.GetDriver().ShortName == "GTiff":
        return []
    return ["COMPRESS=DEFLATE", "ZLEVEL=3"]


def copy_description(source: gdal.Dataset, output: gdal.Dataset) -> None:
    """Give the output all that the source says about its values."""
    output.SetMetadata(source.GetMetadata())
    for old, new in zip(bands_of(source), bands_of(output)):
        new.SetDescription(old.GetDescription())
        new.SetMetadata({k: v for k, v in old.GetMetadata().items() if "STATISTICS_" not in k})
        for name in ("NoDataValue", "ColorTable", "Scale", "Offset", "CategoryNames", "DefaultRAT"):
            value = getattr(old, f"Get{name}")()
            if value is not None:
                getattr(new, f"Set{name}")(value)
        if new.GetColorInterpretation() != old.GetColorInterpretation():
            new.SetColorInterpretation(old.GetColorInterpretation())
        if old.GetUnitType():
            new.SetUnitType(old.GetUnitType())
