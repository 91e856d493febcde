"""Which of a weather file's values can be used, and the stability of rows that state none."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from jhmodel.case.weather.stability import radiation_class, sun, turner_class
from jhmodel.errors import InputError, warn
from jhmodel.readers.table.numbers import MISSING_CODES
from jhmodel.readers.weather.columns import QUANTITIES, unit_names
from jhmodel.readers.weather.record import WeatherFile

_HIGH_CODES = (99, 99.9, 99.99, 990, 999, 999.9, 9999, 99999)  # missing, where too high to be a value
_OBUKHOV_CODES = (-999, -9999, -99999)
_CLOUD_REACH = pd.Timedelta(hours=3)  # many stations report cloud only every third or sixth hour
_ASSUMED_CLOUD = 0.5
_ASSUMED_LATITUDE = 45.0
_DAYLIGHT_W_M2 = 50.0  # about what a sun one hour up gives; our choice
_EQUINOX = pd.Timestamp("2001-03-21")


def screen(
    file: WeatherFile, missing_values: Collection[float], strict: bool
) -> tuple[pd.DataFrame, np.ndarray]:
    """Every quantity, with NaN for codes and impossible values, and which rows had the latter.

    An impossible value is an error if `strict`, or if most of its column is, as in a wrong unit.
    """
    columns = {name: file.values.get(name, np.full(len(file.lines), np.nan)) for name in QUANTITIES}
    repaired = np.zeros(len(file.lines), dtype=bool)
    for name, values in columns.items():
        quantity = QUANTITIES[name]
        wrong = (values < quantity.low) | (values > quantity.high)
        coded = wrong & np.isin(values, (*MISSING_CODES, *_HIGH_CODES))
        if name == "obukhov_m":
            wrong = values == 0
            coded = np.isin(values, _OBUKHOV_CODES) & (file.labels is None)
        elif name == "stability":
            wrong |= values % 1 > 0
        if coded.any():
            warn(f"{file.path}: {name} of {values[coded][0]:g} is read as missing ({_rows(coded)}).")
        coded |= np.isin(values, list(missing_values)) | ((values == 0) & (name == "ustar_m_s"))
        wrong &= ~coded
        if wrong.any():
            _report(
                file, name, values, wrong, strict or wrong.sum() > (np.isfinite(values) & ~coded).sum() / 2
            )
        repaired |= wrong
        columns[name] = np.where(wrong | coded, np.nan, values)
    return pd.DataFrame(columns), repaired


def _rows(chosen: np.ndarray) -> str:
    return "1 row" if chosen.sum() == 1 else f"{chosen.sum()} rows"


def _report(file: WeatherFile, name: str, values: np.ndarray, wrong: np.ndarray, refuse: bool) -> None:
    quantity, row = QUANTITIES[name], int(wrong.argmax())
    rules = {"obukhov_m": "cannot be zero (neutral is inf)", "stability": "must be a class from A to G"}
    rule = rules.get(name, f"must be from {quantity.low:g} to {quantity.high:g}")
    negative = "negative, " if values[row] < 0 <= quantity.low else ""
    problem = f"{file.where(row)}: {name} is {negative}{values[row]:g}, but {rule}"
    if not refuse:
        warn(f"{problem}. Read as missing ({_rows(wrong)}).")
        return
    other_unit = (
        f", or give its unit ({unit_names(name)}) in `columns`" if quantity.units and not negative else ""
    )
    raise InputError(f"{problem}. Correct it{other_unit}.")


def derive_classes(
    rows: pd.DataFrame,
    needed: np.ndarray,
    middles: pd.DatetimeIndex,
    location: tuple[float, float] | None,
    utc_offset_h: float | None,
    roughness_m: float,
    assumed_cloud: float | None,
    path: object,
) -> np.ndarray:
    """Classes of the `needed` rows, whose middles are in local standard time. Says what was assumed."""
    cloud = _nearest_cloud(rows["cloud_fraction"].to_numpy(), middles)[needed]
    rows, middles = rows[needed], middles[needed]
    wind = _wind_at_10_m(rows, roughness_m)
    ceiling, radiation = rows["ceiling_m"].to_numpy(), rows["radiation_w_m2"].to_numpy()
    notes = []
    if location is None:
        elevation, day = sun(_EQUINOX + (middles - middles.normalize()), _ASSUMED_LATITUDE, 0)
        notes.append(
            f"With no location, the sun is assumed as at latitude {_ASSUMED_LATITUDE:g} at the equinox; "
            "set `latitude_deg` and `longitude_deg` in [weather]."
        )
    else:
        if utc_offset_h is None:
            utc_offset_h = round(location[1] / 15)
            notes.append(f"The clock is assumed to be UTC{utc_offset_h:+d}; set `utc_offset_h` if it is not.")
        elevation, day = sun(middles - pd.Timedelta(hours=utc_offset_h), *location)
    if location is None:
        day = np.where(np.isnan(radiation), day, radiation > _DAYLIGHT_W_M2)
    by_radiation = day & ~np.isnan(radiation) & np.isnan(cloud + ceiling)
    cloud, cloud_notes = _filled_cloud(cloud, ~by_radiation, assumed_cloud)
    _announce(by_radiation, notes + cloud_notes, path)
    turner = turner_class(wind, elevation, day, cloud, ceiling)
    return np.where(by_radiation, radiation_class(wind, radiation), turner)


def classes_without_time(
    rows: pd.DataFrame, roughness_m: float, assumed_cloud: float | None, path: object
) -> np.ndarray:
    """Classes of cases that have no time, but whose radiation tells day from night."""
    wind, radiation = _wind_at_10_m(rows, roughness_m), rows["radiation_w_m2"].to_numpy()
    day, cloud = radiation > _DAYLIGHT_W_M2, rows["cloud_fraction"].to_numpy()
    cloud, notes = _filled_cloud(cloud, ~day, assumed_cloud)
    _announce(day, notes, path)
    no_sun = np.zeros(len(rows))
    at_night = turner_class(wind, no_sun, no_sun > 0, cloud, rows["ceiling_m"].to_numpy())
    return np.where(day, radiation_class(wind, radiation), at_night)


def _wind_at_10_m(rows: pd.DataFrame, roughness_m: float) -> np.ndarray:
    """The neutral logarithmic profile is enough to place the wind in the keys' broad bands."""
    to_10_m = np.log1p(10 / roughness_m) / np.log1p(rows["height_m"].to_numpy() / roughness_m)
    return rows["wind_speed_m_s"].to_numpy() * to_10_m


