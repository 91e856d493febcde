"""Table 2, the pictures and the whole chain. Every portal "measurement" here is synthetic."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import jhmodel
from jhmodel import InputError, InputWarning
from jhmodel.evaluation.pairing.conditions import classify_wind
from jhmodel.evaluation.writing import comparison_maps, scatter

pytestmark = pytest.mark.filterwarnings("ignore::jhmodel.InputWarning")

IDAHO_FALLS = Path(__file__).parents[2] / "runs" / "idaho-falls"
# The jet blows east.
RUNS = pd.DataFrame(
    [
        ("a", 2.0, 3.0, 270, "B", np.nan),
        ("b", 4.0, 3.0, 90, "D", np.nan),
        ("c", 1.0, 2.0, 0, "", 20),
        ("d", 1.0, 0.2, 270, "F", np.nan),
    ],
    columns=["case", "release_g_s", "wind_speed_m_s", "wind_from_deg", "stability", "obukhov_m"],
)
SAMPLERS = pd.DataFrame(
    {"receptor": ["mouth", "$x^", "=1+1", "far"], "x_m": [3, 20, 30, 60], "y_m": [0, 0, 15, -9]}
)
CASE = """
format = 1
title = "Synthetic campaign"
terrain = { roughness_m = 0.2 }
domain = { centre = [20, 0], size_m = [160, 120], cell_m = 5 }
weather = { file = "weather.csv", height_m = 10 }
receptors = { file = "samplers.csv" }
output = { maps = 0 }

