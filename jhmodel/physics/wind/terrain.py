"""The large-scale wind as terrain bends it: the first guess that MASCON then adjusts.

Potential flow gives the direction and a speed ratio S. Three effects of momentum that it lacks follow:

- Near the ground, the pressure of the fast air aloft acts on slow air, so ln S grows with the shear.
- Behind crests and edges the air separates (see `shelter`), above all the part that crosses the slope.
- Stable air that is too heavy to climb the relief goes round it, and stalls across valleys.

Horizontal vectors are complex numbers, east + i north. Meant for relief of 10 m to about 2 km.
"""

from dataclasses import dataclass

import numpy as np

from jhmodel.inputs.wind import WindConstants
from jhmodel.physics.surface_layer import PROFILE_TOP_M, SurfaceLayer
from jhmodel.physics.wind.mascon import CLASS_WEIGHTS, Mascon
from jhmodel.physics.wind.places import Places
from jhmodel.physics.wind.shelter import Shelter, Wake
from jhmodel.physics.wind.surroundings import blurred

# Chosen with the measured winds in view, but not fitted.
GAIN_DEPTH = 0.5  # of the relief: the gain fades over this height
GAIN_HEIGHT_M = 10.0  # the shear is taken between here and the top of the profile
FULL_SHEAR = 1.3  # (U aloft / U low)^2 - 1 of neutral air over grass; turbulence lets no more of it act
RUGGED_SLOPE = 0.33  # where the slopes around are this steep, separation halves the largest speed-up
BLOCKING_LENGTH_M = 500.0  # see `blocked_share`
ACROSS_SHARE = 0.5  # of a neutral wake's loss that falls only on the wind across the lee slope
STALL = 0.8  # share of the wind across a lee slope that blocked air loses
WAKE_MIXING = 1.0  # friction velocity of a wake's shear layer, over that of open ground


def potential_flows(mascon: Mascon) -> np.ndarray:
    """Velocity [neutral and blocked, towards east and north, east, north and up, layer, y, x] for 1 m/s."""
    flows = np.zeros((2, 2, 3, *mascon.grid.shape), np.float32)
    for flow, stability in zip(flows, "DF", strict=True):
        for axis, velocity in enumerate(flow):
            velocity[axis] = 1
            east, north, up = velocity
            velocity[:] = mascon.adjust(east, north, up, CLASS_WEIGHTS[stability]).velocity(mascon.grid)
    return flows


def blocked_share(air: SurfaceLayer, relief_m: float) -> float:
    """x / (1 + x), where x = H^2 / (L BLOCKING_LENGTH_M) stands for (N H / U)^2 and H is the relief."""
    blocking = relief_m**2 * max(air.inverse_obukhov_per_m, 0) / BLOCKING_LENGTH_M
    return blocking / (1 + blocking)


def _speed(level: np.ndarray, up: np.ndarray) -> np.ndarray:
    """`np.hypot` takes five times as long."""
    return np.sqrt(level.real**2 + level.imag**2 + up**2)


@dataclass(frozen=True, eq=False)
class Steered:
    """The wind at some places, for 1 m/s at the anemometer's height over open, level ground."""

    level: np.ndarray  # east + i north
    away: np.ndarray  # from the ground: the upward speed, less that of air which follows the slope
    mixing: np.ndarray  # diffusivity over that of open ground


class TerrainWind:
    """The terrain's effect at some places, prepared once for every direction and stability."""

    def __init__(self, places: Places, flows: np.ndarray, constants: WindConstants) -> None:
        grid = places.grid
        self._places, self._constants = places, constants
        self.shelter = Shelter(places, constants.descent, constants.overshoot)
        self._relief_m = float(np.ptp(grid.ground_m))
        taken = np.array([places.take(field) for field in flows.reshape(-1, *grid.shape)])
        east, north, self._up = np.moveaxis(taken.reshape(2, 2, 3, *places.shape), 2, 0)
        self._level = east + 1j * north
        self._away = self._up - places.take(grid.slopes[1]) * east - places.take(grid.slopes[0]) * north
        steepness = blurred(grid, grid.slopes[0] ** 2 + grid.slopes[1] ** 2, self._relief_m + 1e-3)
        self._limit = constants.largest_speed_up / (1 + places.take(steepness) / RUGGED_SLOPE**2)
        self._fade = np.exp(-places.height_m / (GAIN_DEPTH * self._relief_m + 1e-3)).astype(np.float32)

    def steer(self, air: SurfaceLayer, towards: np.ndarray, wake: Wake) -> Steered:
        """For wind towards a unit vector, or towards a column of them, with the wake that goes with it."""
        blocked = blocked_share(air, self._relief_m)
        east, north = towards.real.astype(np.float32), towards.imag.astype(np.float32)
        level, up, away = (
            east * part[:, 0] + north * part[:, 1] for part in (self._level, self._up, self._away)
        )
        neutral_speed = _speed(level[0], up[0])
        level, up, away = ((1 - blocked) * part[0] + blocked * part[1] for part in (level, up, away))
        speed = self._speed_ratio(air, np.log(neutral_speed + 1e-6), wake.share, blocked)
        # Where blocked air stalls it stays slow: only what it gains by squeezing round the relief is dropped.
        scale = speed / np.maximum(_speed(level, up), neutral_speed + 1e-6)
        scale *= air.wind_shape(self._places.height_m.ravel()).reshape(self._places.height_m.shape)
        return Steered(
            level=scale * self._sheltered(level, wake, blocked),
            away=scale * away * (1 - self._constants.wake_loss * wake.share),
            mixing=np.sqrt(1 + (WAKE_MIXING * (1 - blocked) * wake.share) ** 2),
        )

    def _speed_ratio(
        self, air: SurfaceLayer, log_ratio: np.ndarray, wake: np.ndarray, blocked: float
    ) -> np.ndarray:
        """exp(ln S (1 + gain shear fade) (1 - wake)), levelling off. Blocked air leaves crests exposed."""
        constants = self._constants
        low, aloft = air.wind_shape(np.array([GAIN_HEIGHT_M, PROFILE_TOP_M]))
        shear = min(float(aloft / low) ** 2 - 1, FULL_SHEAR) * self._fade
        faster, slower = np.maximum(log_ratio, 0), np.minimum(log_ratio, 0)
        limit = self._limit
        gained = limit * np.tanh(faster * (1 + constants.crest_gain * shear) / limit)
        gained += slower * (1 + constants.hollow_gain * shear)
        exposed = 1 + constants.stable_crest_gain * blocked * np.tanh(2 * faster) * self._fade
        return np.exp(gained * (1 - wake)) * exposed

    def _sheltered(self, level: np.ndarray, wake: Wake, blocked: float) -> np.ndarray:
        """Part of the loss falls on all the wind, and part only on that which crosses the lee slope."""
        east_east, east_north, north_north = wake.facing
        across = east_east * level.real + east_north * level.imag
        across = across + 1j * (east_north * level.real + north_north * level.imag)
        loss = self._constants.wake_loss
        even_loss = loss * (1 - ACROSS_SHARE) * (1 - blocked)
        across_loss = loss * ACROSS_SHARE * (1 - blocked) + STALL * blocked
        return level - wake.share * (even_loss * level + across_loss * across)
