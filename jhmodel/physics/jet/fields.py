"""From the jet's centreline to fields on the grid: velocity for the wind's first guess, and diffusivity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jhmodel.inputs.jet import JetConstants
from jhmodel.inputs.site import Portal
from jhmodel.inputs.situation import PortalFlow
from jhmodel.physics.footprints import gaussian_shares, paint, slab_shares
from jhmodel.physics.grid import Grid
from jhmodel.physics.jet.centreline import Centreline, blown_share, edge_spread_m, trace_jet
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
class JetFields:
    """One portal's hourly mean jet, at the cell centres."""

    velocity_m_s: np.ndarray  # [east, north and away from the ground], in excess of the ambient wind
    turbulence_m2_s: np.ndarray  # the jet's own diffusivity, in every direction
    flapping_m2_s: np.ndarray  # what gusts add to that, for its own plume only: they do not mix other air
    swinging_m2_s: np.ndarray  # and what that plume gets on top of both, along the ground
    outside_air: np.ndarray  # share of each cell that is not tunnel air, and so holds the wind's eddies
    path_m: np.ndarray  # (n, 3): the centreline in the mean wind, inside the domain


def _blobs(
    grid: Grid, portal: Portal, position_m: np.ndarray, heading: np.ndarray, spread_m: np.ndarray
) -> tuple[tuple[np.ndarray, ...], np.ndarray, np.ndarray]:
    """Each slice as round blobs side by side: their shares, their slice, and their part of it."""
    counts = np.ceil(portal.width_m / (1.2 * spread_m[:, 0])).astype(int)
    owner = np.repeat(np.arange(len(counts)), counts)
    count = counts[owner]
    rank = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    offset_m = portal.width_m * ((rank + 0.5) / count - 0.5)
    # Each blob also stands for its own piece of the width, so the count does not change the total spread.
    sideways_m = np.sqrt(spread_m[owner, 0] ** 2 + (portal.width_m / count) ** 2 / 12)
    shares = (
        slab_shares(grid.height_edges_m, position_m[:, 2], portal.height_m, spread_m[:, 1])[owner],
        gaussian_shares(grid.y_edges_m, position_m[owner, 1] + offset_m * heading[owner, 0], sideways_m),
        gaussian_shares(grid.x_edges_m, position_m[owner, 0] - offset_m * heading[owner, 1], sideways_m),
    )
    return shares, owner, 1 / count


def portal_opening(grid: Grid, portal: Portal) -> np.ndarray:
    """Each cell's share of a portal's mouth: the shape with which its jet begins."""
    position_m = np.array([[portal.x_m, portal.y_m, portal.height_m / 2]])
    spread_m = np.full((1, 2), edge_spread_m(portal))
    shares, _, part = _blobs(grid, portal, position_m, np.array([portal.outward]), spread_m)
    opening = paint(shares, part)
    return opening / opening.sum()


def _mouth_diffusivity_m2_s(grid: Grid, portal: Portal, flow: PortalFlow) -> np.ndarray | float:
    """Mixing that carries the tunnel's diffusive flux away when little air flows.

    Ohashi's virtual tunnel takes the open air to pass `exchange` m3/s. K = MOUTH_MIXING exchange / size
    does that. A through-flow takes its place.
    """
    wanting_m3_s = flow.exchange_m3_s - max(flow.flow_m3_s, 0.0)
    if wanting_m3_s <= 0:
        return 0.0
    size_m = math.sqrt(portal.width_m * portal.height_m)
    layers, rows, columns = (
        np.exp(-np.minimum(((centres - middle) / (MOUTH_REACH * size_m)) ** 2, 25)).astype(np.float32)
        for centres, middle in zip(grid.centres_m, (0, portal.y_m, portal.x_m), strict=True)
    )
    return float(MOUTH_MIXING * wanting_m3_s / size_m) * layers[:, None, None] * rows[:, None] * columns


def jet_fields(
    portal: Portal,
    flow: PortalFlow,
    air: SurfaceLayer,
    grid: Grid,
    wind_m_s: np.ndarray,
    constants: JetConstants,
) -> JetFields:
    """The jet in the ambient wind [east and north, layer, y, x]."""
    swing_rad = SLOW_SHARE * math.atan2(air.sigma_v_m_s, air.speed_m_s)
    paths = [trace_jet(portal, flow, air, grid, wind_m_s, constants, turn * swing_rad) for turn, _ in MEANDER]
    jet = _joined(paths)
    weight = np.repeat([share for _, share in MEANDER], [len(path.volume_m3) for path in paths])

    shares, owner, part = _blobs(grid, portal, jet.position_m, jet.heading, jet.spread_m)
    velocity = np.array([paint(shares, (weight * impulse)[owner] * part) for impulse in jet.impulse_m4_s.T])
    # Slices pile up where a head wind stops the jet, but a cell holds no more than its own volume.
    tunnel_air_m3 = paint(shares, (weight * jet.tunnel_air_m3)[owner] * part)
    room_m3 = np.maximum(tunnel_air_m3, grid.volume_m3)
    velocity /= room_m3
    outside_air = 1 - blown_share(portal, flow) * tunnel_air_m3 / room_m3

    shares, owner, part = _blobs(grid, portal, jet.position_m, jet.heading, MIXING_REACH * jet.spread_m)
    jet_air = paint(shares, (weight * jet.volume_m3)[owner] * part)
    # Where a head wind folds the jet back over itself, the richer air's diffusivity counts.
    tunnel_air = (weight * jet.tunnel_air_m3)[owner] * part
    felt = jet_air / (jet_air + MIXING_EDGE * grid.volume_m3) / (paint(shares, tunnel_air) + 1e-20)
    sideways, vertical = jet.diffusivity_m2_s.T
    turbulence, flapping, swinging = (
        felt * paint(shares, tunnel_air * diffusivity[owner])
        for diffusivity in (
            vertical * (1 - jet.gust_share),
            vertical * jet.gust_share,
            np.maximum(sideways - vertical, 0),
        )
    )
    flapping += _mouth_diffusivity_m2_s(grid, portal, flow)

    x, y = paths[0].position_m.T[:2]
    inside = (
        (x > grid.x_edges_m[0])
        & (x < grid.x_edges_m[-1])
        & (y > grid.y_edges_m[0])
        & (y < grid.y_edges_m[-1])
    )
    drawn = np.logical_and.accumulate(inside) & (flow.flow_m3_s > 0)
    return JetFields(velocity, turbulence, flapping, swinging, outside_air, paths[0].position_m[drawn])


def _joined(paths: Sequence[Centreline]) -> Centreline:
    return Centreline(
        *(np.concatenate(parts) for parts in zip(*(vars(path).values() for path in paths), strict=True))
    )
