"""Masts on a map, each with its measured wind beside the calculated one."""

import numpy as np
from matplotlib.axes import Axes

from jhmodel.case.weather.masts import Masts
from jhmodel.results import drawing

_MEASURED, _CALCULATED = "#b2182b", drawing.INK
_LONGEST_POINTS = 42.0
_INSET = 0.07  # of the map's size: a mast beyond the map is drawn this far inside its edge


def draw_masts(
    axes: Axes, masts: Masts, row: int, calculated: tuple[np.ndarray, np.ndarray], north_deg: float
) -> None:
    """`calculated` holds each mast's speed, and its direction from true north."""
    if not masts.names:
        return
    measured = masts.speed_m_s[:, row], masts.from_deg[:, row]
    points_per_m_s = _LONGEST_POINTS / np.nanmax([*measured[0], *calculated[0], 0.5])
    low_m, high_m = np.transpose([axes.get_xlim(), axes.get_ylim()])
    inset_m = _INSET * (high_m - low_m)
    idle = np.isnan(measured[0])
    served = {(mast.x_m, mast.y_m) for mast, unused in zip(masts.places, idle, strict=True) if not unused}
    for number, (name, mast) in enumerate(zip(masts.names, masts.places, strict=True)):
        if idle[number] and (mast.x_m, mast.y_m) in served:
            continue  # its label would cover that of the level that measured
        place_m = np.array([mast.x_m, mast.y_m])
        beyond_m = float(np.hypot(*(place_m - place_m.clip(low_m, high_m))))
        x_m, y_m = place_m.clip(low_m + inset_m, high_m - inset_m) if beyond_m else place_m
        lines = [f"{name}, {mast.height_m:g} m" + (f", {beyond_m:,.0f} m off the map" if beyond_m else "")]
        for word, (speed, from_deg), colour, width in (
            ("measured (red)", measured, _MEASURED, 3.0),
            ("calculated", calculated, _CALCULATED, 0.9),
        ):
            lines.append(f"{word}: {_words(speed[number], from_deg[number])}")
            if speed[number] > 0:
                bearing = np.radians(from_deg[number] + north_deg)
                tail = points_per_m_s * speed[number] * np.array([np.sin(bearing), np.cos(bearing)])
                arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": width, "shrinkB": 4}
                axes.annotate(
                    "", (x_m, y_m), tuple(tail), textcoords="offset points", arrowprops=arrow, zorder=6
                )
        axes.plot(
            x_m, y_m, "^", color=_MEASURED, markerfacecolor="white" if beyond_m else _MEASURED, zorder=6
        )
        _label(axes, "\n".join(lines), (x_m, y_m), (low_m + high_m) / 2, calculated[1][number] + north_deg)


def _words(speed_m_s: float, from_deg: float) -> str:
    if np.isnan(speed_m_s):
        return "none"
    return f"{speed_m_s:.1f} m/s from {from_deg:.0f}°" if speed_m_s > 0 else "calm"


def _label(
    axes: Axes, text: str, place_m: tuple[float, float], middle_m: np.ndarray, from_deg: float
) -> None:
    """Towards the map's middle, and on the side away from the arrows."""
    east, below = place_m[0] < middle_m[0], not np.cos(np.radians(from_deg)) < 0
    axes.annotate(
        drawing.literal(text),
        place_m,
        (6 if east else -6, -8 if below else 8),
        textcoords="offset points",
        ha="left" if east else "right",
        va="top" if below else "bottom",
        size=7,
        bbox={"facecolor": "white", "alpha": 0.8, "edgecolor": "none", "pad": 1.5},
        zorder=6,
    )
