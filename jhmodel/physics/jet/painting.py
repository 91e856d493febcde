"""How the slices of a jet are shared out among the cells."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jhmodel.inputs.site import Portal
from jhmodel.physics.compiled import kernel
from jhmodel.physics.footprints import gaussian_shares, slab_shares
from jhmodel.physics.grid import Grid
from jhmodel.physics.grid.axes import bracket

# Chosen, not fitted.
LEVEL_SPREAD_M = 30.0  # a narrow slice stays level over uneven ground, and one this wide follows it
LEAST_SHELTER = 0.01  # a wall that does less to a slice does not shape it either
THINNING = 0.3  # slices are painted about this many spreads apart, if they were closer
ROUGH_THINNING = 1.0  # the same for a rough solve: coarse alpine plumes then change by about 1 %
GROWTH_WEIGHT = 3.0  # growing by a share of the spread counts as moving this many times that share
FAINTEST = 1e-5  # a column with a smaller share of a shaped slice gets none


@dataclass(frozen=True, eq=False)
class Shapes:
    """Where slices are and how they are shaped; see `Centreline`."""

    position_m: np.ndarray
    heading: np.ndarray
    spread_m: np.ndarray
    ground_m: np.ndarray
    floor_m: np.ndarray
    flanks: np.ndarray


def paint_slices(
    grid: Grid, portal: Portal, shapes: Shapes, amounts: np.ndarray, rough: bool = False
) -> np.ndarray:
    """From amounts [quantity, slice] to amounts [quantity, layer, y, x].

    A slice is a row of round blobs. In the open it lies at one height above the ground. Near a designed
    road or a wall it is shaped: level, above its floor, and inside its walls up to their tops.
    """
    shapes, amounts = _thinned(portal, shapes, amounts, ROUGH_THINNING if rough else THINNING)
    position_m, heading, spread_m = shapes.position_m, shapes.heading, shapes.spread_m
    counts = np.ceil(portal.width_m / (1.2 * spread_m[:, 0])).astype(int)
    owner = np.repeat(np.arange(len(counts)), counts)
    count, first = counts[owner], np.cumsum(counts) - counts
    offset_m = portal.width_m * ((np.arange(len(owner)) - first[owner] + 0.5) / count - 0.5)
    # Each blob also stands for its own piece of the width, so the count does not change the total spread.
    sideways_m = np.sqrt(spread_m[owner, 0] ** 2 + (portal.width_m / count) ** 2 / 12)
    rows = gaussian_shares(grid.y_edges_m, position_m[owner, 1] + offset_m * heading[owner, 0], sideways_m)
    columns = gaussian_shares(grid.x_edges_m, position_m[owner, 0] - offset_m * heading[owner, 1], sideways_m)

    narrow = np.cos(np.pi / 2 * np.minimum(spread_m[:, 0] / LEVEL_SPREAD_M, 1) ** 2) ** 2
    narrow[spread_m[:, 0] >= LEVEL_SPREAD_M] = 0
    shaped = _is_shaped(portal, shapes)
    floor_m = narrow * shapes.floor_m  # a wide slice spills over the edges of its deck
    layers = slab_shares(grid.height_edges_m, position_m[:, 2] - floor_m, portal.height_m, spread_m[:, 1])

    painted = np.zeros((len(amounts), *grid.shape), np.float32)
    if not shaped.all():
        blobs_of = np.column_stack([first, first + counts])[~shaped]
        paint_rows(layers[~shaped], (amounts / counts)[:, ~shaped], blobs_of, rows, columns, painted)
    if shaped.any():
        below = np.pad(np.cumsum(layers, axis=1, dtype=float), ((0, 0), (1, 0)))
        air = np.ones(grid.shape, np.float32) if grid.openness is None else grid.openness.cells
        cells = CellArrays(grid.height_edges_m, grid.y_m, grid.x_m, grid.ground_m * portal.has_levels, air)
        room = np.empty(grid.cells, np.float32), np.empty(grid.cells, np.int64)
        for n in np.flatnonzero(shaped):
            blobs = slice(first[n], first[n] + counts[n])
            plan = rows[blobs].T @ columns[blobs] / np.float32(counts[n])
            seat = Seat(position_m[n, 0], position_m[n, 1], shapes.ground_m[n], floor_m[n], narrow[n])
            used = _shape(plan, below[n], seat, shapes.flanks[n], cells, *room)
            _add(
                room[0][:used],
                room[1][:used],
                amounts[:, n].astype(np.float32),
                painted.reshape(len(amounts), -1),
            )
    return painted


def _is_shaped(portal: Portal, shapes: Shapes) -> np.ndarray:
    walled = (shapes.flanks["sheltered"] > LEAST_SHELTER).any(axis=1)
    return (shapes.spread_m[:, 0] < LEVEL_SPREAD_M) & (walled | portal.has_levels)


def _thinned(
    portal: Portal, shapes: Shapes, amounts: np.ndarray, spacing: float
) -> tuple[Shapes, np.ndarray]:
    """Fewer slices with the same sum. In light wind most lie almost on top of the one before.

    A slice that is dropped leaves its amounts to the kept ones on either side, linearly.
    """
    if len(shapes.spread_m) < 3:
        return shapes, amounts
    spread_m, shaped = shapes.spread_m, _is_shaped(portal, shapes)
    moved = np.diff(shapes.position_m, axis=0) / spread_m[1:, [0, 0, 1]]
    grown = GROWTH_WEIGHT * np.diff(np.log(spread_m), axis=0)
    turned = np.diff(shapes.heading, axis=0) * portal.width_m / spread_m[1:, :1]
    change = np.linalg.norm(np.hstack([moved, grown, turned]), axis=1) / spacing
    apart = (change >= 1) | shaped[1:] | shaped[:-1]
    # Counted afresh after each gap, so that the jets of two wind directions are thinned alike.
    travelled = np.cumsum([0, *(change + 1e-9)])
    since_gap = travelled - np.maximum.accumulate(travelled * [True, *apart])
    kept = np.flatnonzero((np.diff(np.floor(since_gap), prepend=-1) != 0) | [*apart, True] | [True, *apart])
    before, share = bracket(travelled[kept], travelled)
    gathered = [
        np.bincount(before, (1 - share) * amount, len(kept))
        + np.bincount(before + 1, share * amount, len(kept))
        for amount in amounts
    ]
    return Shapes(*(values[kept] for values in vars(shapes).values())), np.array(gathered)


def paint_rows(
    layers: np.ndarray,
    amounts: np.ndarray,
    blobs_of: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    painted: np.ndarray,
) -> None:
    """Set `painted` to the sum over slices of amount x layer share x share in plan.

    A slice's plan is the sum of row share x column share over its blobs, from `blobs_of[slice, 0]` to before
    `blobs_of[slice, 1]`. The rest is one product of matrices.
    """
    plans = np.zeros((len(layers), rows.shape[1], columns.shape[1]), np.float32)
    _add_plans(blobs_of, rows, columns, plans)
    weighted = (amounts[:, None] * layers.T).astype(np.float32).reshape(-1, len(layers))
    np.matmul(weighted, plans.reshape(len(layers), -1), out=painted.reshape(len(weighted), -1))


@kernel
def _add_plans(blobs_of: np.ndarray, rows: np.ndarray, columns: np.ndarray, plans: np.ndarray) -> None:
    for number in range(len(plans)):
        for blob in range(blobs_of[number, 0], blobs_of[number, 1]):
            for j in range(rows.shape[1]):
                share = rows[blob, j]
                if share > 0:
                    for i in range(columns.shape[1]):
                        plans[number, j, i] += share * columns[blob, i]


class CellArrays(NamedTuple):
    """The grid, as the kernel takes it."""

    height_edges_m: np.ndarray
    y_m: np.ndarray
    x_m: np.ndarray
    ground_m: np.ndarray
    air: np.ndarray


class Seat(NamedTuple):
    """Where a shaped slice lies."""

    x_m: float
    y_m: float
    ground_m: float
    floor_m: float
    narrow: float  # from 1 to 0 as it outgrows the shaping


@kernel
def _shape(
    plan: np.ndarray,
    below: np.ndarray,
    seat: Seat,
    flanks: np.ndarray,
    cells: CellArrays,
    shares: np.ndarray,
    indices: np.ndarray,
) -> int:
    """Fill in one slice's shares and their flat cell indices, and return how many there are.

    `plan` is its share in each column, and `below` its share below each of the grid's heights over its floor.
    What would fall in the ground or behind a wall goes to the rest.
    """
    edges_m = cells.height_edges_m
    layers, rows, columns = cells.air.shape
    whole, kept, count = 0.0, 0.0, 0
    for j in range(rows):
        for i in range(columns):
            if plan[j, i] < FAINTEST:
                continue
            whole += plan[j, i] * below[-1]
            foot_m = seat.narrow * (cells.ground_m[j, i] - seat.ground_m) - seat.floor_m
            screen_m, screened = 0.0, 0.0
            for flank in flanks:
                towards_m = (cells.x_m[i] - seat.x_m) * flank.east + (cells.y_m[j] - seat.y_m) * flank.north
                if towards_m > flank.distance_m and seat.narrow * flank.abreast > screened:
                    screen_m, screened = flank.top_m - cells.ground_m[j, i], seat.narrow * flank.abreast
            knot, under = 0, 0.0
            for k in range(-1, layers):
                height_m = foot_m + edges_m[k + 1]
                while knot < layers - 1 and edges_m[knot + 1] < height_m:
                    knot += 1
                part = min(max((height_m - edges_m[knot]) / (edges_m[knot + 1] - edges_m[knot]), 0.0), 1.0)
                before, under = under, below[knot] + part * (below[knot + 1] - below[knot])
                if k >= 0 and under > before:
                    hidden = min(max((screen_m - edges_m[k]) / (edges_m[k + 1] - edges_m[k]), 0.0), 1.0)
                    shares[count] = (
                        plan[j, i] * (under - before) * cells.air[k, j, i] * (1 - screened * hidden)
                    )
                    indices[count] = (k * rows + j) * columns + i
                    kept += shares[count]
                    count += 1
                if under >= below[-1]:
                    break
    for number in range(count if kept > 0 else 0):
        shares[number] *= whole / kept
    return count


@kernel
def _add(shares: np.ndarray, indices: np.ndarray, amounts: np.ndarray, painted: np.ndarray) -> None:
    for quantity, amount in enumerate(amounts):
        for number, index in enumerate(indices):
            painted[quantity, index] += amount * shares[number]
