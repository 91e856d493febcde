"""Roads on bridges: how far each column's piece of deck is above the ground that the layers follow."""

from collections.abc import Sequence

import numpy as np

from jhmodel.inputs.alignment import Alignment
from jhmodel.physics.grid import Grid
from jhmodel.physics.grid.geometry import bracket


def deck_levels_m(decks: Sequence[Alignment], points_m: np.ndarray) -> np.ndarray:
    """The level of the nearest deck, abreast of each point (x, y)."""
    levels_m, nearest_m = np.zeros(len(points_m)), np.full(len(points_m), np.inf)
    for deck in decks:
        at_m, distance_m = deck.locate(points_m)
        levels_m = np.where(distance_m < nearest_m, deck.level_m(at_m), levels_m)
        nearest_m = np.minimum(nearest_m, distance_m)
    return levels_m


def deck_heights_m(grid: Grid, decks: Sequence[Alignment], columns: np.ndarray) -> np.ndarray:
    """The nearest deck's height above the ground in the `columns` [y, x] that are true, and 0 elsewhere."""
    heights_m = np.zeros(grid.shape[1:])
    j, i = np.nonzero(columns)
    levels_m = deck_levels_m(decks, np.column_stack([grid.x_m[i], grid.y_m[j]]))
    heights_m[j, i] = np.maximum(levels_m - grid.ground_m[j, i], 0)
    return heights_m


def carried_heights_m(grid: Grid, decks: Sequence[Alignment], columns: np.ndarray) -> np.ndarray:
    """Like `deck_heights_m`, but 0 also in the columns that no deck comes within a cell of."""
    j, i = np.nonzero(columns)
    points_m, cell_m = (
        np.column_stack([grid.x_m[i], grid.y_m[j]]),
        np.hypot(grid.widths_m[1][j], grid.widths_m[2][i]),
    )
    near = np.zeros_like(columns)
    for deck in decks:
        near[j, i] |= deck.locate(points_m)[1] <= deck.width_m / 2 + cell_m
    return deck_heights_m(grid, decks, near)


def release_layers(grid: Grid, deck_m: np.ndarray, height_m: float) -> np.ndarray:
    """Each layer's share [layer, y, x] of a release `height_m` above decks `deck_m` [y, x] high.

    No share goes to a layer whose centre is below the deck, since that air is under the bridge.
    """
    lowest = np.minimum(np.searchsorted(grid.height_m, deck_m), len(grid.height_m) - 1)
    index, share = bracket(grid.height_m, np.maximum(deck_m + height_m, grid.height_m[lowest]))
    layers = np.arange(len(grid.height_m))[:, None, None]
    return ((layers == index) * (1 - share) + (layers == index + 1) * share).astype(np.float32)
