"""Turbulence made by vehicles in the open air."""

from collections.abc import Iterable

import numpy as np
import shapely

from jhmodel.inputs.fleet import drag_area_m2
from jhmodel.inputs.site import Portal
from jhmodel.inputs.situation import Traffic
from jhmodel.physics.bridges import carried_heights_m
from jhmodel.physics.footprints import slab_shares, strip_lengths
from jhmodel.physics.grid import Grid

# Chosen, not fitted: no data set at hand has traffic. A busy road gets about 1 m2/s.
WAKE_SIZE_M = 2.5  # height of the stirred layer, and size of its eddies
WAKE_MIXING = 0.2  # K / (dissipation^(1/3) size^(4/3))
EXIT_ROAD_M = 100.0  # a portal's traffic counts for this far along its road, which is straight unless given


def drag_m2_s(traffic: Traffic) -> float:
    """N Cd A / 2. Times the speed it is the drag on a metre of road, and times its square the power."""
    return traffic.vehicles_per_s * float(drag_area_m2(traffic.heavy_fraction)) / 2


def exit_road(grid: Grid, portal: Portal) -> np.ndarray:
    """Metres of a portal's own road in each column [y, x]."""
    if portal.road is not None:
        road = portal.road.between(0, min(EXIT_ROAD_M, portal.road.length_m))
        aside_m = (np.array([portal.x_m, portal.y_m]) - road.line_m[0]) @ road.left(np.zeros(1))[0]
        lanes = shapely.LineString(road.line_m + aside_m * road.left(road.chainage_m))
        bounds_m = grid.x_edges_m[0], grid.y_edges_m[0], grid.x_edges_m[-1], grid.y_edges_m[-1]
        inside = shapely.get_parts(shapely.clip_by_rect(lanes, *bounds_m))
        return strip_lengths(grid, tuple(map(shapely.get_coordinates, inside)), portal.width_m)
    start, outward = np.array([portal.x_m, portal.y_m]), np.array(portal.outward)
    length_m = EXIT_ROAD_M
    for position, step, edges in zip(start, outward, (grid.x_edges_m, grid.y_edges_m), strict=True):
        if abs(step) > 1e-9:
            length_m = min(length_m, ((edges[-1] if step > 0 else edges[0]) - position) / step)
    return strip_lengths(grid, (np.array([start, start + length_m * outward]),), portal.width_m)


def stirring_power(roads: Iterable[tuple[np.ndarray, Traffic]]) -> np.ndarray | float:
    """Power over air density, m5/s3, that vehicles spend in each column, from (road lengths, traffic)."""
    return sum((lengths * (drag_m2_s(traffic) * traffic.speed_m_s**2) for lengths, traffic in roads), 0.0)


def traffic_diffusivity_m2_s(grid: Grid, power: np.ndarray) -> np.ndarray:
    """K = WAKE_MIXING e^(1/3) size^(4/3), with e the drag's power per unit mass, spent on the spot."""
    size = np.array([WAKE_SIZE_M])
    layers = slab_shares(grid.height_edges_m, size / 2, WAKE_SIZE_M, size / 2)[0] / grid.widths_m[0]
    plan = np.cbrt(power / grid.areas_m2[0][0])
    profile = np.cbrt(layers)[:, None, None]
    if grid.openness is not None and grid.openness.decks:  # the stirring is on the deck, not beneath it
        deck_m = carried_heights_m(grid, grid.openness.decks, power > 0)
        over_m = grid.height_m[:, None, None] - deck_m
        profile = np.interp(over_m, grid.height_m, profile.ravel()).astype(np.float32) * (over_m >= 0)
    return (WAKE_MIXING * WAKE_SIZE_M ** (4 / 3)) * profile * plan.astype(np.float32)
