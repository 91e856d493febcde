"""An integral model of the buoyant portal jet, followed in travel time.

A slice of the jet has volume flux Q, excess momentum flux E = Q (V - wind) and buoyancy flux B, all
over the air's density. With perimeter P and speed |V|,

    dQ/dt = |V| P u_e
    dE/dt = B upwards + |V| (drag of leaving traffic - ground friction)
    dB/dt = -N^2 E_up
    u_e^2 = ((shear slip along)^2 + (crossflow slip across)^2 + (gust gusts)^2) / (1 + Ri) + u*^2

Ri is a bulk Richardson number of cold air and of the stratification. Time, not distance, is the variable,
so nothing is singular where a head wind stops the jet. Heights are above the ground. The rising
centreline is the refined JH model's idea (Okamoto et al.); these closures are ours. Meant for exit
speeds to about 12 m/s and for -5 to +15 K.
"""

import math
from dataclasses import dataclass

import numpy as np

from jhmodel.inputs.jet import JetConstants
from jhmodel.inputs.site import Portal
from jhmodel.inputs.situation import PortalFlow
from jhmodel.physics.compiled import kernel
from jhmodel.physics.grid import Grid
from jhmodel.physics.surface_layer import GRAVITY_M_S2, KARMAN, SurfaceLayer
from jhmodel.physics.traffic import EXIT_ROAD_M, drag_m2_s

# Chosen, not fitted.
EDGE_SPREAD = 0.2  # the edge's Gaussian spread at the portal, over the portal's smaller side
GUST_SIZES = (1.0, 15.0)  # gusts stir a mixing layer between these thicknesses, in portal heights
MOUTH_EXCHANGE_M_S = 0.5  # outside air that stirs through a mouth, so that a still portal has a plume too

MOST_SLICES = 400
STEP_SPREADS = 0.7  # a step moves at most this many spreads, so that the slices overlap
STEP_GROWTH = 0.25  # and entrains at most this share of Q

# Entries of the state, and of the kernel's `given` array. THICKNESS is that of the mixing layer.
X, Y, Z, FLOW, EAST, NORTH, UP, BUOYANCY, THICKNESS = range(9)
WIDTH, HEIGHT, OUT_EAST, OUT_NORTH, START_X, START_Y, EDGE, TURN = range(8)
SHEAR, CROSSFLOW, GUST, DRAG, TRAFFIC_SPEED, ROUGHNESS, USTAR, LARGEST = range(8, 16)


@dataclass(frozen=True, eq=False)
class Centreline:
    """The jet as a row of slices, each the air that leaves the portal in one time step."""

    position_m: np.ndarray  # (n, 3): x, y, height
    heading: np.ndarray  # (n, 2): unit vector of the horizontal motion
    impulse_m4_s: np.ndarray  # (n, 3): volume times velocity in excess of the wind
    spread_m: np.ndarray  # (n, 2): Gaussian spread of the portal's outline, sideways and vertically
    volume_m3: np.ndarray
    tunnel_air_m3: np.ndarray
    diffusivity_m2_s: np.ndarray
    slip_share: np.ndarray  # of the diffusivity that is the jet's own turbulence, and not the gusts' work


def edge_spread_m(portal: Portal) -> float:
    return EDGE_SPREAD * min(portal.width_m, portal.height_m)


@kernel
def _locate(knots: np.ndarray, value: float) -> tuple[int, float]:
    index = 0
    while index < len(knots) - 2 and knots[index + 1] < value:
        index += 1
    return index, min(max((value - knots[index]) / (knots[index + 1] - knots[index]), 0.0), 1.0)


@kernel
def _ambient(
    x: float,
    y: float,
    z: float,
    centres: tuple[np.ndarray, ...],
    wind: np.ndarray,
    stratification: np.ndarray,
) -> tuple[float, float, float]:
    """East and north wind, and N^2."""
    (k, fz), (j, fy), (i, fx) = _locate(centres[0], z), _locate(centres[1], y), _locate(centres[2], x)
    east = north = 0.0
    for corner in range(8):
        dk, dj, di = corner // 4, corner // 2 % 2, corner % 2
        weight = (fz if dk else 1 - fz) * (fy if dj else 1 - fy) * (fx if di else 1 - fx)
        east += weight * wind[0, k + dk, j + dj, i + di]
        north += weight * wind[1, k + dk, j + dj, i + di]
    return east, north, (1 - fz) * stratification[k] + fz * stratification[k + 1]


