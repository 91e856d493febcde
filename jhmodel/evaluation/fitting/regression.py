"""Non-linear least squares for a costly model whose errors come in runs.

Samplers of one run share its errors, so intervals and left-out fits drop whole runs. Each such refit is one
Gauss-Newton step from the best fit, which needs no further solve.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import optimize, stats

from jhmodel.evaluation.scoring.measures import CONFIDENCE

_DIFFERENCE = 0.1  # of a constant's size; large, since solves are in single precision and stop at a tolerance
_LEAST_EFFECT = 0.02  # on the residuals' root mean square, of a change by a constant's own size
_MOST_STEPS = 12


@dataclass(frozen=True, eq=False)
class Regression:
    """The best constants, and the residuals' slopes there."""

    values: np.ndarray
    bounds: np.ndarray  # [(low, high), constant]
    is_fitted: np.ndarray  # false for those that the data do not respond to, which keep their values
    has_converged: bool
    residuals: np.ndarray
    slopes: np.ndarray  # [residual, fitted constant]

    def refitted(self, used: np.ndarray, bounded: bool = True) -> np.ndarray:
        """The constants that fit only the residuals of a mask."""
        room = (self.bounds - self.values)[:, self.is_fitted] if bounded else (-np.inf, np.inf)
        step = optimize.lsq_linear(self.slopes[used], -self.residuals[used], tuple(room), method="bvls").x
        values = self.values.copy()
        values[self.is_fitted] += step
        return values.clip(*self.bounds) if bounded else values

    def intervals(self, run: np.ndarray) -> np.ndarray:
        """`[(low, high), constant]` by the jackknife over runs, with Student's t; NaN for one not fitted."""
        runs = np.unique(run)
        without = np.array([self.refitted(run != each, bounded=False) for each in runs])
        error = np.sqrt((len(runs) - 1) * without.var(axis=0))
        reach = stats.t.ppf((1 + CONFIDENCE) / 2, len(runs) - 1) * error
        ends = np.clip([self.values - reach, self.values + reach], *self.bounds)
        return np.where(self.is_fitted, ends, np.nan)


def regress(
    residuals_of: Callable[[np.ndarray], np.ndarray], start: np.ndarray, size: np.ndarray, bounds: np.ndarray
) -> Regression:
    """Minimise the sum of squares. `size` is each constant's usual size, and `bounds` `[(low, high), :]`."""

    @cache
    def known(values: tuple[float, ...]) -> np.ndarray:
        return residuals_of(np.array(values))

    def slope(values: np.ndarray, number: int) -> np.ndarray:
        change = _DIFFERENCE * max(values[number], size[number] / 2)
        change *= 1 if values[number] + change <= bounds[1, number] else -1
        moved = values + change * (np.arange(len(values)) == number)
        return (known(tuple(moved)) - known(tuple(values))) / change

    effects = np.array([np.sqrt(np.mean(slope(start, number) ** 2)) for number in range(len(start))]) * size
    is_fitted = effects >= _LEAST_EFFECT
    if not is_fitted.any():
        return Regression(start, bounds, is_fitted, True, known(tuple(start)), np.empty((0, 0)))

    numbers = np.flatnonzero(is_fitted).tolist()

    def whole(fitted: np.ndarray) -> np.ndarray:
        values = start.copy()
        values[is_fitted] = fitted
        return values

    best = optimize.least_squares(
        lambda fitted: known(tuple(whole(fitted))),
        start[is_fitted],
        lambda fitted: np.column_stack([slope(whole(fitted), each) for each in numbers]),
        bounds=tuple(bounds[:, is_fitted]),
        method="dogbox",
        x_scale=size[is_fitted],
        ftol=0.01,
        xtol=0.002,
        max_nfev=_MOST_STEPS,
    )
    return Regression(whole(best.x), bounds, is_fitted, best.status > 0, best.fun, best.jac)
