"""Winds driven by the ground's cooling and heating: down slopes and valleys at night, and up them by day.

Their pattern is that of the draining cold layer (see `drainage`), turned round by day. Where they are
stronger than the large-scale wind they take its place, so they fade as it rises.
"""

import math

import numpy as np

from jhmodel.inputs.wind import WindConstants
from jhmodel.physics.surface_layer import SurfaceLayer
from jhmodel.physics.wind.drainage import ColdLayer
from jhmodel.physics.wind.places import Places
from jhmodel.physics.wind.surroundings import blurred

# Chosen with the measured winds in view, but not fitted.
ONSET_OBUKHOV_M = 150.0  # thermal winds are fully grown where |L| is well below this
GROWN_M_S = (0.9, 0.1)  # and, by night and by day, where the cold layer would drain faster than this
LEAST_DEPTH_M = 8.0
DAY_DEEPENING = 3.0  # an up-slope wind is this much deeper
DAY_BLUR_M = 400.0  # and does not follow gullies and ribs narrower than this
PROFILE_HEIGHT_M = 10.0  # the wind grows as ln z up to here,
NOSE_SHARE = 0.3  # or by night up to this share of the cold layer's depth, if that is higher
STRONGEST = 2.2  # over the large-scale wind at the crests: a calm earns no dilution that nothing measured


def thermal_growth(air: SurfaceLayer) -> float:
    """From -1 for a fully grown up-slope wind, through 0 in neutral air, to 1 for full drainage."""
    onset = math.tanh(air.inverse_obukhov_per_m * ONSET_OBUKHOV_M)
    return onset * abs(onset)


def speed_keeping_scale(mean_m_s: np.ndarray, mean_speed_m_s: np.ndarray) -> np.ndarray:
    """What brings a mean of winds up to the mean of their speeds, but for where they nearly cancel."""
    return mean_speed_m_s / np.sqrt(0.9 * np.abs(mean_m_s) ** 2 + 0.1 * mean_speed_m_s**2 + 1e-12)


class ThermalWind:
    """The thermal wind's pattern at some places."""

    def __init__(self, places: Places, cold: ColdLayer, roughness_m: float, constants: WindConstants) -> None:
        self._constants = constants
        self._crests_m = np.array([max(np.ptp(places.grid.ground_m), PROFILE_HEIGHT_M)])
        grid = places.grid
        # The speed along a slope exceeds its level part, and the site's finer terrain is steeper still.
        slope2 = places.take(grid.slopes[0] ** 2 + grid.slopes[1] ** 2)
        self._steepness = 1 + slope2 + slope2**2
        depth_m = places.take(cold.depth_m) + LEAST_DEPTH_M

        def pattern_m_s(
            field_m_s: np.ndarray, grown_m_s: float, nose_m: np.ndarray | float, top_m: np.ndarray
        ) -> np.ndarray:
            drainage = places.take(field_m_s.real) + 1j * places.take(field_m_s.imag)
            downhill = drainage / np.hypot(np.abs(drainage), grown_m_s)
            rising = np.minimum(np.log1p(places.height_m / roughness_m) / np.log1p(nose_m / roughness_m), 1)
            fading = np.exp(-(np.minimum(places.height_m / top_m, 5) ** 2))
            return (constants.slope_wind_m_s * downhill * rising * fading).astype(np.complex64)

        nose_m = np.maximum(NOSE_SHARE * depth_m, PROFILE_HEIGHT_M)
        self._night_m_s = pattern_m_s(cold.velocity_m_s, GROWN_M_S[0], nose_m, depth_m)
        uphill_m_s = -blurred(places.grid, cold.velocity_m_s, DAY_BLUR_M)
        self._day_m_s = pattern_m_s(uphill_m_s, GROWN_M_S[1], PROFILE_HEIGHT_M, DAY_DEEPENING * depth_m)

    def blend(self, air: SurfaceLayer, speed_m_s: np.ndarray, level_m_s: np.ndarray) -> np.ndarray:
        """The wind `level_m_s`, made by a large-scale wind of `speed_m_s`, with the thermal wind t in it.

        t has the share |t|^2 / (|t|^2 + (takeover |wind|)^2) of the velocity, and of the speed: opposed winds
        alternate within an hour, and do not leave the air at rest.
        """
        growth = thermal_growth(air)
        if growth == 0:
            return level_m_s
        thermal = abs(growth) * (self._night_m_s if growth > 0 else self._day_m_s)
        strongest_m_s = STRONGEST * speed_m_s * float(air.wind_shape(self._crests_m)[0])
        thermal = thermal * (
            strongest_m_s / (np.sqrt(strongest_m_s**2 + (self._steepness * np.abs(thermal)) ** 2) + 1e-9)
        )
        thermal_speed, large_speed = np.abs(thermal), np.abs(level_m_s)
        share = thermal_speed**2 / (thermal_speed**2 + (self._constants.takeover * large_speed) ** 2 + 1e-12)
        mean = level_m_s + share * (thermal - level_m_s)
        mean_speed = large_speed + share * (thermal_speed - large_speed)
        return mean * speed_keeping_scale(mean, mean_speed)