def _filled_cloud(cloud: np.ndarray, used: np.ndarray, assumed: float | None) -> tuple[np.ndarray, list[str]]:
    fill, guessed = _ASSUMED_CLOUD if assumed is None else assumed, np.isnan(cloud) & used
    note = f"Cloud is unknown in {_rows(guessed)}; a `cloud_fraction` of {fill:g} is assumed."
    return np.nan_to_num(cloud, nan=fill), [note] if guessed.any() else []


def _announce(by_radiation: np.ndarray, notes: list[str], path: object) -> None:
    methods = {"Turner's method": ~by_radiation, "the solar radiation method": by_radiation}
    used = " and ".join(
        f"by {method} in {_rows(chosen)}" for method, chosen in methods.items() if chosen.any()
    )
    warn(" ".join([f"{path}: stability is derived {used}.", *notes]))


def _nearest_cloud(cloud: np.ndarray, times: pd.DatetimeIndex) -> np.ndarray:
    seen = pd.Series(cloud, index=times)[times.notna()].dropna().groupby(level=0).first()
    if seen.empty:
        return cloud
    near = seen.reindex(times.fillna(seen.index[0]), method="nearest", tolerance=_CLOUD_REACH).to_numpy()
    return np.where(np.isnan(cloud), near, cloud)
