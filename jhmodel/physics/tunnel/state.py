"""One row of a tunnel, solved: the source that the 3-D model and the in-tunnel tools share."""

from dataclasses import dataclass, replace

import numpy as np

from jhmodel.inputs import fleet
from jhmodel.inputs.situation import PortalFlow, StackFlow, Traffic
from jhmodel.inputs.tunnel import Tunnel
from jhmodel.physics.tunnel import closed_forms, transport, vehicles
from jhmodel.physics.tunnel.airflow import Airflow

# Molecular diffusion is of this size. It keeps a tunnel with no flow and no traffic solvable.
_MIN_DIFFUSION_M2_S = fleet.AIR_VISCOSITY_M2_S
_MIN_VIRTUAL_M = 1e-6


@dataclass(frozen=True, eq=False)
class Opening:
    """A way out of the tunnel. Arrays are over the tunnel's species."""

    air: PortalFlow | StackFlow
    flux_g_s: np.ndarray  # net outwards, by flow and diffusion; negative where polluted air enters
    concentration_g_m3: np.ndarray  # of what leaves

    @property
    def release_g_s(self) -> np.ndarray:
        """The source that the outside air sees."""
        return np.maximum(self.flux_g_s, 0.0)


@dataclass(frozen=True, eq=False)
class TunnelState:
    """The steady state of one row.

    `openings` holds "exit", "entrance", each shaft by its name, and "duct" when air is extracted
    along a tunnel that has no stack. Their fluxes, `deposited_g_s` and `filtered_g_s` add up to
    `emission_g_s` plus `supplied_g_s`. `passage[portal][opening]` is the share, by species, of what
    that portal draws in that leaves by the opening; the rest deposits or is filtered.
    """

    air_speed_m_s: float  # at the entrance
    diffusion_m2_s: float
    virtual_lengths_m: tuple[float, float]  # entrance, exit
    position_m: np.ndarray
    speed_m_s: np.ndarray  # [position]
    concentration_g_m3: np.ndarray  # [species, position]
    emission_g_s: np.ndarray  # traffic and tracer
    supplied_g_s: np.ndarray
    deposited_g_s: np.ndarray
    filtered_g_s: np.ndarray
    openings: dict[str, Opening]
    passage: dict[str, dict[str, np.ndarray]]

    @property
    def mean_g_m3(self) -> np.ndarray:
        """Each species' mean over the tunnel's length."""
        between = (self.concentration_g_m3[:, 1:] + self.concentration_g_m3[:, :-1]) / 2
        return between @ np.diff(self.position_m) / self.position_m[-1]


