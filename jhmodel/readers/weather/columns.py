"""Weather in a plain table: the names and units by which its columns are known."""

import re
from dataclasses import dataclass

import numpy as np

from jhmodel.errors import InputError, warn
from jhmodel.readers.stamps import TIME_NAMES, Stamps, find_stamps
from jhmodel.readers.table import Table, normalise
from jhmodel.readers.table.layout import split_unit, squash
from jhmodel.readers.table.numbers import MISSING_CODES
from jhmodel.readers.weather.record import (
    CLASSES,
    KNOT_M_S,
    ZERO_CELSIUS_K,
    ColumnMap,
    WeatherFile,
    blank_invalid_hours,
)

Units = dict[str, tuple[float, float]]  # spellings: (factor, offset) to our unit

_SPEED: Units = {
    "m/s|ms-1|m/sec|mps": (1, 0),
    "km/h|km/hr|kph": (1 / 3.6, 0),
    "knots|knot|kn|kt|kts": (KNOT_M_S, 0),
    "mph|mi/h": (0.44704, 0),
    "cm/s": (0.01, 0),
    "0.1 m/s": (0.1, 0),
}
_ANGLE: Units = {"deg|degree|degrees|grad|deg N|deg true": (1, 0), "10 deg|10s deg": (10, 0)}
_LENGTH: Units = {"m|metres|meters": (1, 0), "km": (1000, 0), "ft|feet": (0.3048, 0)}
_TEMPERATURE: Units = {
    "K|kelvin": (1, 0),
    "C|deg C|celsius": (1, ZERO_CELSIUS_K),
    "F|deg F|fahrenheit": (5 / 9, ZERO_CELSIUS_K - 32 * 5 / 9),
}
_COVER: Units = {
    "fraction|0-1": (1, 0),
    "oktas|okta|octas": (1 / 8, 0),
    "tenths": (0.1, 0),
    "%|pct": (0.01, 0),
}
_FLUX: Units = {
    "W/m2|Wm-2|Wh/m2": (1, 0),
    "kW/m2": (1000, 0),
    "MJ/m2": (1e6 / 3600, 0),
    "J/cm2": (1e4 / 3600, 0),
}


@dataclass(frozen=True)
class Quantity:
    """A column's other names, its units with ours first, and the values that it can take."""

    stems: str
    units: Units
    low: float
    high: float


QUANTITIES = {
    "wind_speed_m_s": Quantity(
        "wind_speed ws wspd wind_spd ff wind_velocity windgeschwindigkeit 風速", _SPEED, 0, 75
    ),
    "wind_from_deg": Quantity(
        "wind_from wind_direction wind_from_direction wind_dir wd wdir dd windrichtung 風向", _ANGLE, 0, 360
    ),
    "height_m": Quantity("wind_height anemometer_height", _LENGTH, 0.1, 500),
    "obukhov_m": Quantity("obukhov obukhov_length monin_obukhov_length lmo", _LENGTH, -np.inf, np.inf),
    "stability": Quantity("stability_class pasquill pasquill_class pg_class", {}, 1, 7),
    "ustar_m_s": Quantity("ustar friction_velocity", _SPEED, 0, 5),
    "sigma_theta_deg": Quantity("sigma_theta", _ANGLE, 0, 180),
    "mixing_height_m": Quantity("mixing_height boundary_layer_height blh zi", _LENGTH, 1, 10_000),
    "temperature_k": Quantity(
        "temperature air_temperature air_temp temp_air temp t2m 気温", _TEMPERATURE, 180, 335
    ),
    "cloud_fraction": Quantity("cloud cloud_cover total_cloud_cover clouds cl tcc", _COVER, 0, 1),
    "ceiling_m": Quantity("ceiling ceiling_height ceil_hgt", _LENGTH, 0, np.inf),
    "radiation_w_m2": Quantity(
        "radiation global_radiation solar_radiation shortwave_radiation ghi", _FLUX, -50, 1500
    ),
}
EXPECTED = (
    "case",
    *TIME_NAMES,
    *QUANTITIES,
    *(stem for q in QUANTITIES.values() for stem in q.stems.split()),
)

