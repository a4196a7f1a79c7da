"""Opening rasters, and writing GeoTIFFs whole or not at all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from osgeo import gdal, osr
from qgis.core import QgsFeedback

from ...formats.atomic import staged
from ...solver import DatumFitError
from ...solver.messages import say
from ..features import progress_of, stop_if_cancelled
from ..gdal_calls import failures, gdal_options
from .grid import Grid, Window

_STALE_SIDECARS = (".ovr", ".msk", ".msk.ovr")
_NO_SHIFT = (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)  # where QGIS draws an image with no georeferencing


def reading(source: gdal.Dataset | str) -> AbstractContextManager[None]:
    """`failures` for a block that reads this raster."""
    name = source if isinstance(source, str) else source.GetDescription()
    return failures(say("Cannot read {0}", name), say("Check that the file is whole."))


def writing(path: str) -> AbstractContextManager[None]:
    """`failures` for a block that writes this file."""
    return failures(
        say("Cannot write {0}", path), say("Check that the folder is writable and has free space.")
    )


def open_raster(path: str) -> tuple[gdal.Dataset, Grid]:
    """A raster and its grid, if a GeoTIFF can hold its bands."""
    with reading(path):
        source = gdal.Open(path)
    if source is None or not source.RasterCount:
        raise DatumFitError(say("{0} has no bands. Choose one of its layers.", path))
    placing = source.GetGeoTransform(can_return_null=True)
    if placing is None and (source.GetGCPCount() or source.GetMetadata("RPC")):
        raise DatumFitError(
            say("{0} is placed by control points or RPCs. Warp it to a grid first.", path)
        )
    if len({(band.DataType, str(band.GetNoDataValue())) for band in bands_of(source)}) > 1:
        raise DatumFitError(
            say(
                "The bands of {0} differ in data type or no-data value, which one GeoTIFF cannot "
                "hold. Transform them one at a time.",
                path,
            )
        )
    grid = Grid.from_gdal(source.RasterXSize, source.RasterYSize, placing or _NO_SHIFT)
    if not (np.isfinite(grid.placing).all() and np.linalg.det(grid.placing[:, :2])):
        raise DatumFitError(say("The cells of {0} have no size. Correct its georeferencing.", path))
    return source, grid


def bands_of(raster: gdal.Dataset) -> list[gdal.Band]:
    """A raster's bands."""
    return [raster.GetRasterBand(number + 1) for number in range(raster.RasterCount)]


def own_masks(raster: gdal.Dataset) -> list[gdal.Band]:
    """Its masks that are neither no-data nor alpha: none, a shared one, or one for each band."""
    bands = bands_of(raster)
    if not any(band.GetMaskFlags() == 0 for band in bands):
        bands = bands[: bands[0].GetMaskFlags() == gdal.GMF_PER_DATASET]
    return [band.GetMaskBand() for band in bands]


def blocks(
    grid: Grid,
    size: int,
    source: gdal.Dataset,
    feedback: QgsFeedback,
    percents: tuple[float, float] = (0, 100),
) -> Iterator[Window]:
    """The grid's windows, with progress. GDAL would otherwise keep all that it has read."""
    report, done = progress_of(feedback, *percents), 0
    for window in grid.windows(size):
        if not window[0]:
            source.FlushCache()
        report(done / (grid.width * grid.height))
        yield window
        done += window[2] * window[3]
    report(1)


def is_signed_byte(band: gdal.Band) -> bool:
    """GDAL before 3.7 passes such a band off as unsigned."""
    return band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE"


@dataclass(frozen=True)
class Pixels:
    """A block's values, band after band, and its masks."""

    values: bytes
    masks: Sequence[bytes] = ()


class Draft:
    """A GeoTIFF being written. Nothing else may keep `raster`, since dropping it closes it."""

    raster: gdal.Dataset

    def write(self, window: Window, pixels: Pixels) -> None:
        """Put a block on the disk."""
        self.raster.WriteRaster(*window, pixels.values)
        for number, mask in enumerate(pixels.masks, 1):
            self.raster.GetRasterBand(number).GetMaskBand().WriteRaster(*window, mask)
            self.raster.GetRasterBand(number).GetMaskBand().FlushCache()
        self.raster.FlushCache()


@contextmanager
def geotiff(
    path: str,
    grid: Grid,
    crs: osr.SpatialReference,
    bands: tuple[int, int],
    options: Sequence[str] = (),
) -> Iterator[Draft]:
    """A new GeoTIFF with this count and type of bands. Nothing is kept if the block raises."""
    with staged_geotiff(path) as file, created(file, path, grid, crs, bands, options) as draft:
        yield draft


@contextmanager
def staged_geotiff(path: str) -> Iterator[Path]:
    """`staged`, for a GeoTIFF: it must open, and the earlier one's sidecar files go."""
    if Path(path).suffix.lower() not in (".tif", ".tiff"):
        raise DatumFitError(say("{0} is not a GeoTIFF. End its name in .tif.", path))
    stale = [Path(f"{path}{suffix}") for suffix in _STALE_SIDECARS]
    with staged(path, stale) as file, gdal_options(GDAL_TIFF_INTERNAL_MASK="YES"):
        yield file
        with writing(path):
            gdal.Open(str(file))


def created(
    file: Path,
    path: str,
    grid: Grid,
    crs: osr.SpatialReference,
    bands: tuple[int, int],
    options: Sequence[str],
) -> AbstractContextManager[Draft]:
    """A new GeoTIFF in `file`, which stands in for `path`."""
    draft, options = Draft(), ["TILED=YES", "BIGTIFF=IF_SAFER", *options]
    with writing(path):
        driver = gdal.GetDriverByName("GTiff")
        draft.raster = driver.Create(str(file), grid.width, grid.height, *bands, options)
    return _georeferenced(draft, path, grid, crs)


def placed(
    file: Path, path: str, grid: Grid, crs: osr.SpatialReference
) -> AbstractContextManager[Draft]:
    """The GeoTIFF in `file`, which stands in for `path`, with new georeferencing."""
    draft = Draft()
    with writing(path):
        draft.raster = gdal.Open(str(file), gdal.GA_Update)
    return _georeferenced(draft, path, grid, crs)


@contextmanager
def _georeferenced(
    draft: Draft, path: str, grid: Grid, crs: osr.SpatialReference
) -> Iterator[Draft]:
    with writing(path):
        try:
            draft.raster.SetGeoTransform(grid.geotransform())
            draft.raster.SetSpatialRef(crs if crs.GetName() else None)
            yield draft
        finally:
            if hasattr(draft.raster, "Close"):  # from GDAL 3.8, where a traceback may keep it open
                _close(draft.raster)
            del draft.raster


def _close(raster: gdal.Dataset) -> None:
    try:
        raster.Close()
    except RuntimeError:
        if raster.this is not None:  # GDAL 3.10 has freed it, and would crash freeing it again
            raster.thisown = False
        raise


def match_overviews(source: gdal.Dataset, draft: Draft, feedback: QgsFeedback) -> None:
    """Build overviews at the source's levels."""
    first = source.GetRasterBand(1)
    sizes = (first.GetOverview(level).XSize for level in range(first.GetOverviewCount()))
    factors = sorted({round(first.XSize / size) for size in sizes} - {1})
    if factors:
        kind = gdal.GetDataTypeName(draft.raster.GetRasterBand(1).DataType)
        method = "AVERAGE" if source.RasterCount > 2 or "Float" in kind else "MODE"  # for codes
        draft.raster.BuildOverviews(method, factors, lambda *_: not feedback.isCanceled())
        stop_if_cancelled(feedback)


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
