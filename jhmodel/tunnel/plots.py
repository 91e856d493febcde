"""The plots of the in-tunnel tools."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jhmodel.results.drawing import FAINT_INK, INK, literal
from jhmodel.tunnel.summaries import row_key, worst_rows
from jhmodel.tunnel.text import number

_MOST_CURVES = 8
_MOST_PANELS = 12
_LIMIT_COLOUR = "#b3261e"
_POSITION = "distance from the entrance (m)"


def figure_of(result: xr.Dataset) -> Figure:
    """The plot of any tool's result. It shows the first twelve species."""
    tools = {
        "profile": _profile,
        "limit-length": _limit_length,
        "fit-diffusion": _fit_diffusion,
        "emission-factors": _emission_factors,
    }
    return tools[result.attrs["tool"]](result.isel(species=slice(_MOST_PANELS), missing_dims="ignore"))


def draw_profile(
    axes: Axes,
    position_m: np.ndarray,
    concentration_ug_m3: np.ndarray,
    limit_ug_m3: float | None = None,
    label: str | None = None,
) -> None:
    """Draw one profile, and its limit if it has one."""
    axes.plot(position_m, concentration_ug_m3, label=literal(label) if label else None)
    if limit_ug_m3 is not None and np.isfinite(limit_ug_m3):
        axes.axhline(limit_ug_m3, color=_LIMIT_COLOUR, linestyle="--", linewidth=1, label="limit")
    axes.set(xlim=(0, position_m[-1]), xlabel=_POSITION, ylabel="concentration (µg/m³)")


def panels(title: str, rows: int, columns: int = 1, height_in: float = 2.8) -> tuple[Figure, np.ndarray]:
    """A titled figure, and its axes [row, column] in one style."""
    figure = Figure(figsize=(4.5 + 3.5 * columns, 0.5 + height_in * rows), layout="constrained")
    figure.suptitle(literal(title), weight="bold", color=INK)
    grid = figure.subplots(rows, columns, squeeze=False)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e4e7eb", linewidth=0.7)
        axes.set_axisbelow(True)
        axes.tick_params(labelsize=9, colors=FAINT_INK)
    return figure, grid


def _finish(axes: Axes, title: str, legend_title: str | None = None) -> None:
    axes.set_title(literal(title), loc="left", size=10)
    axes.set_ylim(bottom=0)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(title=legend_title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)


def _profile(result: xr.Dataset) -> Figure:
    key = row_key(result)
    if all((result[name] == result[name][0]).all() for name in ("concentration_ug_m3", "speed_m_s")):
        result = result.isel({key: [0]})  # the weather changes nothing inside
    labels, position = result.indexes[key], result.position_m.to_numpy()
    # A tracer added at the exit has no profile.
    shown = np.flatnonzero(result.peak_ug_m3.to_numpy().max(axis=0) > 0)
    figure, grid = panels(f"Along the tunnel: {result.tunnel}, {result.length_m:g} m", len(shown) + 1)
    for axes, index in zip(grid.flat, shown, strict=False):
        values, worst = result.concentration_ug_m3[:, index].to_numpy(), worst_rows(result)[index]
        curves = [(str(label), row) for label, row in zip(labels, values, strict=True)]
        if len(labels) > _MOST_CURVES:
            curves = [
                (f"worst: {labels[worst]}", values[worst]),
                (f"mean of {len(labels)}", values.mean(axis=0)),
            ]
        for count, (label, curve) in enumerate(curves, 1):
            limit = result.limit_ug_m3[index].item() if count == len(curves) else None
            draw_profile(axes, position, curve, limit, label if len(curves) > 1 else None)
        axes.set_xlabel("")
        _finish(axes, f"{result.species[index].item()}: peak {number(values.max())} µg/m³")

    axes, speed = grid[-1, 0], result.speed_m_s.to_numpy()
    if len(labels) > _MOST_CURVES:
        axes.fill_between(position, speed.min(axis=0), speed.max(axis=0), alpha=0.2, color="C1")
        axes.plot(position, speed.mean(axis=0), color="C1")
    else:
        axes.plot(position, speed.T)
    axes.axhline(0, color=FAINT_INK, linewidth=0.8)
    axes.set(xlim=(0, position[-1]), xlabel=_POSITION, ylabel="air speed (m/s)")
    axes.set_title(
        "Air speed towards the exit" + ": mean and range" * (len(labels) > _MOST_CURVES), loc="left", size=10
    )
    return figure


def _limit_length(result: xr.Dataset) -> Figure:
    title = f"Longest tunnel without fans, for a cross-section of {result.area_m2:g} m²"
    figure, grid = panels(title, result.sizes["species"], height_in=3.6)
    colours = colormaps["viridis"](np.linspace(0, 0.9, result.sizes["heavy_fraction"]))
    for index, axes in enumerate(grid.flat):
        one = result.isel(species=index)
        for curve, colour in zip(one.chart_length_m, colours, strict=True):
            axes.plot(curve.speed_km_h, curve, color=colour, label=f"{curve.heavy_fraction.item():.0%}")
        asked = f"this traffic: {number(one.length_m.round().item())}" + " m" * bool(
            np.isfinite(one.length_m)
        )
        axes.plot(result.attrs["speed_km_h"], one.length_m, "o", color=_LIMIT_COLOUR, label=asked)
        axes.set(xlabel="vehicle speed (km/h)", ylabel="length (m)")
        _finish(axes, f"{one.species.item()} under {number(one.limit_ug_m3.item())} µg/m³", "heavy vehicles")
        axes.autoscale(axis="y")  # from zero, the curves would crowd together
    return figure


def _fit_diffusion(result: xr.Dataset) -> Figure:
    figure, grid = panels(f"Tracer puff {result.distance_m:g} m from its release", 1, height_in=4)
    axes = grid[0, 0]
    axes.plot(result.time_s, result.measured, ".", color=FAINT_INK, markersize=4, label="measured")
    axes.plot(result.time_s, result.fitted, color="C1", label="fitted")
    axes.set(
        xlabel="time since the release (s)", ylabel=literal(f"concentration ({result.unit or 'as given'})")
    )
    _finish(
        axes,
        f"D = {result.diffusion_m2_s.item():.3g} ± {result.diffusion_error_m2_s.item():.2g} m²/s, "
        f"U = {result.air_speed_m_s.item():.3f} ± {result.air_speed_error_m_s.item():.2g} m/s "
        "(one standard error)",
    )
    axes.autoscale(axis="y")  # noise may dip below zero
    return figure


def _emission_factors(result: xr.Dataset) -> Figure:
    figure, grid = panels("Emission factors from the tunnel's air", result.sizes["species"], 2)
    kinds = result.balance.to_numpy()
    colours = [f"C{index}" for index in range(len(kinds))]
    for index, (along, bars) in enumerate(grid):
        one = result.isel(species=index)
        ours = result.sample_species == one.species
        for curve in one.concentration_ug_m3:
            draw_profile(along, result.position_m.to_numpy(), curve.to_numpy())
        along.plot(result.sample_position_m[ours], result.sample_ug_m3[ours], "o", color=INK, clip_on=False)
        _finish(along, f"{one.species.item()}: samples, and each balance's profile")
        factor = one.emission_g_km
        bars.barh(
            kinds, factor, color=colours, xerr=[factor - one.low_g_km, one.high_g_km - factor], capsize=3
        )
        bars.invert_yaxis()
        bars.set_xlabel("emission factor (g/km), with its sensitivity range")
    return figure
