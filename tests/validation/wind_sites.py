"""The three wind campaigns as ordinary cases, and their scores for any way of finding the wind."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd

import jhmodel
from jhmodel.inputs.site import Site
from jhmodel.physics.model import Model
from jhmodel.simulation.site import build_site
from jhmodel.simulation.sources import Inventory
from tests.validation.campaigns import write_case

REGIMES = ("strong", "moderate", "weak_day", "weak_night")
FAR_SENSORS = ["R1", "R2", "R3", "R4", "R5", "R33"]  # out on the plain
BUTTE_DOMAIN = (
    "centre = [335900, 4807700]\nsize_m = 12000\ncell_growth = 1.15\nfirst_layer_m = 2\nlayer_growth = 1.3"
)


@dataclass
class Campaign:
    """`pairs` has a `row` of weather, a `receptor`'s number, a `group`, and what was `observed`."""

    site: Site
    situations: list
    pairs: pd.DataFrame
    errors: object  # from speeds [row, receptor], and the pairs, to a score for each group

    def scores(self, speeds):
        return self.errors(np.asarray(speeds), self.pairs)

    def speeds(self, site=None):
        """From the whole model."""
        model = Model(site or self.site)
        for situation in self.situations:
            wind = model.solve(situation, [], "steady")
            yield np.hypot(
                *(model.grid.sample(part, self.site.receptors_m) for part in (wind.east_m_s, wind.north_m_s))
            )


def _campaign(folder, terrain, text, weather, receptors, pairs, errors, weather_keys=""):
    text = f"[terrain]\nfile = {json.dumps(str(terrain))}\n{text}\n"
    receptors = receptors.assign(receptor=[f"r{n}" for n in range(len(receptors))])
    case = jhmodel.load_case(write_case(folder, text, weather, receptors, weather_keys))
    sources = Inventory(case)
    situations = [sources.operation(row).situation for row in range(len(weather))]
    return Campaign(build_site(case), situations, pairs, errors)


def _speed_up_errors(speeds, pairs):
    free = pairs.free.to_numpy() if "free" in pairs else speeds[pairs.row, 0]
    errors = np.abs(speeds[pairs.row, pairs.receptor] / free - 1 - pairs.observed.to_numpy())
    return {group: errors[pairs.group.to_numpy() == group].mean() for group in pairs.group.unique()}


def askervein(shared, folder, cell_m=25):
    """Speed-up at 10 m over the reference site, which is the first receptor."""
    runs = pd.read_csv(shared / "field/askervein_runs/runs.csv")
    runs = runs[(runs.wind_from_deg - 210).abs() > 15].reset_index(drop=True)
    other = pd.read_csv(shared / "field/askervein_runs/observations.csv").query(
        "z_agl_m == 10 and mast != 'RS'"
    )
    other = other.merge(runs.reset_index(names="row"), on="run", suffixes=("_there", ""))
    other = other.assign(observed=other.speed_m_s / other.wind_speed_m_s - 1, group="Askervein, other runs")
    first = pd.read_csv(shared / "field/askervein/benchmark_210deg.csv")
    reference, first = (
        first.query("mast == 'RS' and z_agl_m == 10")[:1],
        first[first.group.str.startswith("line")],
    )
    pairs = pd.concat(
        [other, first.assign(observed=first.speedup, row=len(runs), group="Askervein, 210 degrees")]
    )
    masts = pd.concat([reference, pairs])[["x_m", "y_m", "z_agl_m"]].drop_duplicates().reset_index(drop=True)
    weather = pd.DataFrame(
        {"wind_speed_m_s": 10, "wind_from_deg": [*runs.wind_from_deg, 210], "stability": "D"}
    )
    return _campaign(
        folder,
        shared / "field/askervein/terrain_10m.tif",
        f"roughness_m = 0.03\n[domain]\ncentre = [0, -500]\nsize_m = 5800\ncell_m = {cell_m}",
        weather.reset_index(names="case"),
        masts.rename(columns={"z_agl_m": "height_m"}),
        pairs.merge(masts.reset_index(names="receptor")),
        _speed_up_errors,
    )


