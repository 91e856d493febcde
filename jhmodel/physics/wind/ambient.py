"""The wind without the jets: the upstream profile, steered by the terrain.

The first guess is potential flow over the terrain, times the upstream profile. Potential flow has only
half the speed-up that is measured near a hilltop, because the pressure of the fast air aloft acts on slow
air, and it has no wake. Both are put into the guess as factors, so that neither can reverse the wind.
"""

from collections.abc import Callable

import numpy as np

from jhmodel.inputs.site import Site
from jhmodel.physics.surface_layer import SurfaceLayer
from jhmodel.physics.wind.mascon import CLASS_WEIGHTS, Mascon, Wind, class_shares, stability_weight
from jhmodel.physics.wind.shelter import Shelter

# Fitted to Askervein, lines A, AA and B.
SPEED_UP_GAIN = 1.8  # near the ground, the speed ratio of potential flow is raised to 1 + this
WAKE_LOSS = 0.6  # share of the speed lost deep in a wake
SPEED_UP_LIMIT = 0.6  # the gain's logarithm saturates here, since it overshoots on steep ground
# Chosen, not fitted.
SPEED_UP_DEPTH_M = 40.0  # the gain fades over this height
KEPT_BYTES = 64e6  # of solutions kept for reuse


class AmbientWind:
    """Solutions for 1 m/s at the anemometer. They depend on direction and stability only, and are kept."""

    def __init__(self, site: Site, mascon: Mascon) -> None:
        self._mascon, self._grid = mascon, mascon.grid
        self._shelter = (
            None if site.ground is None or self._grid.is_flat else Shelter(site.ground, self._grid)
        )
        self._kept: dict[tuple[object, ...], Wind] = {}

    def wind(self, air: SurfaceLayer) -> Wind:
        """The mass-consistent ambient wind of one situation."""
        grid = self._grid
        shape = air.wind_shape(grid.height_m).astype(np.float32)[:, None, None]
        if self._shelter is None:
            return self._level_wind(air, air.speed_m_s * shape)
        key = (air.from_deg, air.inverse_obukhov_per_m, air.anemometer_m)
        return self._keep(key, lambda: self._terrain_wind(air, shape)).scaled(air.speed_m_s)

    def _level_wind(self, air: SurfaceLayer, speed_m_s: np.ndarray) -> Wind:
        """Over flat ground the profile conserves mass as it is."""
        _, ny, nx = self._grid.shape
        east, north = air.towards
        parts = zip((0.0, north, east), self._grid.areas_m2, strict=True)
        z, y, x = (share * speed_m_s * area for share, area in parts)
        return Wind((np.concatenate([z, z[:1]]), np.repeat(y, ny + 1, axis=1), np.repeat(x, nx + 1, axis=2)))

    def _terrain_wind(self, air: SurfaceLayer, shape: np.ndarray) -> Wind:
        assert self._shelter is not None
        parts = [
            self._potential_flow(name, axis).scaled(share * towards)
            for name, share in class_shares(air.inverse_obukhov_per_m, air.roughness_m).items()
            for axis, towards in enumerate(air.towards)
        ]
        east, north, up = sum(parts[1:], parts[0]).velocity(self._grid)
        wake = self._shelter.wake(*air.towards)
        fade = np.exp(-self._grid.height_m / SPEED_UP_DEPTH_M).astype(np.float32)[:, None, None]
        gain = np.log(east**2 + north**2 + up**2 + 1e-12) * (SPEED_UP_GAIN / 2 / SPEED_UP_LIMIT)
        factor = shape * (1 - WAKE_LOSS * wake) * np.exp(SPEED_UP_LIMIT * np.tanh(gain) * fade * (1 - wake))
        alpha = stability_weight(air.inverse_obukhov_per_m, air.roughness_m)
        return self._mascon.adjust(factor * east, factor * north, factor * up, alpha)

    def _potential_flow(self, stability: str, axis: int) -> Wind:
        """Uniform wind of 1 m/s towards the east (axis 0) or north, adjusted with one class's weight."""

        def solve() -> Wind:
            guess = np.zeros((3, *self._grid.shape), np.float32)
            guess[axis] = 1
            return self._mascon.adjust(guess[0], guess[1], guess[2], CLASS_WEIGHTS[stability])

        return self._keep((stability, axis), solve)

    def _keep(self, key: tuple[object, ...], solve: Callable[[], Wind]) -> Wind:
        wind = self._kept[key] = self._kept.pop(key) if key in self._kept else solve()
        while len(self._kept) * sum(flux.nbytes for flux in wind.fluxes) > KEPT_BYTES:
            del self._kept[next(iter(self._kept))]
        return wind