_WIND = ("wind_speed_m_s", "wind_from_deg")
CASE_NAMES = ("case", "run", "situation", "scenario", "label", "name", "id")
_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_SPELLINGS: tuple[dict[str, str], ...] = (
    {},
    {"e": "o"},  # German
    {"n": "北", "e": "東", "s": "南", "w": "西"},
    {"n": "north", "e": "east", "s": "south", "w": "west"},
    {"n": "north-", "e": "east-", "s": "south-", "w": "west-"},
)
COMPASS = {
    "".join(spelling.get(letter, letter) for letter in point).rstrip("-"): 22.5 * index
    for spelling in _SPELLINGS
    for index, point in enumerate(_POINTS.split())
}
CALM_WORDS = ("calm", "c", "静穏")
DIRECTION_WORDS = COMPASS | dict.fromkeys((*CALM_WORDS, "vrb", "var", "variable"), np.nan)
_CLASS_WORDS = {letter: float(number) for number, letter in enumerate(CLASSES.lower(), 1)}
_HALF_CLASSES = {
    f"{a}{joint}{b}": _CLASS_WORDS[b]
    for a, b in zip("abcdef", "bcdefg", strict=True)
    for joint in ("", "-", "/")
}


def unit_conversion(name: str, unit: str) -> tuple[float, float] | None:
    """The factor and offset that take a quantity from this unit to ours."""
    for spellings, conversion in QUANTITIES[name].units.items():
        if squash(unit) in map(squash, spellings.split("|")):
            return conversion
    return None


def unit_names(name: str) -> str:
    """The units that a quantity may be given in, for a message."""
    return ", ".join(spellings.split("|")[0] for spellings in QUANTITIES[name].units)


def find_column(table: Table, name: str) -> tuple[str, str, float | None] | None:
    """The column that holds a quantity, its unit ("" if not stated) and any height in its name."""
    if column := table.find(name):
        stated = table.units[column]
        if unit_conversion(name, stated) not in (None, (1, 0)):
            raise InputError(
                f'{table.path}: the column {name} is also said to be in "{stated}". Correct one.'
            )
        return column, "ours", None
    for stem in QUANTITIES[name].stems.split():
        pattern = re.compile(rf"{stem.replace('_', '_?')}(?:_?(?:at_)?(\d+)_?m)?(?:_(.+))?")
        for column in table.columns:
            for text in (column, normalise(split_unit(table.headers[column])[0])):
                match = pattern.fullmatch(text)
                if match and (not match[2] or unit_conversion(name, match[2])):
                    return column, match[2] or table.units[column], float(match[1]) if match[1] else None
    return None


def from_table(table: Table, mapping: ColumnMap) -> WeatherFile:
    """Take from a table the columns that are mapped or known by name."""
    labels, stamps = _keys(table, mapping)
    values: dict[str, np.ndarray] = {}
    calm = np.zeros(len(table), dtype=bool)
    for name in QUANTITIES:
        found = _mapped(table, name, mapping) if name in mapping else find_column(table, name)
        if found and stamps and found[0] in stamps.columns:
            found = None  # "dd" is a day here, not a direction
        if not found and name in _WIND:
            raise InputError(
                f'{table.path}: has no column "{name}" (it has: {", ".join(table.columns[:30])}). '
                f'Rename one, or map it in [weather]: columns.{name} = "its name".'
            )
        if not found:
            continue
        column, unit, height_m = found
        try:
            values[name] = _values(table, name, column, unit)
        except InputError as error:
            if name in (*_WIND, *mapping) or unit == "ours":
                raise
            warn(f"{error} The column is not used as {name}.")  # we only guessed at its meaning
        if name in _WIND:
            calm |= table.text(column).str.casefold().isin(CALM_WORDS).to_numpy()
        if name == "wind_speed_m_s" and height_m:
            values["height_m"] = np.full(len(table), height_m)
    blank_invalid_hours(values)
    return WeatherFile(table.path, "table", table.lines, values, stamps, labels, calm, table=table)


