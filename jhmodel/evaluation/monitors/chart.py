"""Modelled against measured annual means, a panel for each species."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jhmodel.evaluation.monitors.verification import Verification
from jhmodel.evaluation.scoring.quality import CLOSE_SHARE
from jhmodel.results.drawing import FAINT_INK, HALO, INK, literal

_MODELLED, _ADJUSTED = "#0072b2", "#d55e00"
_PANEL_IN = 3.9
_MOST_COLUMNS = 2
_MOST_NAMED = 12
_LONGEST_NAME = 20
_LABEL_ROOM = (0.25, 0.04)  # of the axis, across and up


def draw_verification(verification: Verification) -> Figure:
    """Each monitor as a dot, joined to its adjusted value if there is one."""
    parts = list(verification.means.groupby("species", sort=False))
    columns = min(len(parts), _MOST_COLUMNS)
    rows = math.ceil(len(parts) / columns)
    figure = Figure(figsize=(columns * _PANEL_IN + 0.3, rows * _PANEL_IN), layout="constrained")
    for number, (species, means) in enumerate(parts, 1):
        axes = figure.add_subplot(rows, columns, number)
        _draw_species(axes, means)
        axes.set_title(literal(f"Annual mean {species}"), size=10, color=INK, loc="left")
    return figure


def _draw_species(axes: Axes, means: pd.DataFrame) -> None:
    measured, modelled, adjusted = (means[f"{name}_ug_m3"] for name in ("measured", "modelled", "adjusted"))
    ends = np.array([0, 1.3 * np.nanmax([measured, modelled, adjusted]) or 1.0])
    band = f"Within {100 * CLOSE_SHARE:g} %"
    axes.fill_between(ends, (1 - CLOSE_SHARE) * ends, (1 + CLOSE_SHARE) * ends, color="#e6eaee", label=band)
    axes.plot(ends, ends, color=INK, linewidth=0.8)
    axes.scatter(measured, modelled, 26, _MODELLED, label="As modelled", zorder=3)
    if adjusted.notna().any():
        axes.vlines(measured, modelled, adjusted, color=FAINT_INK, linewidth=0.6)
        axes.scatter(measured, adjusted, 26, _ADJUSTED, marker="D", label="Adjusted", zorder=3)
    axes.set(xlim=ends, ylim=ends, aspect="equal", xlabel="Measured (µg/m³)", ylabel="Modelled (µg/m³)")
    axes.tick_params(labelsize=9, colors=FAINT_INK)
    axes.legend(loc="upper left", frameon=False, fontsize=8.5)
    if len(means) <= _MOST_NAMED:
        _name_monitors(axes, means, ends[1])


def _name_monitors(axes: Axes, means: pd.DataFrame, size: float) -> None:
    """Highest first; a name that would cover another is left to the table."""
    taken: list[np.ndarray] = []
    for row in means.sort_values("measured_ug_m3", ascending=False).itertuples():
        place = np.array([row.measured_ug_m3, row.modelled_ug_m3])
        if any((np.abs(place - other) < size * np.array(_LABEL_ROOM)).all() for other in taken):
            continue
        taken.append(place)
        name = row.receptor if len(row.receptor) <= _LONGEST_NAME else row.receptor[: _LONGEST_NAME - 1] + "…"
        label = axes.annotate(literal(name), tuple(place), (5, -8), textcoords="offset points", size=7.5)
        label.set(color=INK, path_effects=HALO)
