"""The ambient wind's first guess at some places: terrain, thermal winds and roughness together."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jhmodel.inputs.site import Site
from jhmodel.physics.grid import Grid
from jhmodel.physics.surface_layer import SurfaceLayer
from jhmodel.physics.wind.cover import Cover
from jhmodel.physics.wind.drainage import ColdLayer, cold_layer
from jhmodel.physics.wind.mascon import Mascon
from jhmodel.physics.wind.places import Places
from jhmodel.physics.wind.shelter import Wake
from jhmodel.physics.wind.surroundings import known_bounds_m
from jhmodel.physics.wind.terrain import Steered, TerrainWind, potential_flows
from jhmodel.physics.wind.thermal import ThermalWind

TABLE_DIRECTIONS = 72  # a wake is a mean over a fan five times as wide as their spacing


@dataclass(frozen=True, eq=False)
class Patterns:
    """What all of a site's hours share, on the surrounding grid."""

    grid: Grid
    flows: np.ndarray  # see `potential_flows`
    cold: ColdLayer | None


def solve_patterns(site: Site, mascon: Mascon) -> Patterns:
    grid = mascon.grid
    drains = site.thermal_winds and not grid.is_flat
    return Patterns(grid, potential_flows(mascon), cold_layer(grid, known_bounds_m(site)) if drains else None)


@dataclass(frozen=True, eq=False)
class Upwind:
    """What lies upwind of some places, for one direction."""

    wake: Wake
    cover: np.ndarray  # see `Cover.ratios`


def stacked(upwinds: Sequence[Upwind]) -> Upwind:
    """Several directions for places of one layer, whose axis the directions then take."""
    share = np.concatenate([each.wake.share for each in upwinds])
    facing = np.stack([each.wake.facing for each in upwinds], axis=1)
    return Upwind(Wake(share, facing), np.concatenate([each.cover for each in upwinds], axis=1))


class FirstGuess:
    """The wind at some places, for any large-scale wind."""

    def __init__(self, site: Site, patterns: Patterns, places: Places) -> None:
        cold, cover = patterns.cold, site.roughness_map
        self._terrain = TerrainWind(places, patterns.flows, site.wind)
        self._thermal = None if cold is None else ThermalWind(places, cold, site.roughness_m, site.wind)
        self._cover = None if cover is None else Cover(places, cover, site.roughness_m)

    def upwind(self, towards: complex) -> Upwind:
        cover = np.ones((2, 1, 1), np.float32) if self._cover is None else self._cover.ratios(towards)
        return Upwind(self._terrain.shelter.wake(towards), cover)

    def wind(self, air: SurfaceLayer, speed_m_s: np.ndarray, towards: np.ndarray, upwind: Upwind) -> Steered:
        """In m/s, for a wind of open, level ground. Its speeds and directions broadcast with the places."""
        unit = self._terrain.steer(air, towards, upwind.wake)
        level_m_s = speed_m_s * unit.level
        if self._thermal is not None:
            level_m_s = self._thermal.blend(air, speed_m_s, level_m_s)
        slowing, friction = upwind.cover
        return Steered(slowing * level_m_s, slowing * speed_m_s * unit.away, friction * unit.mixing)


def at_mean_speed(guesses: Sequence[Steered]) -> Steered:
    """The first of several likely winds, with the mean of their speeds and mixing.

    Where masts leave the large-scale direction open, no place is sure to be sheltered or exposed.
    """
    first, own_m_s = guesses[0], np.abs(guesses[0].level)
    mean_m_s = sum(np.abs(each.level) for each in guesses) / len(guesses)
    # Stalled air has no direction in which to speed it up.
    scale = mean_m_s / np.sqrt(0.9 * own_m_s**2 + 0.1 * mean_m_s**2 + 1e-12)
    mixing = sum(each.mixing for each in guesses) / len(guesses)
    return Steered(scale * first.level, scale * first.away, np.asarray(mixing))


class UpwindTable:
    """What lies upwind, interpolated between directions that are each found once, when first needed."""

    def __init__(self, guess: FirstGuess) -> None:
        self._guess = guess
        self._found: dict[int, tuple[np.ndarray, ...]] = {}

    def upwind(self, towards: complex) -> Upwind:
        before, share = divmod(cmath.phase(towards) / math.tau * TABLE_DIRECTIONS, 1)
        first, second = (self._entry(int(before + step) % TABLE_DIRECTIONS) for step in (0, 1))
        wake, facing, cover = (a + share * (b - a) for a, b in zip(first, second, strict=True))
        return Upwind(Wake(wake, facing), cover)

    def _entry(self, number: int) -> tuple[np.ndarray, ...]:
        if number not in self._found:
            found = self._guess.upwind(cmath.rect(1, math.tau * number / TABLE_DIRECTIONS))
            self._found[number] = found.wake.share, found.wake.facing, found.cover
        return self._found[number]
