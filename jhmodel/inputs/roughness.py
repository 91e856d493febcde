"""The ground's roughness, where it differs from place to place."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class RoughnessMap:
    """Roughness lengths `roughness_m[y, x]` at ascending, evenly spaced points, all above zero.

    The wind feels the logarithm of a roughness length, so that is what is averaged and interpolated.
    """

    x_m: np.ndarray
    y_m: np.ndarray
    roughness_m: np.ndarray
