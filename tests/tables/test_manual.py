"""The examples on the pages of weather files and tables are read as the pages say."""

import re
import tomllib
from pathlib import Path

import pytest
from pydantic import TypeAdapter

from jhmodel.case.series.rows import Varying
from jhmodel.case.weather.table import WeatherSection

DOCS = Path(__file__).parents[2] / "docs"
PAGE = "".join((DOCS / name).read_text(encoding="utf-8") for name in ("weather.md", "tables.md"))


def examples(heading, language):
    section = re.split(r"\n#{1,3} ", PAGE.partition(f"# {heading}\n")[2])[0]
    return re.findall(rf"```{language}\n(.*?)```", section, re.DOTALL)


def test_the_weather_formats_give_the_same_hour(weather):
    tables = [weather(text, utc_offset_h=1) for text in examples("Other formats", "text")]
    assert [table.source.format for table in tables] == ["AERMET", "GRAL", "AKTerm", "ISD-Lite", "JMA"]
    for table in tables:
        assert table.labels == ["2024-06-01 00:00"]
        assert table.rows["wind_speed_m_s"][0] == pytest.approx(2.9)
        assert table.rows["wind_from_deg"][0] == pytest.approx(250, abs=2.5)


def test_own_tables(weather):
    assert [weather(text).key for text in examples("Your own table", "csv")] == ["case", "time"]


def test_settings():
    def settings(heading):
        return tomllib.loads(examples(heading, "toml")[0])

    assert len(WeatherSection(**settings("Your own table")["weather"]).column_map()) == 4
    values = settings("Values that vary") | {
        "total": settings("A daily total")["tunnel"]["traffic"]["vehicles_per_hour"]
    }
    assert len(TypeAdapter(dict[str, Varying]).validate_python(values)) == 6
