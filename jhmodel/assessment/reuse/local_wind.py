"""The wind near a part's sources, as further coordinates of its situations.

In steep terrain that wind changes abruptly with the weather, where a wake sweeps over the site or a thermal
wind takes over. Plumes follow it smoothly. Its first guess at a few places costs a hundredth of a solve.
"""

from collections.abc import Sequence

import numpy as np

from jhmodel.assessment.reuse.similarity import SimilarityCoordinates, terrain_relief_m
from jhmodel.inputs.site import Site
from jhmodel.inputs.situation import Situation
from jhmodel.physics.grid import plan_grid
from jhmodel.physics.surface_layer import surface_layer

# Chosen on the alpine village: five patterns did no better than three.
_PLACES_A_SIDE = 5
_HEIGHT_M = 8.0
_REACH_M = 250.0  # beyond the sources
_PATTERNS = 3
_FIRST_RELEVANCE = 0.7


def with_local_wind(
    coordinates: SimilarityCoordinates, site: Site, situations: Sequence[Situation]
) -> SimilarityCoordinates:
    """Add the strengths of the local wind's main patterns. Masts tell that wind themselves."""
    if site.masts or not terrain_relief_m(site):
        return coordinates
    steady = _steady_winds(site, situations)
    parts = np.hstack([steady.real, steady.imag])
    parts -= parts.mean(axis=0)
    _, patterns = np.linalg.eigh(parts.T @ parts)
    strengths = 2 / _PLACES_A_SIDE * parts @ patterns[:, -_PATTERNS:]
    return SimilarityCoordinates(
        points=np.hstack([coordinates.points, strengths]),
        speed_m_s=coordinates.speed_m_s,
        first_relevance=np.append(coordinates.first_relevance, [_FIRST_RELEVANCE] * _PATTERNS),
    )


def _steady_winds(site: Site, situations: Sequence[Situation]) -> np.ndarray:
    """East + i north as `[situation, place]`, of length 1 where the wind is far stronger than its gusts."""
    from jhmodel.physics.wind.guess import FirstGuess, UpwindTable, solve_patterns  # numba is slow to import
    from jhmodel.physics.wind.mascon import Mascon
    from jhmodel.physics.wind.places import Places
    from jhmodel.physics.wind.surroundings import surrounding_grid

    patterns = solve_patterns(site, Mascon(surrounding_grid(site, plan_grid(site))))
    guess = FirstGuess(site, patterns, Places.of_points(patterns.grid, _places_m(site)))
    table, winds = UpwindTable(guess), []
    for situation in situations:
        air = surface_layer(situation.weather, site.roughness_m)
        towards = complex(*air.towards)
        wind_m_s = guess.wind(air, np.array(air.speed_m_s), np.array(towards), table.upwind(towards)).level[0]
        winds.append(wind_m_s / np.hypot(np.abs(wind_m_s), 2 * air.sigma_v_m_s))
    return np.array(winds, complex)


def _places_m(site: Site) -> np.ndarray:
    """Rows of x, y and height, spread over the domain around the part's own sources."""
    sources_m = [np.array([[portal.x_m, portal.y_m]]) for portal in site.portals]
    sources_m += [np.array([[point.x_m, point.y_m]]) for point in site.points]
    if not site.roads_only_stir:
        sources_m += [line for road in site.roads for line in road.lines]
    places_m = np.vstack(sources_m)
    low_m = np.maximum(places_m.min(axis=0) - _REACH_M, site.bounds_m[:2])
    high_m = np.minimum(places_m.max(axis=0) + _REACH_M, site.bounds_m[2:])
    x_m, y_m = np.meshgrid(*np.linspace(low_m, high_m, _PLACES_A_SIDE).T)
    return np.column_stack([x_m.ravel(), y_m.ravel(), np.full(x_m.size, _HEIGHT_M)])
