"""Each data set as an ordinary case file, solved by `jhmodel.run` and scored by `jhmodel.evaluate`.

Every case uses the default grid and constants, and nothing derived from a measured concentration.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import jhmodel
from jhmodel.results.table import receptor_table

ROOT = Path(__file__).resolve().parents[2]
ARCS_M = (50, 100, 200, 400, 800)


def write_case(folder, text, weather, receptors, weather_keys=""):
    """Write a case with these sections and tables."""
    folder.mkdir(parents=True, exist_ok=True)
    weather.to_csv(folder / "weather.csv", index=False)
    receptors.to_csv(folder / "receptors.csv", index=False)
    files = f'[weather]\nfile = "weather.csv"\n{weather_keys}\n[receptors]\nfile = "receptors.csv"\n'
    (folder / "case.toml").write_text(f"format = 1\n{files}{text}", encoding="utf-8")
    return folder / "case.toml"


def solve(folder, text, weather, receptors, scheme=None):
    return run(write_case(folder, text, weather, receptors), scheme)


def run(case, scheme):
    results = jhmodel.run(case, scheme=scheme, workers=1)
    assert not results.status.any(), "a row without a result would flatter the scores"
    return results


def score(pairs, keys):
    """Evaluate a table with the columns `observed` and `predicted`."""
    result = jhmodel.evaluate(pairs[[*keys, "predicted"]], pairs[[*keys, "observed"]], on=keys)
    assert result.scores["n"] == len(pairs)
    return result


def idaho_falls(scheme):
    study = ROOT / "runs/idaho-falls"
    return jhmodel.evaluate(run(study / "case.toml", scheme), study / "observations.csv", c_over_q=True)


def prairie_grass(shared, folder, scheme):
    """Crosswind integrals, arc maxima and paired samplers, for every run that has its weather."""

    def read(name):
        return pd.read_csv(shared / "field/prairie_grass" / name, dtype={"run": str})

    runs = read("runs.csv").dropna(subset=["obukhov_m", "ustar_m_s", "wind_from_deg"])
    # Where the 2 m anemometer failed, the one at 4 m stands in.
    at_4_m = runs.run.map(read("profiles.csv").query("z_m == 4").set_index("run").wind_speed_m_s)
    weather = runs[["obukhov_m", "ustar_m_s", "mixing_height_m", "wind_from_deg", "sigma_theta_deg"]].assign(
        case=runs.run,
        wind_speed_m_s=runs.wind_speed_2m_m_s.fillna(at_4_m),
        height_m=np.where(runs.wind_speed_2m_m_s.isna(), 4, 2),
        release_g_s=runs.release_g_s,
    )
    (release_height_m,) = runs.release_height_m.unique()
    posts = pd.DataFrame(
        [(arc, angle % 360, 1 if arc == 800 else 2) for arc in ARCS_M for angle in range(-90, 91)],
        columns=["arc_m", "bearing_deg", "step_deg"],
    ).query("bearing_deg % step_deg == 0")
    bearing = np.radians(posts.bearing_deg)
    posts = posts.assign(x_m=posts.arc_m * np.sin(bearing), y_m=posts.arc_m * np.cos(bearing), height_m=1.5)
    posts["receptor"] = [
        f"arc{arc}_{angle}" for arc, angle in zip(posts.arc_m, posts.bearing_deg, strict=True)
    ]
    text = f"""[terrain]
roughness_m = 0.006
[output]
fields = "summary"
[[point]]
name = "release"
x_m = 0
y_m = 0
height_m = {release_height_m}
release_g_s = {{ SO2 = {{ column = "release_g_s" }} }}
"""
    results = solve(folder, text, weather, posts[["receptor", "x_m", "y_m", "height_m"]], scheme)
    values = receptor_table(results).rename(columns={"case": "run"}).merge(posts, on="receptor")
    values["predicted"] = values.concentration_ug_m3 / 1e6
    arc = ["run", "arc_m"]
    arcs = read("arcs.csv")
    integrals = values.assign(predicted=values.predicted * values.arc_m * np.radians(values.step_deg))
    integrals = integrals.groupby(arc, as_index=False).predicted.sum().merge(arcs)
    maxima = values.groupby(arc, as_index=False).predicted.max().merge(arcs)
    measured = read("observations.csv").dropna(subset="so2_g_m3")
    measured = measured[measured.run.isin(runs.run)].assign(bearing_deg=lambda table: table.bearing_deg % 360)
    samplers = measured.merge(values, how="left", on=[*arc, "bearing_deg"])
    return {
        "crosswind integrals": score(integrals.assign(observed=integrals.cy_g_m2), arc),
        "arc maxima": score(maxima.assign(observed=maxima.cmax_g_m3), arc),
        "every sampler": score(samplers.assign(observed=samplers.so2_g_m3), [*arc, "receptor"]),
    }


def gral_portal(shared, scheme):
    """GRAL's highest C/Q on each circle as `observed`, though it is model output, and ours as `predicted`."""
    values = receptor_table(run(shared / "cases/flat-portal/case.toml", scheme))
    values = values.assign(radius_m=np.hypot(values.x_m, values.y_m).round().astype(int))
    highest = values.groupby(["case", "radius_m"], as_index=False).concentration_ug_m3.max()
    pairs = highest.merge(pd.read_csv(shared / "peers/gral_portal_2m.csv"))
    pairs = pairs.assign(predicted=pairs.concentration_ug_m3 / 1e6, observed=pairs.arc_max_s_m3)
    return pairs.assign(ratio=pairs.predicted / pairs.observed)
