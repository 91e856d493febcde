"""Multigrid for the monotone, seven-point part of the transport equation.

Each face passes `forward c_low - backward c_high`. Columns are solved exactly, which copes with thin
layers. A coarser level merges only cells that are narrow, so long thin cells are coarsened along their
short side, where they are strongly coupled. Sweeps start from all four corners, so one runs downwind.
"""

from dataclasses import dataclass

import numpy as np

from jhmodel.physics.compiled import FLUSH_TO_ZERO, kernel, swap_float_mode
from jhmodel.physics.transport.lattice import MARGIN, Lattice
from jhmodel.physics.transport.smoother import System, smooth

COARSEST_CELLS = 2  # along a side
MERGE_RANGE = 8.0  # a merged pair is at most this many of the level's narrowest cells wide


@kernel
def _factorise(
    shape: tuple[int, int, int],
    strides: tuple[int, int, int],
    forward: np.ndarray,
    backward: np.ndarray,
    loss: np.ndarray,
    diagonal: np.ndarray,
    pivot: np.ndarray,
) -> None:
    nz, ny, nx = shape
    first = MARGIN * strides[1]
    for p in range(len(diagonal)):  # assigning the slice would take seconds to compile its error message
        diagonal[p] = loss[p]
    for axis in range(3):
        low, high, total = backward[axis, first:], forward[axis, first + strides[axis] :], diagonal[first:]
        for p in range(ny * strides[1]):
            total[p] += low[p] + high[p]
    up, down = forward[0], backward[0]
    for j in range(ny):
        for k in range(nz):
            for i in range(nx):
                at = np.uintp(first + j * strides[1] + i * strides[2] + k)
                left = diagonal[at] - up[at] * down[at] * pivot[at - np.uintp(1)]
                pivot[at] = 1 / left if diagonal[at] > 0 else 0  # a solid cell stays clean


@kernel
def _restrict_residual(
    strides: tuple[int, int, int],
    forward: np.ndarray,
    backward: np.ndarray,
    diagonal: np.ndarray,
    rhs: np.ndarray,
    x: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    coarse: np.ndarray,
) -> None:
    mode = swap_float_mode(FLUSH_TO_ZERO)
    _, sy, sx = strides
    coarse[:] = 0
    residual = np.empty(sy, np.float32)
    for j in range(len(rows)):
        start = (MARGIN + j) * sy
        b, own, here = rhs[start:], diagonal[start:], x[start:]
        for p in range(sy):
            residual[p] = b[p] - own[p] * here[p]
        for axis in range(3):
            stride = strides[axis]
            from_low, from_high = forward[axis, start:], backward[axis, start + stride :]
            low, high = x[start - stride :], x[start + stride :]
            for p in range(sy):
                residual[p] += from_low[p] * low[p] + from_high[p] * high[p]
        for i in range(len(columns)):
            for k in range(sx - 1):
                coarse[np.uintp(rows[j] + columns[i] + k)] += residual[np.uintp(i * sx + k)]
    swap_float_mode(mode)


@kernel
def _prolong(
    strides: tuple[int, int, int], rows: np.ndarray, columns: np.ndarray, coarse: np.ndarray, x: np.ndarray
) -> None:
    _, sy, sx = strides
    for j in range(len(rows)):
        for i in range(len(columns)):
            fine, merged = (MARGIN + j) * sy + i * sx, rows[j] + columns[i]
            for k in range(sx - 1):
                x[np.uintp(fine + k)] += coarse[np.uintp(merged + k)]


@kernel
def _merge_faces(
    strides: tuple[int, int, int],
    rows: np.ndarray,
    columns: np.ndarray,
    row_share: np.ndarray,
    column_share: np.ndarray,
    forward: np.ndarray,
    backward: np.ndarray,
    coarse_forward: np.ndarray,
    coarse_backward: np.ndarray,
) -> None:
    """Add up the faces that survive (share > 0), keeping that share of their diffusion."""
    _, sy, sx = strides
    for j in range(len(rows)):
        for i in range(len(columns)):
            share = np.float32(row_share[j] * column_share[i])
            if share > 0:
                for k in range(sx):
                    p, merged = np.uintp((MARGIN + j) * sy + i * sx + k), np.uintp(rows[j] + columns[i] + k)
                    dropped = (np.float32(1) - share) * min(forward[p], backward[p])
                    coarse_forward[merged] += forward[p] - dropped
                    coarse_backward[merged] += backward[p] - dropped


@kernel
def _merge_cells(
    strides: tuple[int, int, int], rows: np.ndarray, columns: np.ndarray, fine: np.ndarray, coarse: np.ndarray
) -> None:
    _, sy, sx = strides
    for j in range(len(rows)):
        for i in range(len(columns)):
            for k in range(sx - 1):
                coarse[np.uintp(rows[j] + columns[i] + k)] += fine[np.uintp((MARGIN + j) * sy + i * sx + k)]


