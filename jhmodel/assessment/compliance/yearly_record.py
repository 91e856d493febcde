"""Each statistic's value year by year, from which its verdict is drawn."""

from collections.abc import Mapping, Sequence

import numpy as np

from jhmodel.assessment.compliance import verdict
from jhmodel.assessment.compliance.averaging import Statistic, YearSeries
from jhmodel.assessment.compliance.years import Calendar

ANNUAL_MEAN, DAILY_98 = "year", "day 98"  # what an annual method of NO2 can give by formula


class YearlyRecord:
    """Arrays are `[statistic, year, point]`, and NaN in the years of another set of limits."""

    def __init__(self, statistics: Sequence[Statistic], calendar: Calendar, points: int) -> None:
        self._statistics, self._calendar = statistics, calendar
        years = len(calendar.years)
        self.values, self.exceedances = np.full((2, len(statistics), years, points), np.nan)
        self.capture = np.full((len(statistics), years), np.nan)
        self._highest = {
            at: np.full((years, statistic.pooled_rank, points), np.nan)
            for at, statistic in enumerate(statistics)
            if statistic.pools_years
        }

    def add(
        self, species: str, year: int, points: slice, series: YearSeries, by_formula: Mapping[str, np.ndarray]
    ) -> None:
        """Take one species' statistics from its hours at some points, unless a formula gives them."""
        for at, statistic in enumerate(self._statistics):
            if statistic.species != species or year not in self._calendar.numbers[statistic.year_start_month]:
                continue
            if points.start == 0:
                self.capture[at, year] = series.capture(statistic)
            if (formula := by_formula.get(_formula_name(statistic))) is not None:
                self.values[at, year, points] = formula
                continue
            self.values[at, year, points] = series.value(statistic)
            self.exceedances[at, year, points] = series.exceedances(statistic)
            if statistic.pools_years:
                self._highest[at][year, :, points] = series.highest(statistic)

    def judged(self) -> np.ndarray:
        """The values that are held against the limits, as `[statistic, point]`."""
        return np.array(
            [
                verdict.pooled_value(statistic, self._highest[at], self.capture[at])
                if statistic.pools_years
                else verdict.judged_value(statistic, self.values[at], self.capture[at])
                for at, statistic in enumerate(self._statistics)
            ]
        )


def _formula_name(statistic: Statistic) -> str:
    is_98 = statistic.percentile == 98 or statistic.drop_top_percent == 2
    return f"{statistic.averaging} 98" if is_98 else statistic.averaging