def _mapped(table: Table, name: str, mapping: ColumnMap) -> tuple[str, str, None] | None:
    (header, *_), unit = mapping[name]
    if not header:
        return None
    column = table.named(header)
    words = column.split("_")
    tails = ("_".join(words[start:]) for start in range(1, len(words)))
    in_name = next((tail for tail in tails if unit_conversion(name, tail)), "")
    return column, unit or table.units[column] or in_name, None


def _keys(table: Table, mapping: ColumnMap) -> tuple[list[str] | None, Stamps | None]:
    """Rows are cases if a column is named so, else hours if they have times, else cases again."""
    column = table.require(mapping["case"][0][0]) if "case" in mapping else table.find("case")
    try:
        stamps = find_stamps(table, mapping["time"][0] if "time" in mapping else ())
    except InputError as error:
        if not column or "time" in mapping:
            raise
        warn(f"{error} The cases are read without their times.")
        stamps = None
    if not column and (stamps is None or stamps.dates_only):
        column = table.find(*CASE_NAMES)
    if column:
        return list(table.text(column)), None if stamps is None or stamps.dates_only else stamps
    if stamps:
        return None, stamps
    if time := table.find("time", "date"):
        raise InputError(
            f'{table.where(0, time)}: "{table.text(time)[0]}" is not a date and time. Write it like '
            '2024-03-31 14:00, or name the column "case" if it holds labels.'
        )
    warn(f'{table.path}: has no column "case" or "time", so its rows are cases numbered from 1.')
    return [str(row + 1) for row in range(len(table))], None


def _values(table: Table, name: str, column: str, unit: str) -> np.ndarray:
    if name == "stability":
        return _classes(table, column)
    words = {
        "wind_speed_m_s": dict.fromkeys(CALM_WORDS, 0.0),
        "wind_from_deg": DIRECTION_WORDS,
        "obukhov_m": {"neutral": np.inf},
    }
    values = table.numbers(column, words=words.get(name), infinite=name in ("obukhov_m", "ceiling_m"))
    if unit == "ours":
        return values
    unit = unit.strip("-") or _assumed_unit(table, name, column, values)
    conversion = unit_conversion(name, unit)
    if conversion is None:
        raise InputError(
            f'{table.path}, column {table.headers[column]}: unknown unit "{unit}". State it in [weather]: '
            f'columns.{name} = {{ column = "{table.headers[column]}", unit = "..." }}, '
            f"with one of {unit_names(name)}."
        )
    # A code keeps its value, so that it is still known for one after the change of unit.
    coded = np.isin(values, (*MISSING_CODES, 999, 999.9, 9999) if name == "wind_speed_m_s" else MISSING_CODES)
    return np.where(coded, values, values * conversion[0] + conversion[1])


def _assumed_unit(table: Table, name: str, column: str, values: np.ndarray) -> str:
    known = values[np.isfinite(values) & (values > -90) & (values < 900)]
    top = np.percentile(known, 99) if len(known) else 0
    unit = unit_names(name).split(", ")[0]
    if name == "temperature_k":
        unit = "K" if top > 150 else "F" if top > 55 else "C"
    elif name == "cloud_fraction":
        unit = "%" if top > 10 else "tenths" if top > 9 else "oktas" if top > 1 or column == "cl" else unit
    elif name != "wind_speed_m_s" or column == "ws":  # openair defines ws as m/s
        return unit
    warn(f"{table.path}: column {table.headers[column]} has no unit; read as {unit}. Set it in `columns`.")
    return unit


def _classes(table: Table, column: str) -> np.ndarray:
    try:
        classes = table.numbers(column, words=_CLASS_WORDS | _HALF_CLASSES | {"neutral": 4.0})
    except InputError as error:
        place = str(error).split(" is not a")[0]
        raise InputError(f"{place} is not a stability class. Write a letter from A to G.") from None
    text = table.text(column).str.casefold()
    if text.isin(_HALF_CLASSES).any():
        warn(f"{table.path}: a class between two, such as A-B, is read as the more stable of them.")
    if text.str.match(r"\d").any():
        warn(f"{table.path}: stability numbers are read as 1 = A (very unstable) to 7 = G (very stable).")
    return classes
