"""The statistics that limits are written in, for many points at once.

Series are `[point, hour]`. An hour is missing at every point or at none, so validity is one
row of flags. The averaging rules follow Annexes VII and XI of Directive 2008/50/EC.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from jhmodel.assessment.compliance.years import LEAD_HOURS, Year

Averaging = Literal[
    "year",
    "day",
    "two-days",
    "daily-max-8-hours",
    "running-8-hours",
    "fixed-8-hours",
    "daily-max-hour",
    "hour",
]
_NOUNS: dict[str, str] = {
    "day": "daily mean",
    "two-days": "daily mean held for two days running",
    "daily-max-8-hours": "daily maximum 8-hour mean",
    "running-8-hours": "separate 8-hour mean",
    "fixed-8-hours": "fixed 8-hour mean",
    "daily-max-hour": "daily maximum hour",
    "hour": "hourly mean",
}
_MIN_OF_8_HOURS = 6
_ROUNDING_ERROR = 2e-7  # of single precision, in which the hours are held

Means = tuple[np.ndarray, np.ndarray]  # values [point, period], and which periods are valid


@dataclass(frozen=True)
class Statistic:
    """One number for a year at a point, and the limit that it is held to, if any."""

    name: str
    species: str
    averaging: Averaging
    allowed_exceedances: int = 0
    percentile: float | None = None
    drop_top_percent: float | None = None
    years: int = 1  # the judged value is a mean over so many years
    limit_ug_m3: float = math.nan
    limit_set: str = ""
    limit_text: str = ""  # in the unit of the law
    min_capture: float = 0.9
    min_hours_per_day: int = 18
    capture_by_quarter: bool = False
    year_start_month: int = 1
    round_to_ug_m3: float = 0.0  # the law compares values rounded to this step, halves upwards
    nearest_rank: bool = False
    mean_of_quarters: bool = False

    @property
    def threshold_ug_m3(self) -> float:
        """The highest value that meets the limit, once it is rounded as the law rules."""
        if not self.round_to_ug_m3:
            return self.limit_ug_m3
        steps = math.floor(self.limit_ug_m3 / self.round_to_ug_m3 + _ROUNDING_ERROR)
        return (steps + 0.5) * self.round_to_ug_m3 * (1 - _ROUNDING_ERROR)

    def rank(self, count: int) -> int:
        """Which of `count` values is the statistic, counting the highest as 1."""
        if self.percentile is not None and self.nearest_rank:
            from_lowest = math.floor(Fraction(str(self.percentile)) * count / 100 + Fraction(1, 2))
            return 1 + count - from_lowest
        if self.percentile is not None:
            return max(1, math.ceil((100 - Fraction(str(self.percentile))) * count / 100))
        if self.drop_top_percent is not None:
            return 1 + math.floor(Fraction(str(self.drop_top_percent)) * count / 100 + Fraction(1, 2))
        return 1 + self.allowed_exceedances

    @property
    def counts_exceedances(self) -> bool:
        """Whether more data could only raise the value, so that part of a year can prove a breach."""
        by_share = self.percentile is not None or self.drop_top_percent is not None
        return self.averaging != "year" and not by_share and (self.years == 1 or self.pools_years)

    @property
    def pools_years(self) -> bool:
        """Whether it is the number of exceedances that is averaged over the years, and not a level."""
        return self.years > 1 and self.allowed_exceedances > 0

    @property
    def pooled_rank(self) -> int:
        """The place, among the values of all those years, of the first exceedance too many."""
        return 1 + self.allowed_exceedances * self.years

    @property
    def label(self) -> str:
        if self.pools_years:
            allowed = f"{self.allowed_exceedances} a year over {self.years} years"
            return f"highest {_NOUNS[self.averaging]} after {allowed}"
        if self.averaging == "year":
            text = "annual mean"
        elif self.percentile is not None:
            text = f"{_ordinal(self.percentile)} percentile of the {_NOUNS[self.averaging]}"
        elif self.drop_top_percent is not None:
            text = f"highest {_NOUNS[self.averaging]} after the top {self.drop_top_percent:g} %"
        else:
            place = f"{_ordinal(self.allowed_exceedances + 1)} " if self.allowed_exceedances else ""
            text = f"{place}highest {_NOUNS[self.averaging]}"
        return text if self.years == 1 else f"{text}, mean of {self.years} years"


def _ordinal(number: float) -> str:
    ending = {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")  # type: ignore[call-overload]
    return f"{number:g}{'th' if 11 <= number % 100 <= 13 else ending}"


def general_statistics(species: str, year_start_month: int = 1) -> list[Statistic]:
    """What is reported for every species, whatever the limits."""
    statistics = [
        Statistic(f"{species}_annual_mean", species, "year"),
        Statistic(f"{species}_hour_p98", species, "hour", percentile=98),
        Statistic(f"{species}_hour_max", species, "hour"),
        Statistic(f"{species}_8_hours_max", species, "daily-max-8-hours"),
        Statistic(f"{species}_day_max", species, "day"),
    ]
    return [replace(each, year_start_month=year_start_month) for each in statistics]


class YearSeries:
    """One species' hourly concentrations over one year, year_hours out as `Year.rows` is."""

    def __init__(self, year: Year, values: np.ndarray, valid: np.ndarray) -> None:
        self._year = year
        self._values = np.where(valid, values, 0)
        self._valid = valid
        self._means: dict[tuple[str, int], Means] = {}

    def value(self, statistic: Statistic) -> np.ndarray:
        """The statistic at each point; NaN where the year has too few values to define it."""
        means, valid = self._averaged(statistic)
        count = int(valid.sum())
        rank = statistic.rank(count)
        if count < rank:
            return np.full(len(means), np.nan)
        if statistic.mean_of_quarters:
            quarters = [own & valid for own in self._quarters.repeat(24, axis=1) if (own & valid).any()]
            return np.mean([means.mean(axis=1, dtype=np.float64, where=own) for own in quarters], axis=0)
        if statistic.averaging == "year":
            return means.sum(axis=1, dtype=np.float64) / count
        if statistic.averaging == "running-8-hours":
            return _separate_highest(np.where(valid, means, -np.inf), rank)
        if rank == 1:
            return means.max(axis=1, where=valid, initial=-np.inf)
        ordered = means.compress(valid, axis=1)
        ordered.partition(count - rank, axis=1)
        return ordered[:, count - rank].copy()

    def highest(self, statistic: Statistic) -> np.ndarray:
        """The `pooled_rank` highest values as `[rank, point]`; NaN beyond those that the year has."""
        ranks = range(statistic.pooled_rank)
        return np.array([self.value(replace(statistic, allowed_exceedances=rank)) for rank in ranks])

    def exceedances(self, statistic: Statistic) -> np.ndarray:
        """How many hours, days or 8-hour spans lie above the limit; NaN where that has no meaning."""
        if statistic.averaging == "year" or math.isnan(statistic.limit_ug_m3):
            return np.full(len(self._values), np.nan)
        means, valid = self._averaged(statistic)
        above = (means > np.float64(statistic.threshold_ug_m3)) & valid
        return _separate_count(above) if statistic.averaging == "running-8-hours" else above.sum(axis=1)

    def capture(self, statistic: Statistic) -> float:
        """The share of the year's averaging periods that are valid; the worst quarter's, if so ruled."""
        valid = self._averaged(statistic)[1].reshape(self._year.hours // 24, -1).mean(axis=1)
        if not statistic.capture_by_quarter:
            return float(valid.mean())
        return float(min(valid[days].mean() for days in self._quarters))

    @cached_property
    def _quarters(self) -> np.ndarray:
        """`[quarter, day]`: whether the day lies in that calendar quarter."""
        days = pd.date_range(self._year.start, periods=self._year.hours // 24, freq="D")
        return days.quarter.to_numpy() == np.arange(1, 5)[:, None]

    def _averaged(self, statistic: Statistic) -> Means:
        key = (statistic.averaging, statistic.min_hours_per_day)
        if key not in self._means:
            self._means[key] = self._average(*key)
        return self._means[key]

    def _average(self, averaging: str, min_hours: int) -> Means:
        hours = self._values[:, LEAD_HOURS:], self._valid[LEAD_HOURS:]
        match averaging:
            case "day":
                return _block_means(*hours, 24, min_hours)
            case "two-days":
                days, valid = _block_means(*hours, 24, min_hours)
                both = valid & np.roll(valid, 1)
                both[0] = False
                return np.minimum(days, np.roll(days, 1, axis=1)), both
            case "fixed-8-hours":
                return _block_means(*hours, 8, _MIN_OF_8_HOURS)
            case "running-8-hours":
                return self._running
            case "daily-max-8-hours":
                return _daily_maxima(*self._running, min_hours)
            case "daily-max-hour":
                return _daily_maxima(*hours, min_hours)
        return hours

    @cached_property
    def _running(self) -> Means:
        sums, counts = self._values, self._valid.astype(self._values.dtype)
        for span in (1, 2, 4):
            sums, counts = sums[:, span:] + sums[:, :-span], counts[span:] + counts[:-span]
        valid = counts >= _MIN_OF_8_HOURS
        return sums * valid / np.maximum(counts, 1), valid


def _block_means(values: np.ndarray, valid: np.ndarray, size: int, least: int) -> Means:
    counts = valid.reshape(-1, size).sum(axis=1)
    sums = values.reshape(len(values), len(counts), size).sum(axis=2, dtype=np.float64)
    return sums / np.maximum(counts, 1), counts >= least


def _daily_maxima(values: np.ndarray, valid: np.ndarray, least: int) -> Means:
    counts = valid.reshape(-1, 24).sum(axis=1)
    return values.reshape(len(values), len(counts), 24).max(axis=2), counts >= least


def _separate_highest(running: np.ndarray, rank: int) -> np.ndarray:
    """The highest level that `rank` running 8-hour means reach without sharing an hour."""
    chain = running
    for _ in range(rank - 1):
        earlier = np.full_like(running, -np.inf)
        earlier[:, 8:] = np.maximum.accumulate(chain, axis=1)[:, :-8]
        chain = np.minimum(running, earlier)
    highest = chain.max(axis=1)
    return np.where(np.isfinite(highest), highest, np.nan)


def _separate_count(above: np.ndarray) -> np.ndarray:
    """How many of the flagged running 8-hour means can be taken without sharing an hour."""
    count, free_from = np.zeros((2, len(above)), dtype=int)
    for hour in np.flatnonzero(above.any(axis=0)):
        taken = above[:, hour] & (free_from <= hour)
        count += taken
        free_from[taken] = hour + 8
    return count
