"""Copying a GeoTIFF or a JPEG as it is compressed, for a change of georeferencing alone."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from osgeo import gdal

from ...solver.messages import say
from .files import bands_of, reading, writing
from .grid import Grid

_PIECE = 1 << 22  # bytes
_LAYOUT_CLAIM = b"GDAL_STRUCTURAL_METADATA_SIZE"  # opens a cloud-optimised GeoTIFF


def copy_verbatim(source: gdal.Dataset, file: Path, report: Callable[[float], None]) -> bool:
    """Write the source as a GeoTIFF with its compressed pixels untouched, if that can be done."""
    driver, names = source.GetDriver().ShortName, source.GetFileList() or []
    # Further pages, control points and RPCs would go on saying where the image was.
    if source.GetSubDatasets() or source.GetGCPCount() or source.GetMetadata("RPC"):
        return False
    if driver == "GTiff" and source.GetDescription() in names:
        _read_through(source, report)
        _copy_bytes(names[0], file, lambda share: report(0.7 + 0.3 * share))
    elif not (driver == "JPEG" and _wrap_jpeg(source, file, report)):
        return False
    for name in names[1:]:
        for suffix in (".ovr", ".msk", ".msk.ovr"):
            if name.lower() == names[0].lower() + suffix:
                _copy_bytes(name, Path(f"{file}{suffix}"), lambda _: report(1))
    return True


def _read_through(source: gdal.Dataset, report: Callable[[float], None]) -> None:
    """Raise if any pixel cannot be read. A copy of the bytes would not notice."""
    first = source.GetRasterBand(1)
    overviews = [
        [band.GetOverview(n) for band in bands_of(source)] for n in range(first.GetOverviewCount())
    ]
    masks = [first.GetMaskBand()] * (first.GetMaskFlags() == gdal.GMF_PER_DATASET)
    levels = [[*bands_of(source), *masks], *overviews]
    total, done = sum(bands[0].XSize * bands[0].YSize for bands in levels), 0
    for bands in levels:
        for window in Grid.from_gdal(bands[0].XSize, bands[0].YSize, [0] * 6).windows(1024):
            with reading(source):
                for band in bands if not window[0] else ():
                    band.FlushCache()
                for band in bands:
                    band.ReadRaster(*window)
            done += window[2] * window[3]
            report(0.7 * done / total)


def _copy_bytes(name: str, file: Path, report: Callable[[float], None]) -> None:
    """Through GDAL, so that the source may be in a zip."""
    with reading(name):
        size, handle = gdal.VSIStatL(name).size, gdal.VSIFOpenExL(name, "rb", True)
    try:
        with file.open("wb") as copy:
            for start in range(0, size, _PIECE):
                with reading(name):
                    piece = bytes(gdal.VSIFReadL(1, min(_PIECE, size - start), handle) or b"")
                if not start and _LAYOUT_CLAIM in piece[:64]:  # new tags go at the end, against it
                    piece = piece.replace(_LAYOUT_CLAIM, bytes(len(_LAYOUT_CLAIM)), 1)
                copy.write(piece)
                report(start / size)
    finally:
        gdal.VSIFCloseL(handle)


def _wrap_jpeg(source: gdal.Dataset, file: Path, report: Callable[[float], None]) -> bool:
    """GDAL can take over a JPEG's coefficients. In one strip, they give the very same pixels."""
    if source.RasterCount not in (1, 3) or source.GetRasterBand(1).DataType != gdal.GDT_Byte:
        return False
    report(0)
    with reading(source):
        gdal.ErrorReset()
        sums = [band.Checksum() for band in bands_of(source)]
        if "Premature end" in gdal.GetLastErrorMsg():  # to libjpeg, no more than a warning
            raise RuntimeError(say("it is cut short"))
    report(0.4)
    with writing(file.name):
        options = ["COMPRESS=JPEG", f"BLOCKYSIZE={source.RasterYSize}"]
        gdal.GetDriverByName("GTiff").CreateCopy(str(file), source, options=options)
    report(0.7)
    with writing(file.name):
        copy = gdal.Open(str(file))
        return [band.Checksum() for band in bands_of(copy)] == sums
