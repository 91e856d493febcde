import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from jhmodel.assessment.chemistry import no2
from jhmodel.assessment.chemistry.background import ANNUAL_METHODS, Chemistry

METHODS = ("arm2", "ozone-limiting", "photostationary", "total", *ANNUAL_METHODS)


def test_arm2_follows_its_polynomial_between_its_bounds():
    nox = np.array([10.0, 200, 300, 900, 1e5])
    assert no2.arm2(nox) / nox == pytest.approx([0.9, 0.6682, 0.5, 0.5, 0.5], abs=1e-4)


def test_romberg_fits():
    assert no2.romberg(np.array(130.0), "romberg") == pytest.approx(103 / 2 + 0.65)
    assert no2.romberg(np.array(35.0), "baechlin") == pytest.approx(29 / 2 + 7.595)


def test_japanese_formulas_give_the_worked_values():
    ppm = no2.UG_M3_PER_PPM
    added = no2.japan_added(np.array(0.01 * ppm), 0.02 * ppm)
    assert added / ppm == pytest.approx(0.003940, abs=1e-6)
    assert no2.japan_daily_98(added, 0.015 * ppm) / ppm == pytest.approx(0.03490, abs=1e-5)


def test_ozone_limits_only_when_it_runs_out():
    assert no2.ozone_limiting(np.array([20.0, 500]), np.array(48.0), 0.1) == pytest.approx([20, 96], abs=0.01)


def test_photostationary_state_is_where_the_reactions_end():
    """Integrate NO + O3 -> NO2 and its photolysis in molecules per cm3, under an overhead sun."""
    k, j, per_ug = 1.4e-12 * np.exp(-1310 / 290), 1.165e-2 * np.exp(-0.267), 6.02214e23 / 46.006e12
    nox, oxidant = 150 * per_ug, 90 * per_ug
    end = solve_ivp(lambda _, c: k * (nox - c) * (oxidant - c) - j * c, (0, 3000), [0], rtol=1e-9).y[0, -1]
    day, night = no2.photolysis_balance(np.array([1.0, -0.3]), np.array(290.0))
    assert no2.photostationary(np.array(150.0), np.array(90.0), day) == pytest.approx(end / per_ug, rel=1e-5)
    assert no2.photostationary(np.array(150.0), np.array(90.0), night) == pytest.approx(90)


@pytest.mark.parametrize("method", METHODS)
@given(st.floats(0, 400), st.floats(0, 1), st.floats(0, 250), st.floats(0, 60), st.floats(0, 1))
def test_no2_rises_with_nox_and_never_passes_it(method, nox, ratio, ozone, balance, primary):
    chemistry = Chemistry(method, primary, *np.array([[nox, ratio * nox, ozone, balance]]).T)
    added, rows = np.append(0, np.geomspace(1e-6, 1e5, 300)), np.array([0])
    results = [chemistry.hourly(added[:, None], rows)[:, 0]]
    if method in ANNUAL_METHODS:
        results.append(sum(chemistry.annual(added, rows)))
    for result in results:
        assert (result >= 0).all() and (result <= nox + added).all()
        assert (np.diff(result) > -1e-9).all()


def in_air(method, nox, base, ozone=0.0, balance=0.0):
    return Chemistry(method, 0.2, *np.array([[nox, base, ozone, balance]], float).T)


@pytest.mark.parametrize("method", METHODS)
@given(st.floats(0, 400), st.floats(0, 1), st.floats(0, 250), st.floats(0, 60))
def test_with_nothing_emitted_no2_is_the_backgrounds(method, nox, ratio, ozone, balance):
    chemistry, rows = in_air(method, nox, ratio * nox, ozone, balance), np.array([0])
    assert chemistry.hourly(np.array([[0.0], [1e-9]]), rows) == pytest.approx(ratio * nox, abs=1e-8)
    if method in ANNUAL_METHODS:
        assert sum(chemistry.annual(np.zeros(1), rows)) == ratio * nox


def test_arm2_takes_its_ratio_from_the_sources_alone():
    total = in_air("arm2", 80, 40).hourly(np.array([[170.0], [350.0]]), np.array([0]))
    assert total[:, 0] == pytest.approx([166, 215], abs=0.5)


def test_a_background_in_balance_gives_the_textbook_photostationary_state():
    added, oxidant, balance = np.array([[5.0], [60.0], [900.0]]), 70.0, 20.0
    base = float(no2.photostationary(np.array(30.0), np.array(oxidant), np.array(balance)))
    chemistry = in_air("photostationary", 30, base, (oxidant - base) / no2.NO2_PER_OZONE, balance)
    nox, ox = 30 + added, oxidant + 0.2 * added
    b = nox + ox + balance
    assert chemistry.hourly(added, np.array([0])) == pytest.approx((b - np.sqrt(b**2 - 4 * nox * ox)) / 2)


def test_at_night_the_photostationary_state_is_limited_by_ozone_alone():
    added, rows = np.array([[0.0], [20.0], [500.0]]), np.array([0])
    night, limited = (
        in_air(m, 30, 18, 50).hourly(added, rows) for m in ("photostationary", "ozone-limiting")
    )
    assert night == pytest.approx(limited) and night[0] == 18
