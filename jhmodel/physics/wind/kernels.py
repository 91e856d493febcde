"""Kernels of the wind solver. Cells are [layer, y, x]; a face array is one longer along its axis.

Velocities sit on the faces: u on x faces, v on y faces, w on the sloping faces. The lowest cell has
no w on the ground, so the face above it stands for its whole depth.

`open_z` is 1 on the sloping faces that are open and 0 on roofs and decks. It is empty in open air.
"""

import numpy as np
from numba import prange

from jhmodel.physics.compiled import FLUSH_TO_ZERO, kernel, swap_float_mode, threaded_kernel

HALF = np.float32(0.5)


@kernel
def _gradient_layer(
    k: int,
    potential: np.ndarray,
    gap_z: np.ndarray,
    gap_y: np.ndarray,
    gap_x: np.ndarray,
    dy: np.ndarray,
    dx: np.ndarray,
    slope_y: np.ndarray,
    slope_x: np.ndarray,
    open_z: np.ndarray,
    mobility: float,
    w: np.ndarray,
    v: np.ndarray,
    u: np.ndarray,
) -> None:
    ny, nx = len(dy), len(dx)
    below, here, above = potential[k], potential[k + 1], potential[k + 2]
    per_up = np.float32(1) / gap_z[k + 1]
    upper = per_up if k == 0 else HALF * per_up
    lower = np.float32(0) if k == 0 else HALF / gap_z[k]
    rise = np.zeros((ny + 2, nx + 2), np.float32)
    width_x = np.zeros(nx + 2, np.float32)
    per_x = np.empty(nx + 1, np.float32)
    for i in range(nx):
        width_x[i + 1] = HALF * dx[i]
    for i in range(nx + 1):
        per_x[i] = np.float32(1) / gap_x[i]
    walled = len(open_z) > 0
    for j in range(ny):
        for i in range(nx):
            step_up = above[j + 1, i + 1] - here[j + 1, i + 1]
            step_from_below = here[j + 1, i + 1] - below[j + 1, i + 1]
            if walled:
                step_up *= open_z[k + 1, j, i]
                step_from_below *= open_z[k, j, i]
            w[k + 1, j, i] = mobility * per_up * step_up
            rise[j + 1, i + 1] = upper * step_up + lower * step_from_below
        for i in range(nx + 1):
            climb = width_x[i] * rise[j + 1, i] + width_x[i + 1] * rise[j + 1, i + 1]
            u[k, j, i] = (here[j + 1, i + 1] - here[j + 1, i] - slope_x[j, i] * climb) * per_x[i]
    for j in range(ny + 1):
        south, north = HALF * dy[max(j - 1, 0)], HALF * dy[min(j, ny - 1)]
        per_y = np.float32(1) / gap_y[j]
        for i in range(nx):
            climb = south * rise[j, i + 1] + north * rise[j + 1, i + 1]
            v[k, j, i] = (here[j + 1, i + 1] - here[j, i + 1] - slope_y[j, i] * climb) * per_y


@threaded_kernel
def gradient(
    potential: np.ndarray,
    gap_z: np.ndarray,
    gap_y: np.ndarray,
    gap_x: np.ndarray,
    dy: np.ndarray,
    dx: np.ndarray,
    slope_y: np.ndarray,
    slope_x: np.ndarray,
    open_z: np.ndarray,
    mobility: float,
    w: np.ndarray,
    v: np.ndarray,
    u: np.ndarray,
) -> None:
    """True gradient of a potential that has a border of zeros; w is scaled by `mobility`."""
    for k in prange(len(u)):
        _gradient_layer(
            np.int64(k), potential, gap_z, gap_y, gap_x, dy, dx, slope_y, slope_x, open_z, mobility, w, v, u
        )


