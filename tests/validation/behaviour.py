"""How a portal behaves in the synthetic valley. Nothing here is compared with measurements."""

import json

import numpy as np
import pandas as pd

from jhmodel.physics.transport.steady import FAINT
from tests.validation.campaigns import ROOT, solve

ROAD_M = (10, 25, 50, 75, 100, 150, 200)
RECEPTORS = pd.DataFrame(
    [(f"road {x} m", x, 0) for x in ROAD_M] + [("beside", 40, 35), ("behind", -30, 0)],
    columns=["receptor", "x_m", "y_m"],
).assign(height_m=1.5)

BASE = {
    "wind_speed_m_s": 1.5,
    "wind_from_deg": 240,
    "inverse_obukhov_per_m": 0.01,
    "air_speed_m_s": 5,
    "temperature_excess_k": 3,
}
SWEEPS = {
    "wind_speed_m_s": (0, 8),
    "wind_from_deg": (0, 360),
    "inverse_obukhov_per_m": (-0.1, 0.1),
    "air_speed_m_s": (0, 12),
    "temperature_excess_k": (-5, 15),
}


def valley(folder, weather, jet="", cell_m=2.5):
    text = f"""[terrain]
file = {json.dumps(str(ROOT / "terrain/synthetic-valley.tif"))}
roughness_m = 0.2
[domain]
centre = [120, 0]
size_m = [640, 520]
cell_m = {cell_m}
[output]
fields = "maps"
[jet]
{jet}
[[tunnel]]
name = "ridge"
length_m = 2400
exit = {{ x_m = 0, y_m = 0, bearing_deg = 90, width_m = 10, height_m = 6 }}
air_speed_m_s = {{ column = "air_speed_m_s" }}
temperature_excess_k = {{ column = "temperature_excess_k" }}
release_g_s = {{ SF6 = 1.0 }}
"""
    return solve(folder, text, weather.assign(height_m=10), RECEPTORS, "steady")


def winter_night(folder, **grid):
    """A jet 8 K warm in stable light wind, as at Hitachi: results with buoyancy, and with it switched off."""
    weather = pd.DataFrame([BASE]).drop(columns="inverse_obukhov_per_m")
    weather = weather.assign(
        case="night", wind_speed_m_s=0.8, wind_from_deg=270, stability="F", temperature_excess_k=8
    )
    return [valley(folder / f"buoyancy{share}", weather, f"buoyancy = {share}", **grid) for share in (1, 0)]


def sweep(folder, name, largest, **grid):
    """Concentration at the receptors, a row for each value of one input.

    A step that changes them by more than `largest` is split in four, up to five times. A jump outlasts that.
    """
    table = _at_values(folder, name, np.linspace(*SWEEPS[name], 25), **grid)
    for _ in range(5):
        steep = np.flatnonzero(changes(table) > largest)
        if not len(steep):
            break
        values = np.linspace(table.index[steep], table.index[steep + 1], 5)[1:-1].ravel()
        table = pd.concat([table, _at_values(folder, name, values, **grid)]).sort_index()
    return table


def _at_values(folder, name, values, **grid):
    weather = pd.DataFrame(BASE | {name: values, "case": [f"step{n}" for n in range(len(values))]})
    weather["obukhov_m"] = 1 / weather.pop("inverse_obukhov_per_m").replace(0, 1e-9)
    results = valley(folder, weather, **grid)
    return pd.DataFrame(results.concentration_ug_m3.values[0].T, index=values, columns=RECEPTORS.receptor)


def changes(table):
    """For each step, the largest change at a receptor over that receptor's highest value.

    The solver does not resolve values below FAINT of the peak, so no receptor's scale is smaller than that.
    """
    scale = table.max().clip(lower=FAINT * table.max().max())
    return (table.diff().abs() / scale).max(axis=1).to_numpy()[1:]
