"""Cell sizes, slopes and sampling.

The vertical coordinate is height above the ground, so every column has the same layers, a cell's
volume is dx dy dz, and the terrain enters only through its slope. Arrays are [layer, y, x].
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jhmodel.inputs.site import LEVEL_FADE_M, LEVEL_ROAD_M, Ground, Portal, Site
from jhmodel.physics.grid.plan import GridPlan, plan_grid

LEVEL_BANK_M = 10.0  # levelled ground joins the terrain over this distance beside and behind a portal


@dataclass(frozen=True, eq=False)
class Grid(GridPlan):
    """Edges and the ground's height under each column. Tuples run over the axes (z, y, x)."""

    ground_m: np.ndarray

    @cached_property
    def edges_m(self) -> tuple[np.ndarray, ...]:
        return self.height_edges_m, self.y_edges_m, self.x_edges_m

    @cached_property
    def centres_m(self) -> tuple[np.ndarray, ...]:
        return tuple((edges[1:] + edges[:-1]) / 2 for edges in self.edges_m)

    @property
    def height_m(self) -> np.ndarray:
        return self.centres_m[0]

    @property
    def y_m(self) -> np.ndarray:
        return self.centres_m[1]

    @property
    def x_m(self) -> np.ndarray:
        return self.centres_m[2]

    @cached_property
    def widths_m(self) -> tuple[np.ndarray, ...]:
        return tuple(np.diff(edges).astype(np.float32) for edges in self.edges_m)

    @cached_property
    def gaps_m(self) -> tuple[np.ndarray, ...]:
        """Distance between the centres on either side of each face; half a cell at the two ends."""
        return tuple(
            np.diff(centres, prepend=edges[0], append=edges[-1]).astype(np.float32)
            for centres, edges in zip(self.centres_m, self.edges_m, strict=True)
        )

    @cached_property
    def areas_m2(self) -> tuple[np.ndarray, ...]:
        """Area of the faces across each axis, shaped to broadcast; in plan for the sloping ones."""
        dz, dy, dx = (along(width, axis) for axis, width in enumerate(self.widths_m))
        return dy * dx, dz * dx, dz * dy

    @cached_property
    def volume_m3(self) -> np.ndarray:
        return self.areas_m2[0] * along(self.widths_m[0], 0)

    @cached_property
    def face_slopes(self) -> tuple[np.ndarray, np.ndarray]:
        """dh/dy on the y faces and dh/dx on the x faces."""
        north = np.diff(self.ground_m, axis=0) / self.gaps_m[1][1:-1, None]
        east = np.diff(self.ground_m, axis=1) / self.gaps_m[2][1:-1]
        return (
            np.pad(north, ((1, 1), (0, 0)), mode="edge").astype(np.float32),
            np.pad(east, ((0, 0), (1, 1)), mode="edge").astype(np.float32),
        )

    @cached_property
    def slopes(self) -> tuple[np.ndarray, np.ndarray]:
        """dh/dy and dh/dx of each column."""
        north, east = self.face_slopes
        return (north[1:] + north[:-1]) / 2, (east[:, 1:] + east[:, :-1]) / 2

    @cached_property
    def is_flat(self) -> bool:
        return not any(slope.any() for slope in self.face_slopes)

    def to_faces(self, field: np.ndarray, axis: int) -> np.ndarray:
        """Interpolate a cell field to the faces across one axis; the end faces take their cell's value."""
        shape = list(field.shape)
        shape[axis] += 1
        faces = np.empty(shape, np.float32)
        low, high = sides(field, axis)
        inner = faces[part(axis, 1, -1)]
        np.subtract(high, low, out=inner)
        inner *= along(self.widths_m[axis][:-1] / (2 * self.gaps_m[axis][1:-1]), axis)
        inner += low
        for end in (part(axis, 0, 1), part(axis, -1, None)):
            faces[end] = field[end]
        return faces

    def sample(self, field: np.ndarray, points_m: np.ndarray) -> np.ndarray:
        """Interpolate linearly to points (x, y, height). Outside the outer centres the value is level."""
        points_m = np.asarray(points_m, dtype=float).reshape(-1, 3)
        (k, fz), (j, fy), (i, fx) = (
            bracket(centres, points_m[:, 2 - axis]) for axis, centres in enumerate(self.centres_m)
        )
        values = np.zeros(len(points_m))
        for dk, wz in enumerate((1 - fz, fz)):
            for dj, wy in enumerate((1 - fy, fy)):
                values += wz * wy * ((1 - fx) * field[k + dk, j + dj, i] + fx * field[k + dk, j + dj, i + 1])
        return values

    def layer(self, field: np.ndarray, height_m: float) -> np.ndarray:
        """The field at one height above the ground, [y, x]."""
        (k,), (share,) = bracket(self.height_m, np.array([height_m]))
        return float(1 - share) * field[k] + float(share) * field[k + 1]


