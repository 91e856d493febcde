"""Laying the weather table's hours out on whole assessment years, so that gaps count as missing."""

from dataclasses import dataclass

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


def split_years(hour_start: pd.DatetimeIndex) -> list[Year]:
    """Calendar years; but twelve months or less that straddle New Year are one year of their own."""
    hours = hour_start.floor("h")
    first, last = hours.min(), hours.max()
    twelve_months = pd.DateOffset(years=1)
    nearly_one_year = hours.year.value_counts(normalize=True).max() >= _NEARLY_ALL
    if not nearly_one_year and last.normalize() <= first.normalize() + twelve_months:
        days = pd.date_range(first.normalize(), last, freq=twelve_months)
        starts = {f"{day.year}-{day.year + 1}": day for day in days}
    else:
        starts = {str(year): pd.Timestamp(year, 1, 1) for year in sorted(hours.year.unique())}
    lead = pd.Timedelta(hours=LEAD_HOURS)
    return [
        Year(
            label,
            start,
            hours.get_indexer(pd.date_range(start - lead, start + twelve_months, freq="h", inclusive="left")),
        )
        for label, start in starts.items()
    ]
