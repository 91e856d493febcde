"""The `[weather]` section, and the table of situations that it gives."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from jhmodel.case.section import Section
from jhmodel.case.series import timeline
from jhmodel.case.tables import SeriesOptions
from jhmodel.case.weather.checks import classes_without_time, derive_classes, screen
from jhmodel.errors import InputError, warn
from jhmodel.readers.stamps import HOUR, Stamps
from jhmodel.readers.weather import read_weather
from jhmodel.readers.weather.columns import QUANTITIES, ColumnMap, unit_conversion, unit_names
from jhmodel.readers.weather.record import CLASSES, WeatherFile

_STANDARD_HEIGHT_M = 10.0
_OBSERVED_ONLY = ["cloud_fraction", "ceiling_m", "radiation_w_m2"]


class MappedColumn(Section):
    """A column of the user's table, and the unit that it is in."""

    column: str
    unit: str | None = None


class WeatherSection(SeriesOptions):
    """The weather file, and what it does not say itself."""

    file: str
    height_m: Annotated[float, Field(ge=0.1, le=500)] | None = None
    columns: dict[str, str | MappedColumn | Annotated[tuple[str, ...], Field(min_length=1)]] = Field(
        default_factory=dict
    )
    latitude_deg: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude_deg: Annotated[float, Field(ge=-180, le=180)] | None = None
    utc_offset_h: Annotated[float, Field(ge=-12, le=14)] | None = None  # of local standard time
    stability: Literal["A", "B", "C", "D", "E", "F", "G"] | None = None  # of rows that state none
    cloud_fraction: Annotated[float, Field(ge=0, le=1)] | None = None  # of rows that state none
    year: Annotated[int, Field(ge=1900, le=2150)] | None = None  # in which to place a typical year
    average_to_hours: bool = False

    @field_validator("columns")
    @classmethod
    def _known_columns(cls, columns: dict) -> dict:
        for name, source in columns.items():
            if name not in ("case", "time", *QUANTITIES):
                raise ValueError(f'"{name}" is not one of case, time, {", ".join(QUANTITIES)}')
            if isinstance(source, tuple) and len(source) not in ((1, 2, 4, 5) if name == "time" else (1,)):
                raise ValueError("only time takes several columns: date and clock, or year, month, day, hour")
            unit = source.unit if isinstance(source, MappedColumn) else None
            if unit and not (name in QUANTITIES and unit_conversion(name, unit)):
                choices = name in QUANTITIES and unit_names(name)
                raise ValueError(f'{name} cannot be in "{unit}"; use {choices or "no unit"}')
        return columns

    @model_validator(mode="after")
    def _whole_location(self) -> Self:
        if (self.latitude_deg is None) != (self.longitude_deg is None):
            raise ValueError("give both latitude_deg and longitude_deg, or neither")
        return self

    def column_map(self) -> ColumnMap:
        """`columns` in the form that the reader takes."""
        return {
            name: ((source.column,), source.unit)
            if isinstance(source, MappedColumn)
            else ((source,) if isinstance(source, str) else source, None)
            for name, source in self.columns.items()
        }


@dataclass(frozen=True, eq=False)
class WeatherTable:
    """The situations to solve: independent cases, or times in ascending order.

    `rows` holds the key, `wind_speed_m_s`, `wind_from_deg` (true north), `height_m`, `obukhov_m`,
    `stability`, `ustar_m_s`, `sigma_theta_deg`, `mixing_height_m`, `temperature_k`, `missing` and `calm`.
    A row that is not missing has a speed, a direction, and an Obukhov length or a class.
    """

    rows: pd.DataFrame
    key: str  # "case" or "time"
    hour_start: pd.DatetimeIndex | None  # local standard time
    files: tuple[Path, ...]
    section: WeatherSection
    source: WeatherFile
    row_of: np.ndarray  # for each of the file's rows, the row that it went into, or -1
    utc_offset_h: float | None  # of local standard time, if known
    repaired: np.ndarray  # the file's rows that were left out, or lost an impossible value

    @property
    def labels(self) -> list[str]:
        """Each row's key as outputs write it; a time keeps its UTC offset if the table gave one."""
        keys = self.rows[self.key]
        if self.key == "case":
            return list(keys)
        stamps = self.source.stamps
        zoned = self.source.table and stamps and stamps.times.tz is not None
        offset = f"{stamps.times.max():%z}" if zoned and stamps else ""
        layout = "%Y-%m-%d %H:%M:%S" if keys.dt.second.any() else "%Y-%m-%d %H:%M"
        return list(keys.dt.strftime(layout) + (f"{offset[:3]}:{offset[3:]}" if offset else ""))

    def gather(self, values: np.ndarray) -> np.ndarray:
        """Values of the file's rows as values of ours, averaged where several went into one."""
        return pd.Series(values).groupby(self.row_of).mean().reindex(self.rows.index).to_numpy(copy=True)


