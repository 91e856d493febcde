"""Laying the weather table's hours out on whole assessment years, so that gaps count as missing."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

# A running 8-hour mean belongs to the hour in which it ends, so it reaches into the year before.
LEAD_HOURS = 7
_NEARLY_ALL = 0.95


@dataclass(frozen=True, eq=False)
class Year:
    """Twelve months from midnight to midnight, local standard time."""

    label: str
    start: pd.Timestamp
    rows: np.ndarray  # weather row of each hour, -1 where there is none; LEAD_HOURS come first

    @property
    def hours(self) -> int:
        return len(self.rows) - LEAD_HOURS


def split_years(hour_start: pd.DatetimeIndex, first_month: int = 1) -> list[Year]:
    """Years that begin in `first_month`; but twelve months or less that straddle one's end are one year."""
    hours = hour_start.floor("h")
    first, last = hours.min(), hours.max()
    twelve_months = pd.DateOffset(years=1)
    begun_in = hours.year - (hours.month < first_month)
    nearly_one_year = begun_in.value_counts(normalize=True).max() >= _NEARLY_ALL
    if not nearly_one_year and last.normalize() <= first.normalize() + twelve_months:
        days = pd.date_range(first.normalize(), last, freq=twelve_months)
        starts = {str(day.year) if day.is_year_start else f"{day.year}-{day.year + 1}": day for day in days}
    else:
        begun = sorted(begun_in.unique())
        starts = {_label(year, first_month): pd.Timestamp(year, first_month, 1) for year in begun}
    lead = pd.Timedelta(hours=LEAD_HOURS)
    return [
        Year(
            label,
            start,
            hours.get_indexer(pd.date_range(start - lead, start + twelve_months, freq="h", inclusive="left")),
        )
        for label, start in starts.items()
    ]


def _label(year: int, first_month: int) -> str:
    return str(year) if first_month == 1 else f"{year}-{first_month:02} to {year + 1}-{first_month - 1:02}"


@dataclass(frozen=True, eq=False)
class Calendar:
    """The years of several sets of limits, which overlap if they begin in different months."""

    years: list[Year]
    numbers: dict[int, list[int]]  # for each first month, its own among `years`

    @classmethod
    def of(cls, hour_start: pd.DatetimeIndex, first_months: Iterable[int]) -> Self:
        years: dict[pd.Timestamp, Year] = {}
        numbers = {}
        for month in dict.fromkeys(first_months):
            own = split_years(hour_start, month)
            years |= {year.start: year for year in own if year.start not in years}
            numbers[month] = [list(years).index(year.start) for year in own]
        return cls(list(years.values()), numbers)

    @property
    def main(self) -> list[int]:
        """The years of the first set. They hold each hour once, so overall means are taken over them."""
        return next(iter(self.numbers.values()))

    @property
    def main_years(self) -> list[Year]:
        return [self.years[number] for number in self.main]
