"""Hourly concentrations from plumes and emissions."""

from collections.abc import Iterator

import numpy as np

from jhmodel.assessment.hours import Hours
from jhmodel.assessment.reuse.interpolation import Direct, Interpolated
from jhmodel.simulation.reduce import UG_PER_G


class Emissions:
    """What leaves every source in some hours, and the way to those hours' plumes."""

    def __init__(
        self, hours: Hours, which: np.ndarray, way: Direct | Interpolated, sinks: np.ndarray
    ) -> None:
        leaving_g_s, self.budget_g_s = hours.flows(which, way.sinks(sinks))
        self.hours, self.way, self.count = hours, way, len(which)
        # [species, source, hour, origin]
        self.leaving_ug_s = np.ascontiguousarray(UG_PER_G * leaving_g_s.transpose(3, 2, 0, 1), np.float32)
        self.total_ug_s = self.leaving_ug_s.sum(axis=-1)


class Contributions:
    """What the sources add, in ug/m3, at a few points in those hours."""

    def __init__(self, emissions: Emissions, plumes: np.ndarray) -> None:
        self._emissions, self._points = emissions, plumes.shape[-1]
        self._dilution = [emissions.way.dilution(plume) for plume in plumes.swapaxes(0, 1)]

    def _plumes(self, species: str | None) -> Iterator[tuple[tuple[int, int], np.ndarray]]:
        hours = self._emissions.hours
        if species in hours.sources.species:
            number = hours.sources.species.index(species)
            for source, plume in enumerate(hours.plume_of[:, number]):
                if plume >= 0:
                    yield (number, source), self._dilution[plume]

    def hourly(self, species: str | None) -> np.ndarray:
        """`[point, hour]`; zero for a species that this variant does not emit."""
        total = np.zeros((self._points, self._emissions.count), np.float32)
        for at, dilution in self._plumes(species):
            total += dilution * self._emissions.total_ug_s[at]
        return total

    def by_origin(self, species: str | None, weight: np.ndarray) -> np.ndarray:
        """The sum over hours of `weight` times the contribution, as `[source that first emitted, point]`."""
        total = np.zeros((len(self._emissions.hours.sources.names), self._points))
        for at, dilution in self._plumes(species):
            total += ((dilution * weight) @ self._emissions.leaving_ug_s[at]).T
        return total
