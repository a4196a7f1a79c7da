"""Carrying over what a raster says about its values."""

from __future__ import annotations

from osgeo import gdal

from ...solver import DatumFitError, FitWarning
from ...solver.messages import say
from .files import bands_of, writing


def refuse_colours(source: gdal.Dataset) -> None:
    """Raise for a colour table that a GeoTIFF cannot hold."""
    for band in (band for band in bands_of(source) if band.GetColorTable()):
        name = source.GetDescription()
        if band.DataType not in (gdal.GDT_Byte, gdal.GDT_UInt16):
            raise DatumFitError(
                say(
                    "{0} has a colour table on {1} values, and a GeoTIFF holds one only on Byte "
                    "or UInt16. Convert the raster to one of those, or remove the table.",
                    name,
                    gdal.GetDataTypeName(band.DataType),
                )
            )
        if band.GetBand() > 1 or source.RasterCount > 2:
            raise DatumFitError(
                say(
                    "{0} has a colour table on one of several bands, which a GeoTIFF cannot hold. "
                    "Transform the bands one at a time.",
                    name,
                )
            )


def copy_description(source: gdal.Dataset, output: gdal.Dataset) -> None:
    """Give the output all that the source says about its values."""
    output.SetMetadata(source.GetMetadata())
    for old, new in zip(bands_of(source), bands_of(output)):
        new.SetDescription(old.GetDescription())
        new.SetMetadata({k: v for k, v in old.GetMetadata().items() if "STATISTICS_" not in k})
        for name in (
            "NoDataValue",
            "ColorTable",
            say("Scale"),
            "Offset",
            "CategoryNames",
            "DefaultRAT",
        ):
            value = getattr(old, f"Get{name}")()
            if value is not None:
                getattr(new, f"Set{name}")(value)
        if new.GetColorInterpretation() != old.GetColorInterpretation():
            new.SetColorInterpretation(old.GetColorInterpretation())
        if old.GetUnitType():
            new.SetUnitType(old.GetUnitType())


def keep_transparency(source: gdal.Dataset, file: str) -> list[FitWarning]:
    """A TIFF's own colour table is opaque. Set on the closed file, one goes into its .aux.xml."""
    wanted = _opacities(source)
    if not wanted:
        return []
    with writing(file):
        if _opacities(gdal.Open(file))[: len(wanted)] != wanted:
            output = gdal.Open(file)
            output.GetRasterBand(1).SetColorTable(source.GetRasterBand(1).GetColorTable())
            del output
    if _opacities(gdal.Open(file))[: len(wanted)] == wanted:
        return []
    message = say("The colour table's transparency was lost. Set it again in the layer's style.")
    return [FitWarning("lossy-format", message)]


def _opacities(raster: gdal.Dataset) -> list[int]:
    table = raster.GetRasterBand(1).GetColorTable()
    return [table.GetColorEntry(index)[3] for index in range(table.GetCount())] if table else []
