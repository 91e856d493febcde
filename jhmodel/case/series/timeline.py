"""Putting a weather file's rows in order on the site's local standard time."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jhmodel.errors import InputError, warn
from jhmodel.readers.stamps import Stamps, at_offset, compose, parse_zone, standard_offset_h
from jhmodel.readers.weather.record import WeatherFile

_TYPICAL_YEAR, _TYPICAL_LEAP_YEAR = 2001, 2004
_NEARLY_A_YEAR_H = 8000
_MOST_CONFLICTS = 0.25  # more than this share of clashing stamps is not a slip but several stations


@dataclass(frozen=True, eq=False)
class Clock:
    """Each row's start in local standard time, and that time's offset from UTC if anything gives it."""

    starts: pd.DatetimeIndex
    utc_offset_h: float | None


def with_stamp(stamps: Stamps, stamp: str | None, path: object) -> Stamps:
    """Apply the user's word on what a stamp marks, or tell them what the file suggests."""
    if stamp:
        return replace(stamps, ending=stamp == "end")
    if stamps.ending and stamps.columns:
        warn(f'{path}: the stamps are read as the end of each hour. Set stamp = "start" if they are not.')
    return stamps


def local_clock(
    file: WeatherFile, stamps: Stamps, time_zone: str | None, offset_h: float | None, longitude: float | None
) -> Clock:
    """Local standard time is the user's offset, else the format's, the stamps' or the longitude's."""
    starts = stamps.starts(parse_zone(time_zone) if time_zone else None, file.path)
    if starts.isna().all():
        raise InputError(f"{file.path}: no row has a time. Fill in the column.")
    offset_h = file.utc_offset_h if offset_h is None else offset_h
    if offset_h is None and starts.tz is not None:
        zone = parse_zone(time_zone) if time_zone else starts.tz
        offset_h = standard_offset_h(zone, starts.max().year)
        if offset_h == 0 and str(zone) == "UTC":
            offset_h = 0 if longitude is None else round(longitude / 15)
            basis = "for want of a location" if longitude is None else "from the longitude"
            warn(
                f"{file.path}: is in UTC. Local standard time is taken as UTC{offset_h:+d}, {basis}; "
                "set `utc_offset_h` in [weather] if it is not."
            )
    return Clock(at_offset(starts, offset_h or 0), offset_h)


def one_year(file: WeatherFile, starts: pd.DatetimeIndex, year: int | None) -> pd.DatetimeIndex | None:
    """A typical year's months, which come from different years, moved into one; None for other series."""
    known = starts.dropna()
    in_year = ((known.month * 32 + known.day) * 24 + known.hour) * 60 + known.minute
    runs_once = in_year.is_monotonic_increasing
    if year is not None and not runs_once:
        raise InputError(f"{file.path}: does not run once from January to December, so remove `year`.")
    may_be_typical = file.format in ("EPW", "TMY3") or len(known) > _NEARLY_A_YEAR_H
    mixed = may_be_typical and runs_once and known.year.nunique() > 1
    if year is None and not mixed:
        return None
    if year is None:
        year = _TYPICAL_LEAP_YEAR if ((known.month == 2) & (known.day == 29)).any() else _TYPICAL_YEAR
        warn(f"{file.path}: is a typical year of mixed years, read as {year}. Set `year` to choose another.")
    month, day, hour = (part.to_numpy(float) for part in (starts.month, starts.day, starts.hour))
    return compose(np.full(len(starts), year), month, day, hour + starts.minute.to_numpy(float) / 60)


def order_rows(file: WeatherFile, starts: pd.DatetimeIndex) -> np.ndarray:
    """The file's rows in time order, without those that have no time or repeat an earlier one's."""
    if starts.hasnans:
        first = file.where(int(starts.isna().argmax()))
        warn(f"{first}: left out, as it has no valid time ({starts.isna().sum()} such rows).")
    repeated = starts.duplicated() & starts.notna()
    if repeated.any():
        wind = pd.DataFrame({name: file.values[name] for name in ("wind_speed_m_s", "wind_from_deg")})
        conflicts = int((repeated & ~wind.assign(start=starts).duplicated().to_numpy()).sum())
        first = file.where(int(repeated.argmax()))
        if conflicts > max(_MOST_CONFLICTS * len(starts), 1):
            raise InputError(
                f"{first}: repeats an earlier time with other wind, as do {conflicts - 1} more rows. "
                'Keep one station in the file, give the hour with each date, or add a column "case".'
            )
        warn(
            f"{first}: repeats an earlier time. Kept the first of each and left out {repeated.sum()}, "
            f"{conflicts} of them with other wind. If the stamps follow daylight saving, set `time_zone`."
        )
    kept = np.flatnonzero(starts.notna() & ~repeated)
    return kept[starts[kept].argsort()]
