"""Where buildings and barriers ask for fine cells."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from jhmodel.inputs.site import Site

# Chosen, not fitted.
DOUBLING_M = 100.0  # a wall this far from the sources gets cells twice as wide as they have
WATCHED_M = 30.0  # and so does a house this far from a receptor, compared with one that has a receptor
CELLS_PER_WATCHED_HOUSE = 4  # across a house with a receptor, at the default cell size, however far it is
FEWEST_CELLS_ACROSS = 1.5  # a building that spans fewer, along x or y, is porous
PIECE_M = 20.0  # walls are judged in pieces no longer than this


@dataclass(frozen=True, eq=False)
class WallPieces:
    """Short pieces of every facade and barrier, with the cell that each would like across itself."""

    ends_m: np.ndarray  # [piece, start and end, x and y]
    cell_m: np.ndarray
    useless_m: np.ndarray  # with cells as wide as this, its building is porous anyway

    def anchors(self, axis: int, coarsening: float) -> np.ndarray:
        """Rows of (from, to, cell width) along x (axis 0) or y, for cells `coarsening` times the wish."""
        worthwhile = coarsening * self.cell_m < self.useless_m
        ends_m, cell_m = self.ends_m[worthwhile], coarsening * self.cell_m[worthwhile]
        steps_m = ends_m[:, 1] - ends_m[:, 0]
        # A wall needs no fine cells along itself, but a diagonal one is a staircase and needs them both ways.
        facing = math.sqrt(2) * np.abs(steps_m[:, 1 - axis]) / np.hypot(*steps_m.T)
        return np.column_stack([np.sort(ends_m[:, :, axis], axis=1), cell_m / np.clip(facing, 0.25, 1)])


def wall_pieces(site: Site, cell_m: float, default_cell_m: float) -> WallPieces:
    """Cells grow from `cell_m` with the distance from the sources, and stay fine where receptors stand."""
    lines = [np.vstack([each.outline_m, each.outline_m[:1]]) for each in site.buildings]
    sizes_m = [np.ptp(line, axis=0).min() for line in lines] + [np.inf] * len(site.barriers)
    ends_m, line = _pieces([*lines, *(barrier.line_m for barrier in site.barriers)])
    middles_m, size_m = ends_m.mean(axis=1), np.array(sizes_m)[line]

    spots = [(each.x_m, each.y_m) for kind in (site.portals, site.points) for each in kind]
    roads = _pieces([line for road in site.roads for line in road.lines])[0].mean(axis=1)
    to_spot, to_road, to_receptor = (
        _distance_m(middles_m, to) for to in (spots, roads, site.receptors_m[:, :2])
    )
    # A road is long, and the walls beside it matter most where someone is looking.
    to_source = np.minimum(to_spot, to_road + (to_receptor / 2 if len(site.receptors_m) else DOUBLING_M / 2))
    if not (len(spots) or len(roads)):
        to_source = to_receptor if len(site.receptors_m) else np.zeros(len(middles_m))
    by_source = cell_m * (1 + to_source / DOUBLING_M)
    watched_m = cell_m * np.maximum(size_m / CELLS_PER_WATCHED_HOUSE / default_cell_m, 1)
    by_receptor = watched_m * (1 + to_receptor / WATCHED_M)
    return WallPieces(ends_m, np.minimum(by_source, by_receptor), size_m / FEWEST_CELLS_ACROSS)


def _pieces(lines: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Ends [piece, start and end, x and y] of the lines' pieces, and the line that each belongs to."""
    ends: list[tuple[np.ndarray, np.ndarray]] = []
    owners: list[int] = []
    for number, line in enumerate(lines):
        for start, end in pairwise(np.asarray(line, dtype=float)):
            count = math.ceil(math.dist(start, end) / PIECE_M)
            marks = (start, end) if count == 1 else np.linspace(start, end, count + 1)
            ends.extend(pairwise(marks))
            owners.extend([number] * count)
    return np.array(ends).reshape(-1, 2, 2), np.array(owners, int)


def _distance_m(points_m: np.ndarray, to_m: np.ndarray | list[tuple[float, float]]) -> np.ndarray:
    return KDTree(to_m).query(points_m)[0] if len(to_m) else np.full(len(points_m), np.inf)