def load_weather(
    section: WeatherSection,
    folder: Path,
    roughness_m: float,
    location: tuple[float, float] | None = None,
    *,
    strict: bool = True,
) -> WeatherTable:
    """Read and check the weather. If not `strict`, a case that cannot be solved is only marked missing."""
    path = folder / section.file
    file = read_weather(path, section.column_map(), **section.table_options())
    if section.latitude_deg is not None and section.longitude_deg is not None:
        location = (section.latitude_deg, section.longitude_deg)
    else:
        location = file.location or location
    rows, repaired = screen(file, section.missing_values, strict and file.labels is not None)
    rows["height_m"] = _heights(rows["height_m"], file, section, roughness_m)
    rows["calm"] = (rows["wind_speed_m_s"] == 0) | (False if file.calm is None else file.calm)
    row_of = np.arange(len(rows))
    starts, offset_h, step = None, None, HOUR
    if file.stamps:
        stamps = timeline.with_stamp(file.stamps, section.stamp, path)
        longitude = location[1] if location else None
        clock = timeline.local_clock(file, stamps, section.time_zone, section.utc_offset_h, longitude)
        starts, offset_h, step = clock.starts, clock.utc_offset_h, min(stamps.step, HOUR)
        if file.labels is None:
            rows, starts, row_of = _series(rows, file, stamps, starts, section)
            step = HOUR if section.average_to_hours else step
    if file.labels is not None:
        rows.insert(0, "case", _checked_labels(file, file.labels))

    _settle_calms(rows, series=file.labels is None)
    windless = rows["wind_speed_m_s"].isna() | rows["wind_from_deg"].isna()
    needed = (~windless & rows["obukhov_m"].isna() & rows["stability"].isna()).to_numpy()
    if section.stability:
        rows.loc[needed, "stability"] = CLASSES.index(section.stability) + 1
    elif file.stamps and starts is not None and (needed := needed & starts.notna()).any():
        if file.stamps.dates_only:
            raise InputError(
                f"{path}: has dates but no hours, so stability cannot be derived. Use hourly values."
            )
        rows.loc[needed, "stability"] = derive_classes(
            rows, needed, starts + step / 2, location, offset_h, roughness_m, section.cloud_fraction, path
        )
    unknown = rows["obukhov_m"].isna() & rows["stability"].isna()
    if (timeless := unknown & ~windless & rows["radiation_w_m2"].notna()).any():
        classes = classes_without_time(rows[timeless], roughness_m, section.cloud_fraction, path)
        rows.loc[timeless, "stability"] = classes
    rows["missing"] = windless | (unknown & ~timeless)
    rows["calm"] &= ~windless
    letters = np.array([None, *CLASSES], dtype=object)[rows["stability"].fillna(0).astype(int)]
    rows["stability"] = pd.Series(letters, dtype=object)
    _report_missing(rows, file, strict)
    return WeatherTable(
        rows=rows.drop(columns=_OBSERVED_ONLY),
        key="time" if file.labels is None else "case",
        hour_start=None if starts is None or starts.hasnans else starts,
        files=(path,),
        section=section,
        source=file,
        row_of=row_of,
        utc_offset_h=offset_h,
        repaired=repaired | (row_of < 0),
    )


def _heights(stated: pd.Series, file: WeatherFile, section: WeatherSection, roughness_m: float) -> pd.Series:
    if listed := file.height_by_roughness_m:
        stated = stated.fillna(listed[min(listed, key=lambda z0: abs(np.log(z0 / roughness_m)))])
    if section.height_m and stated.notna().any() and not (stated == section.height_m).any():
        warn(f"{file.path}: gives the wind at {stated.median():g} m, which is used instead of `height_m`.")
    if section.height_m is None and stated.isna().all() and file.format in ("JMA", "GRAL", "AKTerm"):
        warn(f"{file.path}: does not give the anemometer's height; 10 m is assumed. Set `height_m`.")
    return stated.fillna(
        section.height_m or (stated.median() if stated.notna().any() else _STANDARD_HEIGHT_M)
    )


