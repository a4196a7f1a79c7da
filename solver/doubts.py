"""The warnings that a solved but doubtful fit carries."""

from __future__ import annotations

from .errors import FitWarning
from .geometry import PARAMETER_NAMES

REFLECTION = FitWarning(
    "reflection",
    "The classic Procrustes method returned a reflection, not a rotation: it mirrors whatever it "
    "moves, and its angles mean nothing. Use the orthonormal method.",
)


def collinear(determined: tuple[str, ...]) -> FitWarning:
    """The control is a line."""
    free = [name for name in PARAMETER_NAMES if name not in determined]
    return FitWarning(
        "collinear",
        "The control lies on a line, within its noise, so the roll about that line was assumed "
        f"(the one that keeps Z closest to Z). The data determine {', '.join(determined)} and "
        f"positions along the line; they do not determine {', '.join(free)} (angles in the "
        "coordinate frame convention). Anything off the line may be misplaced by up to twice its "
        "distance from it. Add a control point well off the line.",
    )


def weak_geometry(length: float, width: float, roll_error: float) -> FitWarning:
    """The control is a corridor. The extents are RMS metres; `roll_error` is in radians."""
    return FitWarning(
        "weak-geometry",
        f"The control is a corridor: its RMS spread is {length:.4g} m along it and {width:.3g} m "
        "across. Small residuals can hide a wrong tilt: expect an error of about "
        f"{100 * roll_error:.2g} m (one sigma) for each 100 m from the axis. Add control further "
        "to the side.",
    )


def mirrored(evidence: str) -> FitWarning:
    """One side seems to have the other's handedness reversed."""
    return FitWarning(
        "mirrored",
        f"One side looks mirrored: {evidence}. Most often easting and northing are in the wrong "
        "order on one side: swap X and Y there and fit again.",
    )
