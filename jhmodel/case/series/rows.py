"""Turning a case's numbers, columns and profiles into one value for each row of weather."""

import re
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from jhmodel.case.series.matching import rows_by_case, values_by_time
from jhmodel.case.series.varying import Column, Cycle, DailyTotal, EmissionFactor, Varying
from jhmodel.case.tables import TableOptions
from jhmodel.case.weather.table import WeatherTable
from jhmodel.errors import InputError, warn
from jhmodel.readers.stamps import TIME_NAMES, parse_zone, standard_offset_h
from jhmodel.readers.table import Table, normalise
from jhmodel.readers.traffic import series_values
from jhmodel.readers.weather.columns import CASE_NAMES

__all__ = ["EmissionFactor", "Rows", "Varying"]

_MOST_OUTLIERS = 0.1  # more than this share out of range is a wrong unit or column, not a faulty sensor
_FOREIGN_UNIT = re.compile(r".*?(?:^|_)(pp[mbt]v?|mph|mg_m3|per_day|veh_day|deg_f)")
_DAYS_IN_MONTH = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


class Rows:
    """Resolves a case's values against its weather. `files` lists the other tables read so far."""

    def __init__(self, weather: WeatherTable, folder: Path) -> None:
        self.weather = weather
        self.folder = folder
        self.files: list[Path] = []
        self._tables: dict[tuple, Table] = {}

    def __len__(self) -> int:
        return len(self.weather.rows)

    def resolve(
        self, value: Varying, where: str, *, minimum: float | None = None, maximum: float | None = None
    ) -> np.ndarray:
        """One value a row; NaN where a time series has none. `where` names the key in messages."""
        limits = (-np.inf if minimum is None else minimum, np.inf if maximum is None else maximum)
        if isinstance(value, Column):
            return self._column(value, where, limits)
        if isinstance(value, DailyTotal):
            values = self._daily_total(value, where)
        elif isinstance(value, Cycle):
            values = self._cycle(value, where)
        else:
            values = np.full(len(self), float(value))
        if (outside := (values < limits[0]) | (values > limits[1])).any():
            raise InputError(f"{where}: is {values[outside][0]:g}, but must be {_range(limits)}. Correct it.")
        return values

    def emission_g_km(
        self, factor: EmissionFactor, speed_km_h: np.ndarray, heavy_fraction: np.ndarray, where: str
    ) -> np.ndarray:
        """What the mean vehicle emits in each row. Factors are linear in speed between those listed."""
        speeds, classes = np.array(factor.speed_km_h), [factor.light_g_km, factor.heavy_g_km]
        if factor.file is not None:
            speeds, *listed = self._factor_table(factor, factor.file, where)
            classes = [tuple(values) for values in listed]
        speed = np.abs(speed_km_h)
        if len(speeds) > 1 and np.any(beyond := (speed < speeds.min()) | (speed > speeds.max())):
            warn(
                f"{where}: lists {speeds.min():g} to {speeds.max():g} km/h. The nearest factors are used "
                f"in {np.sum(beyond)} rows with a speed outside that."
            )
        order = speeds.argsort()
        light, heavy = (
            np.interp(speed, speeds[order], np.array(values)[order])
            if isinstance(values, tuple)
            else self.resolve(values or 0.0, f"{where}.{name}", minimum=0)
            for name, values in zip(("light_g_km", "heavy_g_km"), classes, strict=True)
        )
        return (1 - heavy_fraction) * light + heavy_fraction * heavy

    def _read(self, options: TableOptions, file: str, expect: tuple[str, ...]) -> Table:
        path = self.folder / file
        key = (path, *options.table_options().values())
        if key not in self._tables:
            self._tables[key] = options.read(path, expect)
        if path not in self.files:
            self.files.append(path)
        return self._tables[key]

    def _column(self, spec: Column, where: str, limits: tuple[float, float]) -> np.ndarray:
        weather = self.weather
        if spec.file is not None:
            table = self._read(spec, spec.file, (spec.column, "case", *TIME_NAMES))
        elif weather.source.table:
            table = weather.source.table
        else:
            raise InputError(
                f"{where}: the weather is in {weather.source.format} format, which has no columns of your "
                f'own. Put "{spec.column}" in a table with times, and name that with `file`.'
            )
        cases = weather.key == "case"
        column = table.named(spec.column)
        values = _values(table, column, spec, where, limits, strict=cases)
        if spec.file is None:
            rows, values = np.arange(len(self)), weather.gather(values)
            if not cases and (gaps := np.isnan(values).sum()):
                warn(f"{table.path}: {spec.column} lacks {gaps} of {len(self)} hours; they are missing.")
        elif cases and (weather.hour_start is None or table.find(*CASE_NAMES)):
            rows = rows_by_case(table, weather)
            values = values[rows]
        else:
            rows, values = None, values_by_time(table, values, spec, weather)
        if np.isnan(values).any() if cases else np.isnan(values).all():
            row = int(np.isnan(values).argmax())
            place = table.path if rows is None else table.where(rows[row], column)
            raise InputError(
                f'{place}: has no value for "{weather.labels[row]}", which {where} needs. Fill it in.'
            )
        return values

    def _clock(self, time_zone: str | None, where: str) -> pd.DatetimeIndex:
        """What the clocks at the site show at the start of each row."""
        starts = self.weather.hour_start
        if starts is None:
            raise InputError(
                f"{where}: varies with the time, but the weather's rows have none. "
                'Give a number or a column, or add a column "time" to the weather.'
            )
        name = time_zone or self.weather.section.time_zone
        zone, offset_h = parse_zone(name) if name else None, self.weather.utc_offset_h
        if not isinstance(zone, ZoneInfo):  # a fixed offset has no daylight saving
            return starts
        if offset_h is None:
            offset_h = standard_offset_h(zone, starts.max().year)
        return (starts - pd.Timedelta(hours=offset_h)).tz_localize("UTC").tz_convert(zone)

    def _daily_total(self, spec: DailyTotal, where: str) -> np.ndarray:
        if not spec.model_dump(exclude={"daily_total", "time_zone"}, exclude_none=True):
            warn(f"{where}: has no `hour_profile`, so the daily total is spread evenly and has no peaks.")
            return np.full(len(self), spec.daily_total / 24)
        clock = self._clock(spec.time_zone, where)
        workday = spec.hour_profile or (1.0,) * 24
        hours = np.array(
            [*[workday] * 5, spec.saturday_hour_profile or workday, spec.sunday_hour_profile or workday]
        )
        weekdays = np.array(spec.weekday_profile or (1.0,) * 7)
        months = np.array(spec.month_profile or (1.0,) * 12)
        shares = hours / hours.sum(axis=1, keepdims=True) * (weekdays / weekdays.mean())[:, None]
        months = months / np.average(months, weights=_DAYS_IN_MONTH)
        return spec.daily_total * shares[clock.day_of_week, clock.hour] * months[clock.month - 1]

    def _cycle(self, spec: Cycle, where: str) -> np.ndarray:
        clock = self._clock(spec.time_zone, where)
        index = clock.hour if spec.by_hour else clock.day_of_week if spec.by_weekday else clock.month - 1
        return np.array(spec.by_hour or spec.by_weekday or spec.by_month)[index]

    def _factor_table(self, factor: EmissionFactor, file: str, where: str) -> list[np.ndarray]:
        names = ("speed_km_h", "light_g_km", "heavy_g_km")
        table = self._read(factor, file, names)
        rows = _species_rows(table, factor.species, where)
        columns = []
        for name in names:
            column = table.require(name)
            values = table.numbers(column)[rows]
            if (wrong := ~(values >= 0)).any():
                raise InputError(
                    f"{table.where(rows[wrong][0], column)}: must be a number, zero or more. Correct it."
                )
            columns.append(values)
        if (twice := pd.Index(columns[0]).duplicated()).any():
            raise InputError(f"{table.where(rows[twice][0])}: repeats a speed. Keep one row for each.")
        return columns


