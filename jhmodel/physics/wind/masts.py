"""Anchoring the wind at masts: the large-scale wind that suits them, then what is left, spread locally."""

from collections.abc import Sequence

import numpy as np

from jhmodel.inputs.site import Site
from jhmodel.inputs.situation import Weather
from jhmodel.inputs.wind import MastWind
from jhmodel.physics.grid import Grid
from jhmodel.physics.surface_layer import SurfaceLayer, surface_layer
from jhmodel.physics.wind.guess import FirstGuess, Patterns, stacked
from jhmodel.physics.wind.mascon import Mascon, Wind
from jhmodel.physics.wind.places import Places

# Chosen with the measured winds in view, but not fitted.
TRIAL_TOWARDS = np.exp(2j * np.pi * np.arange(72) / 72)[:, None]
TRIAL_SPEEDS = np.geomspace(1 / 2, 2, 11)[:, None, None]  # over the masts' mean; these bound the answer
SPEED_ERROR = 0.3  # of ln speed at a mast, between the first guess and the truth
DIRECTION_ERROR_RAD = 0.8
PRIOR_SPEED_ERROR = 0.25  # how far the large-scale wind is expected to be from the masts' mean
PRIOR_DIRECTION_ERROR_RAD = 0.8
EXPOSURES = (0.6, 2.0)  # limits of a mast's mean speed ratio, by which its wind is divided for that mean
DISTURBED = 0.3  # r.m.s. of ln speed ratio at which a mast counts for half
FAINT_M_S = 0.3  # a slower wind has no direction worth fitting
REACH_M = 700.0  # a mast's correction fades over this distance,
REACH_RISE_M = 50.0  # this difference in the ground's elevation,
REACH_UP_M = 100.0  # and this height above the mast
LOCAL_SHARE, LOCAL_M = 0.5, 100.0  # this share of it is the mast's own place, and fades over this distance
SLACK = 0.04  # masts whose corrections are more alike than this share their errors and are not both met


def vectors_m_s(winds: Sequence[MastWind | None]) -> np.ndarray:
    """East + i north; NaN for a mast that measured nothing."""
    pairs = [(wind.wind_speed_m_s, wind.wind_from_deg) if wind else (np.nan, 0) for wind in winds]
    speed, from_deg = np.array(pairs, float).reshape(-1, 2).T
    return -1j * speed * np.exp(-1j * np.radians(from_deg))


def mast_points_m(site: Site) -> np.ndarray:
    return np.array([(mast.x_m, mast.y_m, mast.height_m) for mast in site.masts], float).reshape(-1, 3)


class LargeScaleFit:
    """Finds the wind of open, level ground that best explains what the masts measured."""

    def __init__(self, site: Site, patterns: Patterns) -> None:
        self._points_m = mast_points_m(site)
        self._guess = FirstGuess(site, patterns, Places.of_points(patterns.grid, self._points_m))
        self._upwind = stacked([self._guess.upwind(towards) for towards in TRIAL_TOWARDS[:, 0]])
        neutral = surface_layer(Weather(1, 0, stability="D"), site.roughness_m)
        unit_m_s = self._guess.wind(neutral, np.ones(1), TRIAL_TOWARDS, self._upwind).level
        ratio = np.abs(unit_m_s) / neutral.wind_shape(self._points_m[:, 2])
        # The more the terrain changes a mast's wind, the less sure is what the mast says of the large scale.
        self._exposure = ratio.mean(axis=0).clip(*EXPOSURES)
        self._doubt = 1 + np.mean(np.log(ratio + 1e-3) ** 2, axis=0) / DISTURBED**2

    def wind_m_s(self, air: SurfaceLayer, measured_m_s: np.ndarray, on_open_ground: bool) -> complex:
        """The mean of trial winds, each weighted by its likelihood. That stays bounded and continuous where a
        sheltered mast says little. With `on_open_ground`, the row's own wind counts as one more mast."""
        present = ~np.isnan(measured_m_s)
        measured_m_s, shapes = measured_m_s[present], air.wind_shape(self._points_m[present, 2])
        exposure, doubt = self._exposure[present], self._doubt[present]
        if on_open_ground:
            measured_m_s = np.append(measured_m_s, air.speed_m_s * complex(*air.towards))
            shapes, exposure, doubt = (np.append(each, 1) for each in (shapes, exposure, doubt))
        speeds_m_s = TRIAL_SPEEDS * np.average(np.abs(measured_m_s) / (shapes * exposure), weights=1 / doubt)
        trials_m_s = self._guess.wind(air, speeds_m_s, TRIAL_TOWARDS, self._upwind).level[..., present]
        if on_open_ground:
            trials_m_s = np.concatenate([trials_m_s, speeds_m_s * TRIAL_TOWARDS], axis=-1)

        misfit = (_misfit(trials_m_s, measured_m_s, SPEED_ERROR, DIRECTION_ERROR_RAD) / doubt).sum(
            axis=-1, keepdims=True
        )
        mean_direction = (measured_m_s / np.hypot(np.abs(measured_m_s), FAINT_M_S)).mean()
        misfit += np.log(TRIAL_SPEEDS) ** 2 / (2 * PRIOR_SPEED_ERROR**2)
        misfit -= (TRIAL_TOWARDS * mean_direction.conjugate()).real / PRIOR_DIRECTION_ERROR_RAD**2
        weight = np.exp(misfit.min() - misfit)
        weight /= weight.sum()
        speed_m_s = speeds_m_s[0].item() * np.exp((weight * np.log(TRIAL_SPEEDS / TRIAL_SPEEDS[0])).sum())
        towards = (weight * TRIAL_TOWARDS).sum()
        # Masts that point every way leave no direction, and the wind dies away before it could swing round.
        return complex(speed_m_s * towards * np.tanh(4 * abs(towards)) / (abs(towards) + 1e-12))


