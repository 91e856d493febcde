"""Each statistic against pandas, written from the wording of the limits."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jhmodel.assessment.compliance import verdict
from jhmodel.assessment.compliance.averaging import Statistic, YearSeries, general_statistics
from jhmodel.assessment.compliance.limits import limit_statistics, load_limit_sets
from jhmodel.assessment.compliance.years import split_years

SETS = ("eu-2008", "eu-2030", "us", "who-2021", "japan")
LIMITS = {
    each.name: each
    for each in limit_statistics(load_limit_sets(SETS, None, ""), ["NO2", "PM10", "PM2.5", "SPM", "CO"])
}


def hours(start, end, value=10.0):
    return pd.Series(value, pd.date_range(start, end, freq="h", inclusive="left"))


def laid(series, number=0):
    """The series as we hold it; its absent hours are missing."""
    year = split_years(series.index)[number]
    return YearSeries(year, series.to_numpy()[year.rows][None], year.rows >= 0)


def judge(series, statistic):
    years = [laid(series, number) for number in range(len(split_years(series.index)))]
    capture = np.array([year.capture(statistic) for year in years])
    value = verdict.judged_value(statistic, np.array([year.value(statistic) for year in years]), capture)
    return value[0], verdict.status(statistic, value, capture)[0]


def by_pandas(series, year, statistic):
    """The statistic's value and its count of exceedances."""
    hourly = series.reindex(hours(f"{year - 1}-12-31", f"{year + 1}").index)

    def daily(values, how):
        days = values.resample("D")
        return days.agg(how).where(days.count() >= statistic.min_hours_per_day)

    running, own = hourly.rolling(8, min_periods=6).mean().loc[str(year)], hourly.loc[str(year)]
    values = {
        "year": lambda: pd.Series(
            [(own.resample("QE").mean() if statistic.mean_of_quarters else own).mean()]
        ),
        "hour": lambda: own,
        "day": lambda: daily(own, "mean"),
        "two-days": lambda: daily(own, "mean").rolling(2).min(),
        "daily-max-hour": lambda: daily(own, "max"),
        "daily-max-8-hours": lambda: daily(running, "max"),
        "fixed-8-hours": lambda: own.resample("8h").mean().where(own.resample("8h").count() >= 6),
    }[statistic.averaging]().dropna()
    ascending = values.sort_values().to_numpy()
    if statistic.nearest_rank:
        value = ascending[(98 * len(values) + 50) // 100 - 1]
    elif statistic.percentile:
        value = ascending[int(statistic.percentile) * len(values) // 100]
    elif statistic.drop_top_percent:
        value = ascending[-1 - (2 * len(values) + 50) // 100]
    else:
        value = values.nlargest(statistic.allowed_exceedances + 1).iloc[-1]
    return value, (values > statistic.threshold_ug_m3).sum()


@pytest.mark.parametrize(("year", "lost"), [(2023, 0), (2024, 0), (2024, 0.2)])
def test_every_statistic_agrees_with_pandas(year, lost):
    random = np.random.default_rng(year)
    shape = hours(f"{year - 1}-12-31", f"{year + 1}")
    shape[:] = random.lognormal(0, 0.8, len(shape)) * (1.2 + np.sin(np.arange(len(shape)) / 50))
    shape.iloc[18:24] = 60  # New Year's Eve reaches into the first running means
    shape = shape[random.random(len(shape)) >= lost]
    for statistic in (*LIMITS.values(), *general_statistics("X")):
        if statistic.averaging == "running-8-hours":
            continue
        series = shape * np.nan_to_num(statistic.limit_ug_m3, nan=1) / 2
        ours, (value, count) = laid(series, 1), by_pandas(series, year, statistic)
        assert ours.value(statistic)[0] == pytest.approx(value, rel=1e-12), statistic.name
        if statistic.limit_set and statistic.averaging != "year":
            assert ours.exceedances(statistic)[0] == count > 0, statistic.name


@pytest.mark.parametrize(("count", "value", "status"), [(18, 200, "met"), (19, 200.5, "exceeded")])
def test_eighteen_hours_above_are_allowed_and_nineteen_are_not(count, value, status):
    series, limit = hours("2023", "2024"), LIMITS["eu-2008_NO2_hour"]
    series.iloc[:40] = 200  # equal to the limit, which is no exceedance
    series.iloc[1000 : 1000 + count] = 200.5
    assert laid(series).exceedances(limit)[0] == count
    assert judge(series, limit) == (value, status)


def test_leap_year_has_its_day():
    series = hours("2024", "2025")
    series["2024-02-29"] = 376
    mean, *_, highest_day = general_statistics("X")
    assert split_years(series.index)[0].hours == 8784
    assert (laid(series).value(mean)[0], laid(series).value(highest_day)[0]) == (11, 376)
    assert laid(series.drop(series["2024-02-29":"2024-02-29"].index)).capture(mean) == pytest.approx(
        365 / 366
    )


@pytest.mark.parametrize(("name", "least"), [("eu-2008_PM10_day", 18), ("japan_SPM_day", 20)])
def test_a_day_one_hour_short_has_no_mean(name, least):
    for valid in (least - 1, least):
        series = hours("2023", "2024")
        series["2023-03-01"] = 500
        series = series.drop(series["2023-03-01"].index[valid:])
        assert laid(series).exceedances(LIMITS[name])[0] == (valid == least)
        assert laid(series).capture(LIMITS[name]) == pytest.approx((364 + (valid == least)) / 365)


def test_ranks_are_those_of_the_rules():
    # 40 CFR 50, Appendix S: the 8th highest of a year. Japan: 7 days are dropped from 325 valid days on.
    assert [LIMITS["us_NO2_daily_max_hour"].rank(days) for days in (1, 50, 51, 350, 351, 366)] == [
        1,
        1,
        2,
        7,
        8,
        8,
    ]
    assert [LIMITS["japan_SPM_day"].rank(days) for days in (324, 325, 365)] == [7, 8, 8]
    assert LIMITS["who-2021_NO2_day"].rank(365) == 4


@given(st.lists(st.integers(0, 30), min_size=24, max_size=48), st.integers(0, 2))
def test_separate_8_hour_means_against_trying_every_choice(values, allowed):
    series = pd.Series(values, pd.date_range("2023-06-01", periods=len(values), freq="h"), float)
    statistic = Statistic("", "CO", "running-8-hours", allowed, limit_ug_m3=15)
    means = series.reindex(hours("2023-06-01", "2023-06-04").index).rolling(8, 6).mean().dropna().to_numpy()

    def most_apart(flags):
        count, hour = 0, 0
        while hour < len(flags):
            count, hour = (count + 1, hour + 8) if flags[hour] else (count, hour + 1)
        return count

    expected = max(level for level in means if most_apart(means >= level) > allowed)
    assert laid(series).value(statistic)[0] == pytest.approx(expected)
    assert laid(series).exceedances(statistic)[0] == most_apart(means > 15 + 1e-9)


def test_too_few_data_give_no_verdict_unless_the_count_is_already_passed():
    series = hours("2023-01", "2023-11", 300)  # 83 % of the year
    assert judge(series, LIMITS["eu-2008_NO2_year"]) == (300, "too few data")
    assert judge(series, LIMITS["eu-2008_NO2_hour"]) == (300, "exceeded")
    assert judge(series / 100, LIMITS["eu-2008_NO2_hour"]) == (3, "too few data")
    assert judge(series, LIMITS["japan_PM2.5_year"])[1] == "exceeded"
    assert judge(series, LIMITS["us_PM2.5_year"])[1] == "too few data"  # its last quarter is short
    value, status = judge(hours("2023-01", "2023-02", 300), LIMITS["eu-2008_PM10_day"])
    assert math.isnan(value) and status == "too few data"  # a month has no 36th day


def test_the_worst_full_year_decides_or_the_worst_three():
    series = hours("2019-12-31 19:00", "2024")
    series[:] = series.index.year.map({2019: 99, 2020: 4, 2021: 12, 2022: 8, 2023: 7})
    assert judge(series, LIMITS["eu-2030_PM2.5_year"]) == (12, "exceeded")
    assert judge(series, LIMITS["us_PM2.5_year"]) == (9, "met")


@pytest.mark.parametrize(
    ("start", "end", "labels"),
    [
        ("2023", "2024", ["2023"]),
        ("2023-04", "2024-04", ["2023-2024"]),
        ("2023-04-01 05:00", "2024-04-01 05:00", ["2023-2024", "2024-2025"]),
        ("2022-12-31 19:00", "2023-12-31 19:00", ["2022", "2023"]),
        ("2021-07", "2023-07", ["2021", "2022", "2023"]),
    ],
)
def test_every_hour_lies_in_one_year(start, end, labels):
    index = hours(start, end).index
    years = split_years(index)
    assert [year.label for year in years] == labels
    rows = np.concatenate([year.rows[-year.hours :] for year in years])
    assert list(rows[rows >= 0]) == list(range(len(index)))
