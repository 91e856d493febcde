"""Filters on a tunnel, a stack, a shaft and a point."""

import pytest
from pytest import approx

import jhmodel
from jhmodel.errors import InputError
from tests.study import POINT, write_study
from tests.tunnel.build import OUTLET, fluxes, solve

STACK = OUTLET | {"share": 0.6, "position_m": 700}


def test_a_stacks_filter_cleans_its_air_alone_and_the_mass_adds_up():
    plain, cleaned = solve(stack=STACK), solve(stack=STACK | {"filter_efficiency": {"NOx": 0.8}})
    assert fluxes(cleaned) == approx(fluxes(plain) | {"stack": 0.2 * fluxes(plain)["stack"]})
    assert sum(fluxes(cleaned).values()) + cleaned.filtered_g_s == approx(cleaned.emission_g_s)
    assert cleaned.concentration_g_m3 == approx(plain.concentration_g_m3)
    assert cleaned.passage["entrance"]["stack"] == approx(0.2 * plain.passage["entrance"]["stack"])
    stacks = [state.openings["stack"].concentration_g_m3 for state in (cleaned, plain)]
    assert stacks[0] == approx(0.2 * stacks[1])


def test_filters_in_series_multiply_and_spare_other_species():
    shaft = {"name": "vent", "position_m": 500, "extract_m3_s": 50}
    keys = {"release_g_s": {"SF6": 1.0}}
    plain = solve(shaft=[shaft], **keys)
    own = shaft | {"filter_efficiency": {"NOx": 0.8}}
    cleaned = solve(shaft=[own], filter_efficiency={"NOx": 0.5}, **keys)
    assert fluxes(cleaned)["exit"] == approx(0.5 * fluxes(plain)["exit"])
    assert fluxes(cleaned)["vent"] == approx(0.1 * fluxes(plain)["vent"])
    assert cleaned.openings["exit"].flux_g_s[1] == 1.0


def test_a_point_has_a_filter(tmp_path):
    case = jhmodel.load_case(write_study(tmp_path, POINT + "filter_efficiency = { SO2 = 0.75 }"))
    assert case.points[0].emission_g_s["SO2"] == approx(0.5)


@pytest.mark.parametrize(
    ("table", "message"), [({"NOx": 80}, "must be from 0 to 1"), ({"PM10": 0.8}, "nothing emits 'PM10'")]
)
def test_bad_filters_are_refused(table, message):
    with pytest.raises(InputError, match=f"stack.filter_efficiency.*{message}"):
        solve(stack=STACK | {"filter_efficiency": table})
