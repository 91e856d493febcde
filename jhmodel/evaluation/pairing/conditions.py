"""The classes of the JH paper's Table 2, and the distance from the portal.

The paper does not give its class limits, so these are ours.
"""

import numpy as np
import pandas as pd

from jhmodel.errors import InputError
from jhmodel.evaluation.pairing.covariates import Covariates

STABILITY_CLASSES = ("unstable", "neutral", "stable", "unknown")
WIND_CLASSES = ("calm", "cross", "up", "follow", "unknown")
NEUTRAL_OBUKHOV_M = 100.0  # beyond this, z/L at 10 m is under 0.1
CALM_BELOW_M_S = 0.5  # about where cups and vanes stall
SECTOR_DEG = 45.0  # four equal quarters: one follows the jet, one opposes it and two cross it
_LETTERS = dict.fromkeys("abc", "unstable") | {"d": "neutral"} | dict.fromkeys("efg", "stable")


def _read_classes(labels: pd.Categorical, meanings: dict[str, str], column: str, allowed: str) -> np.ndarray:
    words = [label.casefold().removesuffix("wind").strip() for label in labels.categories]
    # A class between two letters, such as A-B, counts as the first.
    classes = [meanings.get(word[0] if word[1:2] in ("-", "/") else word or "unknown") for word in words]
    if None in classes:
        raise InputError(
            f'The column {column} holds "{labels.categories[classes.index(None)]}". Use {allowed}.'
        )
    return np.array([*classes, "unknown"])[labels.codes]


def stability_class(covariates: Covariates) -> pd.Categorical | None:
    """From Pasquill's letter (A to C, D, E to G), or where there is none from the Obukhov length."""
    letters = covariates.labels("stability_class", "stability")
    obukhov_m = covariates.numbers("obukhov_m", infinite=True)
    if letters is None and obukhov_m is None:
        return None
    classes = np.full(len(covariates.found), "unknown")
    if letters is not None:
        meanings = _LETTERS | {name: name for name in STABILITY_CLASSES}
        classes = _read_classes(letters, meanings, "stability", "A to G, unstable, neutral or stable")
    if obukhov_m is not None:
        tests = [classes != "unknown", np.abs(obukhov_m) >= NEUTRAL_OBUKHOV_M, obukhov_m < 0, obukhov_m > 0]
        classes = np.select(tests, [classes, "neutral", "unstable", "stable"], "unknown")
    return pd.Categorical(classes, STABILITY_CLASSES)


def classify_wind(speed_m_s: np.ndarray, from_deg: np.ndarray, jet_deg: np.ndarray) -> pd.Categorical:
    """A following wind blows the way of the jet and an up wind against it, to 45 degrees inclusive."""
    off_jet_deg = np.abs((from_deg - jet_deg) % 360 - 180)
    tests = {
        "calm": speed_m_s < CALM_BELOW_M_S,
        "unknown": np.isnan(speed_m_s + off_jet_deg),
        "follow": off_jet_deg <= SECTOR_DEG,
        "up": off_jet_deg >= 180 - SECTOR_DEG,
    }
    return pd.Categorical(np.select(list(tests.values()), list(tests), "cross"), WIND_CLASSES)


def wind_class(covariates: Covariates) -> pd.Categorical | None:
    """The ambient wind relative to the jet, or the user's own column of classes."""
    if (given := covariates.labels("wind_class")) is not None:
        meanings = {name: name for name in WIND_CLASSES}
        classes = _read_classes(given, meanings, "wind_class", "calm, cross, up or follow")
        return pd.Categorical(classes, WIND_CLASSES)
    # The wind in receptors.csv is each receptor's own, jet and all, and varies within a case.
    speed_m_s = covariates.numbers("wind_speed_m_s", per_case=True)
    from_deg = covariates.numbers("wind_from_deg", per_case=True)
    jet_deg = covariates.numbers("portal_bearing_deg")
    if speed_m_s is None or from_deg is None or jet_deg is None:
        return None
    return classify_wind(speed_m_s, from_deg, jet_deg)


def portal_distance_m(covariates: Covariates) -> np.ndarray:
    """The horizontal distance of each sampler from the nearest portal."""
    if (given := covariates.numbers("distance_m")) is not None:
        return given
    x_m, y_m = covariates.key("x_m"), covariates.key("y_m")
    portal_x_m, portal_y_m = covariates.numbers("portal_x_m"), covariates.numbers("portal_y_m")
    portals: list = covariates.site.run.portals_m if covariates.site.run else []
    if portal_x_m is not None and portal_y_m is not None:
        portals = [(portal_x_m, portal_y_m)]
    if x_m is None or y_m is None or not portals:
        raise InputError(
            "The distance from the portal is not known. Score the folder of a run with a portal, or give "
            "a column `distance_m`, or the columns `x_m`, `y_m`, `portal_x_m` and `portal_y_m`."
        )
    east, north = np.asarray(x_m, dtype=float), np.asarray(y_m, dtype=float)
    return np.min([np.hypot(east - x, north - y) for x, y in portals], axis=0)
