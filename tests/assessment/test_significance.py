"""Every edge of each scheme of significance, and the counting of properties."""

import numpy as np
import pandas as pd
import pytest

import jhmodel
from jhmodel.assessment.compliance.significance import load_schemes
from jhmodel.report.changes import PropertyCounts, described_ranks, property_counts
from jhmodel.report.csv_tables import write_tables
from tests.assessment.studies import hourly_weather, write_assessed
from tests.study import POINT

SCHEMES = load_schemes(["epuk-iaqm", "dmrb-la105"], None, "")
N, S, M, X = "negligible", "slight", "moderate", "substantial"
# The least and the greatest percentage that rounds into each row and column.
IAQM_ROWS = {
    (50, 75.49): (N, N, N, S, M),
    (75.5, 94.49): (N, N, S, M, M),
    (94.5, 102.49): (N, S, M, M, X),
    (102.5, 109.49): (N, M, M, X, X),
    (109.5, 300): (N, M, X, X, X),
}
IAQM_COLUMNS = ((0, 0.49), (0.5, 1.49), (1.5, 5.49), (5.5, 10.49), (10.5, 40))


def rated(name, without, with_scheme, limit=40):
    scheme = SCHEMES[name]
    ranks = scheme.rate(np.array([without]), np.array([with_scheme]), limit)
    return described_ranks(ranks, scheme.model_dump()).item()


@pytest.mark.parametrize("limit", [40, 20])
def test_every_edge_of_the_iaqm_table(limit):
    for totals, words in IAQM_ROWS.items():
        for changes, word in zip(IAQM_COLUMNS, words, strict=True):
            for total, change in ((t * limit / 100, c * limit / 100) for t in totals for c in changes):
                assert rated("epuk-iaqm", total - change, total, limit) == (
                    word if word == N else f"{word} adverse"
                )
                assert rated("epuk-iaqm", total, total - change, limit) == (
                    word if word == N else f"{word} beneficial"
                )


@pytest.mark.parametrize(
    ("change", "word"),
    [(0.4, None), (0.401, "small"), (2, "small"), (2.001, "medium"), (4, "medium"), (4.001, "large")],
)
def test_every_edge_of_the_dmrb_bands(change, word):
    assert rated("dmrb-la105", 39.7, 39.7 + change) == (f"{word} adverse" if word else "imperceptible")
    assert rated("dmrb-la105", 39.7 + change, 39.7) == (f"{word} beneficial" if word else "imperceptible")
    assert rated("dmrb-la105", np.nan, change) == ""


@pytest.mark.parametrize(("rank", "low", "high"), [(3, 1, 10), (2, 10, 30), (1, 30, 60)])
def test_every_edge_of_the_dmrb_numbers_of_properties(rank, low, high):
    scheme = SCHEMES["dmrb-la105"]
    guideline = {scheme.descriptors.index(word): band for word, band in scheme.guideline_properties.items()}
    readings = []
    for count in (low - 1, low, high, high + 1):
        counts = PropertyCounts("", "", "", dict.fromkeys(range(-3, 4), 0) | {rank: count}, guideline)
        readings.append(counts.reading(+1).split()[0])
        assert counts.reading(-1).startswith("unlikely")
    assert readings == ["unlikely", "between", "between", "likely"]


def test_a_scheme_against_doing_nothing_counts_properties_and_not_floors(tmp_path):
    receptors = (
        "receptor,x_m,y_m,height_m\nflats,40,0,1.5\nflats above,40,0,4.5\nupwind,-55,0,1.5\ntube,30,0,2\n"
    )
    weather = hourly_weather(1).assign(wind_from_deg=270, wind_speed_m_s=3)
    settings = """reference = "do nothing"
    background_ug_m3.PM10 = 38
    properties = { flats = 6, tube = 0 }
    [[variant]]
    name = "do nothing"
    remove = ["vent"]"""
    dust = POINT.replace("SO2 = 2.0", "PM10 = 0.02")
    result = jhmodel.assess(write_assessed(tmp_path, weather, settings, dust, receptors=receptors), workers=1)
    counts = {each.scheme: {r: n for r, n in each.by_rank.items() if n} for each in property_counts(result)}
    assert counts == {"epuk-iaqm": {3: 6, 0: 1}, "dmrb-la105": {3: 6}}

    write_tables(result, tmp_path)
    table = (
        pd.read_csv(tmp_path / "compliance.csv").set_index(["statistic", "variant", "receptor"]).sort_index()
    )
    year = table.loc["eu-2008_PM10_year"]
    assert not year.loc["do nothing", "change_ug_m3"].any()
    flats = year.loc[("base", "flats")]
    assert flats["change_ug_m3"] == pytest.approx(flats["value_ug_m3"] - 38)
    assert flats["change_share_of_limit"] == pytest.approx(flats["change_ug_m3"] / 40)
    assert flats["significance"] == "substantial adverse"
    assert table.loc["eu-2008_PM10_day", "significance"].isna().all()
    assert len(pd.read_csv(tmp_path / "significance.csv")) == 2 * 4


OWN = """[schemes.town]
averaging = ["year", "day"]
descriptors = ["irrelevant", "relevant"]
change_percent = [3]
table = [["irrelevant", "relevant"]]
"""


def test_a_users_scheme(tmp_path):
    (own := tmp_path / "own.toml").write_text(OWN)
    town = load_schemes(["town", "epuk-iaqm"], own, "")["town"]
    assert list(town.rate(np.full(3, 30.0), np.array([28, 31.2, 31.3]), 40)) == [-1, 0, 1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[3]", "[3, 6]", "1 rows of 3"),
        ("[3]", "[3, 2]", "must rise"),
        ('[["irrelevant"', '[["minor"', '"minor" is not among'),
        ("town", "city", 'no scheme of significance named "town"'),
    ],
)
def test_mistakes_in_a_users_scheme_are_named(tmp_path, old, new, message):
    (own := tmp_path / "own.toml").write_text(OWN.replace(old, new))
    with pytest.raises(jhmodel.InputError, match=message):
        load_schemes(["town"], own, "")
