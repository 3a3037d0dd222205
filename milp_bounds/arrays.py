"""Array types, and the rounding margin that every derived bound gets."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

HUGE = 1e9  # beyond this a bound counts as none: it would drown the other terms of a sum
ROUNDING = 1e-10


def round_down(values: Floats) -> Floats:
    return np.where(values > 0, values * (1 - ROUNDING), values * (1 + ROUNDING))


def round_up(values: Floats) -> Floats:
    return -round_down(-values)
