"""One Taylor-Galerkin sweep along one axis: advection, Forester filter and implicit diffusion.

Lines are handled LANES at a time, side by side, so that even the tridiagonal solves vectorise. Such a
bundle is stored flat, and one loop over `p` visits every cell of every line. `_skip(values, n)[p]` is the
value n cells further along the same line. Three kinds of array lie along a line:

    cells           | 0 | 1 | 2 |
    faces           0   1   2   3          face p is on the low side of cell p
    padded        0 | 1 | 2 | 3 | 4        cells or faces, after one unused entry

So `padded[p]` and `_skip(padded, 1)[p]` are the cells on the low and the high side of face p.
"""

import numpy as np
from numba import prange

from jhmodel.physics.compiled import FLUSH_TO_ZERO, Single, kernel, prefetch, swap_float_mode, threaded_kernel

LANES = 32
# A recurrence must index one array, or the compiler cannot tell that it may vectorise. It steps by NEXT,
# which is unsigned because the test for a negative index would stop it too.
NEXT = np.uintp(LANES)
BUNDLES_PER_TASK = 8
CACHE_LINE = 16  # in values
FILTER_MOST = np.float32(0.2)  # Forester's mu: the largest share of a cell exchanged in one pass
RIPPLE_RANGE = np.float32(400)  # the filter acts in full on steps up to this many times the ripple's height
STEEPEST = np.float32(3)  # a face's value is at most this many times its upwind cell's
ZERO, HALF, ONE = np.float32(0), np.float32(0.5), np.float32(1)

# Rows of a bundle's table. Volumes are those of one time step.
FLOW = 0  # faces: air that crosses
COURANT = 1  # faces: that over the upwind cell's volume
MASS_PIVOT = 2  # faces: inverse pivots of the mass matrix
REACH = 3  # faces: the largest ratio of a face's value to its upwind cell's; 0 on a closed face
EXCHANGE = 4  # faces: air that diffusion swaps
AIR = 5  # cells: air held before this sweep
DIFFUSION_PIVOT = 6  # cells: inverse pivots of the diffusion step
ROWS_PER_ORDER = 2  # the last two rows come again, for the sweeps in reverse order
ROWS = 9


@kernel
def _skip(values: np.ndarray, cells: int) -> np.ndarray:
    """The same lines without their first few cells."""
    return values[cells * LANES :]


@kernel
def _row(name: int, order: int) -> int:
    """Where a row of the table lies for one order of the sweeps."""
    return name + ROWS_PER_ORDER * order * (name >= AIR)


@kernel
def _gather(field: np.ndarray, starts: np.ndarray, stride: int, length: int, out: np.ndarray) -> None:
    """Copy a bundle's lines out of the lattice."""
    for cell in range(length):
        in_lattice, in_bundle = np.uintp(cell * stride), np.uintp(cell * LANES)
        for lane in range(LANES):
            out[in_bundle + np.uintp(lane)] = field[starts[lane] + in_lattice]


@kernel
def _scatter(
    values: np.ndarray,
    starts: np.ndarray,
    stride: int,
    length: int,
    field: np.ndarray,
    next_table: np.ndarray,
    order: int,
) -> None:
    """Copy a bundle back. Memory is idle meanwhile, so the next bundle's table is fetched."""
    row_size = next_table.shape[1]
    for cell in range(length):
        for name in range(DIFFUSION_PIVOT + 1):
            for lane in range(0, LANES, CACHE_LINE):
                prefetch(next_table, _row(name, order) * row_size + cell * LANES + lane)
        in_lattice, in_bundle = np.uintp(cell * stride), np.uintp(cell * LANES)
        for lane in range(LANES):
            field[starts[lane] + in_lattice] = values[in_bundle + np.uintp(lane)]


@kernel
def _mass_weight(courant: Single) -> Single:
    """(1 - C^2) / 6: the weight of each neighbour in the mass matrix."""
    return (ONE - courant * courant) * np.float32(1 / 6)


