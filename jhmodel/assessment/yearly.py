"""Every statistic of one variant, at every sample point, a year and a block of points at a time."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from jhmodel.assessment.chemistry import no2
from jhmodel.assessment.chemistry.background import ANNUAL_METHODS, Background, Chemistry
from jhmodel.assessment.compliance.averaging import Statistic, YearSeries
from jhmodel.assessment.compliance.yearly_record import ANNUAL_MEAN, DAILY_98, YearlyRecord
from jhmodel.assessment.compliance.years import LEAD_HOURS, Calendar, Year
from jhmodel.assessment.contributions import Contributions, Emissions
from jhmodel.assessment.hours import Hours
from jhmodel.assessment.reuse.variant_plumes import VariantPlumes
from jhmodel.assessment.uncertainty import BOUNDS, Uncertainty
from jhmodel.simulation.budget import BUDGET_VARIABLES


@dataclass(frozen=True, eq=False)
class Criteria:
    """What is asked of a variant."""

    calendar: Calendar
    background: Background
    statistics: Sequence[Statistic]
    hourly_receptors: int  # how many of the first points keep their whole series


@dataclass(frozen=True, eq=False)
class _YearHours:
    """One year's hours. Where an hour has no result, `rows` and `emissions` hold those of another."""

    number: int
    year: Year
    rows: np.ndarray
    emissions: Emissions
    valid: dict[str, np.ndarray]  # by species
    counted: dict[str, np.ndarray]  # the same, without the hours of the year before


@dataclass(frozen=True, eq=False)
class _Bound:
    """One end of the range of some statistics: their values once the sources' part is scaled."""

    name: str
    statistics: list[int]
    factors: dict[str, np.ndarray]  # by emitted species, for each receptor
    record: YearlyRecord


def _bounds(criteria: Criteria, hours: Hours, uncertainty: Uncertainty) -> list[_Bound]:
    bounds = []
    for annual, by_bound in zip((True, False), uncertainty.factors().astype(np.float32), strict=True):
        own = [at for at, each in enumerate(criteria.statistics) if (each.averaging == "year") == annual]
        receptors = by_bound.shape[-1]
        for name, by_species in zip(BOUNDS, by_bound, strict=True):
            factors = dict.fromkeys(criteria.background.ug_m3, np.ones(receptors, np.float32))
            factors |= zip(hours.sources.species, by_species, strict=True)
            record = YearlyRecord([criteria.statistics[at] for at in own], criteria.calendar, receptors)
            bounds.append(_Bound(name, own, factors, record))
    return bounds


def variant_statistics(
    criteria: Criteria,
    hours: Hours,
    plumes: VariantPlumes,
    threads: int,
    points: int | None = None,
    uncertainty: Uncertainty | None = None,
) -> "VariantStatistics":
    """Scale the plumes by each hour's emissions, add the background, and take every statistic.

    With `points`, only the blocks that hold so many of the first points are taken: the receptors come first.
    """
    results = VariantStatistics(criteria, hours, plumes, points, uncertainty)
    with ThreadPoolExecutor(threads) as pool:
        for number in range(len(criteria.calendar.years)):
            results.add_year(number, pool)
    return results


