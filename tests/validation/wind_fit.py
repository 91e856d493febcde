"""The wind's constants, fitted to all three sites, and to each two and scored on the third.

    python -m tests.validation.wind_fit

The fit uses the first guess at the instruments, which is quick, and other hours on the butte than those
that are scored. Every score is of the whole model.
"""

import tempfile
import warnings
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from jhmodel.inputs.wind import WindConstants
from jhmodel.physics.grid import build_grid
from jhmodel.physics.surface_layer import surface_layer
from jhmodel.physics.wind.guess import FirstGuess, solve_patterns
from jhmodel.physics.wind.mascon import Mascon
from jhmodel.physics.wind.places import Places
from jhmodel.physics.wind.surroundings import surrounding_grid
from tests.conftest import SHARED
from tests.validation import wind_sites

# Round values that know nothing of the fit. The last three act only in air that is not neutral, which
# the butte alone has: without it they stay as they are.
START = WindConstants(
    crest_gain=1,
    hollow_gain=1,
    largest_speed_up=0.7,
    descent=0.2,
    overshoot=1,
    wake_loss=0.6,
    stable_crest_gain=0,
    slope_wind_m_s=2,
    takeover=1,
)
BOUNDS = [(0, 4), (0, 2), (0.3, 1.5), (0.08, 0.4), (0, 2), (0.2, 0.8), (0, 1), (0, 4), (0.5, 2)]
NEUTRAL_CONSTANTS = 6
# A site's cost is its error over its target. The butte's can fall by little, so it counts for more.
TARGETS = {"Askervein": 0.1, "Bolund": 0.17, "Butte": 0.88 / 6}


class Guessed:
    """The first guess at a campaign's instruments, for any constants."""

    def __init__(self, campaign):
        site = campaign.site
        self.campaign = campaign
        self.patterns = solve_patterns(site, Mascon(surrounding_grid(site, build_grid(site))))
        self.places = Places.of_points(self.patterns.grid, site.receptors_m)
        self.airs = [surface_layer(each.weather, site.roughness_m) for each in campaign.situations]
        self.wakes = {}

    def scores(self, constants):
        guess = FirstGuess(replace(self.campaign.site, wind=constants), self.patterns, self.places)
        towards = np.array([complex(*air.towards) for air in self.airs])
        key = constants.descent, constants.overshoot
        if key not in self.wakes:
            self.wakes = {key: [guess.upwind(each) for each in towards]}
        rows = zip(self.airs, towards, self.wakes[key], strict=True)
        speeds = [abs(guess.wind(air, np.array(air.speed_m_s), *rest).level[0]) for air, *rest in rows]
        return self.campaign.scores(speeds)

    def cost(self, constants):
        return np.mean(list(self.scores(constants).values())) * len(self.campaign.pairs)


def fit(guessed):
    count = len(BOUNDS) if "Butte" in guessed else NEUTRAL_CONSTANTS
    names = list(asdict(START))[:count]

    def constants(values):
        return replace(START, **dict(zip(names, map(float, values), strict=True)))

    def cost(values):
        return sum(
            sum(part.cost(constants(values)) for part in parts)
            / sum(len(p.campaign.pairs) for p in parts)
            / TARGETS[name]
            for name, parts in guessed.items()
        )

    start = [getattr(START, name) for name in names]
    options = {"eps": 0.01, "maxiter": 20, "ftol": 1e-4}
    return constants(minimize(cost, start, method="SLSQP", bounds=BOUNDS[:count], options=options).x.round(2))


def report(campaigns, constants):
    for campaign in campaigns:
        scores = campaign.scores(list(campaign.speeds(replace(campaign.site, wind=constants))))
        print(*(f"  {name}: {score:.3f}" for name, score in scores.items()), sep="\n", flush=True)


def main(folder):
    scored = {
        "Askervein": [wind_sites.askervein(SHARED, folder)],
        "Bolund": [wind_sites.bolund(SHARED, folder, roughness_m) for roughness_m in (0.0003, 0.015)],
        "Butte": [wind_sites.butte(SHARED, folder)],
    }
    fitted = scored | {"Butte": [wind_sites.butte(SHARED, folder, hours=30, offset=0.1)]}
    guessed = {name: [Guessed(part) for part in parts] for name, parts in fitted.items()}
    print("Fitted to all three:", fit(guessed), flush=True)
    for name, campaigns in scored.items():
        constants = fit({other: parts for other, parts in guessed.items() if other != name})
        print(f"Without {name}:", constants, flush=True)
        report(campaigns, constants)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
