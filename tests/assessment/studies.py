"""Small assessments on disk. All their numbers are invented."""

import numpy as np
import pandas as pd

from tests.study import RECEPTORS, TUNNEL, write_study

TRAFFIC = '{ vehicles_per_hour = { column = "cars" }, heavy_fraction = 0.2, speed_km_h = 80 }'
# Side by side: one blows out, and the other draws in and returns the air by its far end.
TWIN_TUBES = f"""
[[tunnel]]
name = "out"
length_m = 1500
exit = {{ x_m = 0, y_m = -8, bearing_deg = 90, width_m = 10, height_m = 6 }}
traffic = {TRAFFIC}
[[tunnel]]
name = "in"
length_m = 45
entrance = {{ x_m = 0, y_m = 8, bearing_deg = 90, width_m = 10, height_m = 6 }}
exit = {{ x_m = -45, y_m = 8, bearing_deg = 270, width_m = 10, height_m = 6 }}
traffic = {TRAFFIC}
[[road]]
name = "road"
points = [[0, 0], [130, 0]]
width_m = 20
traffic = {TRAFFIC}
"""
STACK = "{ x_m = -20, y_m = -30, height_m = 20, diameter_m = 4, share = 0.8, position_m = 1400 }"


def hourly_weather(count, *, distinct=None, start="2024-01-01"):
    """Hours with calms, traffic and a background. With `distinct`, so many situations recur."""
    random, size = np.random.default_rng(1), distinct or count
    speed = random.gamma(2.5, 1, size).round(1) * (np.arange(size) % 9 != 2)
    table = pd.DataFrame(
        {
            "wind_speed_m_s": speed,
            "wind_from_deg": random.normal(260, 50, size).round() % 360,
            "stability": random.choice(list("CDE"), size),
            "cars": random.integers(800, 2000, size),
        }
    ).iloc[random.permutation(count) % size]
    table.insert(0, "time", pd.date_range(start, periods=count, freq="h"))
    return table.assign(nox=random.uniform(15, 45, count).round(1)).reset_index(drop=True)


def write_assessed(folder, weather, assessment="", sources=TUNNEL, *, receptors=RECEPTORS, change=()):
    """Values get no range, which takes further solves, unless `assessment` asks for one."""
    assessment = assessment if "range_hours" in assessment else f"range_hours = 0\n{assessment}"
    text = f"{sources}\n[assessment]\n{assessment}\n"
    return write_study(folder, text, weather=weather.to_csv(index=False), receptors=receptors, change=change)
