"""The chain for one situation: surface layer, jets, mass-consistent wind, then each plume."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jhmodel.inputs.site import Site
from jhmodel.inputs.situation import Release, Situation
from jhmodel.physics.compiled import serial_blas
from jhmodel.physics.grid import build_grid
from jhmodel.physics.jet.fields import jet_fields
from jhmodel.physics.outputs import Plume, Solution
from jhmodel.physics.sources import Sources
from jhmodel.physics.surface_layer import SurfaceLayer, surface_layer
from jhmodel.physics.transport.equation import build_equation
from jhmodel.physics.transport.steady import solve_steady
from jhmodel.physics.transport.taylor_galerkin import NO_CEILING, march
from jhmodel.physics.wind.ambient import AmbientWind
from jhmodel.physics.wind.mascon import Mascon, Wind, stability_weight

SCHEMES = ("taylor-galerkin", "steady")


@dataclass(frozen=True, eq=False)
class Flow:
    """The moving air of one situation, which all its plumes share."""

    air: SurfaceLayer
    wind: Wind
    portal_air_m3_s: np.ndarray
    diffusivity_m2_s: np.ndarray  # made by jets and traffic
    flapping_m2_s: dict[int, np.ndarray]  # by portal, for its own plume
    jet_paths_m: tuple[np.ndarray, ...]


class Model:
    """One site, prepared once and then solved for any number of situations. Not for use by two threads."""

    def __init__(self, site: Site) -> None:
        self.site = site
        with serial_blas():
            self.grid = build_grid(site)
            self._mascon = Mascon(self.grid)
            self._ambient = AmbientWind(site, self._mascon)
            self._sources = Sources(site, self.grid)

    def solve(
        self, situation: Situation, releases: Sequence[Release], scheme: str, step_share: float = 1.0
    ) -> Solution:
        """The wind, and a plume for each release. `step_share` shortens the Taylor-Galerkin time step."""
        if scheme not in SCHEMES:
            raise ValueError(f"scheme must be one of {SCHEMES}, not {scheme!r}")
        with serial_blas():
            flow = self.flow(situation)
            plumes = tuple(self._plume(situation, flow, release, scheme, step_share) for release in releases)
        largest = max(float(np.abs(flux).max()) for flux in flow.wind.fluxes)
        return Solution(
            *flow.wind.velocity(self.grid),
            plumes=plumes,
            jet_paths_m=flow.jet_paths_m,
            ustar_m_s=flow.air.ustar_m_s,
            obukhov_m=flow.air.obukhov_m,
            mixing_height_m=flow.air.mixing_height_m,
            sigma_v_m_s=flow.air.sigma_v_m_s,
            divergence=float(np.abs(flow.wind.net_outflow() - flow.portal_air_m3_s).max()) / (largest or 1.0),
        )

    def flow(self, situation: Situation) -> Flow:
        """Wind and diffusivity. The adjustment is linear, so adjusting the jets after the ambient wind,
        which their paths depend on, is the same as adjusting the two together."""
        site, grid = self.site, self.grid
        air = surface_layer(situation.weather, site.roughness_m)
        alpha = stability_weight(air.inverse_obukhov_per_m, site.roughness_m)
        wind = self._ambient.wind(air)
        portal_air = self._sources.air_m3_s(situation)
        diffusivity = np.zeros(grid.shape, np.float32)
        diffusivity += self._sources.traffic_diffusivity_m2_s(situation)
        flapping, paths = [], []
        if site.portals:
            ambient = np.array(wind.velocity(grid)[:2])
            guess = np.zeros((3, *grid.shape), np.float32)
            for portal, flow in zip(site.portals, situation.portals, strict=True):
                jet = jet_fields(portal, flow, air, grid, ambient, site.jet)
                guess += jet.velocity_m_s
                diffusivity += jet.turbulence_m2_s
                flapping.append(jet.flapping_m2_s)
                paths.append(jet.path_m if flow.flow_m3_s > 0 else jet.path_m[:0])
            east, north, away = guess
            # The adjustment leaves a slender plume 1 / (1 + alpha) of its rise, so the guess allows for that.
            up = (1 + alpha) * away + grid.slopes[0] * north + grid.slopes[1] * east
            wind += self._mascon.adjust(east, north, up, alpha, portal_air)
        return Flow(air, wind, portal_air, diffusivity, dict(enumerate(flapping)), tuple(paths))

    def _plume(
        self,
        situation: Situation,
        flow: Flow,
        release: Release,
        scheme: str,
        step_share: float,
    ) -> Plume:
        sources = self._sources
        distance_m = sources.distances_m[release.source]
        ambient, meander = flow.air.plume_diffusivities_m2_s(self.grid.height_m, distance_m)
        equation = build_equation(
            self.grid,
            flow.wind.fluxes,
            flow.portal_air_m3_s,
            ambient + flow.diffusivity_m2_s + flow.flapping_m2_s.get(release.source, 0.0),
            meander,
            distance_m,
            release.deposition_m_s,
        )
        source = sources.shares(release.source, situation, flow.air)
        if scheme == "steady":
            state = solve_steady(equation, source)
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
            sources.intake(situation, state.concentration),
            state.iterations,
        )
