"""Plume rise from a ventilation stack, and the downwash behind its tip."""

import math

import numpy as np

from jhmodel.inputs.site import Point
from jhmodel.inputs.situation import StackFlow
from jhmodel.physics.surface_layer import GRAVITY_M_S2, SurfaceLayer

SLOWEST_WIND_M_S = 1.0  # the bent-over formulas fail in slower wind, so it is added in quadrature
RISE_PER_SPREAD = 3.5  # a plume that has risen by h has spread by h / 3.5
DOWNWASH_BELOW = 1.5  # exit speed over wind speed; Briggs's value, as in ISC3


def tip_downwash_m(point: Point, flow: StackFlow, air: SurfaceLayer) -> float:
    """How far the stack's own wake pulls its plume down: 2 d (1.5 - w / u) when w < 1.5 u.

    d is the diameter, w the exit speed and u the wind at the tip. Briggs's rule, as EPA's ISC3 uses it,
    here fading out in a calm. The plume goes no lower than the ground.
    """
    if point.diameter_m <= 0:
        return 0.0
    exit_m_s = max(flow.flow_m3_s, 0.0) / (math.pi * point.diameter_m**2 / 4)
    wind_m_s = _tip_wind_m_s(point, air)
    shortfall = max(DOWNWASH_BELOW * wind_m_s - exit_m_s, 0.0) / math.hypot(wind_m_s, SLOWEST_WIND_M_S)
    return min(2 * point.diameter_m * shortfall, point.height_m)


def _tip_wind_m_s(point: Point, air: SurfaceLayer) -> float:
    return air.speed_m_s * float(air.wind_shape(np.array([point.height_m]))[0])


def plume_rise_m(point: Point, flow: StackFlow, air: SurfaceLayer) -> float:
    """Briggs's final rise, as EPA's ISC3 model uses it: the larger of buoyant and momentum rise.

    Buoyant: min(21.425 F^(3/4) / u, 38.71 F^(3/5) / u, 2.6 (F / (u N^2))^(1/3)), F = g Q dT / (pi T).
    Momentum: min(3 d w / u, 1.5 (Fm / (u N))^(1/3)), Fm = (w d / 2)^2. The terms in N hold in stable air.
    For stacks clear of buildings. The plume is released at its final height, so receptors within
    a few times the rise of the stack read low.
    """
    if flow.flow_m3_s <= 0:
        return 0.0
    height = np.array([point.height_m])
    wind = math.hypot(_tip_wind_m_s(point, air), SLOWEST_WIND_M_S)
    frequency = max(math.sqrt(air.stratification_per_s2(height)[0]), 1e-9)
    warmth = max(flow.temperature_excess_k, 0.0)
    lift = GRAVITY_M_S2 * flow.flow_m3_s / math.pi * warmth / (air.temperature_k + warmth)
    buoyant = min(
        21.425 * lift**0.75 / wind, 38.71 * lift**0.6 / wind, 2.6 * (lift / (wind * frequency**2)) ** (1 / 3)
    )
    push = 4 * flow.flow_m3_s / (math.pi * point.diameter_m) if point.diameter_m > 0 else 0.0
    return max(buoyant, min(3 * push / wind, 1.5 * (push**2 / (4 * wind * frequency)) ** (1 / 3)))
