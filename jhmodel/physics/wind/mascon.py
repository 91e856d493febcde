"""MASCON: the smallest change to a first guess that makes it conserve mass.

Minimises the integral of (u - u0)^2 + (v - v0)^2 + (w - w0)^2 / alpha^2, subject to div u = the air
that portals add and no flow through the ground. Then u = u0 + (d/dx, d/dy, alpha^2 d/dz) lambda, with
lambda = 0 on the open sides and top. After the JH model (Okamoto et al.).

Without slopes the equation for lambda separates, and is solved exactly in the eigenvectors of the two
horizontal axes, however stretched they are. With slopes or solids that solve preconditions conjugate
gradients. A face carries its open share of the flux, so nothing passes through a wall.
"""

import copy
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal

from jhmodel.errors import ConvergenceError
from jhmodel.physics.grid import Grid
from jhmodel.physics.grid.axes import along, bracket, sides
from jhmodel.physics.grid.openness import Openness
from jhmodel.physics.surface_layer import inverse_obukhov
from jhmodel.physics.wind import kernels

# alpha for each class: WindNinja's values. It has no G, which is given F's.
CLASS_WEIGHTS = {"A": 5.0, "B": 3.5, "C": 2.0, "D": 1.0, "E": 0.5, "F": 0.2}
TOLERANCE = 1e-3  # of the change, in the norm that is minimised
LOOSENING = 50.0  # of that, for a loose solve: on the fine grid, alpine plumes change by about 0.3 %
MOST_ITERATIONS = 2000
ALL_OPEN = np.zeros((0, 0, 0), np.float32)

Faces = tuple[np.ndarray, ...]  # one array for each axis (z, y, x), on the faces across it


def class_shares(inverse_obukhov_per_m: float, roughness_m: float) -> dict[str, float]:
    """The one or two classes nearest to a stability, with weights that interpolate in 1/L."""
    knots = np.array([inverse_obukhov(name, roughness_m) for name in CLASS_WEIGHTS])
    (index,), (share,) = bracket(knots, np.array([inverse_obukhov_per_m]))
    names = list(CLASS_WEIGHTS)[index : index + 2]
    return {name: float(part) for name, part in zip(names, (1 - share, share), strict=True) if part > 0}


def stability_weight(inverse_obukhov_per_m: float, roughness_m: float) -> float:
    """alpha, which is smooth in the stability. Small values send air round hills, not over them."""
    shares = class_shares(inverse_obukhov_per_m, roughness_m)
    return math.prod(CLASS_WEIGHTS[name] ** share for name, share in shares.items())


