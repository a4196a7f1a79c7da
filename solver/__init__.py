"""Arrays in, a fit out. This package needs numpy and nothing else."""

from .choices import Convention, Geometry, HeightModel, Method, Model, Role, Use
from .errors import DatumFitError, FitWarning
from .transform import Transform

__all__ = [
    "Convention",
    "DatumFitError",
    "FitWarning",
    "Geometry",
    "HeightModel",
    "Method",
    "Model",
    "Role",
    "Transform",
    "Use",
]
