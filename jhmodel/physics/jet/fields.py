"""From the jet's centreline to fields on the grid: velocity for the wind's first guess, and diffusivity."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from jhmodel.inputs.jet import JetConstants
from jhmodel.inputs.site import Portal
from jhmodel.inputs.situation import PortalFlow
from jhmodel.physics.footprints import confined
from jhmodel.physics.grid import Grid
from jhmodel.physics.grid.openness import ground_at
from jhmodel.physics.jet.centreline import Centreline, blown_share, edge_spread_m, trace_jet
from jhmodel.physics.jet.confinement import FLANK
from jhmodel.physics.jet.course import BEFORE_MOUTH_M, before_mouth_m, course_of
from jhmodel.physics.jet.painting import Shapes, paint_slices
from jhmodel.physics.surface_layer import SurfaceLayer

# An hour's jet is the mean over wind directions: three-point Gauss-Hermite turns (in sigma) and weights.
MEANDER = ((0.0, 2 / 3), (-math.sqrt(3), 1 / 6), (math.sqrt(3), 1 / 6))
# Chosen, not fitted.
SLOW_SHARE = 0.7  # of sigma-theta that is slow enough to swing the whole jet
MIXING_REACH = 1.5  # the turbulence is this much wider than the jet, or the jet could not spread
MOUTH_MIXING = 0.5  # about the least that keeps the air outside a still mouth poorer than the air in it
MOUTH_REACH = 4.0  # the traffic's exchange stirs this many portal sizes around the mouth
MIXING_EDGE = 0.1  # share of jet air at which half of its turbulence is felt


@dataclass(frozen=True, eq=False)
class JetMixing:
    """A jet's diffusivities at the cell centres."""

    turbulence_m2_s: np.ndarray  # its own, in every direction
    flapping_m2_s: np.ndarray  # what gusts add to that, for its own plume only: they do not mix other air
    swinging_m2_s: np.ndarray  # and what that plume gets on top of both, along the ground


@dataclass(frozen=True, eq=False)
class JetFields:
    """One portal's hourly mean jet, at the cell centres."""

    velocity_m_s: np.ndarray  # [east, north and away from the ground], in excess of the ambient wind
    climb_m_s: np.ndarray  # the upward speed with which it follows the ground or its road
    outside_air: np.ndarray  # share of each cell that is not tunnel air, and so holds the wind's eddies
    path_m: np.ndarray  # (n, 3): the centreline in the mean wind, inside the domain
    paint_mixing: Callable[[], JetMixing]

    @cached_property
    def mixing(self) -> JetMixing:
        """Painted only if a plume feels it; an entrance seldom has one."""
        return self.paint_mixing()


def portal_opening(grid: Grid, portal: Portal) -> np.ndarray:
    """Each cell's share of a portal's mouth: the shape with which its jet begins."""
    middle_m = before_mouth_m(portal, grid, 0.0)
    ground_m = ground_at(grid, grid.ground_m, middle_m[None])
    if portal.level_m is not None:  # the ground of the cells at a head wall is part hill
        ground_m = np.minimum(ground_m, portal.level_m)
    mouth = Shapes(
        position_m=middle_m[None],
        heading=np.array([portal.outward]),
        spread_m=np.full((1, 2), edge_spread_m(portal)),
        ground_m=ground_m * portal.has_levels,
        floor_m=middle_m[2:] - portal.height_m / 2,
        flanks=np.zeros((1, 2), FLANK),
    )
    (opening,) = paint_slices(grid, portal, mouth, np.ones((1, 1)))
    x_m, y_m, height_m = before_mouth_m(portal, grid, BEFORE_MOUTH_M)
    return confined(grid, opening / opening.sum(), (x_m, y_m, height_m))


