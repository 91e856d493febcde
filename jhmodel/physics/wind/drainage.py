"""Where cold air flows on a clear night: a steady shallow layer that drains over the terrain.

The ground makes cold air at the rate P, and the air above wears it away in the time T. With depth D,
reduced gravity g' and ground height h:

    div(D u) = P - D / T
    (C |u| / D + 1 / t) u = -g' grad(h + D)

So the layer is thin and quick on a slope, and deep in a valley, along which it flows. On level ground it
is at rest. The balance is ours, and is meant for slopes and valleys of 0.1 to 10 km.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from jhmodel.physics.grid import Grid
from jhmodel.physics.grid.axes import part

# Chosen as usual for a clear night, not fitted: a layer 2 K cold that loses 30 W/m2.
REDUCED_GRAVITY_M_S2 = 0.07  # g'
PRODUCTION_M_S = 0.012  # P
LIFETIME_S = 7200.0  # T
DRAG = 0.02  # C, of the ground and the air above together
BRAKING_S = 700.0  # t: the earth's rotation and the stable air above hold back a deep, slow layer

ITERATIONS = 16
RELAXATION = 0.6


@dataclass(frozen=True, eq=False)
class ColdLayer:
    """Fields [y, x]."""

    velocity_m_s: np.ndarray  # east + i north
    depth_m: np.ndarray


def _mobility_m_s(depth_m: np.ndarray, fall: np.ndarray) -> np.ndarray:
    """|u| / |grad(h + D)|: the momentum balance, a quadratic in |u|, solved."""
    quadratic = 4 * DRAG * REDUCED_GRAVITY_M_S2 * fall / depth_m
    return 2 * REDUCED_GRAVITY_M_S2 / (1 / BRAKING_S + np.sqrt(1 / BRAKING_S**2 + quadratic))


def _falls(grid: Grid, surface_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How steeply a surface falls towards the north and the east."""
    north, east = np.gradient(surface_m, grid.y_m, grid.x_m)
    return -north, -east


def _outflow_m2_s(grid: Grid, depth_m: np.ndarray) -> np.ndarray:
    """Flow out through the sides, over the depth: where the ground falls outwards, it goes on so."""
    north, east = _falls(grid, grid.ground_m)
    mobility_m_s = _mobility_m_s(depth_m, np.hypot(north, east))
    outflow_m2_s = np.zeros(depth_m.shape)
    for end, outward in ((0, -1), (-1, 1)):
        outflow_m2_s[end] += np.maximum(outward * north[end], 0) * grid.widths_m[2]
        outflow_m2_s[:, end] += np.maximum(outward * east[:, end], 0) * grid.widths_m[1]
    return mobility_m_s * outflow_m2_s


def _next_depth_m(grid: Grid, depth_m: np.ndarray) -> np.ndarray:
    """Solve the layer's mass balance with the mobility of the depth given."""
    ground_m, index = grid.ground_m, np.arange(depth_m.size).reshape(depth_m.shape)
    area_m2 = grid.areas_m2[0][0].astype(float)
    falls = _falls(grid, ground_m + depth_m)
    entries = [(area_m2 / LIFETIME_S + _outflow_m2_s(grid, depth_m), index, index)]
    for axis in range(2):
        low, high = part(axis, None, -1), part(axis, 1, None)
        gap_m = np.expand_dims(grid.gaps_m[axis + 1][1:-1], 1 - axis)
        width_m = np.expand_dims(grid.widths_m[2 - axis], axis)
        step_m = ground_m[low] - ground_m[high]
        # Only air above the higher ground can cross a face, which also keeps a pool at rest.
        crossing_m = np.where(step_m > 0, depth_m[low], depth_m[high])
        along = (step_m + depth_m[low] - depth_m[high]) / gap_m
        across = (falls[1 - axis][low] + falls[1 - axis][high]) / 2
        rate_m_s = _mobility_m_s(crossing_m, np.hypot(along, across)) * width_m / gap_m
        for giver, taker, drop_m in ((low, high, step_m), (high, low, -step_m)):
            passed_m2_s = rate_m_s * (crossing_m + np.maximum(drop_m, 0))
            entries += [(passed_m2_s, index[giver], index[giver]), (-passed_m2_s, index[taker], index[giver])]
    values, rows, columns = (
        np.concatenate([each.ravel() for each in kind]) for kind in zip(*entries, strict=True)
    )
    matrix = sparse.csc_array((values, (rows, columns)))
    solved_m = splu(matrix, permc_spec="MMD_AT_PLUS_A").solve(PRODUCTION_M_S * area_m2.ravel())
    return solved_m.reshape(depth_m.shape)


def cold_layer(grid: Grid, known_m: tuple[float, float, float, float]) -> ColdLayer:
    """The layer within the bounds where the terrain is known. Beyond them it is as on their edge."""
    west, south, east, north = known_m
    rows, columns = _within(grid.y_m, south, north), _within(grid.x_m, west, east)
    known = Grid(
        grid.x_edges_m[columns[0] : columns[-1] + 2],
        grid.y_edges_m[rows[0] : rows[-1] + 2],
        grid.height_edges_m,
        grid.ground_m[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1],
    )
    depth_m = np.full(known.shape[1:], PRODUCTION_M_S * LIFETIME_S)
    for _ in range(ITERATIONS):
        depth_m = depth_m ** (1 - RELAXATION) * _next_depth_m(known, depth_m) ** RELAXATION
    fall_north, fall_east = _falls(known, known.ground_m + depth_m)
    mobility_m_s = _mobility_m_s(depth_m, np.hypot(fall_north, fall_east))
    nearest = np.ix_(rows - rows[0], columns - columns[0])
    return ColdLayer((mobility_m_s * (fall_east + 1j * fall_north))[nearest], depth_m[nearest])


def _within(centres_m: np.ndarray, low_m: float, high_m: float) -> np.ndarray:
    """For each cell, the nearest whose centre is within the bounds; at least two cells count as within."""
    first = min(int(np.searchsorted(centres_m, low_m)), len(centres_m) - 2)
    last = max(int(np.searchsorted(centres_m, high_m)) - 1, first + 1)
    return np.clip(np.arange(len(centres_m)), first, last)
