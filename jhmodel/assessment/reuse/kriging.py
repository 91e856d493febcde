"""Interpolation between scattered points in many dimensions, and the choice of those points.

This is ordinary kriging with a Matern 5/2 correlation, (1 + r + r^2/3) exp(-r) with
r = sqrt(5) |relevance * (a - b)|. All fields share one correlation, so one set of weights
serves every receptor, pixel and plume. Call it with BLAS on one thread, for repeatable results.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

_RELEVANCE_RANGE = (0.01, 10.0)
_NUGGET = 2e-5  # solves have no noise; this only keeps the weights accurate in single precision
_TRIES, _KEPT = 32, 8  # candidates weighed together, since each draw reads the whole factor, and those chosen
_BLOCK = 1024


def _distance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    squared = -10 * a @ b.T  # in place from here, as the matrices are large
    squared += 5 * (a * a).sum(axis=1)[:, None]
    squared += 5 * (b * b).sum(axis=1)
    return np.sqrt(np.maximum(squared, 0, out=squared), out=squared)


@dataclass(frozen=True, eq=False)
class Kernel:
    """How fast fields change along each coordinate."""

    relevance: np.ndarray

    def correlation(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        r = _distance(a * self.relevance, b * self.relevance)
        correlation = (r / 3 + 1) * r + 1
        correlation *= np.exp(np.negative(r, out=r), out=r)
        return correlation

    def matrix(self, known: np.ndarray) -> np.ndarray:
        """The known points' correlations with one another, kept invertible by the nugget."""
        return self.correlation(known, known) + _NUGGET * np.eye(len(known))


def fit_kernel(points: np.ndarray, fields: np.ndarray, start: Kernel) -> Kernel:
    """The kernel under which `fields[point, field]` are most likely. The first two coordinates are tied."""
    count = len(points)
    centred = fields - fields.mean(axis=0)
    scatter, identity = centred @ centred.T, np.eye(count)
    if not scatter.any():
        return start
    group = np.maximum(np.arange(points.shape[1]) - 1, 0)

    def cost(logs: np.ndarray) -> tuple[float, np.ndarray]:
        """Minus twice the log-likelihood for each point, with the variance at its best, and its slope."""
        scaled = points * np.exp(logs[group])
        r = _distance(scaled, scaled)
        decay = np.exp(-r)
        factor = linalg.cho_factor((1 + r + r * r / 3) * decay + _NUGGET * identity)
        inverse = linalg.cho_solve(factor, identity)
        misfit = (inverse * scatter).sum()
        by_entry = inverse - count / misfit * (inverse @ scatter @ inverse)
        by_square = by_entry * (-5 / 3 * (1 + r) * decay)
        slopes = 2 * (scaled * (scaled * by_square.sum(axis=1)[:, None] - by_square @ scaled)).sum(axis=0)
        value = np.log(misfit) + 2 * np.log(np.diag(factor[0])).mean()
        return value, np.bincount(group, slopes) / count

    best = optimize.minimize(
        cost,
        np.log(start.relevance[1:]),
        jac=True,
        method="L-BFGS-B",
        bounds=np.log([_RELEVANCE_RANGE] * (len(group) - 1)),
        options={"maxiter": 40, "ftol": 1e-6},
    )
    return Kernel(np.exp(best.x[group]))


def choose_points(
    kernel: Kernel,
    points: np.ndarray,
    weight: np.ndarray,
    taken: np.ndarray,
    count: int,
    random: np.random.Generator,
) -> np.ndarray:
    """Add to the `taken` points until there are `count`, or no more; returns the new ones' indices.

    Candidates are drawn where the weighted kriging variance is large, and those are kept that
    lower its sum over all the points most. Each choice adds a row to a Cholesky factor.
    """
    count = min(count, len(points))
    factor = np.zeros((count, len(points)), np.float32)
    _factorise(kernel, points, taken, factor[: len(taken)])
    variance = 1 - np.einsum("ij,ij->j", factor, factor, dtype=float)
    chosen, weight = list(taken), weight.astype(np.float32)
    while (done := len(chosen)) < count:
        odds = np.maximum(variance, 1e-12) * weight
        odds[chosen] = 0
        drawn = min(_TRIES, int(np.count_nonzero(odds)))
        tries = random.choice(len(points), drawn, replace=False, p=odds / odds.sum())
        covariance = kernel.correlation(points[tries], points).astype(np.float32)
        covariance -= factor[:done, tries].T @ factor[:done]
        free = np.ones(len(tries), bool)
        for step in range(done, min(done + min(_KEPT, len(tries)), count)):
            own_variance = np.maximum(variance[tries], 0) + _NUGGET
            best = np.argmax(np.where(free, covariance**2 @ weight / own_variance, -1))
            factor[step] = covariance[best] / np.sqrt(own_variance[best])
            covariance -= np.outer(factor[step, tries], factor[step])
            variance -= factor[step] ** 2
            free[best] = False
            chosen.append(tries[best])
    return np.array(chosen[len(taken) :], dtype=int)


def _factorise(kernel: Kernel, points: np.ndarray, taken: np.ndarray, factor: np.ndarray) -> None:
    """Fill `factor[taken, point]`, whose squares add up to the variance that the taken points explain."""
    if len(taken):
        known = points[taken]
        lower = linalg.cholesky(kernel.matrix(known), lower=True)
        for start in range(0, len(points), _BLOCK):
            correlation = kernel.correlation(known, points[start : start + _BLOCK])
            factor[:, start : start + _BLOCK] = linalg.solve_triangular(lower, correlation, lower=True)


class Kriging:
    """Weights that turn values at the known points into values elsewhere."""

    def __init__(self, kernel: Kernel, known: np.ndarray) -> None:
        self.kernel, self._known = kernel, known
        self._inverse = linalg.inv(kernel.matrix(known))
        self._mean = self._inverse.sum(axis=1) / self._inverse.sum()

    def correlation(self, wanted: np.ndarray) -> np.ndarray:
        """`[known, wanted]`"""
        return self.kernel.correlation(self._known, wanted)

    def variance(self, wanted: np.ndarray) -> np.ndarray:
        """The share of a field's variance that the known points leave open."""
        correlation = self.correlation(wanted)
        return np.maximum(1 - (self._inverse @ correlation * correlation).sum(axis=0), 0)

    def left_out_variance(self) -> np.ndarray:
        """The same at each known point, from the others alone."""
        return 1 / self._inverse.diagonal()

    def weights(self, wanted: np.ndarray) -> np.ndarray:
        """`[known, wanted]`. Each column sums to 1, so what is conserved in every solve stays conserved."""
        weights = np.empty((len(self._known), len(wanted)), np.float32)
        for start in range(0, len(wanted), _BLOCK):
            block = self._inverse @ self.correlation(wanted[start : start + _BLOCK])
            weights[:, start : start + _BLOCK] = block + np.outer(self._mean, 1 - block.sum(axis=0))
        return weights

    def left_out(self, values: np.ndarray) -> np.ndarray:
        """For `values[known, ...]`, what the other known points alone would give at each.

        With the inverse A of the bordered system, that is y - (A y) / diag(A), so nothing is solved again.
        """
        bordered = self._inverse - np.outer(self._mean, self._inverse.sum(axis=0))
        flat = values.reshape(len(values), -1)
        return (flat - bordered @ flat / bordered.diagonal()[:, None]).reshape(values.shape)
