"""How far each receptor's values could be off, as far as the model itself can measure it.

Three things are measured on samples of hours, each as a share of what the sources add: the error of reuse,
that of the grid, and the effect of a more cautious jet. The hours are then scaled by those shares, and
chemistry and statistics are taken again, which gives each value's range.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from jhmodel.assessment.contributions import added_ug_m3
from jhmodel.assessment.hours import Hours
from jhmodel.assessment.reuse.variant_plumes import VariantPlumes
from jhmodel.errors import ConvergenceError, warn
from jhmodel.inputs.jet import JetConstants
from jhmodel.inputs.site import Site
from jhmodel.inputs.situation import Release
from jhmodel.simulation.machine import free_memory_bytes
from jhmodel.simulation.solver import Outcome

SolveAtReceptors = Callable[..., list[Outcome]]  # situations, releases, a label, and changes to the site

REFINEMENT = 1.5  # along each axis; 2 would take eight times the memory
# Richardson: a scheme of second order is off by r^2 / (r^2 - 1) times its difference from the finer grid.
RICHARDSON_FACTOR = REFINEMENT**2 / (REFINEMENT**2 - 1)
STANDARD_ERRORS = 2.0  # allowed for a sample's not being the whole year
CAUTIOUS_SHARE = 0.5  # of the jet's entrainment and buoyancy; chosen, as no measurement bounds them
BOUNDS = ("numerical_low", "numerical_high", "range_low", "range_high")
_MOST_CANDIDATES = 1500  # hours from which the sample is drawn
_MOST_RECEPTORS = 300  # that steer the draw
_EVEN_SHARE = 0.1  # of the draw, so that no hour is out of reach
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class SampledPlumes:
    """The plumes of a few hours at the receptors."""

    dilution_s_m3: np.ndarray  # [hour, release, receptor]
    sink_shares: np.ndarray  # [hour, release, sink]

    @classmethod
    def of(cls, outcomes: Sequence[Outcome], otherwise: Self | None = None) -> Self:
        """An hour that did not converge is taken from `otherwise`."""
        dilution, sinks = [], []
        for hour, outcome in enumerate(outcomes):
            if isinstance(outcome, ConvergenceError):
                assert otherwise is not None
                outcome = {"dilution": otherwise.dilution_s_m3[hour], "sinks": otherwise.sink_shares[hour]}
            dilution.append(outcome["dilution"])
            sinks.append(outcome["sinks"])
        return cls(np.array(dilution), np.array(sinks))

    def sinks(self) -> np.ndarray:
        return self.sink_shares

    def dilution(self, points: range | np.ndarray) -> list[np.ndarray]:
        return list(self.dilution_s_m3[..., points].transpose(1, 2, 0))


@dataclass(frozen=True, eq=False)
class SensitivitySample:
    """A few hours as the assessment solves them, on a finer grid, and with a more cautious jet."""

    hours: np.ndarray
    chance: np.ndarray  # that each had of being drawn
    plain: SampledPlumes
    finer: SampledPlumes | None  # None if there was no memory for it
    cautious: SampledPlumes


def solve_sample(
    plumes: VariantPlumes, count: int, solve: SolveAtReceptors, like: SensitivitySample | None = None
) -> SensitivitySample | None:
    """Draw `count` hours, those that matter at the receptors more often, and solve them in all three ways.

    The hours of `like`, a sample of a variant with the same hours, are taken if they have results here.
    """
    site, hours = plumes.site, plumes.hours
    receptors = np.arange(len(site.receptors_m))
    if not (count and len(receptors) and hours.releases):
        return None
    if like is not None and plumes.usable[like.hours].all():
        drawn, chance = like.hours, like.chance
    else:
        drawn, chance = _draw(plumes, receptors, count)

    def solved(releases: tuple[Release, ...], label: str, **changes: object) -> list[Outcome]:
        situations = list(dict.fromkeys(hours.situations[hour] for hour in drawn))
        outcomes = solve(situations, releases, label, loose=plumes.is_interpolated, **changes)
        if failed := sum(isinstance(each, ConvergenceError) for each in outcomes):
            warn(f"{failed} of the hours solved for the range did not converge, so it may be too narrow.")
        return [outcomes[situations.index(hours.situations[hour])] for hour in drawn]

    source = plumes.assessed(drawn)
    plain = SampledPlumes(np.array(source.dilution(receptors)).transpose(2, 0, 1), source.sinks())
    if plumes.is_interpolated:
        plain = SampledPlumes.of(solved(hours.releases, "Range: a sample"), plain)

    finer = None
    if (needed := plumes.largest_grid(REFINEMENT).memory_bytes) < free_memory_bytes(needed):
        outcomes = solved(hours.releases, "Range: a finer grid", refinement=REFINEMENT * site.refinement)
        finer = SampledPlumes.of(outcomes, plain)
    else:
        warn(f"a finer grid needs {needed / 1e9:.1f} GB of memory, so the range leaves the grid's error out.")

    # Portals come first among the sources, and so among the releases.
    in_jet = hours.releases if site.jets_dilute_others else _of_portals(site, hours.releases)
    cautious = SampledPlumes(plain.dilution_s_m3.copy(), plain.sink_shares.copy())
    if in_jet and site.portals:
        own = slice(len(in_jet))
        outcomes = solved(in_jet, "Range: a cautious jet", jet=cautious_jet(site.jet))
        jets = SampledPlumes.of(
            outcomes, SampledPlumes(plain.dilution_s_m3[:, own], plain.sink_shares[:, own])
        )
        cautious.dilution_s_m3[:, own], cautious.sink_shares[:, own] = jets.dilution_s_m3, jets.sink_shares
    return SensitivitySample(drawn, chance, plain, finer, cautious)


def _of_portals(site: Site, releases: tuple[Release, ...]) -> tuple[Release, ...]:
    return tuple(release for release in releases if release.source < len(site.portals))


def cautious_jet(jet: JetConstants) -> JetConstants:
    """A jet that takes in less air, and rises less."""
    names = [field.name for field in fields(jet) if field.name.endswith(("_entrainment", "buoyancy"))]
    return replace(jet, **{name: CAUTIOUS_SHARE * getattr(jet, name) for name in names})


def _draw(plumes: VariantPlumes, receptors: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """A systematic sample round the compass. An hour's chance follows its part of the means and peaks."""
    hours, random = plumes.hours, np.random.default_rng(0)
    usable = np.flatnonzero(plumes.usable)
    if len(usable) <= count:
        return usable, np.ones(len(usable))
    candidates = random.permutation(usable)[: max(_MOST_CANDIDATES, 2 * count)]
    candidates = candidates[np.argsort([hours.situations[hour].weather.wind_from_deg for hour in candidates])]
    steering = receptors[:: 1 + len(receptors) // _MOST_RECEPTORS]
    added = added_ug_m3(hours, candidates, plumes.assessed(candidates), steering).reshape(-1, len(candidates))
    parts = np.vstack([added, added**2])
    size = (parts / np.maximum(parts.sum(axis=1, keepdims=True), _TINY)).mean(axis=0)
    chance = _chances((1 - _EVEN_SHARE) * size + _EVEN_SHARE / len(size), count)
    drawn = np.searchsorted(np.cumsum(chance), 0.5 + np.arange(count))
    return candidates[drawn], chance[drawn] * len(candidates) / len(usable)


def _chances(size: np.ndarray, count: int) -> np.ndarray:
    """Chances in proportion to `size` that add up to `count`, with none above 1."""
    certain = np.zeros(len(size), bool)
    while True:
        chance = np.where(certain, 1.0, size * (count - certain.sum()) / size[~certain].sum())
        if not (chance > 1).any():
            return chance
        certain |= chance > 1


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Logarithmic shares of what the sources add, as `[annual mean or peak, species, receptor]`.

    Species are those of the variant's sources. `reuse` and `grid` are half-widths; `jet` has a sign.
    """

    reuse: np.ndarray
    grid: np.ndarray  # NaN if it could not be measured
    jet: np.ndarray
    sampled_hours: int

    def factors(self) -> np.ndarray:
        """On what the sources add, as `[annual mean or peak, BOUNDS, species, receptor]`."""
        half = self.reuse + np.nan_to_num(self.grid)
        return np.exp(
            np.stack([-half, half, self.jet.clip(max=0) - half, self.jet.clip(min=0) + half], axis=1)
        )


def measure_uncertainty(hours: Hours, plumes: VariantPlumes, sample: SensitivitySample) -> Uncertainty:
    """Compare the sample's three solutions, and the checked hours' two, under this variant's emissions."""
    receptors, checked = np.arange(len(plumes.site.receptors_m)), plumes.checked
    plain, cautious = (
        added_ug_m3(hours, sample.hours, each, receptors) for each in (sample.plain, sample.cautious)
    )
    sums = [
        [(values**power / sample.chance).sum(axis=-1) + _TINY for power in (1, 2)]
        for values in (plain, cautious)
    ]
    jet = np.log(np.divide(sums[1], sums[0])) / np.array([1, 2])[:, None, None]

    grid, reuse = np.full_like(jet, np.nan), np.zeros_like(jet)
    if sample.finer is not None:
        finer = added_ug_m3(hours, sample.hours, sample.finer, receptors)
        grid = RICHARDSON_FACTOR * relative_difference(plain, finer, sample.chance)
    if len(checked):
        reused, direct = (
            added_ug_m3(hours, checked, way(checked), receptors) for way in (plumes.assessed, plumes.direct)
        )
        reuse = relative_difference(reused, direct, np.full(len(checked), len(checked) / plumes.usable.sum()))
    return Uncertainty(reuse, grid, jet, len(sample.hours))


def relative_difference(first: np.ndarray, second: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """From two samples `[..., hour]`, how far apart their year's means and peaks may lie, as `[2, ...]`.

    For the mean it is Horvitz and Thompson's ratio estimate plus its standard errors. For peaks it is the
    root mean square difference over the root mean square value, which the high hours rule.
    """
    difference, middle = second - first, (second + first) / 2
    total = (middle / chance).sum(axis=-1, keepdims=True) + _TINY
    bias = (difference / chance).sum(axis=-1, keepdims=True) / total
    variance = ((1 - chance) * ((difference - bias * middle) / chance / total) ** 2).sum(axis=-1)
    mean = np.abs(bias[..., 0]) + STANDARD_ERRORS * np.sqrt(variance)
    peak = np.sqrt((difference**2 / chance).sum(axis=-1) / ((middle**2 / chance).sum(axis=-1) + _TINY))
    return np.array([mean, np.maximum(peak, mean)])
