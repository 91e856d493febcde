"""Masts and the terrain around the domain, from the case file to the results."""

import numpy as np
import pytest
import rasterio

import jhmodel
from jhmodel.errors import InputError
from tests.study import write_study

pytestmark = pytest.mark.filterwarnings("ignore::jhmodel.errors.InputWarning")

PLACED = ('file = "weather.csv"', 'file = "weather.csv"\nx_m = 20\ny_m = -30')
TERRAIN = ("roughness_m = 0.2", 'roughness_m = 0.2\nfile = "ground.tif"')
RIDGE = """[[mast]]
name = "ridge"
x_m = 0
y_m = 700
wind_speed_m_s = { column = "ridge_speed" }
wind_from_deg = { column = "ridge_from" }
"""
HEADER = "case,wind_speed_m_s,wind_from_deg,stability,ridge_speed,ridge_from\n"
ROWS = HEADER + "both,2,270,F,4,200\nfloor,3,90,D,,\nridge,,,D,6,350\n"


def write_valley(folder, half_m=1500):
    north = np.arange(half_m - 10, -half_m, -20.0)
    heights = np.repeat(500 + 300 * (1 - np.exp(-((north[:, None] / 400) ** 2))), len(north), axis=1)
    transform = rasterio.Affine(20, 0, -half_m, 0, -20, half_m)
    with rasterio.open(
        folder / "ground.tif", "w", "GTiff", *heights.shape, 1, None, transform, "float32"
    ) as file:
        file.write(heights, 1)


def case_with(folder, sources=RIDGE, weather=ROWS, change=(PLACED,), **more):
    return jhmodel.load_case(write_study(folder, sources, weather=weather, change=change, **more))


def test_masts_are_reproduced_and_stand_in_for_each_other(tmp_path):
    write_valley(tmp_path)
    receptors = "receptor,x_m,y_m,height_m\nmast,20,-30,10\n"
    case = case_with(tmp_path, change=(PLACED, TERRAIN, ("maps = 0", "maps = 1")), receptors=receptors)
    results = jhmodel.run(case, out=tmp_path / "out", workers=1)
    assert not results.status.any()
    assert results.wind_speed_m_s.values[0, :2] == pytest.approx([2, 3], rel=0.02)
    assert results.wind_from_deg.values[0, :2] == pytest.approx([270, 90], abs=1)
    ridge = results.sel(mast="ridge", case=["both", "ridge"])
    assert ridge.mast_wind_speed_m_s.values == pytest.approx(ridge.mast_measured_speed_m_s.values, rel=0.02)
    assert ridge.mast_wind_from_deg.values == pytest.approx([200, 350], abs=1)
    assert np.isnan(results.mast_measured_speed_m_s.sel(mast="weather", case="ridge"))
    assert sum("other masts" in warning for warning in case.warnings) == 2
    assert not any("too small" in warning or "contradict" in warning for warning in case.warnings)


LEVELS = "case,wind_speed_m_s,wind_from_deg,stability,height_m\n"


@pytest.mark.parametrize("ground", [(), (TERRAIN,)], ids=["flat", "valley"])
def test_a_placed_mast_may_change_its_height_between_rows(tmp_path, ground):
    write_valley(tmp_path)
    rows = LEVELS + "a,2,270,D,10\nb,5,100,D,50\nc,3,80,D,10\n"
    point = "[[point]]\nx_m = 0\ny_m = 0\nheight_m = 5\nrelease_g_s = { NOx = 1 }\n"
    receptors = "receptor,x_m,y_m,height_m\nlow,20,-30,10\nhigh,20,-30,50\n"
    case = case_with(tmp_path, point, rows, (PLACED, *ground), receptors=receptors)
    assert case.weather.masts.names == ("weather", "weather at 50 m")
    speed_m_s = jhmodel.run(case, workers=1).wind_speed_m_s.values
    assert speed_m_s[[0, 1, 0], [0, 1, 2]] == pytest.approx([2, 5, 3], rel=0.02)


def test_a_placed_mast_with_a_new_height_in_every_row_is_refused(tmp_path):
    rows = LEVELS + "".join(f"{height},2,270,D,{height}\n" for height in range(10, 20))
    with pytest.raises(InputError, match="10 heights"):
        case_with(tmp_path, "", rows)


def test_directions_either_side_of_north_average_to_north(tmp_path):
    rows = "".join(
        f"2024-06-01 10:{minute},2,90,D,4,{bearing}\n" for minute, bearing in (("00", 350), ("30", 10))
    )
    hourly = ('file = "weather.csv"', 'file = "weather.csv"\naverage_to_hours = true')
    masts = case_with(tmp_path, weather=HEADER.replace("case", "time") + rows, change=(hourly,)).weather.masts
    assert masts.from_deg.tolist() == [[0]]


@pytest.mark.parametrize("y_m", [0, 700])
def test_masts_that_contradict_each_other_get_a_warning(tmp_path, y_m):
    case = case_with(tmp_path, RIDGE.replace("700", str(y_m)), HEADER + "one,4,270,D,4,90\n")
    assert any('"weather" and "ridge"' in warning for warning in case.warnings)


def test_terrain_that_ends_on_the_slopes_gets_a_warning(tmp_path):
    write_valley(tmp_path, half_m=300)
    warnings = "".join(case_with(tmp_path, change=(TERRAIN,)).warnings)
    assert "too small to hold the slopes" in warnings
    assert 'the mast "ridge" stands outside the terrain' in warnings


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sources": RIDGE * 2}, "another mast has that name"),
        ({"sources": RIDGE.replace("700", "5e6")}, "km from the domain"),
        ({"change": [(PLACED[0], PLACED[0] + "\nx_m = 3")]}, "both x_m and y_m"),
        ({"weather": HEADER + "one,2,270,D,4,400\n"}, "from 0 to 360"),
        ({"weather": HEADER + "one,,,D,,\n"}, "has no wind_speed_m_s"),
    ],
)
def test_bad_masts_are_refused(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        case_with(tmp_path, **arguments)
