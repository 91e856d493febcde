"""The chain for one situation: surface layer, jets, mass-consistent wind, then each plume."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from jhmodel.inputs.site import Site
from jhmodel.inputs.situation import Release, Situation
from jhmodel.physics.compiled import serial_blas
from jhmodel.physics.grid import build_grid
from jhmodel.physics.jet.fields import JetFields, jet_fields
from jhmodel.physics.outputs import Plume, Solution
from jhmodel.physics.retaining import meander_share
from jhmodel.physics.sources import Sources
from jhmodel.physics.surface_layer import SurfaceLayer
from jhmodel.physics.transport.equation import build_equation
from jhmodel.physics.transport.steady import solve_steady
from jhmodel.physics.transport.taylor_galerkin import NO_CEILING, march
from jhmodel.physics.wind.ambient import Ambient, AmbientWind
from jhmodel.physics.wind.mascon import Mascon, Wind, stability_weight
from jhmodel.physics.wind.obstacles import Disturbance, Obstacles

SCHEMES = ("taylor-galerkin", "steady")


@dataclass(frozen=True, eq=False)
class PortalWind:
    """What one portal adds to the ambient air."""

    wind: Wind
    jet: JetFields


@dataclass(frozen=True, eq=False)
class Flow:
    """The moving air of one situation, in parts that add up."""

    open_air: Ambient  # as if nothing were built
    ambient: Wind
    wakes: Disturbance | None  # None if nothing is built
    portals: tuple[PortalWind, ...]

    @property
    def air(self) -> SurfaceLayer:
        return self.open_air.air

    def wind(self, portals: Iterable[int]) -> Wind:
        """The wind with only these portals blowing or drawing."""
        return sum((self.portals[portal].wind for portal in portals), self.ambient)


class Model:
    """One site, prepared once and then solved for any number of situations. Not for use by two threads."""

    def __init__(self, site: Site) -> None:
        self.site = site
        with serial_blas():
            self.grid = build_grid(site)
            self._mascon = Mascon(self.grid)
            self._ambient = AmbientWind(site, self._mascon.cleared)
            self._obstacles = Obstacles(self._mascon)
            self._sources = Sources(site, self.grid)
            self._meander_share = meander_share(site, self.grid)

    def solve(
        self, situation: Situation, releases: Sequence[Release], scheme: str, step_share: float = 1.0
    ) -> Solution:
        """The wind, and a plume for each release. `step_share` shortens the Taylor-Galerkin time step."""
        if scheme not in SCHEMES:
            raise ValueError(f"scheme must be one of {SCHEMES}, not {scheme!r}")
        with serial_blas():
            flow = self.flow(situation)
            plumes: list[Plume] = []
            for number, release in enumerate(releases):
                like = number > 0 and self._same_links(releases[number - 1], release)
                start = plumes[-1].dilution_s_m3 if like else None
                plumes.append(self._plume(situation, flow, release, scheme, step_share, start))
        every_portal = range(len(flow.portals))
        wind = flow.wind(every_portal)
        largest = max(float(np.abs(flux).max()) for flux in wind.fluxes)
        excess = wind.net_outflow() - self._sources.air_m3_s(situation, every_portal)
        return Solution(
            *wind.velocity(self.grid),
            plumes=tuple(plumes),
            jet_paths_m=tuple(portal.jet.path_m for portal in flow.portals),
            ustar_m_s=flow.air.ustar_m_s,
            obukhov_m=flow.air.obukhov_m,
            mixing_height_m=flow.air.mixing_height_m,
            sigma_v_m_s=flow.air.sigma_v_m_s,
            masts_m_s=flow.open_air.masts_m_s,
            divergence=float(np.abs(excess).max()) / (largest or 1.0),
        )

    def flow(self, situation: Situation) -> Flow:
        """The ambient wind and each portal's part. The adjustment is linear, so adjusting the jets after
        the ambient wind, which their paths depend on, is the same as adjusting them all together."""
        open_air = self._ambient.solve(situation.weather)
        air = open_air.air
        ambient, wakes = self._obstacles.disturb(open_air.wind, air.sigma_v_m_s)
        if not self.site.portals:
            return Flow(open_air, ambient, wakes, ())
        ambient_m_s = np.array(ambient.velocity(self.grid))
        portals = (self._portal_wind(n, situation, air, ambient_m_s) for n in range(len(self.site.portals)))
        return Flow(open_air, ambient, wakes, tuple(portals))

    def _portal_wind(
        self, portal: int, situation: Situation, air: SurfaceLayer, ambient_m_s: np.ndarray
    ) -> PortalWind:
        site, grid = self.site, self.grid
        jet = jet_fields(site.portals[portal], situation.portals[portal], air, grid, ambient_m_s, site.jet)
        east, north, away = jet.velocity_m_s
        alpha = stability_weight(air.inverse_obukhov_per_m, site.roughness_m)
        # The adjustment leaves a slender plume 1 / (1 + alpha) of its rise, so the guess allows for that.
        up = (1 + alpha) * away + jet.climb_m_s
        blown_m3_s = self._sources.air_m3_s(situation, [portal])
        return PortalWind(self._mascon.adjust(east, north, up, alpha, blown_m3_s), jet)

    def _felt_portals(self, situation: Situation, source: int) -> tuple[list[int], list[int]]:
        """The portals whose air carries a source's plume, and those whose jet and traffic mix it.

        No measurement shows how much a jet dilutes other plumes, so by default it dilutes only its own.
        A portal's plume also feels those that draw air in, as a twin tube does.
        """
        every = list(range(len(situation.portals)))
        if self.site.jets_dilute_others:
            return every, every
        if source not in every:
            return [], []
        return [n for n in every if n == source or situation.portals[n].flow_m3_s < 0], [source]

    def _same_links(self, first: Release, second: Release) -> bool:
        """Whether two plumes come from the same links of a network, and so are much alike."""
        roads = dict(enumerate(self.site.roads, len(self.site.portals)))
        links = [roads[each.source].links if each.source in roads else () for each in (first, second)]
        return bool(links[0]) and links[0] == links[1]

    def _plume(
        self,
        situation: Situation,
        flow: Flow,
        release: Release,
        scheme: str,
        step_share: float,
        start: np.ndarray | None,
    ) -> Plume:
        sources = self._sources
        carrying, mixing = self._felt_portals(situation, release.source)
        portal_air_m3_s = sources.air_m3_s(situation, carrying)
        distance_m = sources.distances_m[release.source]
        diffusivity, meander = flow.air.plume_diffusivities_m2_s(self.grid.height_m, distance_m)
        diffusivity *= flow.open_air.mixing
        if release.source in mixing:
            own = flow.portals[release.source].jet
            diffusivity = diffusivity * own.outside_air + own.flapping_m2_s
            meander = meander * own.outside_air + own.swinging_m2_s
        if flow.wakes is not None:
            flow.wakes.mix(diffusivity, meander)
        diffusivity += sources.traffic_diffusivity_m2_s(situation, mixing)
        for portal in mixing:
            diffusivity += flow.portals[portal].jet.turbulence_m2_s
        equation = build_equation(
            self.grid,
            flow.wind(carrying).fluxes,
            portal_air_m3_s,
            diffusivity,
            meander * self._meander_share,
            distance_m,
            release.deposition_m_s,
        )
        source = sources.shares(release.source, situation, flow.air, flow.wakes)
        if scheme == "steady":
            state = solve_steady(equation, source, start)
        else:
            # A portal's plume cannot be richer than the air that it blows.
            blown = (
                situation.portals[release.source].flow_m3_s if release.source < len(situation.portals) else 0
            )
            state = march(equation, source, 1 / max(blown, 1 / NO_CEILING), step_share)
        return Plume(
            state.concentration,
            state.outflow,
            state.deposition,
            sources.intake(situation, portal_air_m3_s, state.concentration),
            state.iterations,
        )
