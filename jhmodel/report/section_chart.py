"""The vertical section through a portal."""

import numpy as np
import xarray as xr
from matplotlib.patches import Rectangle

from jhmodel.case.site.earthworks import elevation_at
from jhmodel.case.site.terrain import Terrain
from jhmodel.report.contents import Picture
from jhmodel.report.findings import UNIT, title
from jhmodel.report.findings import figure as number
from jhmodel.report.map_labels import shortened
from jhmodel.report.map_levels import total_levels
from jhmodel.report.result_maps import LIMIT_COLOUR, ground_m, variant_site
from jhmodel.results import drawing
from jhmodel.results.spelling import file_stems
from jhmodel.results.structure_drawing import SectionView

_NEAR_M = 40.0  # a stack this near to the section is drawn in it
_FINE_POINTS = 300  # along the section, so that the bands follow the ground


def section_picture(dataset: xr.Dataset, variant: int, at: int) -> Picture:
    """One statistic in the upright plane along the portal's axis, on one scale for all variants."""
    statistic, name = dataset.isel(statistic=at), dataset["variant"].item(variant)
    heading = f"{title(statistic)} along the axis of {shortened(dataset['section_portal'].item())}"
    figure, axes, colour_axes = drawing.framed_figure(7.5, 2.7, heading, shortened(name))
    knots_m, heights_m = dataset["section_distance_m"].to_numpy(), dataset["section_height_m"].to_numpy()
    distance_m = np.linspace(knots_m[0], knots_m[-1], _FINE_POINTS)
    line_m = np.column_stack([np.interp(distance_m, knots_m, dataset[f"section_{axis}_m"]) for axis in "xy"])
    ground = ground_m(dataset, variant)
    terrain = Terrain(
        ground["x"].values,
        ground["y"].values,
        ground.values,
        cell_m=None,
        crs=None,
        location=None,
        north_deg=0.0,
        files=(),
    )
    floor_m = elevation_at(terrain, line_m)
    sections = statistic["section_value_ug_m3"].to_numpy()
    values = np.array([np.interp(distance_m, knots_m, row) for row in sections[variant]])
    x_m, z_m = np.broadcast_arrays(distance_m, floor_m + heights_m[:, None])
    if len(levels := total_levels(sections)) > 1:
        drawing.draw_concentration(axes, colour_axes, x_m, z_m, values, UNIT, levels)
    if values.min() < (edge := statistic["threshold_ug_m3"].item()) < values.max():
        axes.contour(x_m, z_m, values, [edge], colors=LIMIT_COLOUR, linewidths=1.6, zorder=2.5)
        limit = f"{statistic['statistic_set'].item()} limit, {number(statistic['limit_ug_m3'].item())} {UNIT}"
        axes.plot([], [], color=LIMIT_COLOUR, linewidth=1.6, label=drawing.literal(f" {limit}"))

    site, start_m = variant_site(dataset, variant), line_m[0]
    outward = (line_m[-1] - start_m) / (distance_m[-1] - distance_m[0])
    mouth_m = start_m - distance_m[0] * outward
    tops_m = [floor_m.min() + heights_m[-1], floor_m.max()]
    tops_m.append(SectionView(axes, line_m, distance_m, terrain).draw(site))
    for portal in site.portals:
        if np.hypot(*(mouth_m - (portal.x_m, portal.y_m))) < 0.01:
            level_m = np.interp(portal.width_m / 2, distance_m, floor_m)
            axes.add_patch(
                Rectangle(
                    (distance_m[0], level_m), -distance_m[0], portal.height_m, color=drawing.INK, zorder=4
                )
            )
    for point in site.points:
        east, north = (point.x_m, point.y_m) - mouth_m
        abreast_m, aside_m = east * outward[0] + north * outward[1], east * outward[1] - north * outward[0]
        if abs(aside_m) < _NEAR_M and distance_m[0] <= abreast_m <= distance_m[-1]:
            foot_m = np.interp(abreast_m, distance_m, floor_m)
            axes.plot([abreast_m] * 2, [foot_m, foot_m + point.height_m], color=drawing.INK, lw=3, zorder=4)
            tops_m.append(foot_m + heights_m[-1])
    bottom_m = floor_m.min() - 0.08 * (max(tops_m) - floor_m.min())
    axes.fill_between(distance_m, bottom_m, floor_m, facecolor="#cfc6b8", edgecolor="#7a6a55", zorder=3)
    axes.set(xlim=distance_m[[0, -1]], ylim=(bottom_m, max(tops_m)))
    axes.set_xlabel("distance from the portal (m)", size=9, color=drawing.FAINT_INK)
    axes.set_ylabel("elevation (m)", size=9, color=drawing.FAINT_INK)
    handles, labels = axes.get_legend_handles_labels()
    if keys := dict(zip(labels, handles, strict=True)):
        axes.legend(keys.values(), keys, loc="upper right", fontsize=8.5, frameon=False)
    stem = f"{file_stems(dataset['variant'].values)[name]}.section"
    caption = (
        f"Section through the portal, {name}. Heights are exaggerated, and values reach {heights_m[-1]:.0f} "
        "m above the ground."
    )
    return Picture.of(figure, caption, file_stem=stem)
