"""What the large-scale wind leaves unexplained at the masts, spread around them.

A mast's error in speed is partly that of its whole side of a mountain. Its error in direction, and the
rest of that in speed, belong to its slope or valley floor, and to its own place.
"""

from collections.abc import Sequence

import numpy as np

from jhmodel.inputs.site import Site
from jhmodel.physics.grid import Grid
from jhmodel.physics.wind.mascon import Mascon, Wind
from jhmodel.physics.wind.masts import mast_points_m

# Fitted to the butte, on other draws of five sensors and other hours than those that are scored.
SPEED_REACH_M = 2500.0  # errors in speed are alike over this distance,
OWN_SPEED_ERROR = 0.5  # but for this much variance, over theirs, which is each mast's own
# Chosen with the measured winds in view, but not fitted.
STALLED = 0.3  # of the masts' mean speed; slower air is sped up by less than is missing
LARGEST_CHANGE = 0.7  # of a place's speed
REACH_M = 700.0  # a mast's correction fades over this distance,
REACH_RISE_M = 50.0  # this difference in the ground's elevation,
REACH_UP_M = 100.0  # and this height above the mast
LOCAL_SHARE, LOCAL_M = 0.5, 100.0  # this share of it is the mast's own place, and fades over this distance
SLACK = 0.04  # masts whose corrections are more alike than this share their errors and are not both met

Velocity = Sequence[np.ndarray]  # east, north and up, each [layer, y, x]


class Anchors:
    """Corrects a wind on one grid so that it passes through the measurements of the masts inside it.

    Winds at masts are east + i north, or NaN. A correction needs a measurement: ask `hold` first.
    """

    def __init__(self, site: Site, mascon: Mascon) -> None:
        self._mascon, self._grid = mascon, mascon.grid
        points_m = mast_points_m(site)
        self._count = len(points_m)
        self._inside = np.flatnonzero([_holds(self._grid, x_m, y_m) for x_m, y_m, _ in points_m])
        self._points_m = points_m[self._inside]
        self._shapes = [_spread(self._grid, point_m, site.roughness_m) for point_m in self._points_m]
        units = np.kron(np.eye(len(self._inside)), [[1], [1j]])
        # The adjustment changes a correction, so what each does at every mast is found by adjusting it.
        responses = (self._sample(self._adjusted(unit).velocity(self._grid)) for unit in units)
        self._response = np.array([each.view(float) for each in responses]).T

    def speed_factor(self, velocity_m_s: Velocity, measured_m_s: np.ndarray) -> np.ndarray:
        """On the velocity, from simple kriging of the speed that is missing at the masts."""
        measured_m_s = np.abs(measured_m_s[self._inside])
        present = np.flatnonzero(~np.isnan(measured_m_s))
        grid = self._grid
        missing_m_s = (measured_m_s - np.abs(self._sample(velocity_m_s)))[present]
        places_m = self._points_m[present, 0] + 1j * self._points_m[present, 1]
        amounts_m_s = _speed_amounts_m_s(places_m, missing_m_s)
        away_m = np.abs(grid.x_m + 1j * grid.y_m[:, None] - places_m[:, None, None])
        plans_m_s = amounts_m_s[:, None, None] * np.exp(-away_m / SPEED_REACH_M)
        layers = np.array([self._shapes[mast][0] for mast in present])
        added_m_s = np.tensordot(layers, plans_m_s.astype(np.float32), axes=(0, 0))

        east, north, _ = velocity_m_s
        return _speed_factor(added_m_s, east**2 + north**2, measured_m_s[present])

    def correction(self, velocity_m_s: Velocity, measured_m_s: np.ndarray) -> Wind:
        """What to add to the velocity."""
        measured_m_s = measured_m_s[self._inside]
        present = ~np.isnan(measured_m_s)
        missed_m_s = (measured_m_s - self._sample(velocity_m_s))[present]
        both = np.repeat(present, 2)
        amounts = np.zeros(len(present), complex)
        amounts[present] = _amounts(self._response[np.ix_(both, both)], missed_m_s.view(float)).view(complex)
        return self._adjusted(amounts)

    def hold(self, measured_m_s: np.ndarray) -> bool:
        """Whether a mast inside the grid has measured."""
        return not np.isnan(measured_m_s[self._inside]).all()

    def at_masts(self, velocity_m_s: Velocity) -> np.ndarray:
        """The wind at each of the site's masts; NaN for those outside the grid."""
        calculated_m_s = np.full(self._count, np.nan, complex)
        calculated_m_s[self._inside] = self._sample(velocity_m_s)
        return calculated_m_s

    def _adjusted(self, amounts_m_s: np.ndarray) -> Wind:
        grid = self._grid
        level = np.zeros(grid.shape, np.complex64)
        for amount, (layers, plan) in zip(amounts_m_s.astype(np.complex64), self._shapes, strict=True):
            level += (amount * layers)[:, None, None] * plan
        following = grid.slopes[1] * level.real + grid.slopes[0] * level.imag
        return self._mascon.adjust(level.real, level.imag, following, 1.0)

    def _sample(self, velocity_m_s: Velocity) -> np.ndarray:
        east, north, _ = velocity_m_s
        return self._grid.sample(east, self._points_m) + 1j * self._grid.sample(north, self._points_m)


