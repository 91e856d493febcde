from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from jhmodel.case.weather.table import WeatherSection, load_weather
from jhmodel.errors import InputError, InputWarning
from jhmodel.inspection.tables import describe, weather_facts

CASES = "case,wind_speed_m_s,wind_from_deg,stability\n"
HOURS = "time,wind_speed_m_s,wind_from_deg,stability\n"


def hours(*times):
    return HOURS + "".join(f"{time},{speed + 1},90,D\n" for speed, time in enumerate(times))


def starts(table):
    return list(table.hour_start.strftime("%m-%d %H:%M"))


def test_cases_with_extra_columns_and_empty_optional_cells(weather):
    table = weather(
        "run,date,note,wind_speed_2m_m_s,wind_from_deg,obukhov_m,stability,ustar_m_s\n"
        "01,1956-07-03,fine,3,NNE,-28,,0.39\n02,1956-07-05,,0,,,f,\n03,1956-07-06,,2,360,inf,,-999\n"
    )
    rows = table.rows
    assert table.key == "case"
    assert table.labels == ["01", "02", "03"]
    assert list(rows["wind_from_deg"]) == [22.5, 0, 360]
    assert list(rows["height_m"]) == [2, 2, 2]
    assert list(rows["stability"]) == [None, "F", None]
    assert list(rows["calm"]) == [False, True, False]
    np.testing.assert_equal(rows["obukhov_m"].to_numpy(), [-28, np.nan, np.inf])
    np.testing.assert_equal(rows["ustar_m_s"].to_numpy(), [0.39, np.nan, np.nan])
    assert not rows["missing"].any()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("b,-1,90,D", "negative"),
        ("b,,90,D", "no wind_speed_m_s"),
        ("b,-999,90,D", "no wind_speed_m_s"),
        ("b,2,,D", "no wind_from_deg"),
        ("b,2,400,D", "from 0 to 360"),
        ("b,2,90,", "no stability"),
        ("b,2,90,H", "not a stability class"),
        ("a,2,90,D", "twice"),
        (",2,90,D", "no label"),
    ],
)
def test_a_case_that_cannot_be_solved_is_an_error(weather, row, message):
    with pytest.raises(InputError, match=f"line 3.*{message}"):
        weather(f"{CASES}a,2,90,D\n{row}\n")


def test_an_extra_column_with_a_familiar_name_does_not_stop_the_run(weather):
    with pytest.warns(InputWarning, match="not used as cloud_fraction"):
        assert weather("case,ws,wd,stability,clouds\na,2,90,D,overcast\n").labels == ["a"]


def test_such_hours_in_a_series_are_missing_and_counted(weather):
    winds = ["2,90", "-1,90", ",90", "999.9,90", "4,VRB", "calm,", "3,270", "3,270"]
    table = weather(HOURS + "".join(f"2024-01-01 0{h}:00,{wind},D\n" for h, wind in enumerate(winds)))
    assert list(np.flatnonzero(table.rows["missing"])) == [1, 2, 3, 4]
    assert table.rows["wind_from_deg"][5] == 90
    facts = weather_facts(table)
    assert (facts["calm_hours"], facts["missing_hours"], facts["repaired_rows"]) == (1, 4, 1)
    assert facts["mean_wind_speed_m_s"] == pytest.approx(12 / 5)


def test_a_column_in_the_wrong_unit_is_refused(weather):
    with pytest.raises(InputError, match="temperature_k is 12, but must be from 180"):
        weather("time,ws,wd,temperature_k\n2024-01-01 00:00,2,90,12\n2024-01-01 01:00,2,90,13\n")


@pytest.mark.parametrize(
    ("header", "settings"),
    [
        ("Wind speed (km/h),Wind direction,Temp (°C)", {}),
        ("wind_speed_km_h,wd,temperature_c", {}),
        ("wind_speed_10m (km/h),wind_direction_10m (°),temperature_2m (°C)", {}),
        ("ws,wd,temp\n,km/h,deg,°C", {}),
        ("v (km/h),r,t", {"columns": {"wind_speed_m_s": "v", "wind_from_deg": "r", "temperature_k": "t"}}),
        ("v,wd,air_temp", {"columns": {"wind_speed_m_s": {"column": "v", "unit": "km/h"}}}),
    ],
)
def test_names_and_units(weather, header, settings):
    rows = weather(f"date,{header}\n2024-01-01 00:00,36,90,10\n2024-01-01 01:00,18,90,0\n", **settings).rows
    assert list(rows["wind_speed_m_s"]) == pytest.approx([10, 5])
    assert list(rows["temperature_k"]) == pytest.approx([283.15, 273.15])


