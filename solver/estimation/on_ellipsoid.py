"""Which parameters positions on an ellipsoid can determine.

On any site they give two shifts, the turn and the scale. The two tilts show only through the
Earth's curvature, and the shift along the vertical only through its flattening.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .adjustment import Adjustment, adjust

# The largest standard errors at which they count as determined: 10″ and 5 m.
_TILT_ERROR, _LIFT_ERROR = 5e-5, 5.0
# The most that two datums differ by: 1′ and 1 km.
_TILT, _LIFT = 3e-4, 1000.0


def freed(upright: Adjustment) -> Adjustment:
    """From the fit with four parameters, the one with as many as the control determines."""
    fit, level = upright, upright.start.level
    for held, unknowns, error in ((1, slice(3, 6), _TILT_ERROR), (0, slice(0, 3), _LIFT_ERROR)):
        if level is None or fit.freedom < 5:
            break
        freer = adjust(replace(fit.problem, held=held), fit.rows)
        if not freer.settled or freer.normal.free.size:
            break
        cofactors = freer.basis[unknowns] @ freer.normal.cofactors @ freer.basis[unknowns].T
        deviation = math.sqrt(np.linalg.eigvalsh(cofactors)[-1] * freer.squares / freer.freedom)
        tilt = np.linalg.norm(freer.rotation @ upright.rotation.T @ level[:, 2] - level[:, 2])
        if deviation > error or tilt > _TILT or np.abs(freer.shift).max() > _LIFT:
            break
        fit = freer
    return fit