@dataclass(frozen=True, eq=False)
class Wind:
    """Volume fluxes in m3/s through the faces, along each axis (z, y, x)."""

    fluxes: Faces
    iterations: int = 0

    def scaled(self, factor: float) -> "Wind":
        return Wind(tuple(np.float32(factor) * flux for flux in self.fluxes), self.iterations)

    def __add__(self, other: "Wind") -> "Wind":
        fluxes = tuple(a + b for a, b in zip(self.fluxes, other.fluxes, strict=True))
        return Wind(fluxes, self.iterations + other.iterations)

    def net_outflow(self) -> np.ndarray:
        z, y, x = (np.diff(flux, axis=axis) for axis, flux in enumerate(self.fluxes))
        return z + y + x

    def velocity(self, grid: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """East, north and upward speed at the cell centres, in m/s."""
        across, north, east = (
            np.add(*sides(flux, axis)) * (0.5 / grid.areas_m2[axis]) for axis, flux in enumerate(self.fluxes)
        )
        if grid.openness is not None:
            for speed in (north, east):
                np.divide(speed, grid.openness.cells, out=speed, where=~grid.openness.solid)
        return east, north, across + grid.slopes[0] * north + grid.slopes[1] * east


class Potential(NamedTuple):
    """lambda in m2/s, as far as the iteration went."""

    value: np.ndarray
    remainder: np.ndarray | float  # would cancel the outflow that is left, if the layers were level
    iterations: int


def _modes(widths: np.ndarray, gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues and width-orthonormal eigenvectors of -d2/dx2 with zero ends."""
    scale, links = widths.astype(float) ** -0.5, 1 / gaps.astype(float)
    rates, vectors = eigh_tridiagonal(
        (links[1:] + links[:-1]) * scale**2, -links[1:-1] * scale[1:] * scale[:-1]
    )
    vectors[np.abs(vectors) < 1e-12] = 0
    return rates, np.ascontiguousarray(vectors * scale[:, None], dtype=np.float32)


class Mascon:
    """The solver for one grid. Its set-up serves every stability and first guess."""

    def __init__(self, grid: Grid, loose: bool = False) -> None:
        self.grid, self._loose = grid, loose
        nz, ny, nx = grid.shape
        (rates_y, self._basis_y), (rates_x, self._basis_x) = (
            _modes(grid.widths_m[axis], grid.gaps_m[axis]) for axis in (1, 2)
        )
        self._rates = (rates_y[:, None] + rates_x).ravel()
        self._basis_y_t, self._basis_x_t = self._basis_y.T.copy(), self._basis_x.T.copy()
        self._mean_square_slope = float(np.mean(grid.slopes[0] ** 2 + grid.slopes[1] ** 2))
        self._bordered = np.zeros((nz + 2, ny + 2, nx + 2), np.float32)
        self._change = tuple(
            np.zeros(shape, np.float32) for shape in [(nz + 1, ny, nx), (nz, ny + 1, nx), (nz, ny, nx + 1)]
        )
        self._flux_z = np.zeros((nz + 1, ny, nx), np.float32)
        self._spectrum = np.empty(grid.shape, np.float32)
        self._pivots = np.empty((nz, ny * nx), np.float32)
        self._links = np.zeros(nz + 1, np.float32)
        self._open_z = ALL_OPEN if grid.openness is None else grid.openness.faces[0]

    @cached_property
    def cleared(self) -> "Mascon":
        """The solver for the same grid with nothing built on it. The two share their working arrays."""
        if self.grid.openness is None:
            return self
        twin = copy.copy(self)
        twin.grid, twin._open_z = self.grid.cleared, ALL_OPEN
        return twin

    def adjust(
        self,
        east: np.ndarray,
        north: np.ndarray,
        up: np.ndarray,
        alpha: float,
        air_m3_s: np.ndarray | float = 0.0,
        tolerance: float = TOLERANCE,
        base: Wind | None = None,
    ) -> Wind:
        """Adjust a first guess, given in m/s at the cell centres. Portals add `air_m3_s` to each cell.

        The result is linear in the guess and the added air, so parts can be adjusted apart and added.
        A `base` is a wind of the cleared grid, which is added to the guess without being interpolated.
        """
        grid = self.grid
        guess = tuple(grid.to_faces(speed, axis) for axis, speed in enumerate((up, north, east)))
        self._obstruct(guess)
        excess = self._net_outflow(guess) - air_m3_s
        if base is not None:
            base = self._obstructed(base)
            excess += base.net_outflow()
        loosening = LOOSENING if self._loose else 1.0
        potential, remainder, iterations = self.solve(excess, alpha, loosening * tolerance)
        for speed, change in zip(guess, self._gradient(potential, alpha), strict=True):
            speed += change
        self._net_outflow(guess)
        wind = Wind(
            (self._flux_z.copy(), guess[1] * grid.areas_m2[1], guess[2] * grid.areas_m2[2]), iterations
        )
        if base is not None:
            wind += base
        if grid.openness is not None:
            _vent_divergence(wind, air_m3_s, grid.openness)
            return wind
        if not self._loose:  # the iteration's own remainder lacks the rounding of the potential
            remainder = self._solve_level((wind.net_outflow() - air_m3_s).astype(np.float32))
        self._remove_divergence(wind, remainder)
        return wind

    def apply(self, potential: np.ndarray, alpha: float) -> np.ndarray:
        """The net outflow that a potential causes. Its negative is the symmetric positive matrix."""
        return self._net_outflow(self._gradient(potential, alpha))

    def solve(self, excess: np.ndarray, alpha: float, tolerance: float) -> Potential:
        """The potential that cancels each cell's `excess` outflow."""
        self._factorise(alpha**2 + self._mean_square_slope)
        scale = float(np.abs(excess).max())
        potential = np.zeros(self.grid.shape, np.float32)
        if scale < 1e-20:
            return Potential(potential, 0.0, 0)
        residual = (excess / scale).astype(np.float32)
        direction = self._solve_level(residual)
        if self.grid.is_flat and self.grid.openness is None:
            return Potential(direction * scale, 0.0, 1)
        energy = first_energy = float(np.vdot(residual, direction))
        for iteration in range(1, MOST_ITERATIONS + 1):
            response = self.apply(direction, alpha)
            step = -energy / float(np.vdot(direction, response))
            potential += step * direction
            residual += step * response
            smoothed = self._solve_level(residual)
            energy, previous = float(np.vdot(residual, smoothed)), energy
            if energy <= tolerance**2 * first_energy:
                return Potential(potential * scale, smoothed * scale, iteration)
            direction *= energy / previous
            direction += smoothed
        raise ConvergenceError(
            f"The wind did not converge in {MOST_ITERATIONS} iterations. "
            "Look for spikes or cliffs in the terrain, or raise cell_m in [domain]."
        )

    def _gradient(self, potential: np.ndarray, alpha: float) -> Faces:
        grid = self.grid
        self._bordered[1:-1, 1:-1, 1:-1] = potential
        kernels.gradient(
            self._bordered,
            *grid.gaps_m,
            *grid.widths_m[1:],
            *grid.face_slopes,
            self._open_z,
            np.float32(alpha**2),
            *self._change,
        )
        self._obstruct(self._change)
        return self._change

    def _obstruct(self, velocity: Faces) -> None:
        """Turn the level speeds through the openings into means over whole faces, in place."""
        if self.grid.openness is not None:
            for speed, share in zip(velocity[1:], self.grid.openness.faces[1:], strict=True):
                speed *= share

    def _obstructed(self, wind: Wind) -> Wind:
        if self.grid.openness is None:
            return wind
        return Wind(
            tuple(flux * share for flux, share in zip(wind.fluxes, self.grid.openness.faces, strict=True))
        )

    def _net_outflow(self, velocity: Faces) -> np.ndarray:
        grid = self.grid
        net = np.empty(grid.shape, np.float32)
        geometry = *grid.widths_m, grid.gaps_m[0], *grid.face_slopes, self._open_z
        kernels.net_outflow(*velocity, *geometry, self._flux_z, net)
        return net

    def _factorise(self, mobility: float) -> None:
        dz, gap_z = self.grid.widths_m[0], self.grid.gaps_m[0]
        self._links[1:] = mobility / gap_z[1:]
        self._links[1] *= 1 + dz[0] / (2 * gap_z[1])  # the first face stands for the whole lowest cell
        kernels.factorise_columns(self._rates, dz, self._links, self._pivots)

    def _solve_level(self, excess: np.ndarray) -> np.ndarray:
        """Solve the equation without its slope terms, exactly."""
        kernels.transform(self._basis_y_t, excess, self._basis_x, self._spectrum)
        kernels.solve_columns(self._links, self._pivots, self._spectrum.reshape(self._pivots.shape))
        potential = np.empty_like(excess)
        kernels.transform(self._basis_y, self._spectrum, self._basis_x_t, potential)
        return potential

    def _remove_divergence(self, wind: Wind, remainder: np.ndarray | float) -> None:
        """Take out what the iteration left, so that mass is conserved to rounding at any tolerance."""
        grid, bordered = self.grid, self._bordered
        bordered[1:-1, 1:-1, 1:-1] = remainder
        lines = bordered[:, 1:-1, 1:-1], bordered[1:-1, :, 1:-1], bordered[1:-1, 1:-1, :]
        links = self._links, 1 / grid.gaps_m[1], 1 / grid.gaps_m[2]
        for axis, flux in enumerate(wind.fluxes):
            flux += np.diff(lines[axis], axis=axis) * along(links[axis], axis) * grid.areas_m2[axis]


def _vent_divergence(wind: Wind, air_m3_s: np.ndarray | float, openness: Openness) -> None:
    """Lead what the iteration left out through the top, by open faces alone."""
    surplus = (air_m3_s - wind.net_outflow()) * ~openness.solid
    for passage in reversed(openness.passages):
        axis, cells = passage.axis, passage.cells
        face, beyond = list(cells), list(cells)
        face[axis], beyond[axis] = cells[axis] + (passage.step > 0), cells[axis] + passage.step
        wind.fluxes[axis][tuple(face)] += passage.step * surplus[cells]
        surplus[tuple(beyond)] += surplus[cells]
        surplus[cells] = 0
    wind.fluxes[0][1:] += np.cumsum(surplus, axis=0)