[[tunnel]]
name = "east"
length_m = 500
exit = { x_m = 0, y_m = 0, bearing_deg = 90, width_m = 10, height_m = 6 }
air_speed_m_s = 4
release_g_s = { SF6 = { column = "release_g_s" }, CO = 7.0 }
"""


def campaign(ratio):
    """Observed C/Q is 1, 2, 3, 4 times 1e-4 s/m3 at the four samplers, and predicted `ratio` times that."""
    table = RUNS.merge(SAMPLERS.assign(c=[1, 2, 3, 4]), how="cross")
    table["concentration_ug_m3"] = 100 * table.pop("c") * table["release_g_s"]
    predicted = table[["case", "receptor"]].assign(concentration_ug_m3=ratio * table["concentration_ug_m3"])
    return predicted, table.assign(portal_x_m=0, portal_y_m=0, portal_bearing_deg=90)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("campaign")
    (folder / "case.toml").write_text(CASE)
    RUNS.to_csv(folder / "weather.csv", index=False)
    SAMPLERS.assign(height_m=1.5).to_csv(folder / "samplers.csv", index=False)
    result = jhmodel.run(folder / "case.toml", folder / "east", scheme="steady", workers=1)
    observed = pd.read_csv(folder / "east" / "receptors.csv").query("species == 'SF6'")
    observed["concentration_ug_m3"] *= 1.5
    observed.to_csv(folder / "observed.csv", index=False)
    return result, folder / "east", folder / "observed.csv"


def check_classes(table):
    assert table[["condition", "cases", "n"]].to_numpy().tolist() == [
        ["all", 4, 12],
        ["unstable", 1, 3],
        ["neutral", 1, 3],
        ["stable", 2, 6],
        *([name, 1, 3] for name in ("calm", "cross", "up", "follow")),
    ]


@pytest.mark.parametrize("form", ["a table each", "one table of observations", "one table of each"])
def test_table_two_for_two_sites(form):
    sites = {"low": campaign(0.25), "high": campaign(1.5)}
    predicted, observed = ({name: tables[side] for name, tables in sites.items()} for side in (0, 1))
    if form != "a table each":
        observed = pd.concat([table.assign(site=name.upper()) for name, table in observed.items()])
    if form == "one table of each":
        predicted = pd.concat([table.assign(site=name) for name, table in predicted.items()])
    result = jhmodel.evaluate(predicted, observed, conditions=True, min_distance_m=20)
    assert (result.unit, result.scores["runs"]) == ("s/m3", 8)
    assert list(result.dropped["receptor"]) == ["mouth"] * 8  # a sampler at exactly 20 m stays
    for site, ratio, fac2 in (("low", 0.25, 0), ("high", 1.5, 1)):
        table = result.conditions[result.conditions["site"] == site]
        check_classes(table)
        expected = [1, abs(ratio - 1) * np.sqrt(29 / 3), 0, ratio, fac2, 2 * (ratio - 1) / (ratio + 1)]
        scores = table[["r", "rmse_1e_4_s_m3", "intercept_1e_4_s_m3", "slope", "fac2", "fb"]]
        np.testing.assert_allclose(scores, [expected] * 8, atol=1e-12)


def test_a_table_of_runs_gives_emission_and_groups():
    predicted, observed = campaign(1)
    observed = observed[["case", "receptor"]].assign(c_over_q_s_m3=2e-4)
    runs = RUNS.rename(columns={"case": "Run"}).assign(crew=list("xxyy"), release_g_s=[2, 4, 1, 0])
    result = jhmodel.evaluate(predicted, observed, runs=runs, by="crew")
    assert list(result.pairs["predicted"]) == pytest.approx([1e-4, 2e-4, 3e-4, 4e-4] * 3)
    assert list(result.groups["n"]) == [8, 4]
    assert set(result.dropped["reason"]) == {"no emission"}


def test_a_receptors_own_wind_is_not_taken_for_the_weather(predicted):
    observed = pd.read_csv(predicted).assign(emission_g_s=1, portal_bearing_deg=0, stability="D")
    with pytest.warns(InputWarning, match="not split by wind"):
        result = jhmodel.evaluate(predicted, observed, conditions=True)
    assert list(result.conditions["condition"]) == ["all", "neutral"]


def test_stability_from_letters_words_and_lengths():
    given = ["C", "a-b", "Neutral", "g", "", "", "", "", "", ""]
    lengths = [5, 5, 5, -5, -99, -100, np.inf, 100, 99, np.nan]
    table = pd.DataFrame(
        {"case": range(10), "stability": given, "obukhov_m": lengths, "observed": 1, "predicted": 2}
    )
    classes = jhmodel.evaluate(table, table, by="stability_class").pairs["stability_class"]
    assert (
        " ".join(classes)
        == "unstable unstable neutral stable unstable neutral neutral neutral stable unknown"
    )
    table["stability"] = "windy"
    with pytest.raises(InputError, match='holds "windy"'):
        jhmodel.evaluate(table, table, by="stability_class")


@given(st.integers(-360, 720))
def test_wind_classes_and_their_edges_turn_with_the_jet(jet_deg):
    towards_deg = jet_deg + np.array([0, 45, -45, 46, 134, -90, 135, 180, 0, np.nan, np.nan])
    speed_m_s = np.array([0.5, 1, 1, 1, 1, 1, 1, 1, 0.49, 0, 1])
    classes = classify_wind(speed_m_s, (towards_deg + 180) % 360, np.array(jet_deg))
    assert " ".join(classes) == "follow follow follow cross cross cross up up calm calm unknown"


def test_a_run_gives_table_two_in_each_of_its_forms(run):
    result, folder, observed = run
    release_g_s = RUNS["release_g_s"].to_numpy().repeat(3)
    values = pd.read_csv(observed).query("receptor != 'mouth'")["concentration_ug_m3"]
    for predicted in (result, folder, folder / "results.nc", folder / "receptors.csv"):
        scored = jhmodel.evaluate(predicted, observed, conditions=True, min_distance_m=10)
        check_classes(scored.conditions)
        assert list(scored.conditions["fb"]) == pytest.approx([-0.4] * 8, rel=1e-5)
        np.testing.assert_allclose(scored.pairs["observed"], 1e-6 * values / release_g_s, rtol=1e-4)
        assert list(scored.pairs["wind_class"][::3]) == ["follow", "up", "cross", "calm"]


def test_a_site_of_hours_in_another_time_zone_joins_a_site_of_cases(run):
    result, _, observed = run
    hours = pd.date_range("2024-10-27 00:00", periods=4, freq="h", tz="Europe/Vienna")
    hourly = result.rename(case="time").assign_coords(label=("time", hours.astype(str)))
    table = pd.read_csv(observed)
    table["time"] = table.pop("case").map(dict(zip("abcd", hours.tz_convert("UTC"), strict=True)))
    scored = jhmodel.evaluate(
        {"hours": hourly, "cases": result},
        {"cases": observed, "hours": table},
        conditions=True,
        min_distance_m=10,
    )
    check_classes(scored.conditions.query("site == 'hours'"))
    assert list(scored.conditions["fb"]) == pytest.approx([-0.4] * 16, rel=1e-5)
    assert len(json.loads(json.dumps(scored.to_dict()))["conditions"]) == 16


def test_the_jets_bearing_is_turned_to_true_north(run):
    result, _, observed = run
    # Grid east is then true 30 degrees, and the wind from true north opposes the jet.
    scored = jhmodel.evaluate(result.assign_attrs(north_deg=60), observed, by="wind_class")
    assert list(scored.pairs["wind_class"][::4]) == ["cross", "cross", "up", "calm"]


def test_plain_scores_need_no_stored_run(run, tmp_path):
    _, folder, observed = run
    shutil.copy(folder / "receptors.csv", tmp_path)
    (tmp_path / "results.nc").write_text("damaged")
    assert jhmodel.evaluate(tmp_path, observed).scores["n"] == 16
    with pytest.raises(InputError, match=r"results\.nc"):
        jhmodel.evaluate(tmp_path, observed, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_calculated_map_is_the_field_of_the_same_case_in_the_scored_unit(run, tmp_path, monkeypatch):
    result, folder, observed = run
    fields, draw = [], comparison_maps.drawing.draw_concentration
    monkeypatch.setattr(
        comparison_maps.drawing, "draw_concentration", lambda *given: fields.append(given[4]) or draw(*given)
    )
    one_case = pd.read_csv(observed).query("case == 'b'")
    jhmodel.evaluate(folder, one_case, c_over_q=True, out=tmp_path)
    stored = result["map_concentration_ug_m3"].sel(case="b", species="SF6")
    np.testing.assert_allclose(fields[1], stored * 1e-6 / 4.0 / 1e-4, rtol=1e-4, atol=1e-20)
    assert [path.name for path in (tmp_path / "comparisons").iterdir()] == ["b-SF6.png"]


def test_the_command_writes_everything_and_clears_only_its_own_stale_files(cli, tmp_path):
    paths, out = [], tmp_path / "out"
    for site, ratio in (("low", 0.25), ("high", 1.5)):
        for table, name in zip(campaign(ratio), (site, f"{site}-observed"), strict=True):
            paths.append(tmp_path / f"{name}.csv")
            table.replace({"case": {"a": "../$b^"}}).to_csv(paths[-1], index=False)
    out.mkdir()
    (out / "groups.csv").write_text("the user's own")

    def files():
        return {path.relative_to(out).as_posix() for path in out.rglob("*.*")}

    always = {
        "scores.json",
        "scores.csv",
        "pairs.csv",
        "dropped.csv",
        "scatter.png",
        "quantiles.png",
        "groups.csv",
    }
    status, text, _ = cli("evaluate", *paths, "--conditions", "--maps", 1, "--out", out, "--json")
    assert status == 0
    assert files() == always | {"conditions.csv", "comparisons/low-.._b_.png", "comparisons/high-.._b_.png"}
    assert json.loads(text).items() <= json.loads((out / "scores.json").read_text()).items()
    assert ",'=1+1," in (out / "pairs.csv").read_text()
    assert cli("evaluate", *paths[:2], "--maps", 0, "--out", out)[0] == 0
    assert files() == always
    assert (out / "groups.csv").read_text() == "the user's own"
    status, _, err = cli("evaluate", out / "pairs.csv", out / "pairs.csv", "--out", out)
    assert (status, "would be overwritten" in err) == (2, True)


@pytest.mark.parametrize(
    ("x", "y"),
    [([1, 100, 30], [0, 50, 900]), ([0, 0], [0, 0]), ([-3, 1, 2], [2, -1, 2]), ([5], [5])],
)
def test_plots_show_every_pair(x, y):
    pairs = pd.DataFrame({"observed": x, "predicted": y}, dtype=float)
    for draw, order in (
        (scatter.draw_scatter, np.array),
        (scatter.draw_quantiles, lambda values: np.sort(values)[::-1]),
    ):
        axes = Figure().add_subplot()
        draw(axes, pairs, "ug/m3")
        low, high = axes.get_xlim()
        assert max(*x, *y) <= high
        assert np.array_equal(axes.collections[-1].get_offsets(), np.maximum(np.c_[order(x), order(y)], low))


def test_many_pairs_are_drawn_as_a_density_that_holds_them_all():
    pairs = pd.DataFrame(
        np.random.default_rng(0).lognormal(0, 3, (30_000, 2)), columns=["observed", "predicted"]
    )
    axes = Figure().add_subplot()
    scatter.draw_scatter(axes, pairs, "")
    assert axes.collections[-1].get_array().sum() == len(pairs)


def test_idaho_falls_study_loads_with_every_run():
    case = jhmodel.load_case(IDAHO_FALLS / "case.toml")
    observed = pd.read_csv(IDAHO_FALLS / "observations.csv")
    assert (len(observed), len(case.weather.rows), case.missing.any()) == (109, 16, False)
    assert set(observed["case"]) == set(case.weather.labels)
    assert set(observed["receptor"]) == set(case.receptors["receptor"])


def test_idaho_falls_study_carries_the_published_figures(shared):
    source = shared / "field" / "idaho_falls_2008"
    ours, runs = IDAHO_FALLS / "observations.csv", IDAHO_FALLS / "weather.csv"
    for column in ("sf6_g_m3", "c_over_q_s_m2"):
        pairs = jhmodel.evaluate(ours, source / "observations.csv", observed_column=column, runs=runs).pairs
        assert len(pairs) == 109
        np.testing.assert_allclose(pairs["predicted"], pairs["observed"], rtol=1e-6)
    same = ["wind_speed_m_s", "wind_from_deg", "ustar_m_s", "obukhov_m", "temperature_k"]
    assert pd.read_csv(runs)[same].equals(pd.read_csv(source / "runs.csv")[same])
