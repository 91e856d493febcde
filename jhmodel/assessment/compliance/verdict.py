"""From a statistic's value in each year to the one value that is held against the limit."""

from collections.abc import Sequence

import numpy as np

from jhmodel.assessment.compliance.averaging import Statistic
from jhmodel.errors import warn

NO_LIMIT, MET, TOO_FEW_DATA, EXCEEDED = "no limit", "met", "too few data", "exceeded"


def judged_years(statistic: Statistic, capture: np.ndarray) -> np.ndarray:
    """The years that decide: those with enough data, or else the fullest, which is only indicative."""
    enough = capture >= statistic.min_capture
    if statistic.counts_exceedances:
        return np.ones_like(enough)
    return enough if enough.any() else np.arange(len(capture)) == capture.argmax()


def judged_value(statistic: Statistic, yearly: np.ndarray, capture: np.ndarray) -> np.ndarray:
    """The worst year of `yearly[year, point]`, or the worst run of years where the limit averages them."""
    values = yearly[judged_years(statistic, capture)]
    run = min(statistic.years, len(values))
    means = np.lib.stride_tricks.sliding_window_view(values, run, axis=0).mean(axis=-1)
    return np.fmax.reduce(means, axis=0)


def status(statistic: Statistic, value: np.ndarray, capture: np.ndarray) -> np.ndarray:
    """The status of each judged value. A value equal to the limit meets it."""
    if np.isnan(statistic.limit_ug_m3):
        return np.full(value.shape, NO_LIMIT)
    above = value > statistic.limit_ug_m3
    if (capture >= statistic.min_capture).any():
        return np.where(np.isnan(value), TOO_FEW_DATA, np.where(above, EXCEEDED, MET))
    return np.where(above & statistic.counts_exceedances, EXCEEDED, TOO_FEW_DATA)


def warn_of_short_data(statistics: Sequence[Statistic], capture: np.ndarray, years: Sequence[str]) -> None:
    """Say which years lack the capture that a set needs, and where a limit asks for more years."""
    short: dict[str, set[str]] = {}
    for statistic, by_year in zip(statistics, capture, strict=True):
        if not statistic.limit_set:
            continue
        enough = by_year >= statistic.min_capture
        short.setdefault(statistic.limit_set, set()).update(np.asarray(years)[~enough])
        if 0 < enough.sum() < statistic.years:
            warn(
                f"{statistic.limit_set}: limits on a mean of {statistic.years} years are judged on "
                f"{enough.sum()}, as no more have enough data."
            )
    for name, labels in short.items():
        if labels:
            warn(
                f"{name}: data capture in {', '.join(sorted(labels))} is too low for some or all limits. "
                "Such a year can show an exceedance, but not that a limit is met."
            )