@kernel
def _flux_row(
    j: int,
    w: np.ndarray,
    v: np.ndarray,
    u: np.ndarray,
    dz: np.ndarray,
    dy: np.ndarray,
    dx: np.ndarray,
    gap_z: np.ndarray,
    slope_y: np.ndarray,
    slope_x: np.ndarray,
    open_z: np.ndarray,
    flux_z: np.ndarray,
    net: np.ndarray,
) -> None:
    nz, nx = len(dz), len(dx)
    row = np.uintp(j)
    next_row = np.uintp(j + 1)
    depth = dy[row]
    following = np.zeros((nz + 1, nx), np.float32)  # the w of air that follows the ground
    for k in range(nz):
        for i in range(nx):
            following[k, i] = HALF * (
                slope_x[row, i] * u[k, row, i]
                + slope_x[row, i + 1] * u[k, row, i + 1]
                + slope_y[row, i] * v[k, row, i]
                + slope_y[next_row, i] * v[k, next_row, i]
            )
    for k in range(nz):
        thickness = dz[k]
        lower = (thickness if k == 0 else HALF * thickness) * depth / gap_z[k + 1]
        upper = np.float32(0) if k == nz - 1 else HALF * dz[k + 1] * depth / gap_z[k + 1]
        for i in range(nx):
            up = w[k + 1, row, i]
            flux_z[k + 1, row, i] = dx[i] * (
                lower * (up - following[k, i]) + upper * (up - following[k + 1, i])
            )
        if len(open_z):
            for i in range(nx):
                flux_z[k + 1, row, i] *= open_z[k + 1, row, i]
        for i in range(nx):
            across = depth * (u[k, row, i + 1] - u[k, row, i]) + dx[i] * (v[k, next_row, i] - v[k, row, i])
            net[k, row, i] = thickness * across + (flux_z[k + 1, row, i] - flux_z[k, row, i])


@threaded_kernel
def net_outflow(
    w: np.ndarray,
    v: np.ndarray,
    u: np.ndarray,
    dz: np.ndarray,
    dy: np.ndarray,
    dx: np.ndarray,
    gap_z: np.ndarray,
    slope_y: np.ndarray,
    slope_x: np.ndarray,
    open_z: np.ndarray,
    flux_z: np.ndarray,
    net: np.ndarray,
) -> None:
    """Flux through the sloping faces, and each cell's net outflow: the adjoint of `gradient`."""
    for j in prange(len(dy)):
        _flux_row(np.int64(j), w, v, u, dz, dy, dx, gap_z, slope_y, slope_x, open_z, flux_z, net)


@kernel
def _transform_layer(left: np.ndarray, layer: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    mode = swap_float_mode(FLUSH_TO_ZERO)
    np.dot(np.dot(left, layer), right, out)
    swap_float_mode(mode)


@threaded_kernel
def transform(left: np.ndarray, field: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    """out[k] = left field[k] right: every layer into, or out of, the horizontal modes."""
    for k in prange(len(field)):
        _transform_layer(left, field[k], right, out[k])


@kernel
def factorise_columns(rates: np.ndarray, dz: np.ndarray, link: np.ndarray, pivots: np.ndarray) -> None:
    """Inverse pivots [layer, mode] of (rate dz + the vertical Laplacian with face weights `link`)."""
    # The part of the pivot beyond the link above, kept apart so that nothing cancels.
    excess = np.zeros(len(rates))
    for k in range(len(dz)):
        for m in range(len(rates)):
            own = rates[m] * dz[k] + link[k] * excess[m]
            pivots[k, m] = 1 / (own + link[k + 1])
            excess[m] = own / (own + link[k + 1])


@kernel
def solve_columns(link: np.ndarray, pivots: np.ndarray, field: np.ndarray) -> None:
    """Solve those tridiagonal systems in place, all modes side by side."""
    mode = swap_float_mode(FLUSH_TO_ZERO)
    nz, modes = field.shape
    for m in range(modes):
        field[0, m] *= pivots[0, m]
    for k in range(1, nz):
        here, below, pivot, weight = field[k], field[k - 1], pivots[k], link[k]
        for m in range(modes):
            here[m] = (here[m] + weight * below[m]) * pivot[m]
    for k in range(nz - 2, -1, -1):
        here, above, pivot, weight = field[k], field[k + 1], pivots[k], link[k + 1]
        for m in range(modes):
            here[m] += weight * pivot[m] * above[m]
    swap_float_mode(mode)
