"""Arrays in, a fit out. This package needs numpy and nothing else."""

from .choices import Convention, Geometry, HeightModel, Method, Model, Role, Use
from .errors import DatumFitError, FitWarning
from .estimation import fit
from .result import Fit
from .transform import Transform

__all__ = [
    "Convention",
    "DatumFitError",
    "Fit",
    "FitWarning",
    "Geometry",
    "HeightModel",
    "Method",
    "Model",
    "Role",
    "Transform",
    "Use",
    "fit",
]