def _mouth_diffusivity_m2_s(grid: Grid, portal: Portal, flow: PortalFlow) -> np.ndarray | float:
    """Mixing that carries the tunnel's diffusive flux away when little air flows.

    Ohashi's virtual tunnel takes the open air to pass `exchange` m3/s. K = MOUTH_MIXING exchange / size
    does that. A through-flow takes its place.
    """
    wanting_m3_s = flow.exchange_m3_s - max(flow.flow_m3_s, 0.0)
    if wanting_m3_s <= 0:
        return 0.0
    size_m = math.sqrt(portal.width_m * portal.height_m)
    floor_m = before_mouth_m(portal, grid, 0.0)[2] - portal.height_m / 2
    layers, rows, columns = (
        np.exp(-np.minimum(((centres - middle) / (MOUTH_REACH * size_m)) ** 2, 25)).astype(np.float32)
        for centres, middle in zip(grid.centres_m, (floor_m, portal.y_m, portal.x_m), strict=True)
    )
    return float(MOUTH_MIXING * wanting_m3_s / size_m) * layers[:, None, None] * rows[:, None] * columns


def jet_fields(
    portal: Portal,
    flow: PortalFlow,
    air: SurfaceLayer,
    grid: Grid,
    wind_m_s: np.ndarray,
    constants: JetConstants,
    rough: bool = False,
) -> JetFields:
    """The jet in the ambient wind [east, north and up; layer, y, x]. A rough one has fewer slices."""
    swing_rad = SLOW_SHARE * math.atan2(air.sigma_v_m_s, air.speed_m_s)
    course = course_of(portal, grid)
    paths = [
        trace_jet(portal, flow, air, grid, wind_m_s, constants, turn * swing_rad, course)
        for turn, _ in MEANDER
    ]
    jet = _joined(paths)
    weight = np.repeat([share for _, share in MEANDER], [len(path.volume_m3) for path in paths])
    shapes = Shapes(jet.position_m, jet.heading, jet.spread_m, jet.ground_m, jet.floor_m, jet.flanks)

    amounts = [jet.tunnel_air_m3, *jet.impulse_m4_s.T, *([jet.climb_m4_s] if portal.has_levels else [])]
    if flow.flow_m3_s > 0 or np.any(amounts[1:]):
        painted = paint_slices(grid, portal, shapes, weight * np.array(amounts), rough)
    else:
        painted = np.zeros((len(amounts), *grid.shape), np.float32)
    # Slices pile up where a head wind stops the jet, but a cell holds no more than its own volume.
    room_m3 = np.maximum(painted[0], grid.volume_m3)
    painted /= room_m3
    outside_air, velocity = 1 - blown_share(portal, flow) * painted[0], painted[1:4]
    climb = painted[4] if portal.has_levels else grid.slopes[0] * velocity[1] + grid.slopes[1] * velocity[0]

    x, y = paths[0].position_m.T[:2]
    inside = (
        (x > grid.x_edges_m[0])
        & (x < grid.x_edges_m[-1])
        & (y > grid.y_edges_m[0])
        & (y < grid.y_edges_m[-1])
    )
    drawn = np.logical_and.accumulate(inside) & (flow.flow_m3_s > 0)
    mixing = partial(_paint_mixing, grid, portal, flow, jet, shapes, weight, rough)
    return JetFields(velocity, climb, outside_air, paths[0].position_m[drawn], mixing)


def _paint_mixing(
    grid: Grid,
    portal: Portal,
    flow: PortalFlow,
    jet: Centreline,
    shapes: Shapes,
    weight: np.ndarray,
    rough: bool,
) -> JetMixing:
    sideways, vertical = jet.diffusivity_m2_s.T
    diffusivities = (
        vertical * (1 - jet.gust_share),
        vertical * jet.gust_share,
        np.maximum(sideways - vertical, 0),
    )
    amounts = [jet.volume_m3, jet.tunnel_air_m3, *(jet.tunnel_air_m3 * each for each in diffusivities)]
    wider = replace(shapes, spread_m=MIXING_REACH * jet.spread_m)
    jet_air, tunnel_air, *weighted = paint_slices(grid, portal, wider, weight * np.array(amounts), rough)
    # Where a head wind folds the jet back over itself, the richer air's diffusivity counts.
    felt = jet_air / (jet_air + MIXING_EDGE * grid.volume_m3) / (tunnel_air + 1e-20)
    turbulence, flapping, swinging = (felt * each for each in weighted)
    flapping += _mouth_diffusivity_m2_s(grid, portal, flow)
    return JetMixing(turbulence, flapping, swinging)


def _joined(paths: Sequence[Centreline]) -> Centreline:
    return Centreline(
        *(np.concatenate(parts) for parts in zip(*(vars(path).values() for path in paths), strict=True))
    )
