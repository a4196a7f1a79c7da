"""Array types. They are aliases for the type checker alone, since numpy 1.20 lacks NDArray."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Floats = NDArray[np.float64]
    Flags = NDArray[np.bool_]
    Indices = NDArray[np.intp]
else:
    Floats = Flags = Indices = np.ndarray
