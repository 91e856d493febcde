"""Each law's form, year, rounding and data coverage, on invented series."""

import numpy as np
import pandas as pd
import pytest

from jhmodel.assessment.compliance import verdict
from jhmodel.assessment.compliance.averaging import YearSeries
from jhmodel.assessment.compliance.limits import limit_statistics, load_limit_sets
from jhmodel.assessment.compliance.yearly_record import YearlyRecord
from jhmodel.assessment.compliance.years import Calendar

SETS = load_limit_sets(["eu-2008", "eu-2030", "us", "japan"], None, "")
LIMITS = {each.name: each for each in limit_statistics(SETS, ["NO2", "PM10", "PM2.5", "SPM", "CO"])}


def hours(start, end, value, *episodes):
    """Each episode is a first day, a last day and their value."""
    series = pd.Series(value, pd.date_range(start, end, freq="h", inclusive="left"), np.float32)
    for first, last, level in episodes:
        series[first:last] = level
    return series.dropna()


def status(name, series):
    """The limit is judged beside another set, whose years are calendar years."""
    limit = LIMITS[name]
    calendar = Calendar.of(series.index, [1, limit.year_start_month])
    record = YearlyRecord([limit], calendar, 1)
    for number, year in enumerate(calendar.years):
        laid = YearSeries(year, series.to_numpy()[year.rows][None], year.rows >= 0)
        record.add(limit.species, number, slice(0, 1), laid, {})
    return verdict.status(limit, record.judged()[0], record.capture[0]).item()


@pytest.mark.parametrize(
    ("end", "episodes", "expected"),
    [
        ("2024", [("2021-01-01", "2021-01-30", 200)], "exceeded"),
        ("2024", [("2021-01-01", "2021-01-02", 300)], "met"),
        ("2024", [("2021-01-01", "2021-01-03", 300)], "met"),
        ("2024", [("2021-01-01", "2021-01-03", 300), ("2023-07-01", "2023-07-01", 155)], "exceeded"),
        ("2025", [("2021-01-01", "2021-01-03", 300), ("2024-07-01", "2024-07-03", 300)], "met"),
        ("2022", [("2021-01-01", "2021-01-01", 300)], "met"),
        ("2022", [("2021-01-01", "2021-01-02", 300)], "exceeded"),
        ("2021-03", [("2021-01-01", "2021-01-03", 300)], "too few data"),
        ("2021-03", [("2021-01-01", "2021-01-04", 300)], "exceeded"),
        ("2024-03", [("2024-01-01", "2024-01-04", 300)], "exceeded"),
    ],
)
def test_us_pm10_averages_the_number_of_exceedances(end, episodes, expected):
    assert status("us_PM10_day", hours("2021", end, 100, *episodes)) == expected


@pytest.mark.parametrize(
    ("name", "level", "fails_from"),
    [
        ("us_PM10_day", 150, 155),
        ("us_PM2.5_year", 9, 9.05),
        ("us_PM2.5_day", 35, 35.5),
        ("us_NO2_year", 53, 53.5),
        ("us_NO2_daily_max_hour", 100, 100.5),
        ("us_CO_running_8_hours", 9, 9.5),
        ("us_CO_hour", 35, 35.5),
    ],
)
def test_us_values_are_rounded_with_halves_upwards(name, level, fails_from):
    edge = LIMITS[name].limit_ug_m3 * fails_from / level
    assert status(name, hours("2021", "2022", edge)) == "exceeded"
    assert status(name, hours("2021", "2022", 0.9999 * edge)) == "met"


def test_us_pm25_weighs_the_quarters_alike():
    series = hours("2021", "2022", 8, ("2021-01", "2021-03", 12.4), ("2021-01-01", "2021-01-22", np.nan))
    assert series.mean() < 9 and status("us_PM2.5_year", series) == "exceeded"


@pytest.mark.parametrize("end", ["2023-04", "2024-04"])
def test_japans_year_holds_a_whole_winter(end):
    winter = [("2022-12-10", "2022-12-15", 150), ("2023-01-10", "2023-01-15", 150)]
    assert status("japan_NO2_day", hours("2022-04", end, 60, *winter)) == "exceeded"
    new_year = ("2022-12-31", "2023-01-01", 150)
    assert status("japan_SPM_two_days", hours("2022-04", end, 30, new_year)) == "exceeded"


def test_a_calendar_year_of_weather_keeps_its_winter_under_japans_limits():
    series = hours("2023", "2024", 60, ("2023-02-01", "2023-02-08", 150))
    assert status("japan_NO2_day", series) == "exceeded"
    assert [year.label for year in Calendar.of(series.index, [4]).years] == ["2023"]


def test_japans_98_percent_value_allows_seven_days_from_326():
    # As the City of Yokohama explains the standard.
    assert [LIMITS["japan_NO2_day"].rank(days) - 1 for days in (325, 326, 365)] == [6, 7, 7]


@pytest.mark.parametrize(
    ("name", "start", "days"),
    [
        ("eu-2008_NO2_year", "2023", 329),  # 90 %
        ("eu-2030_NO2_year", "2023", 311),  # 85 %
        ("us_NO2_year", "2023", 274),  # 75 % of the year, whatever its quarters
        ("japan_NO2_day", "2022-04", 250),
        ("japan_NO2_day", "2023-04", 250),  # with a leap day
    ],
)
def test_the_fewest_days_that_give_a_verdict(name, start, days):
    series = hours(start, "2025", 1)
    assert status(name, series[: 24 * days]) == "met"
    assert status(name, series[: 24 * (days - 1)]) == "too few data"
