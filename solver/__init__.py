"""Arrays in, a fit out. This package needs numpy and nothing else."""

from .choices import Convention, Geometry, Method, Model
from .errors import DatumFitError, FitWarning
from .estimation import Fit, fit
from .transform import Transform

__all__ = [
    "Convention",
    "DatumFitError",
    "Fit",
    "FitWarning",
    "Geometry",
    "Method",
    "Model",
    "Transform",
    "fit",
]