@kernel
def _tabulate_upwind(rows: np.ndarray, padded_volume: np.ndarray, padded_reach: np.ndarray) -> None:
    """Each face's Courant number and reach, which belong to the cell upwind of it."""
    cells = rows.shape[1] - LANES
    flow, courant = rows[FLOW], rows[COURANT]
    high_flow, reach = _skip(flow, 1), _skip(padded_reach, 1)
    for p in range(cells):
        leaving = max(high_flow[p], ZERO) + max(-flow[p], ZERO)
        held = min(rows[_row(AIR, 0), p], rows[_row(AIR, 1), p])
        reach[p] = min(STEEPEST, held / (leaving + np.float32(1e-20)))
    for p in range(cells + LANES):
        upwind = p if flow[p] > 0 else p + LANES
        rows[REACH, p] = padded_reach[upwind]
        courant[p] = min(max(flow[p] / padded_volume[upwind], -ONE), ONE)


@kernel
def _tabulate_walls(rows: np.ndarray, open_share: np.ndarray) -> None:
    """Cut the lines at closed faces. With |C| = 1 the faces beside one read their upwind cell alone."""
    faces = rows.shape[1]
    for p in range(faces):
        if open_share[p] == 0:
            rows[REACH, p] = 0
            for beside in (p - LANES, p + LANES):
                if 0 <= beside < faces:
                    rows[COURANT, beside] = ONE if rows[FLOW, beside] > 0 else -ONE


@kernel
def _factorise_mass(courant: np.ndarray, pivot: np.ndarray) -> None:
    """Eliminate [1 + (1 - C^2)/6 d2] downwards. Each end face takes the value of the cell inside it."""
    courant[:LANES], courant[-LANES:] = -ONE, ONE
    pivot[:LANES] = 1
    for p in range(len(courant) - LANES):
        before, weight = _mass_weight(courant[p]), _mass_weight(courant[p + LANES])
        pivot[p + LANES] = ONE / (ONE - weight - weight - weight * before * pivot[p])


@kernel
def _factorise_diffusion(flow: np.ndarray, exchange: np.ndarray, air: np.ndarray, pivot: np.ndarray) -> None:
    """Eliminate the backward-Euler step downwards, for the air that each cell holds after advection."""
    high_flow, high_exchange = _skip(flow, 1), _skip(exchange, 1)
    for p in range(len(flow) - LANES):
        air_after = air[p] + (flow[p] - high_flow[p])
        returned = exchange[p] * pivot[p - LANES] if p >= LANES else ZERO
        pivot[p] = ONE / (air_after + high_exchange[p] + exchange[p] * (ONE - returned))


@kernel
def tabulate(
    starts: np.ndarray,
    stride: int,
    flow: np.ndarray,
    exchange: np.ndarray,
    open_share: np.ndarray,
    volume: np.ndarray,
    air: np.ndarray,
    table: np.ndarray,
) -> None:
    """Fill one axis's table [bundle, row, p] from the lattice. `open_share` is empty in open air."""
    faces = table.shape[2]
    length = faces // LANES - 1
    padded_volume = np.ones(faces + LANES, np.float32)
    padded_reach = np.full(faces + LANES, STEEPEST)
    shares = np.empty(faces, np.float32)
    for bundle in range(len(starts)):
        rows, lines = table[bundle], starts[bundle]
        _gather(flow, lines, stride, length + 1, rows[FLOW])
        _gather(exchange, lines, stride, length + 1, rows[EXCHANGE])
        _gather(volume, lines, stride, length, _skip(padded_volume, 1))
        for order in range(2):
            held, pivot = rows[_row(AIR, order)], rows[_row(DIFFUSION_PIVOT, order)]
            _gather(air[order], lines, stride, length, held)
            _factorise_diffusion(rows[FLOW], rows[EXCHANGE], held, pivot)
        _tabulate_upwind(rows, padded_volume, padded_reach)
        if len(open_share):
            _gather(open_share, lines, stride, length + 1, shares)
            _tabulate_walls(rows, shares)
        _factorise_mass(rows[COURANT], rows[MASS_PIVOT])