class PointAnchors:
    """The same corrections at a few points, without their adjustment. The last points are the masts."""

    def __init__(self, site: Site, points_m: np.ndarray, ground_m: np.ndarray) -> None:
        self._masts = np.arange(len(points_m) - len(site.masts), len(points_m))
        self._places_m, height_m = points_m[:, 0] + 1j * points_m[:, 1], points_m[:, 2]
        away_m = np.abs(self._places_m - self._places_m[self._masts, None])
        layers = _over_height(height_m, height_m[self._masts, None], site.roughness_m)
        self._speed_shapes = layers * np.exp(-away_m / SPEED_REACH_M)  # [mast, point]
        self._shapes = layers * _over_plan(away_m, ground_m - ground_m[self._masts, None])

    def anchored(self, level_m_s: np.ndarray, measured_m_s: np.ndarray) -> np.ndarray:
        """The wind at the points, east + i north, drawn to that measured."""
        present = ~np.isnan(measured_m_s)
        if not present.any():
            return level_m_s
        masts, measured_m_s, shapes = self._masts[present], measured_m_s[present], self._shapes[present]
        missing_m_s = np.abs(measured_m_s) - np.abs(level_m_s[masts])
        added_m_s = _speed_amounts_m_s(self._places_m[masts], missing_m_s) @ self._speed_shapes[present]
        level_m_s = level_m_s * _speed_factor(added_m_s, np.abs(level_m_s) ** 2, np.abs(measured_m_s))
        return level_m_s + _amounts(shapes[:, masts].T, measured_m_s - level_m_s[masts]) @ shapes


def _speed_amounts_m_s(places_m: np.ndarray, missing_m_s: np.ndarray) -> np.ndarray:
    alike = np.exp(-np.abs(places_m[:, None] - places_m) / SPEED_REACH_M)
    return np.linalg.solve(alike + OWN_SPEED_ERROR * np.eye(len(places_m)), missing_m_s)


def _speed_factor(added_m_s: np.ndarray, square_m2_s2: np.ndarray, measured_m_s: np.ndarray) -> np.ndarray:
    stalled_m_s = STALLED * float(measured_m_s.mean()) + 1e-6
    speed_m_s = np.sqrt(square_m2_s2 + stalled_m_s**2)
    return 1 + LARGEST_CHANGE * np.tanh(added_m_s / (LARGEST_CHANGE * speed_m_s))


def _amounts(response: np.ndarray, missed_m_s: np.ndarray) -> np.ndarray:
    """Of each mast's correction, so that together they make up what is missed, as far as `SLACK` allows."""
    left, gains, right = np.linalg.svd(response)
    inverse_gains = gains**3 / (gains**4 + SLACK**4)
    return right.T @ (inverse_gains * (left.T @ missed_m_s))


def _holds(grid: Grid, x_m: float, y_m: float) -> bool:
    return bool(
        grid.x_edges_m[0] <= x_m <= grid.x_edges_m[-1] and grid.y_edges_m[0] <= y_m <= grid.y_edges_m[-1]
    )


def _spread(grid: Grid, point_m: np.ndarray, roughness_m: float) -> tuple[np.ndarray, np.ndarray]:
    """A mast's correction over the layers and over the columns. Both are 1 at the mast."""
    x_m, y_m, height_m = point_m
    ground_m = grid.sample(np.broadcast_to(grid.ground_m, grid.shape), point_m)[0]
    plan = _over_plan(np.hypot(grid.x_m - x_m, grid.y_m[:, None] - y_m), grid.ground_m - ground_m)
    return _over_height(grid.height_m, height_m, roughness_m).astype(np.float32), plan.astype(np.float32)


def _over_height(height_m: np.ndarray, mast_height_m: np.ndarray, roughness_m: float) -> np.ndarray:
    below = np.minimum(np.log1p(height_m / roughness_m) / np.log1p(mast_height_m / roughness_m), 1)
    return below * np.exp(-np.minimum(np.maximum(height_m - mast_height_m, 0) / REACH_UP_M, 20))


def _over_plan(away_m: np.ndarray, rise_m: np.ndarray) -> np.ndarray:
    wide = np.exp(-np.minimum(np.hypot(away_m / REACH_M, rise_m / REACH_RISE_M), 20))
    return (1 - LOCAL_SHARE) * wide + LOCAL_SHARE * np.exp(-np.minimum(away_m / LOCAL_M, 20))
