"""Weather files of every supported format, recognised by their content."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from jhmodel.errors import InputError
from jhmodel.readers.table import parse_table
from jhmodel.readers.table.workbook import is_workbook
from jhmodel.readers.text import decode, read_bytes
from jhmodel.readers.traffic import count_columns
from jhmodel.readers.weather import jma, stations, typical
from jhmodel.readers.weather.columns import EXPECTED, find_column, from_table
from jhmodel.readers.weather.record import WeatherFile, WeatherSettings

_HEAD_CHARACTERS = 20_000
_ANY_ROUGHNESS_M = 0.1  # where a file is only recognised

_Reader = Callable[[str, Path], WeatherFile]


def read_weather(
    path: Path, settings: WeatherSettings, *, encoding: str | None = None, **options: Any
) -> WeatherFile:
    """Read a weather file. The `options` are those of `read_table`, and apply to tables."""
    content, reader = _recognise(path, encoding, settings.roughness_m)
    if reader and isinstance(content, str) and not settings.columns:
        return reader(content, path)
    expect = [*EXPECTED, *(name for names, _ in settings.columns.values() for name in names)]
    return from_table(parse_table(content, path, expect=expect, **options), settings.columns)


def looks_like_weather(path: Path, *, encoding: str | None = None, **options: Any) -> bool:
    """Whether a file is in a weather format, or is a table with wind."""
    content, reader = _recognise(path, encoding, _ANY_ROUGHNESS_M)
    if reader:
        return True
    table = parse_table(content, path, expect=EXPECTED, **options)
    wind = [find_column(table, name) for name in ("wind_speed_m_s", "wind_from_deg")]
    return all(wind) or (any(wind) and not any(count_columns(table)) and not table.find("receptor", "dd"))


def _recognise(path: Path, encoding: str | None, roughness_m: float) -> tuple[str | bytes, _Reader | None]:
    data = read_bytes(path)
    if is_workbook(data):
        return data, None
    text = decode(data, path, encoding or jma.encoding_of(data))
    head = text[:_HEAD_CHARACTERS]
    read_gral = partial(stations.read_gral, roughness_m=roughness_m)
    formats: tuple[tuple[re.Pattern[str], _Reader], ...] = (
        (typical.EPW, typical.read_epw),
        (typical.TMY3, typical.read_tmy3),
        (jma.SIGNATURE, jma.read_jma),
        (stations.AERMET, stations.read_aermet),
        (stations.AKTERM, partial(stations.read_akterm, roughness_m=roughness_m)),
        (stations.ISD_LITE, stations.read_isd_lite),
        (stations.GRAL, read_gral),
    )
    reader = next((reader for mark, reader in formats if mark.search(head)), None)
    # Under a line of text, GRAL's records look like any table, so only there the file's name must tell.
    if reader is None and path.suffix.lower() == ".met" and stations.GRAL_RECORD.search(head):
        return text, None if _names_wind(text, path) else read_gral
    return text, reader


def _names_wind(text: str, path: Path) -> bool:
    try:
        table = parse_table(text, path, expect=EXPECTED)
    except InputError:
        return False
    return all(find_column(table, name) for name in ("wind_speed_m_s", "wind_from_deg"))