@kernel
def _face_values(
    cells: int, padded_c: np.ndarray, courant: np.ndarray, pivot: np.ndarray, padded_faces: np.ndarray
) -> None:
    """Solve [1 + (1 - C^2)/6 d2] f = the Lax-Wendroff face value, down the lines and back."""
    for p in range(cells + LANES):
        low, high = padded_c[p], padded_c[p + LANES]
        lax_wendroff = low + HALF * (ONE - courant[p]) * (high - low)
        face_before = padded_faces[p]
        padded_faces[p + LANES] = pivot[p] * (lax_wendroff - _mass_weight(courant[p]) * face_before)
    for back in range(cells):
        face = np.uintp(cells - 1 - back)
        here = face + NEXT
        padded_faces[here] -= _mass_weight(courant[face]) * pivot[face] * padded_faces[here + NEXT]


@kernel
def _bound(
    cells: int, padded_c: np.ndarray, flow: np.ndarray, reach: np.ndarray, ceiling: float, faces: np.ndarray
) -> None:
    """Keep a cell from giving more than it holds, or so little that it rises above the ceiling."""
    for p in range(cells + LANES):
        low, high = padded_c[p], padded_c[p + LANES]
        upwind = low if flow[p] > 0 else high
        least = max(ZERO, upwind - (reach[p] - ONE) * max(ceiling - upwind, ZERO))
        most = min(reach[p] * upwind, max(ceiling, upwind))
        faces[p] = min(max(faces[p], least), most)


@kernel
def _find_ripples(cells: int, c: np.ndarray, reach: np.ndarray, walled: bool, work: np.ndarray) -> None:
    """Set work[2] to the height of the largest ripple within two cells: Forester's m = 1 and n = 2.

    A ripple is an extremum beside another. work[0] and work[1] keep zeros before and after the cells.
    """
    padded_extremum, twice_padded_ripple, nearby = work[0], work[1], work[2]
    inner_extremum = _skip(padded_extremum, 2)  # the end cells have none
    for p in range(cells - 2 * LANES):
        before, here, after = c[p], c[p + LANES], c[p + 2 * LANES]
        peak, trough = here - max(before, after), min(before, after) - here
        inner_extremum[p] = max(max(peak, trough), ZERO)
    if walled:  # nor has a cell beside a wall
        low_reach, high_reach = _skip(reach, 1), _skip(reach, 2)
        for p in range(cells - 2 * LANES):
            inner_extremum[p] *= np.float32(min(low_reach[p], high_reach[p]) > 0)
    ripple = _skip(twice_padded_ripple, 2)
    for p in range(cells):
        before, here, after = padded_extremum[p], padded_extremum[p + LANES], padded_extremum[p + 2 * LANES]
        ripple[p] = min(here, max(before, after))
    for p in range(cells):
        largest = ZERO
        for cell in range(5):
            largest = max(largest, twice_padded_ripple[p + cell * LANES])
        nearby[p] = largest


@kernel
def _filter(
    cells: int,
    strength: float,
    rows: np.ndarray,
    air: np.ndarray,
    c: np.ndarray,
    ripple: np.ndarray,
    moved: np.ndarray,
    mass: np.ndarray,
) -> None:
    """One pass of Forester's filter: move `mass` across the inner faces near a ripple.

    Its switch is made continuous by grading it with the ripple's height. An on-off switch keeps
    flickering, and the march then never settles.
    """
    flow, exchange, inner_moved = _skip(rows[FLOW], 1), _skip(rows[EXCHANGE], 1), _skip(moved, 1)
    for low in range(cells - LANES):
        high = low + LANES
        # In step with the flux, so that it does not depend on the time step, and only as much as
        # the real diffusion leaves wanting.
        wanting = max(strength * abs(flow[low]) - exchange[low], ZERO)
        swapped = min(wanting, FILTER_MOST * min(air[low], air[high]))
        largest_step = RIPPLE_RANGE * HALF * (ripple[low] + ripple[high])
        inner_moved[low] = swapped * min(max(c[low] - c[high], -largest_step), largest_step)
    for p in range(cells):
        entering, leaving = moved[p], moved[p + LANES]
        mass[p] += entering - leaving


