"""The ambient wind at a few points, as far as it can be told without adjusting it.

It takes the steps of `ambient` but for MASCON, at about a hundredth of the cost. That is enough to say which
hours have a like wind. No plume is carried by it.
"""

from dataclasses import dataclass, replace

import numpy as np

from jhmodel.inputs.site import Site
from jhmodel.inputs.situation import Weather
from jhmodel.physics.grid import plan_grid
from jhmodel.physics.surface_layer import SurfaceLayer, surface_layer
from jhmodel.physics.wind.anchors import PointAnchors
from jhmodel.physics.wind.guess import FirstGuess, UpwindTable, solve_patterns
from jhmodel.physics.wind.mascon import Mascon
from jhmodel.physics.wind.masts import LargeScale, LargeScaleFit, mast_points_m, vectors_m_s
from jhmodel.physics.wind.places import Places
from jhmodel.physics.wind.surroundings import surrounding_grid


@dataclass(frozen=True, eq=False)
class Sketch:
    """The wind of one row of weather."""

    air: SurfaceLayer  # that stirs the plumes, and comes from where the large-scale wind does
    large: LargeScale
    level_m_s: np.ndarray  # at the points, east + i north


class WindSketcher:
    """Prepared once for a site, and for rows of x, y and height."""

    def __init__(self, site: Site, points_m: np.ndarray) -> None:
        self._site, self._count = site, len(points_m)
        patterns = solve_patterns(site, Mascon(surrounding_grid(site, plan_grid(site))))
        points_m = np.vstack([points_m, mast_points_m(site)])
        places = Places.of_points(patterns.grid, points_m)
        self._guess = FirstGuess(site, patterns, places)
        self._upwind = UpwindTable(self._guess).upwind
        self._fit = LargeScaleFit(site, patterns)
        self._anchors = PointAnchors(site, points_m, places.take(patterns.grid.ground_m)[0])

    def sketch(self, weather: Weather) -> Sketch:
        air = surface_layer(weather, self._site.roughness_m)
        measured_m_s = vectors_m_s(weather.masts or [None] * len(self._site.masts))
        large = self._fit.wind(air, measured_m_s, on_open_ground=not weather.at_a_mast)
        guess_m_s = large.first_guess(self._guess, self._upwind, air).level[0]
        level_m_s = self._anchors.anchored(guess_m_s, measured_m_s)[: self._count]
        from_deg = float(np.degrees(np.arctan2(-large.wind_m_s.real, -large.wind_m_s.imag)))
        return Sketch(replace(large.stirring(weather, air), from_deg=from_deg), large, level_m_s)
