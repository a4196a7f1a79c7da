"""The shape of the control, and what that shape lets the data determine."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, blocks, moments
from ..choices import Convention, Geometry
from ..estimation.problem import UNKNOWNS
from ..estimation.rotation import frame_about, turn_about_z
from ..precision.distributions import f_critical
from .transform import Transform


@dataclass(frozen=True, eq=False)
class Spread:
    """A side's weighted centroid, and its RMS extents along its principal axes, longest first.

    The axes are the columns of `axes`. `squares` are the mean squares along X, Y and Z.
    """

    centroid: Floats
    extents: Floats
    axes: Floats
    squares: Floats


def centre(points: Floats, shares: Floats) -> tuple[Floats, Spread]:
    """The points about their centroid (Eq. 17, without its n × n matrix), and their spread.

    `shares` are weights that sum to 1.
    """
    # Working from one of the points keeps the digits that coordinates of Earth's size would lose.
    origin = points[shares.argmax()]
    centred = points - origin
    offset = shares @ centred
    centred -= offset
    spread = moments(centred, centred, shares)
    axes = np.linalg.eigh(spread)[1][:, ::-1]
    # Measuring along the axes keeps the small extents, which the eigenvalues lose.
    along = [(axes.T @ centred[rows].T) ** 2 @ shares[rows] for rows in blocks(len(shares))]
    return centred, Spread(origin + offset, np.sqrt(np.sum(along, axis=0)), axes, np.diag(spread))


def classify(extents: Floats, noise: float, degrees_of_freedom: int) -> Geometry:
    """Tell 3D, plane and line apart by spread against noise, not by the paper's fixed ratio."""
    # With few points the noise may be far underestimated: this is the square root of the
    # F(2, degrees of freedom) ratio that chance exceeds once in 100,000.
    doubt = math.sqrt(f_critical(1e-5, 2, degrees_of_freedom))
    length = extents[0]

    def is_noise(extent: float) -> bool:
        # The ratios to the length keep a blunder's large residuals from flattening good control.
        return bool(
            extent <= 1e-7 * length
            or (extent <= 3 * noise and extent <= 0.1 * length)
            or (extent <= doubt * noise and extent <= 1e-3 * length)
        )

    if is_noise(extents[1]):
        return Geometry.LINE
    return Geometry.PLANE if is_noise(extents[2]) else Geometry.SPACE


def determined_on_line(transform: Transform, source: Spread, tolerance: float) -> tuple[str, ...]:
    """The parameters that stay put while the solution rolls about the line.

    `tolerance` is how well the line's direction is known, in radians. Table 5 counts the
    translation as always solvable, which holds only for a line through the source's origin.
    """
    frame = frame_about(source.axes[:, 0])
    angles = transform.angles(Convention.COORDINATE_FRAME)
    shifts, turns = np.zeros(3), np.zeros(3)
    for roll in np.linspace(0, 2 * math.pi, 7, endpoint=False)[1:]:
        rotation = transform.rotation @ frame @ turn_about_z(roll) @ frame.T
        shifts = np.maximum(shifts, np.abs((rotation - transform.rotation) @ source.centroid))
        change = Transform(1.0, rotation, np.zeros(3)).angles(Convention.COORDINATE_FRAME) - angles
        turns = np.maximum(turns, np.abs((change + math.pi) % (2 * math.pi) - math.pi))
    reach = source.extents[0] + np.linalg.norm(source.centroid)
    fixed = [*(shifts <= 2 * tolerance * reach), *(turns <= 2 * tolerance), True]
    return tuple(name for name, stays in zip(UNKNOWNS, fixed) if stays)
