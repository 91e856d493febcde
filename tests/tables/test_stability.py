import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pvlib import solarposition

from jhmodel.case.weather.stability import radiation_class, sun, turner_class


def turner(wind, elevation, cloud, ceiling=np.nan):
    return turner_class(*(np.array([value]) for value in (wind, elevation, elevation > 0, cloud, ceiling)))[0]


@pytest.mark.parametrize(
    ("wind_m_s", "classes"),
    [
        (0.5, "1123467"), (1.3, "1223467"), (2.3, "1234456"), (3.1, "2234456"), (3.6, "2234445"),
        (4.4, "2334445"), (5.1, "3344445"), (5.7, "3344444"), (6.5, "3444444"),
    ],
)  # fmt: skip
def test_table_6_4_of_the_epa_guidance(wind_m_s, classes):
    skies = [(70, 0), (50, 0), (20, 0), (10, 0), (50, 1, 500), (-10, 0.5), (-10, 0.4)]
    assert "".join(str(turner(wind_m_s, *sky)) for sky in skies) == classes


def test_cloud_lowers_the_insolation_by_its_ceiling():
    # At 2.3 m/s the indices 4 to 1 give the classes 1 to 4.
    skies = [(0.5, 500), (0.7, 6000), (0.7, 3000), (0.7, 500), (1, 6000), (1, 3000)]
    assert [turner(2.3, 70, *sky) for sky in skies] == [1, 1, 2, 3, 2, 3]


@pytest.mark.parametrize(
    ("wind", "classes"), [(1, "1124"), (2.5, "1234"), (4, "2234"), (5.5, "3344"), (7, "3444")]
)
def test_table_6_7_of_the_epa_guidance(wind, classes):
    assert "".join(map(str, radiation_class(np.full(4, wind), np.array([950, 800, 400, 100])))) == classes


@given(st.floats(0, 20), st.floats(0, 10), st.floats(-90, 90), st.floats(0, 1))
def test_more_wind_is_never_further_from_neutral(wind, more, elevation, cloud):
    assert abs(turner(wind + more, elevation, cloud) - 4) <= abs(turner(wind, elevation, cloud) - 4)


@pytest.mark.parametrize("place", [(35.3, 139.4), (-33.9, 18.6), (61.2, -149.8)])
def test_the_sun_agrees_with_the_nrel_algorithm(place):
    times = pd.date_range("2023-01-01", "2023-12-31", freq="37h")
    exact = solarposition.spa_python(times.tz_localize("UTC"), *place)["elevation"]
    assert sun(times, *place)[0] == pytest.approx(exact.to_numpy(), abs=0.7)
