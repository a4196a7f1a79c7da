"""QGIS and GDAL data to `core` and back. Importing it sends `core` to the PROJ that QGIS uses."""

from ..core.proj import use
from .crs.binding import Osr

use(Osr())
