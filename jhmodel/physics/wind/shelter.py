"""The wake behind a steep crest, which mass consistency alone does not give."""

import numpy as np

from jhmodel.inputs.site import Ground
from jhmodel.physics.compiled import kernel
from jhmodel.physics.grid import Grid
from jhmodel.physics.grid.geometry import averaging_matrix, mean_elevation

# The wake begins and is complete at these slopes up to the crest. Fitted to Askervein's lee masts.
WAKE_SLOPES = (0.12, 0.32)
RASTER_CELLS = 128


@kernel
def _raise_lines(
    bordered: np.ndarray, east: float, north: float, falls_m: tuple[float, float], lines: np.ndarray
) -> None:
    """For each fall a cell, the highest line that comes down from the ground upwind of each point."""
    _, ny, nx = lines.shape
    border = (len(bordered) - ny) // 2
    crest = np.empty(nx, np.float32)
    cells = 1.0
    while cells < border - 1:
        y, x = border - cells * north, border - cells * east
        fy, fx = np.float32(y - int(y)), np.float32(x - int(x))
        for j in range(ny):
            south, above = bordered[int(y) + j, int(x) :], bordered[int(y) + j + 1, int(x) :]
            for i in range(nx):
                low = south[i] + fx * (south[i + 1] - south[i])
                crest[i] = low + fy * (above[i] + fx * (above[i + 1] - above[i]) - low)
            for which in range(2):
                line, fall = lines[which, j], np.float32(falls_m[which] * cells)
                for i in range(nx):
                    line[i] = max(line[i], crest[i] - fall)
        cells *= 1.2


class Shelter:
    """The domain's terrain on an even raster, prepared once for every wind direction."""

    def __init__(self, ground: Ground, grid: Grid) -> None:
        self._heights_m = grid.height_m.astype(np.float32)[:, None, None]
        self._cell_m = max(float(np.ptp(edges)) for edges in grid.edges_m[1:]) / RASTER_CELLS
        y_edges, x_edges = (self._even(edges) for edges in grid.edges_m[1:])
        elevation = mean_elevation(ground, x_edges, y_edges)
        self._relief = (elevation - elevation.min()).astype(np.float32)
        self._bordered = np.pad(self._relief, RASTER_CELLS, mode="edge")
        self._to_rows, self._to_columns = (
            averaging_matrix((fine[1:] + fine[:-1]) / 2, edges).astype(np.float32)
            for fine, edges in zip((y_edges, x_edges), grid.edges_m[1:], strict=True)
        )

    def _even(self, edges_m: np.ndarray) -> np.ndarray:
        count = max(round(np.ptp(edges_m) / self._cell_m), 2)
        return (edges_m[0] + edges_m[-1]) / 2 + self._cell_m * (np.arange(count + 1) - count / 2)

    def wake(self, east: float, north: float) -> np.ndarray:
        """From 0 in free air to 1 deep in a wake, for wind towards the unit vector given.

        The wake fills the wedge between two lines that fall from each crest upwind.
        """
        lines = np.full((2, *self._relief.shape), -np.inf, np.float32)
        gentle, steep = (slope * self._cell_m for slope in WAKE_SLOPES)
        _raise_lines(self._bordered, east, north, (gentle, steep), lines)
        top, core = self._to_rows @ (lines - self._relief) @ self._to_columns.T
        depth = np.clip((top - self._heights_m) / (top - core), 0, 1)
        return depth * depth * (3 - 2 * depth)
