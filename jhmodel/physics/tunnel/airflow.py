"""The air flow along a tunnel, from the balance of the forces on its column of air."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from jhmodel.inputs.tunnel import Tunnel
from jhmodel.physics.tunnel import vehicles

AIR_DENSITY_KG_M3 = 1.2
# Vehicles inside go as 1/v and their shadow factor as v, so standing traffic has a finite limit.
_CRAWL_M_S = 1e-9
# Gauss-Legendre points on (0, 1), for a stretch whose speed changes along it.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_GAUSS = list(zip(((_POINTS + 1) / 2).tolist(), (_WEIGHTS / 2).tolist(), strict=True))


@dataclass(frozen=True)
class Piston:
    """One direction's traffic in one row. The speed is negative against the exit."""

    vehicles_per_s: float
    speed_m_s: float
    heavy_fraction: float
    resistance_m2: float


def pistons(tunnel: Tunnel, row: int) -> list[Piston]:
    """The directions that carry traffic, each with its drag area at its own spacing."""
    found = []
    for stream in tunnel.streams:
        rate, heavy = float(stream.vehicles_per_s[row]), float(stream.heavy_fraction[row])
        if rate > 0:
            speed = max(float(stream.speed_m_s[row]), _CRAWL_M_S)
            resistance = tunnel.drag_area_m2
            if resistance is None:
                spacing = stream.lanes * speed / rate
                resistance = vehicles.resistance_area_m2(heavy, tunnel.tube.area_m2, spacing)
            found.append(Piston(rate, stream.direction * speed, heavy, resistance))
    return found


class Airflow:
    """Continuity and momentum of one row.

    One number fixes the flow everywhere: the air speed at the entrance. A stack that takes a share
    does so from the air that reaches it, from either side; when that air comes from the exit, the
    number is the speed that the entrance would have without the stack.
    """

    def __init__(self, tunnel: Tunnel, row: int) -> None:
        self.tunnel, self.row = tunnel, row
        self.pistons = pistons(tunnel, row)
        self._breaks = tunnel.breaks_m.tolist()
        self._share = 0.0 if tunnel.stack_share is None else float(tunnel.stack_share[row])
        self._duct_supply = float(tunnel.supply_m3_s[row]) / tunnel.tube.length_m
        self._duct_gain = self._duct_supply - float(tunnel.extract_m3_s[row]) / tunnel.tube.length_m
        self._supply = [0.0] * len(self._breaks)
        self._gain = [0.0] * len(self._breaks)
        for shaft in tunnel.shafts:
            at = self._breaks.index(shaft.position_m)
            self._supply[at] += float(shaft.supply_m3_s[row])
            self._gain[at] += float(shaft.supply_m3_s[row] - shaft.extract_m3_s[row])
        self._stack = self._breaks.index(tunnel.shafts[-1].position_m) if self._share else 0

    def flows_m3_s(self, speed_m_s: float) -> tuple[list[float], list[float], float]:
        """The flow just before and just after each of `breaks_m`, and what the stack's share takes."""
        flow = speed_m_s * self.tunnel.tube.area_m2
        before, after, last = [], [], 0.0
        for position, gain in zip(self._breaks, self._gain, strict=True):
            flow += self._duct_gain * (position - last)
            before.append(flow)
            flow += gain
            after.append(flow)
            last = position
        at = self._stack
        taken = self._share * after[at]
        if taken > 0:
            before[at + 1 :] = [flow - taken for flow in before[at + 1 :]]
            after[at:] = [flow - taken for flow in after[at:]]
        elif taken < 0:
            before[: at + 1] = [flow - taken for flow in before[: at + 1]]
            after[:at] = [flow - taken for flow in after[:at]]
        return before, after, abs(taken)

    def speed_m_s(self) -> float:
        """The measured air speed, or else the one at which the forces balance."""
        if self.tunnel.air_speed_m_s is not None:
            return float(self.tunnel.air_speed_m_s[self.row])
        at_rest = self.residual_pa(0.0)
        if at_rest == 0:
            return 0.0
        bound = -math.copysign(8.0, at_rest)
        while self.residual_pa(bound) * math.copysign(1.0, at_rest) > 0:
            bound *= 2
        return brentq(self.residual_pa, 0.0, bound, xtol=1e-12, maxiter=300)

    def residual_pa(self, speed_m_s: float) -> float:
        """Losses minus driving pressures; it rises with the speed, so there is one root.

            dP + (rho/2)(z_in + z_out + lambda L/Dh) u|u|
               - rho/(2A) sum N (Cd Av)(v - u)|v - u| - n T eta (v_fan - u)/(|v_fan| A)

        with N the vehicles inside and Dh = 4A/P: the usual one-dimensional momentum balance.
        Where u changes along the tube the terms are integrated, and the fans work in the mean speed.
        Supplied air enters with no axial momentum, which costs rho u du of total pressure;
        extracted air takes its own momentum with it, which costs none.
        """
        tube, fans, row = self.tunnel.tube, self.tunnel.fans, self.row
        area = tube.area_m2
        before, after, _ = self.flows_m3_s(speed_m_s)
        first, last = before[0] / area, after[-1] / area
        loss = (tube.inflow_loss if first > 0 else tube.outflow_loss) * first * abs(first)
        loss += (tube.outflow_loss if last > 0 else tube.inflow_loss) * last * abs(last)
        loss += sum(s * (a + b) for s, a, b in zip(self._supply, before, after, strict=True)) / area**2
        mean_speed = 0.0
        for i in range(len(self._breaks) - 1):
            length = self._breaks[i + 1] - self._breaks[i]
            for point, weight in _GAUSS if self._duct_gain else [(0.5, 1.0)]:
                speed = (after[i] + point * (before[i + 1] - after[i])) / area
                loss += weight * length * self._loss_per_m(speed)
                mean_speed += weight * length * speed / tube.length_m
        residual = float(self.tunnel.pressure_difference_pa[row]) + AIR_DENSITY_KG_M3 / 2 * loss
        if fans is not None and (jet := float(fans.jet_speed_m_s[row])):
            thrust = float(fans.count[row]) * fans.thrust_n * fans.efficiency
            residual -= thrust * (jet - mean_speed) / (abs(jet) * area)
        return residual

    def _loss_per_m(self, speed: float) -> float:
        """Total pressure lost in a metre, over rho/2."""
        tube = self.tunnel.tube
        loss = tube.friction_factor * tube.perimeter_m / 4 * speed * abs(speed)
        loss += 2 * self._duct_supply * speed
        for piston in self.pistons:
            slip = piston.speed_m_s - speed
            loss -= piston.vehicles_per_s / abs(piston.speed_m_s) * piston.resistance_m2 * slip * abs(slip)
        return loss / tube.area_m2