@dataclass(frozen=True, eq=False)
class _Merge:
    """How one axis is coarsened."""

    edges: np.ndarray  # of the coarse cells
    offsets: np.ndarray  # where each fine face, and the cell above it, goes in the coarse lattice
    share: np.ndarray  # of each fine face's conductance; 0 inside a coarse cell


def _merged_edges(edges: np.ndarray, widest: float) -> np.ndarray:
    """Indices of the edges that stay, pairing cells from the narrowest outwards."""
    keep = np.ones(len(edges), bool)
    pairs = edges[2:] - edges[:-2]
    if len(edges) - 1 > COARSEST_CELLS:
        for index in np.argsort(pairs, kind="stable") + 1:
            if pairs[index - 1] <= widest and keep[index - 1] and keep[index + 1]:
                keep[index] = False
    return np.flatnonzero(keep)


def _merge(edges: np.ndarray, kept: np.ndarray, stride: int, first: int) -> _Merge:
    def gaps(of: np.ndarray) -> np.ndarray:
        return np.diff(of[1:] + of[:-1])

    share = np.zeros(len(edges))
    share[kept] = [1, *(gaps(edges)[kept[1:-1] - 1] / gaps(edges[kept])), 1]
    parent = np.searchsorted(kept, np.arange(len(edges)), side="right") - 1
    return _Merge(edges[kept], first + stride * parent, share)


class Multigrid:
    """One level, and through `coarser` all those below it."""

    def __init__(
        self,
        lattice: Lattice,
        edges: tuple[np.ndarray, ...],
        forward: np.ndarray,
        backward: np.ndarray,
        loss: np.ndarray,
    ) -> None:
        """`edges` are along y and x; `loss` is the air in m3/s that leaves a cell other than by its faces."""
        self.lattice, self.forward, self.backward = lattice, forward, backward
        self.diagonal, self._pivot = lattice.zeros(), lattice.zeros()
        _factorise(lattice.shape, lattice.strides, forward, backward, loss, self.diagonal, self._pivot)
        self._system = System(lattice.shape, lattice.strides, forward, backward, self._pivot)
        self.coarser: Multigrid | None = None
        open_axes = [axis for axis in edges if len(axis) - 1 > COARSEST_CELLS]
        if open_axes:
            widest = MERGE_RANGE / 2 * min((axis[2:] - axis[:-2]).min() for axis in open_axes)
            self._coarsen(edges, [_merged_edges(axis, widest) for axis in edges], loss)

    def _coarsen(self, edges: tuple[np.ndarray, ...], kept: list[np.ndarray], loss: np.ndarray) -> None:
        coarse = Lattice((self.lattice.shape[0], len(kept[0]) - 1, len(kept[1]) - 1))
        y = _merge(edges[0], kept[0], coarse.strides[1], coarse.first)
        x = _merge(edges[1], kept[1], coarse.strides[2], 0)
        self._parents = y.offsets[:-1], x.offsets[:-1]
        forward, backward, coarse_loss = coarse.zeros(3), coarse.zeros(3), coarse.zeros()
        for axis in range(3):
            rows, row_share = (y.offsets, y.share) if axis == 1 else (y.offsets[:-1], np.ones(len(y.share)))
            columns, column_share = (
                (x.offsets, x.share) if axis == 2 else (x.offsets[:-1], np.ones(len(x.share)))
            )
            fine_faces, coarse_faces = (
                (self.forward[axis], self.backward[axis]),
                (forward[axis], backward[axis]),
            )
            _merge_faces(
                self.lattice.strides, rows, columns, row_share, column_share, *fine_faces, *coarse_faces
            )
        _merge_cells(self.lattice.strides, *self._parents, loss, coarse_loss)
        self.coarser = Multigrid(coarse, (y.edges, x.edges), forward, backward, coarse_loss)

    def keep_clean(self, columns: np.ndarray) -> None:
        """Hold these columns [y, x] at zero from now on."""
        self.lattice.view(self._pivot)[:, columns] = 0

    def cycle(self, rhs: np.ndarray) -> np.ndarray:
        """The concentration that a source `rhs` gives, approximately: one V-cycle from zero."""
        lattice, x = self.lattice, self.lattice.zeros()
        smooth(self._system, rhs, x, True)
        if self.coarser is not None:
            residual = self.coarser.lattice.zeros()
            _restrict_residual(
                lattice.strides, self.forward, self.backward, self.diagonal, rhs, x, *self._parents, residual
            )
            _prolong(lattice.strides, *self._parents, self.coarser.cycle(residual), x)
        smooth(self._system, rhs, x, False)
        return x