def _species_rows(table: Table, species: str | None, where: str) -> np.ndarray:
    column = table.require("species", "pollutant") if species else table.find("species", "pollutant")
    if column is None:
        return np.arange(len(table))
    names = table.text(column)
    wanted = normalise(species or where.rpartition("emission_factors.")[2])
    rows = np.flatnonzero(names.map(normalise) == wanted)
    if not len(rows):
        raise InputError(
            f"{where}: set `species` to one of those in {table.path}: {', '.join(names.unique())}."
        )
    return rows


def _values(
    table: Table, column: str, spec: Column, where: str, limits: tuple[float, float], strict: bool
) -> np.ndarray:
    """A column in the unit of its key, for each of the table's own rows."""
    values = series_values(table, column, spec.missing_values) * spec.scale
    if spec.divide_by:
        divisor = series_values(table, table.named(spec.divide_by), spec.missing_values)
        # An hour without traffic has no heavy share, and is not missing for that.
        values = np.divide(values, divisor, out=np.where(values == 0, 0.0, np.nan), where=divisor != 0)
    elif spec.scale == 1 and (unit := _FOREIGN_UNIT.fullmatch(column)):
        warn(
            f"{where}: the column {table.headers[column]} seems to be in {unit[1]}. Convert it with `scale`."
        )
    outside = (values < limits[0]) | (values > limits[1])
    if outside.any():
        row = int(outside.argmax())
        problem = f"{table.where(row, column)}: is {values[row]:g}, but {where} must be {_range(limits)}"
        if strict or outside.sum() > max(_MOST_OUTLIERS * np.isfinite(values).sum(), 1):
            raise InputError(
                f"{problem}. Correct it, convert it with `scale`, or list it in `missing_values`."
            )
        warn(f"{problem}. Read as missing ({outside.sum()} such rows).")
    return np.where(outside, np.nan, values)


def _range(limits: tuple[float, float]) -> str:
    low, high = limits
    if np.isfinite(low) and np.isfinite(high):
        return f"from {low:g} to {high:g}"
    return f"at least {low:g}" if np.isfinite(low) else f"at most {high:g}"
