"""The ambient wind among buildings and barriers, and what their wakes do to the mixing."""

from dataclasses import dataclass

import numpy as np

from jhmodel.physics.wind.canopy import Canopy
from jhmodel.physics.wind.mascon import Mascon, Wind
from jhmodel.physics.wind.wakes import Wakes

# Air goes over a house as readily as round it in any stability, since a house is small beside U / N.
OBSTACLE_WEIGHT = 1.0


@dataclass(frozen=True, eq=False)
class Disturbance:
    """The wakes of one situation, at the cell centres."""

    open_m_s: np.ndarray  # the wind [east and north] with nothing built
    diffusivity_m2_s: np.ndarray
    exposure: np.ndarray  # (u^2 + sigma_v^2) in the shelter, over the same in the open

    def mix(self, diffusivity_m2_s: np.ndarray, meander_m2_s: np.ndarray) -> None:
        """Change the open air's two diffusivities in place.

        A wake's eddies add to the small ones in quadrature, as independent velocities do. The large eddies
        that make a plume meander are sheltered like the mean wind, and their diffusivity goes as speed^2.
        """
        np.hypot(diffusivity_m2_s, self.diffusivity_m2_s, out=diffusivity_m2_s)
        meander_m2_s *= self.exposure


class Obstacles:
    """What is built on one grid, as the wind meets it."""

    def __init__(self, mascon: Mascon) -> None:
        self._mascon = mascon
        grid, openness = mascon.grid, mascon.grid.openness
        self._wakes = None if openness is None else Wakes(grid, openness)
        self._canopy = Canopy(grid, openness.porous) if openness and openness.porous else None

    def disturb(self, ambient: Wind, sigma_v_m_s: float) -> tuple[Wind, Disturbance | None]:
        """The mass-consistent wind among the obstacles, and their wakes, from the cleared grid's wind."""
        if self._wakes is None:
            return ambient, None
        grid = self._mascon.grid
        open_m_s = np.array(ambient.velocity(grid.cleared)[:2])
        sheltered_m_s, backflow_m_s, diffusivity_m2_s = self._wakes.shelter(open_m_s)
        if self._canopy is not None:
            self._canopy.shelter(sheltered_m_s, diffusivity_m2_s)
        gusts = np.float32(sigma_v_m_s**2 + 1e-12)
        exposure = ((sheltered_m_s**2).sum(axis=0) + gusts) / ((open_m_s**2).sum(axis=0) + gusts)
        east, north = sheltered_m_s + backflow_m_s - open_m_s
        up = grid.slopes[0] * north + grid.slopes[1] * east
        wind = self._mascon.adjust(east, north, up, OBSTACLE_WEIGHT, base=ambient)
        return wind, Disturbance(open_m_s, diffusivity_m2_s, exposure)
