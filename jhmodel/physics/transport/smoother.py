"""Gauss-Seidel over whole columns, which is the multigrid's smoother.

A column's solve is one chain of steps that each wait for the last, and the next column waits for it. So a
row is cut into four strips, each a row behind the one before. Those four do not depend on each other, and
the processor works on them side by side. The result is that of a plain sweep, row by row.
"""

from typing import NamedTuple

import numpy as np

from jhmodel.physics.compiled import FLUSH_TO_ZERO, Single, kernel, leaf_kernel, swap_float_mode
from jhmodel.physics.transport.lattice import MARGIN

STRIPS = 4


class System(NamedTuple):
    """The equations of one level, on its lattice."""

    shape: tuple[int, int, int]
    strides: tuple[int, int, int]
    forward: np.ndarray
    backward: np.ndarray
    pivot: np.ndarray


class Strips(NamedTuple):
    """Four strips end to end, each with a spare column at either end. Weights are over the pivot."""

    value: np.ndarray  # first what is known of each cell's sum, and then its solution
    behind: np.ndarray  # weight of the neighbour along x that was swept just before
    below: np.ndarray
    above: np.ndarray


@leaf_kernel
def _load(
    system: System, rhs: np.ndarray, x: np.ndarray, start: int, count: int, step: int, strips: Strips, at: int
) -> None:
    """Put `count` cells from `start` into the strips from `at`. The sweep moves by `step` along x."""
    _, sy, sx = system.strides
    forward, backward, scale = system.forward, system.backward, system.pivot[start:]
    from_west, from_east = forward[2, start:], backward[2, start + sx :]
    from_behind, from_ahead = (from_west, from_east) if step > 0 else (from_east, from_west)
    from_south, from_north = forward[1, start:], backward[1, start + sy :]
    from_below, from_above = forward[0, start:], backward[0, start + 1 :]
    source, south, north, ahead = rhs[start:], x[start - sy :], x[start + sy :], x[start + step :]
    value, behind, below, above = strips.value[at:], strips.behind[at:], strips.below[at:], strips.above[at:]
    for p in range(count):
        value[p] = scale[p] * (
            source[p] + from_south[p] * south[p] + from_north[p] * north[p] + from_ahead[p] * ahead[p]
        )
    for p in range(count):
        behind[p] = scale[p] * from_behind[p]
    for p in range(count):
        below[p] = scale[p] * from_below[p]
        above[p] = scale[p] * from_above[p]
    last_swept = -sx if step > 0 else count
    _copy(x, start + last_swept, strips.value, at + last_swept, sx)


@leaf_kernel
def _copy(source: np.ndarray, start: int, target: np.ndarray, at: int, count: int) -> None:
    for p in range(np.uintp(count)):
        target[np.uintp(at) + p] = source[np.uintp(start) + p]


@leaf_kernel
def _solve_columns(strips: Strips, first: int, columns: int, step: int, nz: int) -> None:
    """Eliminate upwards and substitute downwards, in one column of each strip at a time."""
    value, behind, below, above = strips
    length = len(value) // STRIPS

    def up(p: int, last: Single) -> Single:
        at = np.uintp(p)
        value[at] = here = (value[at] + behind[at] * value[np.uintp(p - step)]) + below[at] * last
        return here

    def down(p: int, last: Single) -> Single:
        at = np.uintp(p)
        value[at] = here = value[at] + above[at] * last
        return here

    for column in range(columns):
        foot = first + column * step
        a = b = c = d = np.float32(0)
        for p in range(foot, foot + nz):
            a, b, c, d = up(p, a), up(p + length, b), up(p + 2 * length, c), up(p + 3 * length, d)
        a = b = c = d = np.float32(0)
        for k in range(nz):
            p = foot + nz - 1 - k
            a, b, c, d = down(p, a), down(p + length, b), down(p + 2 * length, c), down(p + 3 * length, d)


@kernel
def _sweep(system: System, rhs: np.ndarray, x: np.ndarray, northward: bool, eastward: bool) -> None:
    nz, ny, nx = system.shape
    _, sy, sx = system.strides
    columns, step = -(-nx // STRIPS), sx if eastward else -sx
    length = (columns + 2) * sx
    room = np.zeros((4, STRIPS * length), np.float32)
    strips = Strips(room[0], room[1], room[2], room[3])

    def span(stage: int, strip: int) -> tuple[int, int, int]:
        """Where a strip starts on the lattice, its cells, and where it starts among the strips."""
        row, passed = stage - strip, strip * columns
        width = min(columns, nx - passed) if 0 <= row < ny else 0
        west, unused = (passed, 0) if eastward else (nx - passed - width, columns - width)
        start = (MARGIN + (row if northward else ny - 1 - row)) * sy + west * sx
        return start, width * sx, strip * length + (1 + unused) * sx

    for stage in range(ny + STRIPS - 1):
        for strip in range(STRIPS):
            start, count, at = span(stage, strip)
            if count > 0:
                _load(system, rhs, x, start, count, step, strips, at)
        _solve_columns(strips, sx if eastward else columns * sx, columns, step, nz)
        for strip in range(STRIPS):
            start, count, at = span(stage, strip)
            if count > 0:
                _copy(strips.value, at, x, start, count)


@kernel
def smooth(system: System, rhs: np.ndarray, x: np.ndarray, diagonal_way: bool) -> None:
    """Sweep from one corner and back from the opposite one."""
    mode = swap_float_mode(FLUSH_TO_ZERO)
    for northward in (True, False):
        _sweep(system, rhs, x, northward, northward == diagonal_way)
    swap_float_mode(mode)