def along(values: np.ndarray, axis: int) -> np.ndarray:
    """Shape a 1-D array to broadcast along one axis of a field."""
    return values.reshape([-1 if other == axis else 1 for other in range(3)])


def part(axis: int, start: int | None, stop: int | None) -> tuple[slice, ...]:
    """The index that slices one axis."""
    return (*[slice(None)] * axis, slice(start, stop))


def sides(array: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of neighbours along an axis: the low ones and the high ones."""
    return array[part(axis, None, -1)], array[part(axis, 1, None)]


def bracket(knots: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Index of the knot below each value, and the value's share of the way to the next."""
    position = np.interp(values, knots, np.arange(len(knots)))
    index = np.minimum(position.astype(int), len(knots) - 2)
    return index, position - index


def averaging_matrix(knots: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Weights [cell, knot] that average a piecewise-linear function over each cell."""
    widths = np.diff(edges)
    count = int(np.clip(2 * widths.max() / np.diff(knots).min(), 4, 400))
    index, share = bracket(knots, edges[:-1, None] + widths[:, None] * (np.arange(count) + 0.5) / count)
    cells = np.arange(len(widths))[:, None]
    weights = np.zeros((len(widths), len(knots)))
    np.add.at(weights, (cells, index), (1 - share) / count)
    np.add.at(weights, (cells, index + 1), share / count)
    return weights


def mean_elevation(ground: Ground, x_edges_m: np.ndarray, y_edges_m: np.ndarray) -> np.ndarray:
    """Mean terrain height over each cell, so that wide cells do not alias fine terrain."""
    base_m = float(ground.elevation_m.min())
    relief_m = ground.elevation_m - base_m
    return (
        base_m
        + averaging_matrix(ground.y_m, y_edges_m) @ relief_m @ averaging_matrix(ground.x_m, x_edges_m).T
    )


def build_grid(site: Site) -> Grid:
    """Lay the planned grid on the terrain, levelled at each portal and along its exit road."""
    plan = plan_grid(site)
    grid = Grid(plan.x_edges_m, plan.y_edges_m, plan.height_edges_m, np.zeros(plan.shape[1:]))
    if site.ground is not None:
        grid.ground_m[:] = mean_elevation(site.ground, plan.x_edges_m, plan.y_edges_m)
        for portal in (portal for portal in site.portals if portal.level_m is None):
            spot = np.array([-0.05, 0.05])
            level_m = mean_elevation(site.ground, portal.x_m + spot, portal.y_m + spot).item()
            grid.ground_m[:] += _road_cut(grid, portal) * (level_m - grid.ground_m)
    return grid


def _road_cut(grid: Grid, portal: Portal) -> np.ndarray:
    """1 where the ground is levelled, falling smoothly to 0."""
    east, north = portal.outward
    x, y = grid.x_m - portal.x_m, grid.y_m[:, None] - portal.y_m
    ahead, aside = x * east + y * north, np.abs(x * north - y * east)

    def fade(beyond_m: np.ndarray, over_m: float) -> np.ndarray:
        return np.cos(np.pi / 2 * np.clip(beyond_m / over_m, 0, 1)) ** 2

    return (
        fade(ahead - LEVEL_ROAD_M, LEVEL_FADE_M)
        * fade(-ahead, LEVEL_BANK_M)
        * fade(aside - portal.width_m / 2, LEVEL_BANK_M)
    )
