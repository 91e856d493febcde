"""Real files, against facts that were computed without this package."""

import json

import numpy as np
import pytest

from jhmodel.case.series.rows import Rows
from jhmodel.case.series.varying import Column
from jhmodel.errors import InputError
from jhmodel.inspection.tables import describe

NORTRIP = "traffic/NORTRIP_input_data_example_"


@pytest.mark.parametrize(
    ("name", "form", "hours", "calm", "no_speed", "mean"),
    [
        ("weather-aermet/ANCH-99.SFC", "AERMET", 8760, 1337, 10, 3.33),
        ("weather-aermet/LOVETT.SFC", "AERMET", 8784, 0, 66, 2.11),
        ("weather-akterm/example.akterm", "AKTerm", 8784, 0, 0, 4.77),
        ("weather-epw/chicago.epw", "EPW", 8760, 309, 0, 4.56),
        ("weather-gral/Meteo.met", "GRAL", 24, 0, 0, 1.45),
        ("weather-gral/MeteoExample.met", "GRAL", 744, 56, 0, 1.48),
        ("weather-isd-lite/011080-99999-2015", "ISD-Lite", 8608, 0, 12, 5.89),
        ("weather-jma/tsujido_hourly.csv", "JMA", 14208, 33, 0, 3.08),
        ("weather-openair/mydata.csv", "table", 65533, 37, 626 + 6, 4.49),  # six speeds are negative
        ("weather-tmy3/723170TYA.CSV", "TMY3", 8760, 1050, 0, 3.05),
        (NORTRIP + "meteorology.txt", "table", 8760, 1, 36, 3.81),
    ],
)
def test_weather(shared, name, form, hours, calm, no_speed, mean):
    facts, weather = describe(shared / "samples" / name)
    found = [facts[key] for key in ("format", "hours", "calm_hours", "missing_speed_hours")]
    assert found == [form, hours, calm, no_speed]
    assert facts["mean_wind_speed_m_s"] == pytest.approx(mean, abs=0.005)
    assert json.loads(json.dumps(facts, allow_nan=False)) == facts
    assert facts["absent_hours"] == (8760 - 8608 if form == "ISD-Lite" else 0)
    usable = weather.rows[~weather.rows["missing"]]
    assert np.isfinite(usable[["wind_speed_m_s", "wind_from_deg", "height_m"]]).all(axis=None)
    assert (usable["obukhov_m"].notna() | usable["stability"].notna()).all()


@pytest.mark.parametrize(("name", "direction", "obukhov"), [("ANCH-99", 470, 1347), ("LOVETT", 66, 98)])
def test_aermet_missing_codes(shared, name, direction, obukhov):
    facts, weather = describe(shared / "samples" / "weather-aermet" / f"{name}.SFC")
    assert facts["missing_direction_hours"] == direction
    assert weather.rows["obukhov_m"].isna().sum() == obukhov


def test_daily_jma_download_is_refused(shared):
    with pytest.raises(InputError, match=r"daily.*hourly"):
        describe(shared / "samples/weather-jma/tokyo_daily.csv")


def test_traffic(shared):
    metro, _ = describe(shared / "samples/traffic/Metro_Interstate_Traffic_Volume.csv")
    assert (metro["kind"], metro["rows"], metro["hours"]) == ("traffic", 48204, 40575)
    assert (metro["first"], metro["last"]) == ("2012-10-02 09:00", "2018-09-30 23:00")
    assert round(metro["mean_vehicles_per_hour"]) == 3291
    street, _ = describe(shared / "samples" / f"{NORTRIP}traffic.txt")
    assert (street["hours"], street["missing_hours"], round(street["mean_vehicles_per_day"])) == (
        8760,
        0,
        22489,
    )
    assert street["heavy_fraction"] == pytest.approx(0.03, abs=5e-4)


def test_series_match_the_weathers_hours(shared):
    _, weather = describe(shared / "samples" / f"{NORTRIP}meteorology.txt")
    rows = Rows(weather, shared / "samples")
    nox = rows.resolve(Column(file=f"{NORTRIP}airquality.txt", column="NOX_obs"), "key")
    assert (np.isnan(nox).sum(), round(np.nanmean(nox), 1)) == (43, 105.4)
    background = rows.resolve(
        Column(file=f"{NORTRIP}airquality.txt", column="NOX_background (ug/m^3)"), "key"
    )
    assert round(np.nanmean(background), 1) == 15.6


def test_a_typical_year_meets_a_counted_one(shared):
    _, weather = describe(shared / "samples/weather-epw/chicago.epw", year=2017)
    counts = Column(file="traffic/Metro_Interstate_Traffic_Volume.csv", column="traffic_volume")
    assert np.isfinite(Rows(weather, shared / "samples").resolve(counts, "key")).sum() == 8713
