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
from jhmodel.physics.wind.thermal import ThermalWind, speed_keeping_scale

TABLE_DIRECTIONS = 72  # a wake is a mean over a fan five times as wide as their spacing
LEAST_SURENESS = 0.5  # chosen; winds that cancel more than this are not brought up to full speed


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


def at_mean_speed(guesses: Sequence[Steered], sureness: float) -> Steered:
    """The mean of several likely winds, brought up to the mean of their speeds.

    Where masts leave the large-scale direction open, no place is sure to be sheltered or exposed.
    `sureness` is the length of the mean of their directions, by which it would shrink even on level ground.
    """
    level, away, mixing = (
        np.mean([getattr(each, name) for each in guesses], axis=0) for name in ("level", "away", "mixing")
    )
    mean_speed_m_s = np.mean([np.abs(each.level) for each in guesses], axis=0)
    shrinking = max(sureness, LEAST_SURENESS)
    scale = speed_keeping_scale(level / shrinking, mean_speed_m_s) / shrinking
    return Steered(scale * level, scale * away, mixing)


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
