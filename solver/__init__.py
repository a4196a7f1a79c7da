"""Arrays in, a fit out. This package needs numpy and nothing else."""

from .choices import Convention, Geometry, HeightModel, Method, Model, Role, Use
from .errors import DatumFitError, FitWarning
from .estimation.entry import fit
from .geometry.transform import Transform
from .result import Fit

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
