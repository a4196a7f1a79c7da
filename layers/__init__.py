"""QGIS and GDAL data to `core` and back. Importing it sends `core` to QGIS's PROJ and GEOS."""

from ..core.delaunay import use_delaunay
from ..core.proj import use
from .crs.binding import Osr
from .triangles import geos_delaunay

use(Osr())
use_delaunay(geos_delaunay)
