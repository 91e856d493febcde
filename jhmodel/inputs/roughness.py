"""The ground's roughness, where it differs from place to place."""

from dataclasses import dataclass

import numpy as np

FOOTPRINT_M = 300.0  # an anemometer feels the ground to about this distance; chosen, not fitted


@dataclass(frozen=True, eq=False)
class RoughnessMap:
    """Roughness lengths `roughness_m[y, x]` at ascending, evenly spaced points, all above zero.

    The wind feels the logarithm of a roughness length, so that is what is averaged and interpolated.
    """

    x_m: np.ndarray
    y_m: np.ndarray
    roughness_m: np.ndarray

    def around(self, x_m: float, y_m: float) -> float:
        """The roughness length that an anemometer at a place feels."""
        squares = [((axis - at) / FOOTPRINT_M) ** 2 for axis, at in ((self.y_m, y_m), (self.x_m, x_m))]
        rows, columns = (np.exp(square.min() - square) for square in squares)
        return float(np.exp(rows @ np.log(self.roughness_m) @ columns / (rows.sum() * columns.sum())))