def test_a_unit_that_is_unknown_or_contradicts_the_name_is_refused(weather):
    with pytest.raises(InputError, match='unknown unit "Bft"'):
        weather("case,wind speed (Bft),wd,stability\na,3,90,D\n")
    with pytest.raises(InputError, match=r"wind_speed_m_s.*km/h"):
        weather(CASES + ",km/h,deg,\na,36,90,D\nb,36,90,D\n")
    with pytest.raises(ValidationError, match="knots"):
        WeatherSection(file="w", columns={"wind_speed_m_s": {"column": "v", "unit": "furlongs"}})


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Date,Time", "31.12.2023,23:00", "31.12.2023,24:00"),
        ("date,hour", "2023-12-31,23", "2023-12-31,24"),
        ("date,hour", "20231231,2300", "20231231,2400"),
        ("year,month,day,hour", "2023,12,31,23", "2023,12,31,24"),
        ("year,month,day,time", "2023,12,31,23:00", "2023,12,31,24:00"),
        ("yyyy,mm,dd,hh", "23,12,31,23", "23,12,31,24"),
        ("end_time", "2023-12-31 23:00", "2024-01-01 00:00"),
    ],
)
def test_hour_ending_stamps_come_back_as_written(weather, header, first, second):
    with pytest.warns(InputWarning, match="end of each hour"):
        table = weather(f"{header},ws,wd,stability\n{first},2,90,D\n{second},2,90,D\n")
    assert table.labels == ["2023-12-31 23:00", "2024-01-01 00:00"]
    assert starts(table) == ["12-31 22:00", "12-31 23:00"]


def test_daylight_saving(weather):
    autumn = hours("2024-10-27 01:00", "2024-10-27 02:00", "2024-10-27 02:00", "2024-10-27 03:00")
    table = weather(autumn, time_zone="Europe/Vienna")
    assert list(table.hour_start.hour) == [0, 1, 2, 3]
    assert table.labels[1:3] == ["2024-10-27 02:00"] * 2
    with pytest.warns(InputWarning, match="line 4: repeats.*time_zone"):
        assert list(weather(autumn).rows["wind_speed_m_s"]) == [1, 2, 4]
    spring = hours("2024-03-31 01:00", "2024-03-31 03:00")
    assert list(weather(spring, time_zone="Europe/Vienna").hour_start.hour) == [1, 2]


def test_utc_goes_to_local_standard_time(weather):
    text = hours("2024-07-01T10:00Z", "2024-07-01T11:00Z")
    with pytest.warns(InputWarning, match=r"UTC\+9, from the longitude"):
        table = weather(text, location=(35, 139))
    assert list(table.hour_start.hour) == [19, 20]
    assert table.labels[0] == "2024-07-01 10:00+00:00"
    assert list(weather(text, utc_offset_h=-5).hour_start.hour) == [5, 6]


def test_order_gaps_and_leap_day(weather):
    table = weather(hours("2024-03-01 00:00", "2024-02-28 23:00", "2024-02-29 00:00"))
    assert list(table.rows["wind_speed_m_s"]) == [2, 3, 1]
    assert weather_facts(table)["absent_hours"] == 23


def test_new_year_is_not_a_typical_year(weather):
    assert list(weather(hours("2023-12-31 23:00", "2024-01-01 00:00")).hour_start.year) == [2023, 2024]


def test_several_stations_are_refused(weather):
    with pytest.raises(InputError, match="one station"):
        weather(hours(*[f"2024-01-01 0{hour}:00" for hour in range(4)] * 2))


