"""The maps of the report: statistics over shaded terrain with their limits, and changes between variants."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from jhmodel.report.findings import figure as number
from jhmodel.report.findings import lead_statistic, severity, title
from jhmodel.report.map_levels import change_levels, total_levels
from jhmodel.results import drawing
from jhmodel.results.credit import draw_credit
from jhmodel.results.inputs import stored_site
from jhmodel.results.spelling import file_stems

UNIT = "µg/m³"
_LIMIT_COLOUR = "#3b1e8c"
_LIMIT_STYLES: tuple[Any, ...] = ("solid", "dashed", "dotted", "dashdot")


@dataclass(frozen=True, eq=False)
class Map:
    stem: str
    caption: str
    figure: Figure


def base_maps(dataset: xr.Dataset) -> Iterator[Map]:
    """For each species its annual mean, and the short-term limit that is pressed hardest."""
    pressure, lead = severity(dataset), lead_statistic(dataset)
    species, yearly = (
        dataset["statistic_species"].to_numpy(),
        dataset["statistic_averaging"].to_numpy() == "year",
    )
    limited = dataset["limit_ug_m3"].notnull().to_numpy()
    for name in dict.fromkeys([species[lead], *species]):
        for wanted in (yearly, limited & ~yearly):
            if len(among := np.flatnonzero(wanted & (species == name))):
                at = among[pressure[among].argmax()]
                if dataset["map_value_ug_m3"][0, at].notnull().any():
                    yield _total_map(dataset, 0, at)


def variant_maps(dataset: xr.Dataset) -> Iterator[Map]:
    """For each variant, the leading statistic and its change from the base."""
    at = lead_statistic(dataset)
    for variant in range(1, dataset.sizes["variant"]):
        yield _total_map(dataset, variant, at)
        yield _change_map(dataset, variant, at)


def _stem(dataset: xr.Dataset, variant: int, at: int) -> str:
    variants, statistics = (
        list(file_stems(dataset[key].values).values()) for key in ("variant", "statistic")
    )
    return f"{variants[variant]}.{statistics[at]}"


def _frame(dataset: xr.Dataset, variant: int, heading: str, subtitle: str) -> tuple[Figure, Axes, Axes]:
    own = {name: (dataset[f"{name}_variant"] == variant).to_numpy() for name in ("place", "vertex")}
    places = dataset.drop_dims("source").isel(own).rename_dims(place="source")
    site = stored_site(places)
    height = f"{dataset.attrs['map_height_m']:g} m above the ground"
    figure, axes, colour_axes = drawing.map_figure(site.bounds_m, heading, f"{subtitle}, {height}")
    drawing.draw_terrain(axes, *(dataset[name].to_numpy() for name in ("x", "y", "terrain_m")))
    drawing.draw_sources(axes, site)
    receptors = {name: dataset[f"receptor_{name}"].to_numpy() for name in ("x_m", "y_m")}
    drawing.draw_receptors(axes, pd.DataFrame(receptors | {"receptor": dataset["receptor"].to_numpy()}))
    drawing.draw_scale_bar(axes)
    drawing.draw_north_arrow(axes, dataset.attrs["north_deg"])
    assumed = (line.partition(":")[0] for line in dataset.attrs.get("assumed", "").splitlines())
    draw_credit(axes, dataset.attrs.get("credit", ""), assumed)
    return figure, axes, colour_axes


def _total_map(dataset: xr.Dataset, variant: int, at: int) -> Map:
    statistic, name = dataset.isel(statistic=at), dataset["variant"].item(variant)
    given = dataset["background_given"].sel(species=statistic["statistic_species"].item())
    subtitle = f"{name}: {'with' if given else 'no'} background"
    figure, axes, colour_axes = _frame(dataset, variant, title(statistic), subtitle)
    x_m, y_m, maps = (statistic[key].to_numpy() for key in ("x", "y", "map_value_ug_m3"))
    # One scale for all variants, so that their maps can be compared.
    levels = total_levels(maps[0] if len(total_levels(maps[0])) > 1 else maps)
    if len(levels) > 1:
        drawing.draw_concentration(axes, colour_axes, x_m, y_m, maps[variant], UNIT, levels)

    # Other sets may limit the very same statistic.
    same = (dataset["map_value_ug_m3"][variant] == maps[variant]).all(("y", "x")).to_numpy()
    same &= (dataset["statistic_label"] == statistic["statistic_label"]).to_numpy()
    same &= (dataset["statistic_species"] == statistic["statistic_species"]).to_numpy()
    limits = dataset.isel(statistic=same & dataset["limit_ug_m3"].notnull().to_numpy())
    keys = []
    for limit, owner, style in zip(
        limits["limit_ug_m3"].values, limits["statistic_set"].values, cycle(_LIMIT_STYLES)
    ):
        text = f"{owner} limit, {number(limit)} {UNIT}"
        if maps[variant].min() < limit < maps[variant].max():
            axes.contour(
                x_m,
                y_m,
                maps[variant],
                [limit],
                colors=_LIMIT_COLOUR,
                linewidths=1.6,
                linestyles=[style],
                zorder=3.5,
            )
        else:
            text += ": exceeded everywhere" if maps[variant].min() > limit else ": exceeded nowhere"
        keys.append(
            Line2D([], [], color=_LIMIT_COLOUR, linewidth=1.6, linestyle=style, label=drawing.literal(text))
        )
    if keys:
        axes.legend(handles=keys, loc="lower right", fontsize=8.5, framealpha=0.9).set_zorder(8)
    return Map(_stem(dataset, variant, at), f"{title(statistic)}, {name}.", figure)


def _change_map(dataset: xr.Dataset, variant: int, at: int) -> Map:
    statistic, name, base = (
        dataset.isel(statistic=at),
        dataset["variant"].item(variant),
        dataset["variant"].item(0),
    )
    figure, axes, colour_axes = _frame(
        dataset, variant, f"Change in {title(statistic)}", f"{name} minus {base}"
    )
    x_m, y_m, maps = (statistic[key].to_numpy() for key in ("x", "y", "map_value_ug_m3"))
    changes = np.nan_to_num(maps[1:] - maps[0])
    sizes = change_levels(changes)
    levels = np.concatenate([-sizes[::-1], sizes])
    colours = colormaps["RdBu_r"](np.linspace(0.03, 0.97, len(levels) + 1))
    colours[:, 3] = 0.85
    colours[len(sizes), 3] = 0  # the ground shows where little changes
    bands = axes.contourf(x_m, y_m, changes[variant - 1], levels, colors=colours, extend="both", zorder=2)
    bar = drawing.draw_colour_bar(colour_axes, bands, f"{UNIT}; blue is cleaner")
    bar.set_ticks(list(levels), labels=[f"{level:+,.10g}" for level in levels])
    return Map(f"{_stem(dataset, variant, at)}.change", f"Change from {base} to {name}.", figure)
