"""Houses too small for their cells, as a porous layer that slows and stirs the wind.

With a frontal area f per unit of ground, the stress from above is shared between the ground and the houses:

    u*^2 = (u* / U)^2 u^2 + DRAG f u^2 / 2,   so   u / U = 1 / sqrt(1 + DRAG f (U / u*)^2 / 2)

below their mean height H, recovering by 2 H. They mix as a wake does, with K = MIXING H (U - u).
"""

import numpy as np
import shapely

from jhmodel.physics.footprints import gaussian_shares
from jhmodel.physics.grid import Grid
from jhmodel.physics.grid.axes import along
from jhmodel.physics.grid.blocks import Block
from jhmodel.physics.wind.wakes import MIXING

# Chosen, not fitted.
DRAG = 1.0  # a house's drag coefficient
WIND_PER_USTAR = 9.0  # at roof height over open ground
SPREAD = 1.5  # a house's drag is spread over this many of its heights, as its wake is


class Canopy:
    """The porous houses of one grid. Their effect is the same from every direction."""

    def __init__(self, grid: Grid, blocks: tuple[Block, ...]) -> None:
        self._grid = grid
        hulls = shapely.convex_hull([block.shape for block in blocks])
        heights_m = np.array([np.mean([each.height_m for each in block.buildings]) for block in blocks])
        widths_m = shapely.length(hulls) / np.pi  # a convex shape's mean width over all directions
        x_m, y_m = shapely.get_coordinates(shapely.centroid(hulls)).T
        spreads_m = np.hypot(SPREAD * heights_m, widths_m / 4)
        rows = gaussian_shares(grid.y_edges_m, y_m, spreads_m)
        columns = gaussian_shares(grid.x_edges_m, x_m, spreads_m)
        frontal_m2 = (rows.T * widths_m * heights_m) @ columns
        self._height_m = np.maximum((rows.T * widths_m * heights_m**2) @ columns / (frontal_m2 + 1e-12), 0.1)
        density = frontal_m2 / grid.areas_m2[0][0]
        self._loss = 1 - (1 + DRAG / 2 * density * WIND_PER_USTAR**2) ** -0.5

    def shelter(self, wind_m_s: np.ndarray, diffusivity_m2_s: np.ndarray) -> None:
        """Slow a first guess [east and north, layer, y, x] and raise its diffusivity, in place."""
        above = np.clip(along(self._grid.height_m, 0) / self._height_m - 1, 0, 1).astype(np.float32)
        speed_m_s = np.hypot(*wind_m_s)
        roof_layer = np.minimum(np.searchsorted(self._grid.height_m, self._height_m), len(speed_m_s) - 1)
        deficit_m_s = self._loss * np.take_along_axis(speed_m_s, roof_layer[None], axis=0)[0]
        np.maximum(
            diffusivity_m2_s, MIXING * self._height_m * deficit_m_s * (1 - above), out=diffusivity_m2_s
        )
        wind_m_s *= 1 - self._loss * (1 - above) ** 2