def test_short_rows_average_to_hours_across_north(weather):
    text = HOURS + "2024-01-01 00:30,2,350,D\n2024-01-01 01:00,4,20,F\n2024-01-01 01:30,0,,F\n"
    assert len(weather(text).rows) == 3
    table = weather(text, average_to_hours=True, stamp="end")
    assert table.labels == ["2024-01-01 01:00", "2024-01-01 02:00"]
    assert starts(table) == ["01-01 00:00", "01-01 01:00"]
    assert list(table.rows["wind_speed_m_s"]) == [3, 0]
    assert table.rows["wind_from_deg"][0] == pytest.approx(5)
    assert list(table.rows["calm"]) == [False, True]


def test_stability_is_derived_where_none_is_given(weather):
    text = (
        "time,ws,wd,stability,cloud_oktas,radiation_w_m2\n"
        "2024-06-21 00:00,1,90,,0,\n2024-06-21 02:00,1,90,,,\n"
        "2024-06-21 11:00,1,90,,0,\n2024-06-21 12:00,1,90,,8,\n2024-06-21 13:00,1,90,C,8,\n"
        "2024-06-22 12:00,2.5,90,,,700\n2024-06-23 00:00,1,90,,,0\n"
    )
    with pytest.warns(InputWarning, match="Cloud is unknown in 1 row"):
        assert "".join(weather(text, location=(47, 11)).rows["stability"]) == "GGADCBF"
    assert "".join(weather(text, stability="E").rows["stability"]) == "EEEECEE"


def test_the_sun_follows_the_location(weather):
    text = "time,ws,wd\n" + "".join(
        f"{time},1,90\n" for time in pd.date_range("2024-06-21 11:00", periods=2, freq="h")
    )
    assert weather(text, location=(35, 139)).rows["stability"][0] == "A"
    assert weather(text, latitude_deg=-75, longitude_deg=0).rows["stability"][0] == "F"
    with pytest.warns(InputWarning, match="With no location"):
        weather(text)


def test_notes_under_hours_are_left_out_but_a_case_named_mean_is_not(weather):
    notes = "\nws: wind speed\nBy the agency, 2024\n"
    assert len(weather(hours("2024-01-01 00:00", "2024-01-01 01:00") + "Mean,1.5,90,\n" + notes).rows) == 2
    text = "case,ws,wd,obukhov_m,stability\nlow,2,90,50,\nhigh,3,90,-50,\nmean,2.5,90,,D\n"
    assert weather(text).labels == ["low", "high", "mean"]


def test_an_old_workbook():
    table = load_weather(WeatherSection(file="synthetic_wind.xls"), Path(__file__).parent, 0.1)
    assert table.labels == ["2024-03-01 23:00", "2024-03-02 00:00"]
    assert list(table.rows["wind_speed_m_s"]) == [1.125, 2]


def test_a_failed_download_is_not_a_table(write):
    with pytest.raises(InputError, match="no known weather format"):
        describe(write("<html><body>Not found</body>\n</html>\n"))


def test_daily_values_are_refused(weather):
    with pytest.raises(InputError, match="dates but no hours"):
        weather("date,ws,wd\n2024-01-01,2,90\n2024-01-02,2,90\n")


@pytest.mark.parametrize("date", ["45292", "45292.0", "20240101", "2024-01-01 00:00:00"])
@pytest.mark.parametrize(
    "clocks", ["00:00 1:00 12:00", "0 1 12", "0 100 1200", "0 0.041666667 0.5", "0,00000 0,04167 0,50000"]
)
def test_any_date_column_beside_any_clock_column(weather, date, clocks):
    table = weather("date;time;ws;wd\n" + "".join(f"{date};{clock};2;90\n" for clock in clocks.split()))
    assert table.labels == ["2024-01-01 00:00", "2024-01-01 01:00", "2024-01-01 12:00"]


def test_radiation_gives_the_stability_of_cases_without_a_time(weather):
    """Tables 6-4 to 6-7 of the EPA's guidance."""
    rows = "sunny,1.5,90,950,\ndull,4,90,100,\nclear night,1,90,0,0\novercast night,1,90,0,1\n"
    with pytest.warns(InputWarning, match="Turner's method in 2 rows and by the solar radiation method in 2"):
        table = weather("case,ws,wd,radiation_w_m2,cloud_fraction\n" + rows)
    assert list(table.rows["stability"]) == ["A", "D", "G", "D"]
