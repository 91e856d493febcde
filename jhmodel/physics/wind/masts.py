"""The large-scale wind that best explains what the masts measured."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from jhmodel.inputs.site import Site
from jhmodel.inputs.situation import Weather
from jhmodel.inputs.wind import MastWind
from jhmodel.physics.surface_layer import SurfaceLayer, surface_layer
from jhmodel.physics.wind.guess import FirstGuess, Patterns, Upwind, at_mean_speed, stacked
from jhmodel.physics.wind.places import Places
from jhmodel.physics.wind.terrain import Steered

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


def vectors_m_s(winds: Sequence[MastWind | None]) -> np.ndarray:
    """East + i north; NaN for a mast that measured nothing."""
    pairs = [(wind.wind_speed_m_s, wind.wind_from_deg) if wind else (np.nan, 0) for wind in winds]
    speed, from_deg = np.array(pairs, float).reshape(-1, 2).T
    return -1j * speed * np.exp(-1j * np.radians(from_deg))


def mast_points_m(site: Site) -> np.ndarray:
    return np.array([(mast.x_m, mast.y_m, mast.height_m) for mast in site.masts], float).reshape(-1, 3)


@dataclass(frozen=True)
class LargeScale:
    """The wind of open, level ground."""

    wind_m_s: complex  # east + i north
    sureness: float = 1.0  # length of the mean of its likely directions' unit vectors

    def directions(self) -> list[complex]:
        """Unit vectors with that mean: the likeliest, and unless it is sure, one to either side."""
        towards = complex(np.exp(1j * np.angle(self.wind_m_s)))
        if self.sureness >= 1:
            return [towards]
        turn = complex(np.exp(1j * math.acos((3 * self.sureness - 1) / 2)))
        return [towards, towards * turn, towards / turn]

    def first_guess(
        self, guess: FirstGuess, upwind: Callable[[complex], Upwind], air: SurfaceLayer
    ) -> Steered:
        """What the terrain makes of it, over those directions."""
        speed_m_s = np.array(abs(self.wind_m_s), np.float32)
        guesses = [guess.wind(air, speed_m_s, np.array(each), upwind(each)) for each in self.directions()]
        return guesses[0] if len(guesses) == 1 else at_mean_speed(guesses, self.sureness)

    def stirring(self, weather: Weather, air: SurfaceLayer) -> SurfaceLayer:
        """A mast on a crest would stir the whole site as if it were as windy everywhere."""
        if abs(self.wind_m_s) >= air.speed_m_s:
            return air
        return surface_layer(replace(weather, wind_speed_m_s=abs(self.wind_m_s)), air.roughness_m)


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

    def wind(self, air: SurfaceLayer, measured_m_s: np.ndarray, on_open_ground: bool) -> LargeScale:
        """The mean of trial winds, each weighted by its likelihood. That stays bounded and continuous where a
        sheltered mast says little. With `on_open_ground`, the row's own wind counts as one more mast."""
        present = ~np.isnan(measured_m_s)
        if not present.any():
            return LargeScale(air.speed_m_s * complex(*air.towards))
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
        wind_m_s = speed_m_s * towards * np.tanh(4 * abs(towards)) / (abs(towards) + 1e-12)
        return LargeScale(complex(wind_m_s), float(abs(towards)))


def _misfit(trial: np.ndarray, measured: np.ndarray, speed_error: float, turn_error_rad: float) -> np.ndarray:
    """Minus the log likelihood: normal in ln speed, and von Mises in direction."""
    trial_speed, measured_speed = np.hypot(np.abs(trial), FAINT_M_S), np.hypot(np.abs(measured), FAINT_M_S)
    agreement = (trial * measured.conjugate()).real / (trial_speed * measured_speed)
    return np.log(trial_speed / measured_speed) ** 2 / (2 * speed_error**2) - agreement / turn_error_rad**2
