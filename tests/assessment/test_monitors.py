"""Verification against monitors, and `evaluate` on an assessment. Every measurement here is synthetic."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import jhmodel
from jhmodel import InputError, InputWarning
from jhmodel.assessment.stored import open_assessment, write_assessment
from jhmodel.assessment.study import prepare
from jhmodel.cli import main
from jhmodel.evaluation.monitors.chart import draw_verification
from jhmodel.evaluation.monitors.verification import stored_verification
from jhmodel.report.csv_tables import write_tables
from tests.assessment.studies import hourly_weather, write_assessed

RECEPTORS = "receptor,x_m,y_m,height_m\nA,40,0,1.5\nB,70,10,1.5\nC,100,-15,1.5\nhouse,60,25,1.5\n"
VENT = (
    '[[point]]\nname = "vent"\nx_m = 0\ny_m = 0\nheight_m = 3\nrelease_g_s = {{ NOx = {}, PM10 = 0.002 }}\n'
)
AIR = 'background_ug_m3 = { NOx = { column = "nox" }, NO2 = 12, PM10 = 10 }\nrange_hours = 0\nmonitors = '
HALF = '\n[[variant]]\nname = "half"\npoint.vent.release_g_s.NOx = 0.01\n'
WEATHER = hourly_weather(72, distinct=3)


def write(folder, tubes, monitors='{ file = "tubes.csv" }', nox_g_s=0.02, more=HALF):
    path = write_assessed(folder, WEATHER, AIR + monitors + more, VENT.format(nox_g_s), receptors=RECEPTORS)
    (folder / "tubes.csv").write_text(tubes, encoding="utf-8")
    return path


def assessed(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return jhmodel.assess(path, workers=1)


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    """A world whose vent emits 1.6 times as much NOx as the cases say."""
    return assessed(write(tmp_path_factory.mktemp("truth"), "receptor,NO2_ug_m3\nA,30\n", nox_g_s=0.032))


@pytest.fixture(scope="module")
def tubes(truth):
    means = truth["mean_ug_m3"].sel(variant="base", receptor=["A", "B", "C"]).to_pandas().T
    return means[["NO2", "PM10"]].add_suffix("_ug_m3").reset_index()


@pytest.fixture(scope="module")
def adjusted(tmp_path_factory, tubes):
    monitors = '{ file = "tubes.csv", adjust_nox = true }'
    return assessed(write(tmp_path_factory.mktemp("adjusted"), tubes.to_csv(index=False), monitors))


def test_without_adjustment_the_monitors_change_nothing(truth):
    verification = stored_verification(truth)
    modelled = truth["mean_ug_m3"].sel(variant="base", species="NO2", receptor="A").item()
    assert not verification.is_adjusted
    assert verification.pairs["modelled_ug_m3"].item() == modelled
    assert verification.scores["bias_ug_m3"].item() == pytest.approx(modelled - 30)
    assert truth["emission_g_s"].sel(variant="base", species="NOx", source="vent") == pytest.approx(0.032)


def test_the_adjustment_finds_the_true_emission_through_the_chemistry(adjusted, truth):
    assert adjusted.attrs["nox_adjustment"] == pytest.approx(1.6, rel=1e-3)
    for name in ("value_ug_m3", "map_value_ug_m3"):
        np.testing.assert_allclose(adjusted[name][0], truth[name][0], rtol=1e-3)
    nox = adjusted["share_ug_m3"].sel(species="NOx", source="vent")
    np.testing.assert_allclose(nox.sel(variant="half"), nox.sel(variant="base") / 2, rtol=1e-5)


def test_the_scores_are_given_before_and_after_and_survive_storage(adjusted, tmp_path):
    write_assessment(adjusted, tmp_path / "assessment.nc")
    stored = open_assessment(tmp_path / "assessment.nc")
    write_tables(stored, tmp_path)
    rmse = pd.read_csv(tmp_path / "verification.csv").set_index(["species", "stage"])["rmse_ug_m3"]
    assert rmse["NO2", "as modelled"] > 1
    assert max(rmse["NO2", "adjusted"], rmse["NO2", "adjusted by the other monitors"]) < 0.02
    assert list(rmse["PM10"].index) == ["as modelled"]
    verification = stored_verification(stored)
    assert "multiplied by 1.60" in verification.paragraphs()[0]
    assert len(verification.monitor_table()) == len(pd.read_csv(tmp_path / "monitors.csv")) == 6
    assert len(draw_verification(verification).axes) == 2


def test_a_monitor_left_out_is_scored_with_the_factor_of_the_other(tmp_path, truth):
    added = truth["share_ug_m3"].sel(variant="base", species="NOx", source="vent").to_series() / 1.6
    base = WEATHER["nox"].mean()
    tubes = f"receptor,NOx_ug_m3\nA,{base + 3 * added['A']}\nB,{base + 2 * added['B']}\n"
    monitors = '{ file = "tubes.csv", adjust_nox = true }'
    result = assessed(write(tmp_path, tubes, monitors, more=""))
    x = added[["A", "B"]].to_numpy()
    assert result.attrs["nox_adjustment"] == pytest.approx(np.average([3, 2], weights=x**2), rel=1e-4)
    np.testing.assert_allclose(result["monitor_left_out_ug_m3"], base + x * [2, 3], rtol=1e-4)


def test_monitors_may_be_long_and_in_other_units(tmp_path):
    tubes = "site;pollutant;value;unit;kind\na;no2;10;ppb;Indicative\nB;PM10;0,02;mg/m3;\nC;NO2;-999;ppb;\n"
    with pytest.warns(InputWarning, match="1 annual means are blank"):
        means = prepare(jhmodel.load_case(write(tmp_path, tubes))).monitors.means
    assert means.iloc[:, :3].to_numpy().tolist() == [["A", "NO2", "indicative"], ["B", "PM10", "fixed"]]
    np.testing.assert_allclose(means["measured_ug_m3"], [19.12, 20], rtol=1e-3)


@pytest.mark.parametrize(
    ("tubes", "keys", "message"),
    [
        ("receptor,NO2_ug_m3\nA,30\nZ,20\n", "", r'line 3: there is no receptor "Z"'),
        ("receptor,NO2_ug_m3\nA,30\nA,20\n", "", "is there twice"),
        ("receptor,NO2_ug_m3\nA,-3\n", "", "is negative"),
        ("receptor,value\nA,30\n", "", "which species"),
        ("x_m,NO2_ug_m3\n40,30\n", "", "which receptor"),
        ("receptor,SO2_ug_m3\nA,30\n", "", "has no annual mean of"),
        ("receptor,NO2_ug_m3,kind\nA,30,tube\n", "", "no kind of measurement"),
        ("receptor,PM10_ppb\nA,30\n", "", "cannot be converted"),
        ("receptor,NO2_ug_m3\nA,30\n", ', variant = "then"', 'no variant "then"'),
        ("receptor,PM10_ug_m3\nA,30\n", ", adjust_nox = true", "needs sources that emit NOx"),
    ],
)
def test_bad_monitors_are_refused_before_anything_is_solved(tmp_path, tubes, keys, message):
    with pytest.raises(InputError, match=message):
        prepare(jhmodel.load_case(write(tmp_path, tubes, f'{{ file = "tubes.csv"{keys} }}')))


def test_evaluate_scores_the_annual_means_of_a_stored_assessment(truth, tubes, tmp_path, capsys):
    write_assessment(truth, tmp_path / "assessment.nc")
    (tmp_path / "receptors.csv").write_text(RECEPTORS)  # an input, in a study that is its own output folder
    tubes.assign(NO2_ug_m3=tubes["NO2_ug_m3"] + 2).to_csv(tmp_path / "tubes.csv", index=False)
    with pytest.raises(SystemExit) as stopped:
        main(["evaluate", str(tmp_path), str(tmp_path / "tubes.csv"), "--species", "NO2", "--json"])
    scores = json.loads(capsys.readouterr().out)
    assert (stopped.value.code, scores["n"], scores["rmse"]) == (0, 3, pytest.approx(2))
    assert scores["verification"][0]["bias_ug_m3"] == pytest.approx(-2)


def test_evaluate_pairs_hours_days_and_years(truth):
    hourly = (
        truth["concentration_ug_m3"].sel(variant="half", species="NO2", receptor=["A", "B"]).to_pandas().T
    )
    long = hourly.stack().rename("NO2_ug_m3").reset_index()
    daily = long.groupby([long["time"].dt.floor("D"), "receptor"])["NO2_ug_m3"].mean().reset_index()
    yearly = hourly.mean().rename("NO2_ug_m3").reset_index().assign(year=[2024, 2019])
    for observed, count in ((long, 144), (daily, 6), (yearly, 1)):
        scores = jhmodel.evaluate(truth, observed, variant="half", resamples=0).scores
        assert (scores["n"], scores["rmse"]) == (count, pytest.approx(0, abs=1e-4))
    with pytest.raises(InputError, match="neither hours nor days"):
        jhmodel.evaluate(truth, daily.head(2))
    with pytest.raises(InputError, match='no variant "whole"'):
        jhmodel.evaluate(truth, long, variant="whole")