@kernel
def _diffuse(
    cells: int, exchange: np.ndarray, pivot: np.ndarray, mass: np.ndarray, padded_c: np.ndarray
) -> None:
    """One backward-Euler step from `mass`, down the lines and back. The air beyond both ends is clean."""
    for p in range(cells):
        cell_before = padded_c[p]
        padded_c[p + LANES] = pivot[p] * (mass[p] + exchange[p] * cell_before)
    for back in range(cells):
        cell = np.uintp(cells - 1 - back)
        here, high_face = cell + NEXT, cell + NEXT
        padded_c[here] += pivot[cell] * exchange[high_face] * padded_c[here + NEXT]


@kernel
def _sweep_bundles(
    first: int,
    field: np.ndarray,
    starts: np.ndarray,
    stride: int,
    table: np.ndarray,
    order: int,
    strength: float,
    ceiling: float,
    walled: bool,
    counted: np.ndarray,
    lost: np.ndarray,
) -> None:
    mode = swap_float_mode(FLUSH_TO_ZERO)
    cells = table.shape[2] - LANES
    length = cells // LANES
    scratch = np.zeros((8, cells + 4 * LANES + CACHE_LINE), np.float32)
    padded_c, padded_faces, air_after, mass = scratch[0], scratch[1], scratch[2], scratch[3]
    ripple_work, ripple, moved = scratch[4:7], scratch[6], scratch[7]
    c, faces = _skip(padded_c, 1), _skip(padded_faces, 1)
    for bundle in range(first, min(first + BUNDLES_PER_TASK, len(starts))):
        rows, lines = table[bundle], starts[bundle]
        flow, exchange, air = rows[FLOW], rows[EXCHANGE], rows[_row(AIR, order)]
        _gather(field, lines, stride, length, c)

        _face_values(cells, padded_c, rows[COURANT], rows[MASS_PIVOT], padded_faces)
        for lane in range(LANES):  # air that enters is clean
            low_end, high_end = np.uintp(lane), np.uintp(cells + lane)
            faces[low_end] *= flow[low_end] < 0
            faces[high_end] *= flow[high_end] > 0
        if ceiling > 0:
            _bound(cells, padded_c, flow, rows[REACH], ceiling, faces)
        for p in range(cells):
            high = p + LANES
            mass[p] = air[p] * c[p] + (flow[p] * faces[p] - flow[high] * faces[high])

        if strength > 0:
            for p in range(cells):
                air_after[p] = air[p] + (flow[p] - flow[p + LANES])
            for p in range(cells):
                c[p] = mass[p] / air_after[p]
            _find_ripples(cells, c, rows[REACH], walled, ripple_work)
            _filter(cells, strength, rows, air_after, c, ripple, moved, mass)

        _diffuse(cells, exchange, rows[_row(DIFFUSION_PIVOT, order)], mass, padded_c)

        lost_low = lost_high = 0.0
        for lane in range(LANES):
            low_end, high_end = np.uintp(lane), np.uintp(cells + lane)
            first_cell, last_cell, counts = c[low_end], padded_c[high_end], counted[bundle, lane]
            lost_low += counts * (exchange[low_end] * first_cell - flow[low_end] * faces[low_end])
            lost_high += counts * (exchange[high_end] * last_cell + flow[high_end] * faces[high_end])
        lost[bundle, 0] += lost_low
        lost[bundle, 1] += lost_high
        _scatter(c, lines, stride, length, field, table[min(bundle + 1, len(table) - 1)], order)
    swap_float_mode(mode)


@threaded_kernel
def sweep(
    field: np.ndarray,
    starts: np.ndarray,
    stride: int,
    table: np.ndarray,
    order: int,
    strength: float,
    ceiling: float,
    walled: bool,
    counted: np.ndarray,
    lost: np.ndarray,
) -> None:
    """Advance every line in place, adding the mass that leaves each bundle's two ends to `lost`.

    A `strength` of 0 turns the filter off, and a `ceiling` of 0 the bounds.
    """
    for task in prange((len(starts) + BUNDLES_PER_TASK - 1) // BUNDLES_PER_TASK):
        first = np.int64(task) * BUNDLES_PER_TASK
        _sweep_bundles(first, field, starts, stride, table, order, strength, ceiling, walled, counted, lost)
