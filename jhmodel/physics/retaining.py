"""Upright steps in the ground, at retaining walls and head walls.

The layers climb over such a step. Meander acts along the layers, so it would carry the air from the floor of
a cutting straight up to its rim. It is therefore switched off at the wall, up to the top of the step.
"""

import numpy as np

from jhmodel.inputs.site import Site
from jhmodel.physics.footprints import strip_lengths
from jhmodel.physics.grid import Grid

STEP_COLUMNS = 5  # a step, averaged over cells, is complete within this many


def meander_share(site: Site, grid: Grid) -> np.ndarray | float:
    """The share [layer, y, x] of the meander that acts in each cell."""
    lines = tuple(wall.line_m for wall in site.barriers if wall.retains)
    if not lines:
        return 1.0
    from scipy.ndimage import morphological_gradient

    step_m = morphological_gradient(grid.ground_m, STEP_COLUMNS) * (strip_lengths(grid, lines, 0.0) > 0)
    tops_m, depths_m = grid.height_edges_m[1:, None, None], grid.widths_m[0][:, None, None]
    return np.clip((tops_m - step_m) / depths_m, 0, 1).astype(np.float32)
