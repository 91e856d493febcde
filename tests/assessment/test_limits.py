import pytest

from jhmodel import InputError
from jhmodel.assessment.compliance.limits import limit_statistics, load_limit_sets


def statistics(name, species, own=None):
    return {each.name: each for each in limit_statistics(load_limit_sets([name], own, "case"), species)}


def test_mixing_ratios_are_converted_at_each_laws_temperature():
    assert statistics("us", ["NO2"])["us_NO2_daily_max_hour"].limit_ug_m3 == pytest.approx(188, abs=0.1)
    japan = statistics("japan", ["NO2", "CO"])
    assert japan["japan_NO2_day"].limit_ug_m3 == pytest.approx(60 * 1.912, rel=1e-3)
    assert japan["japan_CO_fixed_8_hours"].limit_ug_m3 == pytest.approx(20 * 1164, rel=1e-3)


@pytest.mark.parametrize("spelling", ["PM2.5", "pm25", "PM2_5", "PM\N{SUBSCRIPT TWO}.\N{SUBSCRIPT FIVE}"])
def test_species_are_found_in_any_spelling(spelling):
    assert [each.limit_ug_m3 for each in statistics("eu-2008", [spelling, "SPM"]).values()] == [25]


def test_a_users_set_extends_ours(tmp_path):
    (own := tmp_path / "limits.toml").write_text(
        """[sets.local]
        extends = "eu-2008"
        min_capture = 0.75
        limits = [
            { species = "no2", averaging = "year", value = 30 },
            { species = "benzene", averaging = "day", value = 2, unit = "ppb", percentile = 99.5 },
            { species = "benzene", averaging = "day", value = 20 },
        ]"""
    )
    found = statistics("local", ["NO2", "benzene"], own)
    assert {name: round(each.limit_ug_m3, 1) for name, each in found.items()} == {
        "local_NO2_hour": 200,
        "local_NO2_year": 30,
        "local_benzene_day": 6.5,
        "local_benzene_day_2": 20,
    }
    assert {each.min_capture for each in found.values()} == {0.75}
    assert found["local_benzene_day"].label == "99.5th percentile of the daily mean"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "eu"', 'no set named "eu"'),
        ('limits = [{ species = "X", averaging = "day", value = 1, unit = "ppb" }]', "molar mass of X"),
        (
            'limits = [{ species = "X", averaging = "year", value = 1, percentile = 98 }]',
            "leave out percentile",
        ),
        ('limits = [{ species = "X", averaging = "daily", value = 1 }]', "'day'"),
        ('limits = [{ species = "X", averaging = "day", valeu = 1 }]', 'nearest known key is "value"'),
    ],
)
def test_mistakes_in_a_users_set_are_named(tmp_path, text, message):
    (own := tmp_path / "limits.toml").write_text(f"[sets.local]\n{text}")
    with pytest.raises(InputError, match=rf"limits\.toml.*{message}"):
        statistics("local", ["X"], own)
