"""The scores against tables worked on paper, scipy, and EPA's RLINE on the Idaho Falls data."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import jhmodel
from jhmodel.evaluation.scoring import acceptance, measures


def evaluate(x, y, run=None, **options):
    keys = {"case": np.arange(len(x)) if run is None else run, "receptor": np.arange(len(x))}
    return jhmodel.evaluate(pd.DataFrame(keys | {"value": y}), pd.DataFrame(keys | {"value": x}), **options)


def campaign(runs=30, samplers=8, seed=1):
    """Synthetic pairs whose error is mostly shared within a run."""
    random = np.random.default_rng(seed)
    run = np.arange(runs).repeat(samplers)
    x = random.lognormal(3, 1, len(run))
    return x, x * random.lognormal(0, 0.6, runs)[run] * random.lognormal(0, 0.1, len(run)), run


def test_worked_table():
    scores = evaluate([1, 2, 4, 8], [2, 2, 2, 16]).scores
    # Sums: x 15, y 22, xx 85, yy 268, xy 142, (y - x)^2 69, |y - x| 11. The ratios x/y are 1/2, 1, 2, 1/2.
    expected = {
        "n": 4,
        "rmse": math.sqrt(69 / 4),
        "r": 59.5 / math.sqrt(28.75 * 147),
        "slope": 59.5 / 28.75,
        "intercept": 5.5 - 3.75 * 59.5 / 28.75,
        "fac2": 3 / 4,
        "fb": 14 / 37,
        "nmse": 17.25 / (3.75 * 5.5),
        "mg": 0.5**0.25,
        "vg": math.exp(0.75 * math.log(2) ** 2),
        "nad": 11 / 37,
    }
    assert scores[list(expected)].to_dict() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("x", "y", "inside"),
    [
        (5, 10, 1),
        (np.nextafter(5, 0), 10, 0),
        (20, 10, 0),
        (np.nextafter(20, 0), 10, 1),
        (0, 0, 0),
        (1, 0, 0),
    ],
)
def test_factor_two_is_half_open_as_printed(x, y, inside):
    assert evaluate([x], [y]).scores["fac2"] == inside


@pytest.mark.parametrize("offset", [0, 1e8])
def test_agrees_with_scipy(offset):
    x, y, run = campaign()
    x, y = x + offset, y + offset
    scores, line = evaluate(x, y, run).scores, stats.linregress(x, y)
    assert scores["r"] == pytest.approx(stats.pearsonr(x, y).statistic, rel=1e-9)
    assert (scores["slope"], scores["intercept"]) == pytest.approx((line.slope, line.intercept), rel=1e-9)
    assert scores["rmse"] == pytest.approx(stats.pmean(abs(y - x), 2), rel=1e-9)
    assert scores["mg"] == pytest.approx(stats.gmean(x) / stats.gmean(y), rel=1e-9)


@pytest.mark.parametrize(("runs", "samplers"), [(30, 8), (2 * measures.MOST_BUNDLES, 1)])
def test_intervals_agree_with_scipys_bootstrap_of_whole_runs(runs, samplers):
    x, y, run = campaign(runs, samplers)
    totals = np.bincount(run, x), np.bincount(run, y)

    def fb(a, b, axis):
        return 2 * (b.sum(axis) - a.sum(axis)) / (b.sum(axis) + a.sum(axis))

    low, high = stats.bootstrap(
        totals, fb, paired=True, method="percentile", n_resamples=3000, batch=500, random_state=0
    ).confidence_interval
    ours = evaluate(x, y, run, resamples=3000).intervals.loc["fb"]
    assert list(ours) == pytest.approx([low, high], abs=0.06 * (high - low))


def test_resampling_runs_is_wider_than_resampling_their_samplers():
    x, y, run = campaign()
    runs, samplers = (evaluate(x, y, run, bootstrap_by=by).intervals.loc["mg"] for by in (None, "receptor"))
    assert np.ptp(runs) > 2 * np.ptp(samplers)


def test_the_seed_fixes_the_intervals():
    first, again, other = (evaluate(*campaign(), seed=seed).intervals for seed in (3, 3, 4))
    assert first.equals(again)
    assert not first.equals(other)


def test_a_group_scores_as_it_would_alone():
    x, y, run = campaign(12)
    table = pd.DataFrame({"case": run, "day": 10 - run // 4, "observed": x, "predicted": y})
    groups = jhmodel.evaluate(table, table, by="day").groups
    assert list(groups["day"]) == ["8", "9", "10"]
    alone = evaluate(x[:32], y[:32], run[:32])
    assert groups.iloc[2][alone.scores.index].to_dict() == pytest.approx(alone.scores.to_dict())
    assert groups.iloc[2]["fb_low"] == pytest.approx(alone.intervals.loc["fb", "low"])


@pytest.mark.parametrize(
    ("x", "y", "undefined"),
    [
        ([3], [4], {"r", "slope", "intercept"}),
        ([0.1, 0.1, 0.1], [1, 2, 3], {"r", "slope", "intercept"}),
        ([1, 2, 3], [0.7, 0.7, 0.7], {"r"}),
        ([1, 2, 3], [0, 2, 3], {"mg", "vg"}),
        ([1, 2], [1e-300, 2], {"vg"}),
        ([1, 2], [0, 0], {"r", "nmse", "mg", "vg"}),
        ([0, 0], [0, 0], {"r", "slope", "intercept", "fb", "nmse", "mg", "vg", "nad"}),
    ],
)
def test_what_is_undefined_says_so(x, y, undefined):
    result = evaluate(x, y)
    plain = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert {name for name in measures.LABELS if plain[name] is None} == set(plain["undefined"]) == undefined
    assert all(
        plain["intervals"][name] is None and why in str(result) for name, why in result.undefined.items()
    )


def test_one_run_has_no_intervals():
    result = evaluate([1, 2, 3], [2, 2, 5], ["a"] * 3)
    assert result.intervals.isna().all(axis=None)
    assert "two or more runs" in str(result)


def test_acceptance_limits_are_strict_and_undefined_never_passes():
    verdicts = acceptance.judge(pd.Series({"fb": -0.3, "nmse": np.nan, "fac2": 0.5, "nad": 0.29}))
    rural, urban = (verdicts["verdict"][verdicts["setting"] == name] for name in ("rural", "urban"))
    assert list(rural) == ["failed", "undefined", "failed", "passed"]
    assert (acceptance.overall(rural), acceptance.overall(urban)) == ("failed", "undefined")


values = st.floats(1e-3, 1e6)


@given(st.lists(st.tuples(values, values), min_size=1, max_size=30), st.integers(-40, 40))
def test_symmetries(pairs, power):
    x, y = np.transpose(pairs)
    plain, swapped, scaled = (
        measures.score(a, b, np.arange(len(x)), 0, 0)
        for a, b in ((x, y), (y, x), (x * 2.0**power, y * 2.0**power))
    )
    assert swapped["fb"] == pytest.approx(-plain["fb"])
    assert swapped["mg"] == pytest.approx(1 / plain["mg"])
    assert abs(plain["fb"]) / 2 - 1e-12 <= plain["nad"] <= 1
    for name in ("r", "nmse", "vg", "nad"):
        assert [swapped[name], scaled[name]] == pytest.approx([plain[name]] * 2, nan_ok=True)


def test_rline_on_idaho_falls(cli, shared):
    folder = shared / "field" / "idaho_falls_2008"
    status, out, err = cli(
        "evaluate", folder / "model_output_rline_v1_2.csv", folder / "observations.csv", "--json"
    )
    scores = json.loads(out)
    assert (status, err, scores["n"], scores["runs"]) == (0, "", 109, 16)
    assert [round(scores[name], 2) for name in ("fac2", "fb", "nmse", "r")] == [0.94, -0.40, 1.20, 0.92]
    assert {name: each["verdict"] for name, each in scores["acceptance"].items()} == {
        "rural": "failed",
        "urban": "passed",
    }
    assert scores["dropped"] == [
        {"table": "predicted", "reason": "no observation", "count": 3, "first_line": 2}
    ]