@kernel
def _rates(
    state: np.ndarray,
    given: np.ndarray,
    centres: tuple[np.ndarray, ...],
    wind: np.ndarray,
    stratification: np.ndarray,
    rate: np.ndarray,
) -> tuple[float, float, float, float, float]:
    """Fill `rate` with d(state)/dt. Returns both spreads, the diffusivity, its slip share and a time step."""
    flow, thickness = state[FLOW], state[THICKNESS]
    gap = max(state[Z] - given[HEIGHT] / 2, 0.0)
    lifted = math.tanh(gap / (thickness + given[EDGE]))
    width, depth = given[WIDTH] + 2 * thickness, given[HEIGHT] + thickness * (1 + lifted)
    # A blurred outline of spread s carries the momentum of a sharp one of width sqrt(W^2 + 4 pi s^2).
    sideways = math.sqrt(given[EDGE] ** 2 + thickness * (given[WIDTH] + thickness) / math.pi)
    vertical = math.sqrt(given[EDGE] ** 2 + thickness * (2 * given[HEIGHT] + thickness) / math.pi)

    mean_east, mean_north, frequency2 = _ambient(
        state[X], state[Y], max(state[Z], depth / 2), centres, wind, stratification
    )
    cos, sin = math.cos(given[TURN]), math.sin(given[TURN])
    slip_east, slip_north, up = state[EAST] / flow, state[NORTH] / flow, state[UP] / flow
    east, north = (
        cos * mean_east - sin * mean_north + slip_east,
        sin * mean_east + cos * mean_north + slip_north,
    )
    slip2, moving2 = slip_east**2 + slip_north**2 + up**2, east**2 + north**2 + up**2
    along2 = (slip_east * east + slip_north * north + up**2) ** 2 / (moving2 + given[USTAR] ** 2)

    size = thickness / given[HEIGHT]
    gust = given[GUST] * math.tanh(size / GUST_SIZES[0]) ** 2 / (1 + (size / GUST_SIZES[1]) ** 2)
    stirring2 = given[SHEAR] ** 2 * along2 + given[CROSSFLOW] ** 2 * max(slip2 - along2, 0.0) + gust**2
    lifting = max(-state[BUOYANCY], 0.0) / flow * depth + frequency2 * vertical**2
    stirring = math.sqrt(stirring2 / (1 + lifting / (slip2 + gust**2 + given[USTAR] ** 2)))
    entraining = math.hypot(stirring, given[USTAR])
    speed = math.sqrt(moving2 + entraining**2)
    entrained = speed * (2 * depth + width * (1 + lifted)) * entraining
    fullness = flow / (speed * width * depth)

    grounded = math.exp(-0.5 * (gap / vertical) ** 2)
    dx, dy = state[X] - given[START_X], state[Y] - given[START_Y]
    ahead, aside = dx * given[OUT_EAST] + dy * given[OUT_NORTH], dx * given[OUT_NORTH] - dy * given[OUT_EAST]
    on_road = grounded * math.exp(-((2 * aside / width) ** 2) - (ahead / EXIT_ROAD_M) ** 2)
    outward = max(east * given[OUT_EAST] + north * given[OUT_NORTH], 0.0)
    pull = (
        given[DRAG] * max(1 - outward / given[TRAFFIC_SPEED], 0.0) ** 2 * on_road * outward * min(fullness, 1)
    )
    friction = (KARMAN / math.log(3 + depth / given[ROUGHNESS])) ** 2 * grounded * speed / depth

    airborne = math.tanh(gap / given[EDGE])
    free = airborne if up < 0 else 1.0  # the ground stops a falling jet
    rate[X], rate[Y], rate[Z], rate[FLOW] = east, north, up * free, entrained
    rate[EAST] = pull * given[OUT_EAST] - friction * state[EAST]
    rate[NORTH] = pull * given[OUT_NORTH] - friction * state[NORTH]
    rate[UP] = state[BUOYANCY] * (1.0 if state[BUOYANCY] > 0 else airborne)
    rate[UP] -= (1 - free) * state[UP] * speed / sideways
    rate[BUOYANCY] = -frequency2 * state[UP]
    # The outline grows faster while it is too small for the flow, and never shrinks.
    rate[THICKNESS] = entraining * min(fullness, 2) ** 2
    pace = speed / (STEP_SPREADS * sideways) + entrained / (STEP_GROWTH * flow) + 2 * math.sqrt(frequency2)
    pace += 2 * math.sqrt(abs(state[BUOYANCY]) / (flow * sideways))
    slip_share = math.sqrt(max(1 - gust**2 / (stirring2 + 1e-30), 0.0))
    return sideways, vertical, sideways * stirring / math.sqrt(math.pi), slip_share, 1 / pace


