"""Where each algorithm stands in the toolbox and in the manual, and the words that find it."""

from __future__ import annotations

from typing import NamedTuple

from ..solver.messages import say


class Listing(NamedTuple):
    """`group` is a key of `GROUPS`, and `page` a page of the manual."""

    group: str
    page: str
    tags: tuple[str, ...]


GROUPS = {
    "fit": say("Find a transformation"),
    "move": say("Move data"),
    "errors": say("Predict errors"),
    "share": say("Use elsewhere"),
}
SHARED_TAGS = ("helmert", "similarity", "datum", "transformation")
_CALIBRATION = ("site calibration", "localization", "localisation")
LISTINGS = {  # in English: the tags are what the manual and other programs call things
    "estimate": Listing(
        "fit",
        "qgis",
        (
            *_CALIBRATION,
            "control points",
            "bursa-wolf",
            "7 parameters",
            "affine",
            "geoid",
            "distortion",
            "collocation",
            "ntv2",
            "residuals",
            "report",
        ),
    ),
    "importpoints": Listing(
        "fit",
        "point-files",
        (
            "control points",
            "csv",
            "pnezd",
            "gsi",
            "landxml",
            "jobxml",
            "sdr",
            "rw5",
            "kof",
            "sinex",
            "bernese",
            "localization",
        ),
    ),
    "define": Listing(
        "fit", "published", ("published", "7 parameters", "molodensky-badekas", "rates", "epoch")
    ),
    "combine": Listing("fit", "combining", ("chain", "join", "concatenate", "scan")),
    "definecalibration": Listing(
        "fit",
        "calibrations",
        (*_CALIBRATION, "mine grid", "grid to ground", "world file", "mapinfo", "jobxml"),
    ),
    "identify": Listing("fit", "identify", ("unknown crs", "find projection", "guess", "epsg")),
    "transformvector": Listing("move", "transforming", ("vector", "reproject", "postgis")),
    "transformraster": Listing("move", "rasters", ("raster", "warp", "orthophoto", "dem")),
    "transformpointcloud": Listing("move", "point-clouds", ("las", "laz", "e57", "lidar", "scan")),
    "transformmodel": Listing("move", "models", ("landxml", "ifc", "bim", "mesh", "ply", "obj")),
    "transformpoints": Listing("move", "point-lists", ("point list", "csv", "pnezd")),
    "transformdrawing": Listing("move", "drawings", ("cad", "dxf", "dwg")),
    "transformjob": Listing("move", "whole-job", ("batch", "folder", "project", "geopackage")),
    "predicterror": Listing("errors", "statistics", ("accuracy", "precision", "uncertainty")),
    "errorraster": Listing("errors", "statistics", ("accuracy", "precision", "uncertainty")),
    "export": Listing(
        "share",
        "exports",
        (
            *_CALIBRATION,
            "ntv2",
            "gsb",
            "grid",
            "tinshift",
            "proj",
            "towgs84",
            "postgis",
            "pdal",
            "carlson",
        ),
    ),
    "useinproject": Listing("share", "exports", ("on the fly", "reproject", "grid")),
    "savecrs": Listing("share", "exports", (*_CALIBRATION, "custom crs", "qfield")),
}
