"""The ambient wind among buildings and barriers."""

import numpy as np

from jhmodel.physics.wind.mascon import Mascon, Wind

# Air goes over a house as readily as round it in any stability, since a house is small beside U / N.
OBSTACLE_WEIGHT = 1.0


def among_obstacles(mascon: Mascon, ambient: Wind) -> Wind:
    """Steer a wind of the cleared grid round what is built."""
    grid = mascon.grid
    if grid.openness is None:
        return ambient
    still = np.zeros(grid.shape, np.float32)
    return mascon.adjust(still, still, still, OBSTACLE_WEIGHT, base=ambient)