def _checked_labels(file: WeatherFile, labels: list[str]) -> pd.Series:
    cases = pd.Series(labels, dtype=str)
    if (cases == "").any():
        raise InputError(f"{file.where(int((cases == '').argmax()))}: the case has no label. Give it one.")
    if cases.duplicated().any():
        row = int(cases.duplicated().argmax())
        raise InputError(
            f'{file.where(row)}: the case "{cases[row]}" is there twice. Give each row its own label.'
        )
    return cases


def _series(
    rows: pd.DataFrame, file: WeatherFile, stamps: Stamps, starts: pd.DatetimeIndex, section: WeatherSection
) -> tuple[pd.DataFrame, pd.DatetimeIndex, np.ndarray]:
    """Rows in time order with their `time`, their starts, and where each of the file's rows went."""
    # A table's stamps stay as they were written, so that other tables join on them.
    times = stamps.times.tz_localize(None) if file.table else starts
    if (moved := timeline.one_year(file, starts, section.year)) is not None:
        times, starts = moved + (times - starts), moved
    kept = timeline.order_rows(file, starts)
    rows, times, starts = rows.iloc[kept].reset_index(drop=True), times[kept], starts[kept]
    row_of = np.full(len(file.lines), -1)
    row_of[kept] = np.arange(len(kept))
    if section.average_to_hours and stamps.step < HOUR:
        row_of[kept], hours = pd.factorize(starts.floor("h"))
        ending = int(bool(file.table) and stamps.ending)
        first = np.unique(row_of[kept], return_index=True)[1]
        times = times[first] - (starts[first] - hours) + (HOUR - stamps.step) * ending
        rows, starts = _hourly_means(rows, row_of[kept]), hours
    rows.insert(0, "time", times)
    return rows, starts, row_of


def _hourly_means(rows: pd.DataFrame, hour: np.ndarray) -> pd.DataFrame:
    """Mean speed, the mean of the directions as unit vectors, and the mean of 1/L."""
    angle = np.radians(rows["wind_from_deg"].mask(rows["calm"]))
    parts = rows.assign(east=np.sin(angle), north=np.cos(angle), obukhov_m=1 / rows["obukhov_m"])
    means = parts.groupby(hour).mean()
    east, north = means.pop("east"), means.pop("north")
    # The hour's spread adds that of the directions within it (Mardia's estimate) to their own.
    between_deg = np.degrees(np.sqrt(-2 * np.log(np.hypot(east, north).clip(0.01, 1))))
    return means.assign(
        wind_from_deg=np.degrees(np.arctan2(east, north)).round(6) % 360,
        sigma_theta_deg=np.hypot(means["sigma_theta_deg"], between_deg).clip(upper=180),
        obukhov_m=1 / means["obukhov_m"],
        stability=np.floor(means["stability"] + 0.5),
        calm=means["calm"] == 1,
    )


def _settle_calms(rows: pd.DataFrame, series: bool) -> None:
    """A calm needs no direction, but the model takes one: that of the last wind, or else north."""
    direction = rows["wind_from_deg"]
    fallback = direction.ffill().fillna(0.0) if series else 0.0
    rows["wind_from_deg"] = direction.mask(rows["calm"] & direction.isna(), fallback)
    rows["wind_speed_m_s"] = rows["wind_speed_m_s"].mask(rows["calm"] & rows["wind_speed_m_s"].isna(), 0.0)


def _report_missing(rows: pd.DataFrame, file: WeatherFile, strict: bool) -> None:
    missing = rows["missing"]
    if not missing.any():
        return
    if file.labels is None:
        if strict and missing.all():
            raise InputError(
                f"{file.path}: no hour has both a wind speed and a direction. Check those columns."
            )
        warn(f"{file.path}: {missing.sum()} of {len(rows)} hours are missing a wind speed or direction.")
        return
    row = int(missing.argmax())
    lack = next(
        (
            f"no {name}. Fill it in, or delete the row."
            for name in ("wind_speed_m_s", "wind_from_deg")
            if np.isnan(rows[name][row])
        ),
        "no stability. Give it obukhov_m, stability (A to G), a time or radiation_w_m2, "
        "or set `stability` in [weather].",
    )
    message = f'{file.where(row)}: case "{rows["case"][row]}" has {lack}'
    if strict:
        raise InputError(message)
    warn(message)
