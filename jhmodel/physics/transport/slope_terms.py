"""The cross terms of diffusion on sloping layers.

With z the height above ground of slope s, the true fluxes are -K (dc/dx - s dc/dz) along a layer and
-K ((1 + s^2) dc/dz - s dc/dx) across it. The conductances hold the first term of each; the second is
here. Its gradients are limited so that they vanish at an extremum, which keeps the result bounded.

`weights` has three rows: 1 / (vertical conductance) in the lowest layer, K (dh/dy) dx, and K (dh/dx) dy.
No gradient is taken across a closed face. The rows of `open_share` are empty when all are open.
"""

import numpy as np
from numba import prange

from jhmodel.physics.compiled import FLUSH_TO_ZERO, Single, kernel, swap_float_mode, threaded_kernel

ZERO, HALF, TWO = np.float32(0), np.float32(0.5), np.float32(2)
FACES = np.float32(6)
BLOCK = 4096  # cells for one thread at a time


@kernel
def _limited_mean(a: Single, b: Single) -> Single:
    """The mean, but at most twice either one, and 0 if their signs differ."""
    low, high = TWO * min(a, b), TWO * max(a, b)
    return min(max(HALF * (a + b), min(high, ZERO)), max(low, ZERO))


@kernel
def _cell_terms(
    start: int,
    stop: int,
    strides: tuple[int, int, int],
    c: np.ndarray,
    weights: np.ndarray,
    open_share: np.ndarray,
    out: np.ndarray,
) -> None:
    """Set out[0] to each cell's cross flux through the layers, and out[1] to its step from layer to layer."""
    _, sy, sx = strides
    walled = open_share.shape[1] > 0
    mode = swap_float_mode(FLUSH_TO_ZERO)
    here, below, above = c[start:], c[start - 1 :], c[start + 1 :]
    south, north, west, east = c[start - sy :], c[start + sy :], c[start - sx :], c[start + sx :]
    ground, weight_y, weight_x = weights[0, start:], weights[1, start:], weights[2, start:]
    across, rise = out[0, start:], out[1, start:]
    open_below, open_above = open_share[0, start:], open_share[0, start + 1 :]
    open_south, open_north = open_share[1, start:], open_share[1, start + sy :]
    open_west, open_east = open_share[2, start:], open_share[2, start + sx :]
    for p in range(stop - start):
        along_y = _limited_mean(here[p] - south[p], north[p] - here[p])
        along_x = _limited_mean(here[p] - west[p], east[p] - here[p])
        if walled:
            along_y *= min(open_south[p], open_north[p])
            along_x *= min(open_west[p], open_east[p])
        across[p] = weight_y[p] * along_y + weight_x[p] * along_x
    for p in range(stop - start):
        # No flux through the ground fixes the gradient there.
        at_ground, from_below = across[p] * ground[p], here[p] - below[p]
        rise[p] = _limited_mean(at_ground if ground[p] > 0 else from_below, above[p] - here[p])
    if walled:
        for p in range(stop - start):
            rise[p] *= min(open_below[p], open_above[p])
    swap_float_mode(mode)


@kernel
def _face_terms(
    start: int,
    stop: int,
    strides: tuple[int, int, int],
    weights: np.ndarray,
    open_share: np.ndarray,
    cells: np.ndarray,
    most: np.ndarray,
    gain: np.ndarray,
) -> None:
    """Add to `gain`, which begins at `start`. `most`, unless empty, caps what a cell gives through a face."""
    mode = swap_float_mode(FLUSH_TO_ZERO)
    count = stop - start
    flux = np.empty(count + strides[1], np.float32)
    for axis in range(3):
        stride = strides[axis]
        low, high = start - stride, start
        if axis == 0:
            below, above = cells[0, low:], cells[0, high:]
            for p in range(count + stride):
                flux[p] = _limited_mean(below[p], above[p])
        else:
            weight_low, weight_high = weights[axis, low:], weights[axis, high:]
            rise_low, rise_high = cells[1, low:], cells[1, high:]
            for p in range(count + stride):
                flux[p] = _limited_mean(weight_low[p] * rise_low[p], weight_high[p] * rise_high[p])
        if open_share.shape[1]:
            share = open_share[axis, high:]
            for p in range(count + stride):
                flux[p] *= share[p]
        if len(most):
            most_low, most_high = most[low:], most[high:]
            for p in range(count + stride):
                flux[p] = max(min(flux[p], most_low[p]), -most_high[p])
        leaving = flux[stride:]
        for p in range(count):
            gain[p] += flux[p] - leaving[p]
    swap_float_mode(mode)


@kernel
def _blocks(first: int, size: int, row: int) -> np.ndarray:
    """Edges of the stretches of cells that the threads share out."""
    return np.append(np.arange(first, size - first, max(BLOCK, 4 * row)), size - first)


@threaded_kernel
def add_slope_terms(
    first: int,
    strides: tuple[int, int, int],
    c: np.ndarray,
    weights: np.ndarray,
    open_share: np.ndarray,
    scratch: np.ndarray,
    gain: np.ndarray,
) -> None:
    """Add each cell's net gain."""
    edges, uncapped = _blocks(first, len(c), strides[1]), c[:0]
    for b in prange(len(edges) - 1):
        _cell_terms(edges[b], edges[b + 1], strides, c, weights, open_share, scratch)
    for b in prange(len(edges) - 1):
        _face_terms(edges[b], edges[b + 1], strides, weights, open_share, scratch, uncapped, gain[edges[b] :])


@kernel
def _cap(c: np.ndarray, step_per_volume: np.ndarray, most: np.ndarray) -> None:
    mode = swap_float_mode(FLUSH_TO_ZERO)
    for p in range(len(c)):
        most[p] = c[p] / (FACES * step_per_volume[p])
    swap_float_mode(mode)


@kernel
def _step_block(
    start: int,
    stop: int,
    strides: tuple[int, int, int],
    weights: np.ndarray,
    open_share: np.ndarray,
    scratch: np.ndarray,
    step_per_volume: np.ndarray,
    c: np.ndarray,
) -> None:
    mode = swap_float_mode(FLUSH_TO_ZERO)
    gain = np.zeros(stop - start, np.float32)
    _face_terms(start, stop, strides, weights, open_share, scratch, scratch[2], gain)
    here, scale = c[start:], step_per_volume[start:]
    for p in range(stop - start):
        here[p] += scale[p] * gain[p]
    swap_float_mode(mode)


@threaded_kernel
def step_slope_terms(
    first: int,
    strides: tuple[int, int, int],
    c: np.ndarray,
    weights: np.ndarray,
    open_share: np.ndarray,
    scratch: np.ndarray,
    step_per_volume: np.ndarray,
) -> None:
    """One explicit step, in place. No face takes more than its share of a cell, so none goes negative."""
    edges = _blocks(first, len(c), strides[1])
    for b in prange(len(edges) - 1):
        start, stop = edges[b], edges[b + 1]
        _cell_terms(start, stop, strides, c, weights, open_share, scratch)
        _cap(c[start:stop], step_per_volume[start:], scratch[2, start:])
    for b in prange(len(edges) - 1):
        _step_block(edges[b], edges[b + 1], strides, weights, open_share, scratch, step_per_volume, c)