def bolund(shared, folder, roughness_m, cell_m=2):
    """Every sonic's speed-up over a log profile through the reference, for one inflow roughness."""
    data = shared / "field/bolund"
    cases = pd.read_csv(data / "cases.csv").query("inflow_roughness_m == @roughness_m").reset_index(drop=True)
    measured = pd.read_csv(data / "observations.csv").merge(cases.reset_index(names="row"), on="case_deg")
    measured["profile"] = np.log(measured.z_agl_m / roughness_m)
    reference = measured.query("instrument == reference").set_index("row")
    sonics = measured.query("kind == 'sonic' and mast not in ('M0', 'M9')")
    free = sonics.profile * sonics.row.map(reference.speed_over_ustar / reference.profile)
    masts = sonics.drop_duplicates("instrument")
    pairs = sonics.assign(
        observed=sonics.speed_over_ustar / free - 1,
        free=10 * sonics.profile / np.log(5 / roughness_m),
        receptor=pd.Index(masts.instrument).get_indexer(sonics.instrument),
        group=f"Bolund, {len(sonics)} sonics with z0 = {roughness_m} m",
    )
    return _campaign(
        folder,
        data / "terrain_25cm.tif",
        f"roughness_m = {roughness_m}\n[domain]\ncentre = [0, 0]\nsize_m = [780, 580]\n"
        f"cell_m = {cell_m}\nfirst_layer_m = 0.5",
        pd.DataFrame(
            {"case": cases.case_deg, "wind_speed_m_s": 10, "wind_from_deg": cases.case_deg, "stability": "D"}
        ),
        masts[["x_m", "y_m"]].assign(height_m=masts.z_agl_m),
        pairs,
        _speed_up_errors,
        "height_m = 5",
    )


def _speed_errors(speeds, pairs):
    """RMSE over that of the baseline."""
    observed, group = pairs.observed.to_numpy(), pairs.group.to_numpy()
    ours, baseline = (
        (speeds[pairs.row, pairs.receptor] - observed) ** 2,
        (pairs.baseline.to_numpy() - observed) ** 2,
    )
    chosen = {"Butte, all": slice(None)} | {f"Butte, {regime}": group == regime for regime in REGIMES}
    return {name: np.sqrt(ours[rows].sum() / baseline[rows].sum()) for name, rows in chosen.items()}


def butte(shared, folder, hours=20, offset=0.5, cell_m=50, masts=()):
    """Speed at 3 m, from R5 on the plain and beside "the same wind everywhere". With `masts`, from those
    sensors alone and beside inverse-distance interpolation. `offset` picks other evenly spread hours."""
    data = shared / "field/big_southern_butte"
    speed, direction = (
        pd.read_csv(data / f"{name}.csv", index_col=0) for name in ("speed_m_s", "wind_from_deg")
    )
    speed = speed.where(speed > 0)  # a speed of exactly 0 is often a stuck cup
    sensors = pd.read_csv(data / "sensors.csv", index_col="sensor")
    given = list(masts) or ["R5"]
    usable = pd.read_csv(data / "hours.csv", index_col=0).regime[speed[given[0]].notna()]
    spread = [usable[usable == regime] for regime in REGIMES]
    regime = pd.concat(
        each.iloc[((np.arange(hours) + offset) * len(each) / hours).astype(int)] for each in spread
    )
    times = regime.sort_index().index
    scored = sensors.drop(list({*FAR_SENSORS, *given}))
    weather = pd.DataFrame({"wind_speed_m_s": speed[given[0]], "wind_from_deg": direction[given[0]]}).loc[
        times
    ]
    keys = 'height_m = 3\ntime_zone = "UTC"\nutc_offset_h = -7\ncloud_fraction = 0\n'
    text = f"roughness_m = 0.03\n[domain]\n{BUTTE_DOMAIN}\ncell_m = {cell_m}\n"
    for number, name in enumerate(masts):
        place = f"x_m = {sensors.x_m[name]}\ny_m = {sensors.y_m[name]}\n"
        if number == 0:
            keys += place
            continue
        weather[f"{name}_a"], weather[f"{name}_b"] = speed[name], direction[name]
        text += f'[[mast]]\nname = "{name}"\n{place}height_m = 3\n'
        text += f'wind_speed_m_s = {{ column = "{name}_a" }}\nwind_from_deg = {{ column = "{name}_b" }}\n'

    places = sensors.x_m + 1j * sensors.y_m
    weights = np.abs(places[given].to_numpy()[:, None] - places[scored.index].to_numpy()) ** -2.0
    known = speed.loc[times, given]
    baseline = (known.fillna(0).to_numpy() @ weights) / (known.notna().to_numpy() @ weights)
    observed = speed.loc[times, scored.index].to_numpy()
    row, receptor = np.nonzero(~np.isnan(observed))
    pairs = pd.DataFrame({"row": row, "receptor": receptor, "group": regime[times].to_numpy()[row]})
    pairs = pairs.assign(observed=observed[row, receptor], baseline=baseline[row, receptor])
    return _campaign(
        folder,
        data / "terrain_30m.tif",
        text,
        weather.reset_index(names="time"),
        scored[["x_m", "y_m", "height_m"]],
        pairs,
        _speed_errors,
        keys,
    )
