"""How often the numerical part of the range holds the values of a month solved in full on a finer grid.

    python -m tests.benchmarks.value_range [--month 1] [--situations 120]

The month is of the example's real weather. The site is synthetic: the example's valley, with a tunnel, its
road and 24 receptors. The finer grid has twice the cells along each axis, and so is not the one that the
range samples. Every statistic of NOx, NO2 and PM10 counts, but for those that a month does not define.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import jhmodel

ROOT = Path(__file__).parents[2]
CASE = """
[terrain]
file = "{terrain}"
roughness_m = 0.2
[domain]
centre = [70, 0]
size_m = [260, 200]
top_m = 120
{grid}
[weather]
file = "weather.csv"
height_m = 10
latitude_deg = 36.1
longitude_deg = -79.95
utc_offset_h = -5
[receptors]
file = "receptors.csv"
[emission_factors]
NOx = {{ light_g_km = 0.26, heavy_g_km = 1.4 }}
PM10 = {{ light_g_km = 0.025, heavy_g_km = 0.11 }}
[[tunnel]]
name = "tube"
length_m = 1500
exit = {{ x_m = 0, y_m = 0, bearing_deg = 90, width_m = 10, height_m = 6 }}
temperature_excess_k = 4
traffic = {traffic}
[[road]]
name = "road"
points = [[0, 0], [120, 0], [199, 15]]
width_m = 10
traffic = {traffic}
[assessment]
limits = ["eu-2030"]
no2_method = "ozone-limiting"
background_ug_m3 = {{ NOx = 16, NO2 = 12, O3 = 55, PM10 = 13 }}
{settings}
"""
TRAFFIC = "{ vehicles_per_hour = 900, heavy_fraction = 0.12, speed_km_h = 80 }"
# Cell, first layer, and the growth of each.
COARSE, FINE = (8, 2, 1.21, 1.44), (4, 1, 1.1, 1.2)


def assess(folder, grid, settings, workers):
    keys = ("cell_m", "first_layer_m", "cell_growth", "layer_growth")
    text = CASE.format(
        terrain=(ROOT / "terrain" / "synthetic-valley.tif").as_posix(),
        grid="\n".join(f"{key} = {value}" for key, value in zip(keys, grid, strict=True)),
        traffic=TRAFFIC,
        settings=settings,
    )
    (folder / "case.toml").write_text(text)
    return jhmodel.assess(folder / "case.toml", workers=workers).sel(variant="base")


def write_inputs(folder, month):
    weather = pd.read_csv(ROOT / "runs" / "valley-year" / "weather.csv", parse_dates=["time"])
    weather[weather["time"].dt.month == month].to_csv(folder / "weather.csv", index=False)
    random = np.random.default_rng(0)
    receptors = {
        "receptor": range(24),
        "x_m": random.uniform(-30, 170, 24).round(),
        "y_m": (random.uniform(18, 80, 24) * random.choice([-1, 1], 24)).round(),
        "height_m": random.choice([1.5, 1.5, 4.5, 7.5], 24),
    }
    pd.DataFrame(receptors).to_csv(folder / "receptors.csv", index=False)


def report(ranged, fine):
    low, high, value = (ranged[f"{name}_ug_m3"] for name in ("numerical_low", "numerical_high", "value"))
    truth, annual = fine["value_ug_m3"], ranged["statistic_averaging"] == "year"
    # A limit's annual mean repeats the general one.
    counted = truth.notnull() & ~(annual & ranged["limit_ug_m3"].notnull())
    print(f"{int(ranged['cells']):,} cells against {int(fine['cells']):,}")
    for name, chosen in (("means", counted & annual), ("peaks", counted & ~annual), ("all", counted)):
        held = ((low <= truth) & (truth <= high)).where(chosen)
        half_width, error = ((high - low) / value / 2).where(chosen), abs(truth / value - 1).where(chosen)
        print(
            f"{name}: {int(held.sum())} of {int(chosen.sum())} held ({float(held.mean()):.1%}, target 90 %); "
            f"median half-width {float(half_width.median()):.1%}, median error {float(error.median()):.1%}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--month", type=int, default=1)
    parser.add_argument("--situations", type=int, default=120, help="a sixth of the hours, as for a year")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="an existing folder in which to leave both results")
    options = parser.parse_args()
    warnings.simplefilter("ignore", jhmodel.InputWarning)
    with tempfile.TemporaryDirectory() as name:
        write_inputs(folder := Path(name), options.month)
        ranged = assess(folder, COARSE, f"max_situations = {options.situations}", options.workers)
        fine = assess(folder, FINE, "solve_every_hour = true\nrange_hours = 0", options.workers)
    if options.keep:
        pd.to_pickle((ranged, fine), options.keep / f"month-{options.month}.pickle")
    report(ranged, fine)


if __name__ == "__main__":
    main()