def solve_tunnel(tunnel: Tunnel, row: int) -> TunnelState:
    """Air speed, then diffusion, then each species' profile and its flux through every opening."""
    if tunnel.missing[row]:
        raise ValueError(f"tunnel {tunnel.name!r} has no data in row {row}")
    tube = tunnel.tube
    airflow = Airflow(tunnel, row)
    diffusion = _diffusion_m2_s(airflow)
    chain, extraction = _build_chain(airflow, diffusion)
    points = slice(None, None, (len(chain.supply_m3_s) - 1) // (len(tunnel.position_m) - 1))
    entrance_flow, exit_flow = -float(chain.flow_m3_s[0]), float(chain.flow_m3_s[-1])

    # Species differ only in their deposition, so those that share a velocity share a solve.
    count = len(tunnel.species)
    inlet, supply = tunnel.inlet_g_m3[row], tunnel.supply_g_m3[row]
    causes = np.array([tunnel.emission_g_m_s[row], inlet, inlet, supply])
    names = ["exit", "entrance", *extraction]
    profile = np.empty((count, len(tunnel.position_m)))
    deposited = np.empty(count)
    unit_flux = np.empty((len(names), 4, count))
    for velocity in set(tunnel.deposition_m_s.tolist()):
        alike = tunnel.deposition_m_s == velocity
        response = transport.respond(chain, velocity * tube.perimeter_m)
        profile[alike] = (response.concentration[points] @ causes[:, alike]).T
        deposited[alike] = response.deposited @ causes[:, alike]
        extracted = [flows @ response.concentration for flows in extraction.values()]
        unit_flux[:, :, alike] = np.array([response.exit_flux, response.entrance_flux, *extracted])[..., None]
    flux = dict(zip(names, (unit_flux * causes).sum(axis=1), strict=True))
    flux["exit"] = flux["exit"] + tunnel.release_g_s[row]

    excess = float(tunnel.temperature_excess_k[row])
    # With no flow, a portal still exchanges air by diffusion through its virtual tunnel.
    exchange = chain.mixing_m4_s / closed_forms.virtual_length_m(tube.length_m, tube.area_m2, 0.0, diffusion)
    openings = {}
    for name, flow, outwards, end in (("exit", exit_flow, 1, -1), ("entrance", entrance_flow, -1, 0)):
        traffic = tuple(
            Traffic(piston.vehicles_per_s, outwards * piston.speed_m_s, piston.heavy_fraction)
            for piston in airflow.pistons
        )
        leaving = np.maximum(flux[name] / max(flow, exchange), profile[:, end])
        openings[name] = Opening(PortalFlow(flow, excess, traffic, float(exchange)), flux[name], leaving)
    for name, flows in extraction.items():
        flow = float(flows.sum())
        openings[name] = Opening(StackFlow(flow, excess), flux[name], flux[name] / (flow or np.inf))

    unfiltered = TunnelState(
        air_speed_m_s=-entrance_flow / tube.area_m2,
        diffusion_m2_s=diffusion,
        virtual_lengths_m=(float(chain.length_m[0]), float(chain.length_m[-1])),
        position_m=tunnel.position_m,
        speed_m_s=chain.flow_m3_s[:-1][points] / tube.area_m2,
        concentration_g_m3=profile,
        emission_g_s=tunnel.emission_g_m_s[row] * tube.length_m + tunnel.release_g_s[row],
        supplied_g_s=supply * chain.supply_m3_s.sum(),
        deposited_g_s=deposited,
        filtered_g_s=np.zeros(count),
        openings=openings,
        passage={
            "exit": _passage(names, "exit", exit_flow, unit_flux[:, transport.EXIT_AIR]),
            "entrance": _passage(names, "entrance", entrance_flow, unit_flux[:, transport.ENTRANCE_AIR]),
        },
    )
    return _filtered(unfiltered, tunnel, row) if tunnel.filter_efficiency else unfiltered


def _filtered(state: TunnelState, tunnel: Tunnel, row: int) -> TunnelState:
    """Filters take their share out of what leaves. The air inside, and what enters, stay as they are."""
    openings, filtered = dict(state.openings), np.zeros(len(tunnel.species))
    passage = {portal: dict(shares) for portal, shares in state.passage.items()}
    for name, opening in state.openings.items():
        if name in tunnel.filter_efficiency:
            efficiency = tunnel.filter_efficiency[name][row]
            removed = efficiency * opening.release_g_s
            cleaned = (1 - efficiency) * opening.concentration_g_m3
            openings[name] = Opening(opening.air, opening.flux_g_s - removed, cleaned)
            filtered += removed
            for shares in passage.values():
                shares[name] = (1 - efficiency) * shares[name]
    return replace(state, filtered_g_s=filtered, openings=openings, passage=passage)


def _diffusion_m2_s(airflow: Airflow) -> float:
    """The measured D, or else Ohashi's, which is linear in the traffic and so adds over directions."""
    measured = airflow.tunnel.diffusion_m2_s
    if measured is not None:
        return max(float(measured[airflow.row]), _MIN_DIFFUSION_M2_S)
    total = 0.0
    for piston in airflow.pistons:
        reynolds = fleet.reynolds_number(abs(piston.speed_m_s), piston.heavy_fraction)
        total += vehicles.diffusion_m2_s(piston.resistance_m2, piston.vehicles_per_s, reynolds)
    return max(total, _MIN_DIFFUSION_M2_S)


def _build_chain(airflow: Airflow, diffusion: float) -> tuple[transport.Chain, dict[str, np.ndarray]]:
    """The chain, and the air that each shaft or duct extracts at each of its nodes.

    The profile's points are nodes, and hold the shafts. Ducts add three nodes between each two: to
    extract half, to supply, and to extract the rest. That symmetry makes them accurate to second order.
    """
    tunnel, row = airflow.tunnel, airflow.row
    tube, position = tunnel.tube, tunnel.position_m
    before, _, stack_flow = airflow.flows_m3_s(airflow.speed_m_s())
    steps = np.diff(position)
    stride = 4 if tunnel.supply_m3_s[row] or tunnel.extract_m3_s[row] else 1
    supply, duct = np.zeros((2, stride * len(steps) + 1))
    if stride > 1:
        supply[2::4] = tunnel.supply_m3_s[row] * steps / tube.length_m
        duct[1::4] = duct[3::4] = tunnel.extract_m3_s[row] * steps / tube.length_m / 2

    extraction = {}
    for shaft in tunnel.shafts:
        node = stride * np.searchsorted(position, shaft.position_m)
        supply[node] += shaft.supply_m3_s[row]
        flows = extraction[shaft.name] = np.zeros_like(supply)
        flows[node] = shaft.extract_m3_s[row]
        if tunnel.stack_share is not None and shaft is tunnel.shafts[-1]:
            flows[node] += stack_flow
            flows += duct
    if tunnel.has_duct_outlet:
        extraction["duct"] = duct
    extract = sum(extraction.values(), np.zeros_like(supply))
    flow = before[0] + np.concatenate([[0.0], np.cumsum(supply - extract)])

    length = np.empty_like(flow)
    length[1:-1] = np.repeat(steps / stride, stride)
    for end, given, inflow in ((0, tube.virtual_entrance_m, flow[0]), (-1, tube.virtual_exit_m, -flow[-1])):
        if given is None:
            given = closed_forms.virtual_length_m(
                tube.length_m, tube.area_m2, float(inflow) / tube.area_m2, diffusion
            )
        length[end] = max(given, _MIN_VIRTUAL_M)
    automatic = (tube.virtual_entrance_m is None, tube.virtual_exit_m is None)
    return transport.Chain(length, flow, supply, extract, tube.area_m2 * diffusion, automatic), extraction


def _passage(names: list[str], portal: str, outflow: float, flux: np.ndarray) -> dict[str, np.ndarray]:
    """Shares by opening, from the fluxes [opening, species] that polluted air outside a portal causes."""
    own = names.index(portal)
    shares = np.zeros_like(flux)
    if outflow < 0:
        # At least the flow's worth enters; the bound only guards against rounding.
        shares = np.clip(flux / np.maximum(-flux[own], -outflow), 0.0, 1.0)
    else:
        shares[own] = 1.0
    return dict(zip(names, shares, strict=True))