def _misfit(trial: np.ndarray, measured: np.ndarray, speed_error: float, turn_error_rad: float) -> np.ndarray:
    """Minus the log likelihood: normal in ln speed, and von Mises in direction."""
    trial_speed, measured_speed = np.hypot(np.abs(trial), FAINT_M_S), np.hypot(np.abs(measured), FAINT_M_S)
    agreement = (trial * measured.conjugate()).real / (trial_speed * measured_speed)
    return np.log(trial_speed / measured_speed) ** 2 / (2 * speed_error**2) - agreement / turn_error_rad**2


class Anchors:
    """Corrects a wind on one grid so that it passes through the measurements of the masts inside it."""

    def __init__(self, site: Site, mascon: Mascon) -> None:
        self._mascon, self._grid = mascon, mascon.grid
        points_m = mast_points_m(site)
        self._count = len(points_m)
        self._inside = np.flatnonzero([_holds(self._grid, x_m, y_m) for x_m, y_m, _ in points_m])
        self._points_m = points_m[self._inside]
        self._shapes = [_spread(self._grid, point_m, site.roughness_m) for point_m in self._points_m]
        units = np.kron(np.eye(len(self._inside)), [[1], [1j]])
        # The adjustment changes a correction, so what each does at every mast is found by adjusting it.
        self._response = np.array([self._at_masts(self._correction(unit)).view(float) for unit in units]).T

    def anchored(self, wind: Wind, measured_m_s: np.ndarray) -> Wind:
        measured_m_s = measured_m_s[self._inside]
        present = ~np.isnan(measured_m_s)
        if not present.any():
            return wind
        missed_m_s = (measured_m_s - self._at_masts(wind))[present]
        both = np.repeat(present, 2)
        left, gains, right = np.linalg.svd(self._response[np.ix_(both, both)])
        inverse_gains = gains**3 / (gains**4 + SLACK**4)
        amounts = np.zeros(len(present), complex)
        amounts[present] = (right.T @ (inverse_gains * (left.T @ missed_m_s.view(float)))).view(complex)
        return wind + self._correction(amounts)

    def at_masts(self, wind: Wind) -> np.ndarray:
        """The wind at each of the site's masts; NaN for those outside the grid."""
        calculated_m_s = np.full(self._count, np.nan, complex)
        if len(self._inside):
            calculated_m_s[self._inside] = self._at_masts(wind)
        return calculated_m_s

    def _correction(self, amounts_m_s: np.ndarray) -> Wind:
        grid = self._grid
        level = np.zeros(grid.shape, np.complex64)
        for amount, (layers, plan) in zip(amounts_m_s.astype(np.complex64), self._shapes, strict=True):
            level += (amount * layers)[:, None, None] * plan
        following = grid.slopes[1] * level.real + grid.slopes[0] * level.imag
        return self._mascon.adjust(level.real, level.imag, following, 1.0)

    def _at_masts(self, wind: Wind) -> np.ndarray:
        east, north, _ = wind.velocity(self._grid)
        return self._grid.sample(east, self._points_m) + 1j * self._grid.sample(north, self._points_m)


def _holds(grid: Grid, x_m: float, y_m: float) -> bool:
    return bool(
        grid.x_edges_m[0] <= x_m <= grid.x_edges_m[-1] and grid.y_edges_m[0] <= y_m <= grid.y_edges_m[-1]
    )


def _spread(grid: Grid, point_m: np.ndarray, roughness_m: float) -> tuple[np.ndarray, np.ndarray]:
    """A mast's correction over the layers and over the columns. Both are 1 at the mast."""
    x_m, y_m, height_m = point_m
    below = np.minimum(np.log1p(grid.height_m / roughness_m) / np.log1p(height_m / roughness_m), 1)
    above = np.exp(-np.minimum(np.maximum(grid.height_m - height_m, 0) / REACH_UP_M, 20))
    ground_m = grid.sample(np.broadcast_to(grid.ground_m, grid.shape), point_m)[0]
    away_m = np.hypot(grid.x_m - x_m, grid.y_m[:, None] - y_m)
    wide = np.exp(-np.minimum(np.hypot(away_m / REACH_M, (grid.ground_m - ground_m) / REACH_RISE_M), 20))
    plan = (1 - LOCAL_SHARE) * wide + LOCAL_SHARE * np.exp(-np.minimum(away_m / LOCAL_M, 20))
    return (below * above).astype(np.float32), plan.astype(np.float32)
