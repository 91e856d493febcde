"""Round levels for the bands and contours of a map."""

import math

import numpy as np
from matplotlib.ticker import MaxNLocator

from jhmodel.results.drawing import concentration_levels

_MOST_LEVELS = 10
# Round steps within a decade, from the finest to the coarsest.
_LADDERS = (
    (1, 1.2, 1.4, 1.6, 1.8, 2, 2.2, 2.5, 3, 3.5, 4, 5, 6, 8),
    (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 7),
    (1, 1.5, 2, 3, 4, 6),
)
_PLAIN_PERCENT = 30  # of the map is left uncoloured, so that the terrain shows
_ABOVE_RECEPTORS = 1.3  # the scale reaches this far, so that the highest of them lies inside it
_PEAK_PERCENT = 99.9  # a portal's mouth alone would stretch the scale


def total_levels(values: np.ndarray, at_receptors: np.ndarray | None = None) -> np.ndarray:
    """Levels for a total, which may rise only a little above its background, or by decades.

    With values at receptors the levels span those, and the far higher ones at the sources share the last.
    """
    finite = values[np.isfinite(values)]
    if not finite.size or not np.ptp(finite) > 1e-5 * finite.max():
        return np.empty(0)
    low, high = np.percentile(finite, [_PLAIN_PERCENT, _PEAK_PERCENT])
    if not high > 1.0001 * low:
        low, high = finite.min(), finite.max()
    houses = np.empty(0) if at_receptors is None else at_receptors[np.isfinite(at_receptors)]
    if houses.size and houses.max() > 1.001 * (lowest := min(low, houses.min())):
        low, high = lowest, lowest + _ABOVE_RECEPTORS * (houses.max() - lowest)
    if high < 1.8 * low:
        ticks = MaxNLocator(_MOST_LEVELS, steps=[1, 2, 5, 10]).tick_values(low, high)
        return np.array([float(f"{level:.8g}") for level in ticks if low < level <= high])
    for ladder in _LADDERS if low > 0 else ():
        decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        steps = np.array([float(f"{step}e{decade}") for decade in decades for step in ladder])
        levels = steps[(steps > low) & (steps <= high)]
        if len(levels) <= _MOST_LEVELS:
            return levels
    levels = concentration_levels(float(high))
    return levels[levels > low]


def change_levels(changes: np.ndarray, at_receptors: np.ndarray) -> np.ndarray:
    """Positive levels for a difference, to be mirrored below zero. They span those at any receptors."""
    if largest := np.nan_to_num(np.abs(at_receptors)).max(initial=0):
        return concentration_levels(2.5 * float(largest))[-6:]  # the last step of 1, 2 and 5 lies above it
    size = np.nan_to_num(np.abs(changes))
    return concentration_levels(float(np.percentile(size, _PEAK_PERCENT) or size.max()))[-6:]
