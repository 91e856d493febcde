"""Places at which a first guess of the wind is wanted: every cell of a grid, or a few masts."""

from dataclasses import dataclass

import numpy as np

from jhmodel.physics.grid import Grid
from jhmodel.physics.wind.surroundings import Nesting


@dataclass(frozen=True, eq=False)
class Places:
    """Columns that stand at `x_m[columns]`, `y_m[rows]`. Values at them are [layer, column]."""

    grid: Grid
    x_m: np.ndarray
    y_m: np.ndarray
    columns: np.ndarray
    rows: np.ndarray
    height_m: np.ndarray  # [layer, 1] for a grid's cells, and [1, column] for points
    points_m: np.ndarray | None = None
    nesting: Nesting | None = None  # if the cells are those of another grid

    @classmethod
    def of_cells(cls, grid: Grid, cells: Grid) -> "Places":
        """At the centres of `cells`, which may be the grid itself."""
        rows, columns = np.indices(cells.shape[1:]).reshape(2, -1)
        nesting = None if cells is grid else Nesting(grid, cells)
        return cls(grid, cells.x_m, cells.y_m, columns, rows, cells.height_m[:, None], nesting=nesting)

    @classmethod
    def of_points(cls, grid: Grid, points_m: np.ndarray) -> "Places":
        """From rows of x, y and height."""
        x_m, y_m, height_m = np.asarray(points_m, float).reshape(-1, 3).T
        each = np.arange(len(x_m))
        return cls(grid, x_m, y_m, each, each, height_m[None], np.c_[x_m, y_m, height_m])

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.height_m), len(self.rows)

    def take(self, field: np.ndarray) -> np.ndarray:
        """A field of the grid, [layer, y, x] or [y, x], at these places."""
        if self.nesting is not None:
            field = self.nesting(field)
        if self.points_m is None:
            return field.reshape(-1, len(self.rows)).astype(np.float32, copy=False)
        return self.grid.sample(np.broadcast_to(field, self.grid.shape), self.points_m)[None].astype(
            np.float32
        )
