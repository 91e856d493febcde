"""Every statistic of one variant, at every sample point, a year and a block of points at a time."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from jhmodel.assessment.chemistry import no2
from jhmodel.assessment.chemistry.background import ANNUAL_METHODS, Background
from jhmodel.assessment.compliance.averaging import Statistic, YearSeries
from jhmodel.assessment.compliance.years import LEAD_HOURS, Year
from jhmodel.assessment.contributions import Contributions, Emissions
from jhmodel.assessment.hours import BUDGET, Hours
from jhmodel.assessment.reuse.solved import SolvedPlumes


@dataclass(frozen=True, eq=False)
class Criteria:
    """What is asked of every variant."""

    years: Sequence[Year]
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


def variant_statistics(
    criteria: Criteria, hours: Hours, plumes: SolvedPlumes, threads: int, points: int | None = None
) -> "VariantStatistics":
    """Scale the plumes by each hour's emissions, add the background, and take every statistic.

    With `points`, only the blocks that hold so many of the first points are taken: the receptors come first.
    """
    results = VariantStatistics(criteria, hours, plumes, points)
    results.add_years(hours, plumes, threads)
    return results


class VariantStatistics:
    """Concentrations are in ug/m3. Species are in the order of the background's."""

    def __init__(self, criteria: Criteria, hours: Hours, plumes: SolvedPlumes, wanted: int | None) -> None:
        self._criteria, self._plumes = criteria, plumes.file
        self._blocks = [block for block in plumes.file.blocks if wanted is None or block.start < wanted]
        species, points = criteria.background.ug_m3, self._blocks[-1].stop
        rows = len(next(iter(species.values())))
        shape = (len(criteria.statistics), len(criteria.years))
        self.values, self.exceedances = np.full((2, *shape, points), np.nan)
        self.capture = np.zeros(shape)
        self.valid_hours = np.zeros((len(species), len(criteria.years)), int)
        self.hourly = np.full((len(species), criteria.hourly_receptors, rows), np.nan, np.float32)
        # Means over all the years; the last of the sources is the background.
        self.mean = np.zeros((len(species), points))
        self.shares = np.zeros((len(species), len(hours.sources.names) + 1, points))
        self.budget_g_s = np.zeros((len(BUDGET), len(hours.sources.species)))

    def add_years(self, hours: Hours, plumes: SolvedPlumes, threads: int) -> None:
        """Fill the arrays."""
        criteria, species = self._criteria, self._criteria.background.ug_m3
        rows = self.hourly.shape[-1]
        usable, sinks = np.flatnonzero(plumes.usable), np.array(plumes.file.sinks)
        hour_of_row = np.full(rows + 1, -1)  # the extra entry serves the row -1
        hour_of_row[hours.rows[usable]] = usable
        with ThreadPoolExecutor(threads) as pool:
            for number, year in enumerate(criteria.years):
                solved = hour_of_row[year.rows] >= 0
                own = np.arange(len(solved)) >= LEAD_HOURS
                which = np.where(solved, hour_of_row[year.rows], usable[0])
                emissions = Emissions(hours, which, plumes.assessed(which), sinks)
                valid = {name: solved & np.isfinite(base[year.rows]) for name, base in species.items()}
                counted = {name: flags & own for name, flags in valid.items()}
                year_hours = _YearHours(number, year, hours.rows[which], emissions, valid, counted)
                list(pool.map(partial(self._add_block, year_hours), self._blocks))
                self.valid_hours[:, number] = [flags.sum() for flags in counted.values()]
                self.budget_g_s += emissions.budget_g_s[solved & own].sum(axis=0) / len(usable)
        count = self.valid_hours.sum(axis=1, keepdims=True)
        self.mean /= np.where(count, count, np.nan)
        self.shares /= np.where(count, count, np.nan)[..., None]

    def _add_block(self, year_hours: _YearHours, block: range) -> None:
        background = self._criteria.background
        added = Contributions(year_hours.emissions, self._plumes.read(block))
        for number, (species, base) in enumerate(background.ug_m3.items()):
            counted, replaced = year_hours.counted[species], dict[str, np.ndarray]()
            if species == background.no2:
                total, shares, replaced = self._no2(year_hours, added, counted)
            else:
                total = added.hourly(species) + base[year_hours.rows].astype(np.float32)
                from_base = np.full(len(block), base[year_hours.rows][counted].sum())
                shares = np.vstack([added.by_origin(species, counted), from_base])

            points = slice(block.start, block.stop)
            series = YearSeries(year_hours.year, total, year_hours.valid[species])
            for at, statistic in enumerate(self._criteria.statistics):
                if statistic.species != species:
                    continue
                formula = replaced.get(_formula_for(statistic))
                self.values[at, year_hours.number, points] = (
                    series.value(statistic) if formula is None else formula
                )
                if formula is None:
                    self.exceedances[at, year_hours.number, points] = series.exceedances(statistic)
                if block.start == 0:
                    self.capture[at, year_hours.number] = series.capture(statistic)
            if "year" in replaced:
                self.mean[number, points] += replaced["year"] * counted.sum()
            else:
                self.mean[number, points] += total.sum(axis=1, dtype=float, where=counted)
            self.shares[number, :, points] += shares
            kept = self.hourly[number, points]
            kept[:, year_hours.rows[counted]] = total[: len(kept), counted]

    def _no2(
        self, year_hours: _YearHours, added: Contributions, counted: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
        """Hourly NO2, its summed shares, and the statistics that an annual method gives by formula.

        NO2 above the background's is shared out as the sources' NOx is.
        """
        nox_name, chemistry = self._criteria.background.nox, self._criteria.background.chemistry
        assert chemistry is not None
        nox = added.hourly(nox_name)
        total = chemistry.hourly(nox, year_hours.rows)
        if chemistry.method not in ANNUAL_METHODS or not counted.any():
            base = chemistry.hourly(np.zeros_like(nox[:1]), year_hours.rows)
            ratio = np.where(counted, (total - base) / np.maximum(nox, 1e-20), 0).clip(0)
            from_base = np.full(len(nox), base.sum(dtype=float, where=counted))
            return total, np.vstack([added.by_origin(nox_name, ratio), from_base]), {}

        origins = added.by_origin(nox_name, counted)
        mean_nox = origins.sum(axis=0) / counted.sum()
        mean_base, mean_added = chemistry.annual(mean_nox, year_hours.rows[counted])
        from_base = np.full(len(nox), mean_base * counted.sum())
        replaced = {"year": mean_base + mean_added}
        if chemistry.method == "japan":
            replaced["day 98"] = no2.japan_daily_98(mean_added, mean_base)
        return total, np.vstack([origins * (mean_added / np.maximum(mean_nox, 1e-20)), from_base]), replaced


def _formula_for(statistic: Statistic) -> str:
    is_98 = statistic.percentile == 98 or statistic.drop_top_percent == 2
    return f"{statistic.averaging} 98" if is_98 else statistic.averaging