class VariantStatistics:
    """Concentrations are in ug/m3. Species are in the order of the background's."""

    def __init__(
        self,
        criteria: Criteria,
        hours: Hours,
        plumes: VariantPlumes,
        wanted: int | None,
        uncertainty: Uncertainty | None,
    ) -> None:
        self._criteria, self._hours, self._plumes = criteria, hours, plumes
        self._blocks = [block for block in plumes.blocks if wanted is None or block.start < wanted]
        species, points = criteria.background.ug_m3, self._blocks[-1].stop
        rows = len(next(iter(species.values())))
        self.record = YearlyRecord(criteria.statistics, criteria.calendar, points)
        self.valid_hours = np.zeros((len(species), len(criteria.calendar.years)), int)
        self.hourly = np.full((len(species), criteria.hourly_receptors, rows), np.nan, np.float32)
        self.budget_g_s = np.zeros((len(BUDGET_VARIABLES), len(hours.sources.species)))
        self._sums = np.zeros((len(species), points))
        self._share_sums = np.zeros((len(species), len(hours.sources.names) + 1, points))
        self.uncertainty = uncertainty
        self._bounds = [] if uncertainty is None else _bounds(criteria, hours, uncertainty)

    def ranges(self) -> dict[str, np.ndarray]:
        """Each of `BOUNDS` as `[statistic, receptor]`; none if the uncertainty was not measured."""
        ranges: dict[str, np.ndarray] = {}
        for bound in self._bounds:
            values = bound.record.judged()
            whole = ranges.setdefault(bound.name, np.empty((len(self._criteria.statistics), values.shape[1])))
            whole[bound.statistics] = values
        return ranges

    @property
    def mean(self) -> np.ndarray:
        """`[species, point]`, over all the years."""
        return self._sums / self._hour_counts()

    @property
    def shares(self) -> np.ndarray:
        """The mean's parts as `[species, source, point]`; the last of the sources is the background."""
        return self._share_sums / self._hour_counts()[..., None]

    def _hour_counts(self) -> np.ndarray:
        count = self.valid_hours[:, self._criteria.calendar.main].sum(axis=1, keepdims=True)
        return np.where(count, count, np.nan)

    def add_year(self, number: int, pool: ThreadPoolExecutor) -> None:
        """Take the statistics of one of the calendar's years."""
        calendar, hours, plumes = self._criteria.calendar, self._hours, self._plumes
        year, usable = calendar.years[number], np.flatnonzero(plumes.usable)
        hour_of_row = np.full(self.hourly.shape[-1] + 1, -1)  # the extra entry serves the row -1
        hour_of_row[hours.rows[usable]] = usable
        solved = hour_of_row[year.rows] >= 0
        own = np.arange(len(solved)) >= LEAD_HOURS
        which = np.where(solved, hour_of_row[year.rows], usable[0])
        emissions = Emissions(hours, which, plumes.assessed(which))
        backgrounds = self._criteria.background.ug_m3
        valid = {name: solved & np.isfinite(base[year.rows]) for name, base in backgrounds.items()}
        counted = {name: flags & own for name, flags in valid.items()}
        this_year = _YearHours(
            number, year, rows=hours.rows[which], emissions=emissions, valid=valid, counted=counted
        )
        list(pool.map(partial(self._add_block, this_year), self._blocks))
        self.valid_hours[:, number] = [flags.sum() for flags in counted.values()]
        if number in calendar.main:
            self.budget_g_s += emissions.budget_g_s[solved & own].sum(axis=0) / len(usable)

    def _add_block(self, year: _YearHours, block: range) -> None:
        background, points = self._criteria.background, slice(block.start, block.stop)
        contributions = Contributions(year.emissions, block)
        for number, species in enumerate(background.ug_m3):
            emitted = background.emitted_as(species)
            added = contributions.hourly(emitted)
            total, by_formula = self._total(year, species, added)
            series = YearSeries(year.year, total, year.valid[species])
            self.record.add(species, year.number, points, series, by_formula)
            for bound in self._bounds:
                if len(factors := bound.factors[emitted][points]):
                    scaled, formulas = self._total(year, species, added[: len(factors)] * factors[:, None])
                    series = YearSeries(year.year, scaled, year.valid[species])
                    bound.record.add(species, year.number, points, series, formulas)
            if year.number not in self._criteria.calendar.main:
                continue

            counted = year.counted[species]
            base = background.ug_m3[species][year.rows]
            sums = total.sum(axis=1, dtype=float, where=counted)
            from_base, weight = np.full(len(block), base[counted].sum()), counted
            # NO2 above the background's is shared out as the sources' NOx is.
            if ANNUAL_MEAN in by_formula:
                sums = by_formula[ANNUAL_MEAN] * counted.sum()
                nox_sums = added.sum(axis=1, dtype=float, where=counted)
                weight = counted * ((sums - from_base).clip(0) / np.maximum(nox_sums, 1e-20))[:, None]
            elif species == background.no2:
                above_base = total - base.astype(np.float32)
                weight = np.where(counted, above_base / np.maximum(added, 1e-20), 0).clip(0)
            self._sums[number, points] += sums
            self._share_sums[number, :, points] += np.vstack(
                [contributions.by_origin(emitted, weight), from_base]
            )
            kept = self.hourly[number, points]
            kept[:, year.rows[counted]] = total[: len(kept), counted]

    def _total(
        self, year: _YearHours, species: str, added: np.ndarray
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The hours with their background, and the statistics that an annual method of NO2 gives instead."""
        background = self._criteria.background
        if species != background.no2 or background.chemistry is None:
            return added + background.ug_m3[species][year.rows].astype(np.float32), {}
        by_formula = _by_formula(background.chemistry, added, year.rows, year.counted[species])
        return background.chemistry.hourly(added, year.rows), by_formula


def _by_formula(
    chemistry: Chemistry, nox: np.ndarray, rows: np.ndarray, counted: np.ndarray
) -> dict[str, np.ndarray]:
    if chemistry.method not in ANNUAL_METHODS or not counted.any():
        return {}
    base, added = chemistry.annual(nox.mean(axis=1, dtype=float, where=counted), rows[counted])
    if chemistry.method == "japan":
        return {ANNUAL_MEAN: base + added, DAILY_98: no2.japan_daily_98(added, base)}
    return {ANNUAL_MEAN: base + added}