@kernel
def _integrate(
    state: np.ndarray,
    given: np.ndarray,
    centres: tuple[np.ndarray, ...],
    wind: np.ndarray,
    stratification: np.ndarray,
    slices: np.ndarray,
) -> int:
    """The midpoint rule. Each midpoint is a row of `slices`; returns how many."""
    rate, middle = np.empty(len(state)), np.empty(len(state))
    exit_flow, room = state[FLOW], given[LARGEST]
    for count in range(len(slices)):
        step = _rates(state, given, centres, wind, stratification, rate)[4]
        for entry in range(len(state)):
            middle[entry] = state[entry] + step / 2 * rate[entry]
        sideways, vertical, diffusivity, slip_share, _ = _rates(
            middle, given, centres, wind, stratification, rate
        )
        for entry in range(len(state)):
            state[entry] += step * rate[entry]
        outside = max(
            max(centres[2][0] - state[X], state[X] - centres[2][-1]),
            max(centres[1][0] - state[Y], state[Y] - centres[1][-1]),
        )
        before, room = room, min(3 * sideways - outside, given[LARGEST] - sideways)
        if room < 0:  # only a part of the last slice counts, or results would jump with the number of slices
            step *= before / (before - room)
        row = slices[count]
        for axis in range(3):
            row[axis], row[5 + axis] = middle[X + axis], middle[EAST + axis] * step
        row[3], row[4], row[8], row[9] = rate[X], rate[Y], sideways, vertical
        row[10], row[11], row[12] = middle[FLOW] * step, exit_flow * step, diffusivity
        row[13] = slip_share
        if room < 0:
            return count + 1
    return len(slices)


def trace_jet(
    portal: Portal,
    flow: PortalFlow,
    air: SurfaceLayer,
    grid: Grid,
    wind_m_s: np.ndarray,
    constants: JetConstants,
    turn_rad: float = 0.0,
) -> Centreline:
    """Follow a jet through the ambient wind [east and north, layer, y, x], turned by `turn_rad`.

    A portal that blows no air has no momentum or buoyancy, and its slices drift with the wind.
    """
    area_m2, blown_m3_s = portal.width_m * portal.height_m, max(flow.flow_m3_s, 0.0)
    speed = blown_m3_s / area_m2
    slices = np.empty((MOST_SLICES, 14))
    east, north = portal.outward
    start = np.array([portal.x_m, portal.y_m, portal.height_m / 2])
    ambient = complex(*(grid.sample(part, start)[0] for part in wind_m_s)) * np.exp(1j * turn_rad)
    lightness = flow.temperature_excess_k / (air.temperature_k + flow.temperature_excess_k)
    state = np.zeros(THICKNESS + 1)
    state[[EAST, NORTH]] = speed * east - ambient.real, speed * north - ambient.imag
    state[BUOYANCY] = constants.buoyancy * GRAVITY_M_S2 * lightness
    state *= blown_m3_s
    state[FLOW] = math.hypot(blown_m3_s, MOUTH_EXCHANGE_M_S * area_m2)
    state[[X, Y, Z]] = start

    leaving = [stream for stream in flow.traffic if stream.speed_m_s > 0 and stream.vehicles_per_s > 0]
    drags = [drag_m2_s(stream) * stream.speed_m_s for stream in leaving]
    given = np.zeros(LARGEST + 1)
    given[[WIDTH, HEIGHT, EDGE, TURN]] = portal.width_m, portal.height_m, edge_spread_m(portal), turn_rad
    given[[OUT_EAST, OUT_NORTH, START_X, START_Y]] = east, north, portal.x_m, portal.y_m
    given[[SHEAR, CROSSFLOW]] = constants.shear_entrainment, constants.crossflow_entrainment
    given[GUST] = constants.gust_entrainment * air.gust_m_s
    given[DRAG] = constants.traffic_drag * sum(drags) * blown_m3_s / state[FLOW]
    given[TRAFFIC_SPEED] = (
        np.average([stream.speed_m_s for stream in leaving], weights=drags) if leaving else 1
    )
    given[[ROUGHNESS, USTAR]] = air.roughness_m, air.ustar_m_s
    given[LARGEST] = max(np.ptp(grid.x_edges_m), np.ptp(grid.y_edges_m)) / 2

    count = _integrate(
        state, given, grid.centres_m, wind_m_s, air.stratification_per_s2(grid.height_m), slices
    )
    position, motion, impulse, spread, scalars = np.split(slices[:count], [3, 5, 8, 10], axis=1)
    heading = motion + 1e-6 * np.array([east, north])
    heading /= np.hypot(*heading.T)[:, None]
    return Centreline(position, heading, impulse, spread, *scalars.T)
