"""Where the wind leaves the ground: behind crests and sharp edges, which mass consistency cannot give.

The air next to the ground is followed towards each place from far upwind. It climbs with the ground, but
cannot descend more steeply than a set slope, and after a steep climb it overshoots before it turns down.
What lies under that line is in a wake. The line flaps, so the wake is the mean over a fan of slopes
and directions.
"""

import math
from dataclasses import dataclass

import numpy as np

from jhmodel.physics.compiled import kernel
from jhmodel.physics.grid.geometry import bracket
from jhmodel.physics.wind.places import Places

# Chosen with the measured winds in view, but not fitted.
STEEP_CLIMB = 0.25  # only ground steeper than this throws the air clear
STEEPEST_THROW = 2.0
FAN_DEG = (-12.0, 0.0, 12.0)
FAN_DESCENTS = np.linspace(0.4, 1.6, 5)  # over the mean descent
RAY_GROWTH = 1.15  # of the steps along a ray, with distance upwind


@dataclass(frozen=True, eq=False)
class Wake:
    """At some places, for one wind direction."""

    share: np.ndarray  # [layer, column]: from 0 in free air to 1 deep in a wake
    facing: (
        np.ndarray
    )  # [east-east, east-north, north-north; column]: the mean of n n, for lee slopes facing n


@kernel
def _sample(field: np.ndarray, j: int, i: int, north: float, east: float) -> float:
    south_value = field[j, i] + east * (field[j, i + 1] - field[j, i])
    north_value = field[j + 1, i] + east * (field[j + 1, i + 1] - field[j + 1, i])
    return south_value + north * (north_value - south_value)


@kernel
def _follow_rays(
    terrain: np.ndarray,
    rows: tuple[np.ndarray, np.ndarray, np.ndarray],
    columns: tuple[np.ndarray, np.ndarray, np.ndarray],
    steps_m: np.ndarray,
    descents: np.ndarray,
    overshoot: float,
    gaps_m: np.ndarray,
    facing: np.ndarray,
) -> None:
    """Fill each line's height above the ground, [place, line], and add to the lee slopes' tensor.

    `terrain` is height, slope east and slope north. `rows` holds each place's ray, and for every
    [ray, step] a row of the terrain and the share of the way to the next; `columns` likewise.
    """
    ground_m, slopes_east, slopes_north = terrain[0], terrain[1], terrain[2]
    (row_rays, row, north_share), (column_rays, column, east_share) = rows, columns
    slopes = np.empty(len(descents))
    for place in range(len(gaps_m)):
        y, x, gap_m = row_rays[place], column_rays[place], gaps_m[place]
        gap_m[:], slopes[:] = 0, 0
        climb_m = before_m = east_east = east_north = north_north = 0.0
        for step, step_m in enumerate(steps_m):
            where = row[y, step], column[x, step], north_share[y, step], east_share[x, step]
            here_m = _sample(ground_m, *where)
            rise_m, before_m = (here_m - before_m if step else 0.0), here_m
            kept = overshoot * climb_m / (overshoot * climb_m + step_m)
            for line in range(len(descents)):
                free = kept * slopes[line] - (1 - kept) * descents[line]
                clear_m = gap_m[line] + free * step_m - rise_m
                slopes[line] = min(free - min(clear_m, 0) / step_m, STEEPEST_THROW)
                gap_m[line] = max(clear_m, 0)
            # A steep climb is remembered over about its own height.
            climb_m = climb_m**2 / (climb_m + step_m) + max(rise_m - STEEP_CLIMB * step_m, 0)
            # Slopes count while the gentlest line is clear of them, and are forgotten as it lands.
            memory = gap_m[0] / (gap_m[0] + 0.1 * descents[0] * step_m)
            east, north = _sample(slopes_east, *where), _sample(slopes_north, *where)
            east_east = memory * (east_east + step_m * east * east)
            east_north = memory * (east_north + step_m * east * north)
            north_north = memory * (north_north + step_m * north * north)
        facing[0, place] += east_east
        facing[1, place] += east_north
        facing[2, place] += north_north


@kernel
def _add_shares(gaps_m: np.ndarray, height_m: np.ndarray, share: np.ndarray) -> None:
    """Each line [line, place] shelters what is under it, with a soft edge: 1 / (1 + (z / gap)^4)."""
    for layer in range(len(share)):
        for gap_m in gaps_m:
            for place in range(len(gap_m)):
                under = gap_m[place] ** 4
                share[layer, place] += under / (under + height_m[layer, place] ** 4)


class Shelter:
    """The terrain upwind of some places, prepared once for every wind direction."""

    def __init__(self, places: Places, descent: float, overshoot: float) -> None:
        """`descent` is the lines' mean slope. They turn down over `overshoot` times a climb's height."""
        grid = places.grid
        self._places, self._descents, self._overshoot = places, descent * FAN_DESCENTS, overshoot
        self._terrain = np.array([grid.ground_m, grid.slopes[1], grid.slopes[0]], float)
        self._height_m = np.ascontiguousarray(
            np.broadcast_to(places.height_m + 1e-3, places.shape), np.float32
        )
        first_m = min(widths.min() for widths in grid.widths_m[1:]) / 2
        reach_m = max(np.ptp(grid.ground_m) / self._descents[0], 4 * first_m)
        count = math.ceil(math.log1p(reach_m / first_m * (RAY_GROWTH - 1)) / math.log(RAY_GROWTH))
        self._upwind_m = np.cumsum([0, *(first_m * RAY_GROWTH ** np.arange(count))])[::-1]
        self._steps_m = -np.diff(self._upwind_m, prepend=self._upwind_m[0] + 1)

    def wake(self, towards: complex) -> Wake:
        """For wind towards the unit vector east + i north."""
        places, grid = self._places, self._places.grid
        share, facing = np.zeros(places.shape, np.float32), np.zeros((3, len(places.rows)))
        for turn_deg in FAN_DEG:
            upwind_m = -towards * np.exp(1j * np.radians(turn_deg)) * self._upwind_m
            rows = (places.rows, *bracket(grid.y_m, places.y_m[:, None] + upwind_m.imag))
            columns = (places.columns, *bracket(grid.x_m, places.x_m[:, None] + upwind_m.real))
            gaps_m = np.empty((len(places.rows), len(FAN_DESCENTS)))
            _follow_rays(
                self._terrain, rows, columns, self._steps_m, self._descents, self._overshoot, gaps_m, facing
            )
            _add_shares(np.ascontiguousarray(gaps_m.T, np.float32), self._height_m, share)
        east_east, east_north, north_north = facing
        largest = (east_east + north_north) / 2 + np.hypot((east_east - north_north) / 2, east_north)
        return Wake(
            share / (len(FAN_DEG) * len(FAN_DESCENTS)), (facing / (largest + 1e-9)).astype(np.float32)
        )
