"""Pictures of the input: the terrain, a case's domain and sources, or the wind rose."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from jhmodel.case.load import Case
from jhmodel.case.site.terrain import open_survey
from jhmodel.case.weather.table import WeatherTable
from jhmodel.errors import InputError
from jhmodel.readers import crs as systems
from jhmodel.readers.terrain.resample import read_patch
from jhmodel.readers.terrain.survey import Survey
from jhmodel.readers.terrain.tile import Bounds
from jhmodel.results import drawing
from jhmodel.results.credit import draw_credit
from jhmodel.results.wind_rose import draw_wind_rose
from jhmodel.simulation.site import build_site

_POINTS = 300_000  # more than a picture shows
_SURROUNDINGS = 0.2  # of the domain's longer side, shown around it
_HOLE_COLOUR, _WATER_COLOUR = "#f2b8b0", "#a9cbe8"


def draw(subject: object, file: Path) -> Figure:
    """The picture that suits what was read from `file`."""
    if isinstance(subject, Survey):
        return _terrain_map(subject, file.name)
    if isinstance(subject, Case):
        return _case_map(subject)
    if isinstance(subject, WeatherTable):
        return _wind_rose(subject, file.name)
    raise InputError(f"{file}: only terrain, weather and case files have a plot. Leave the plot out.")


def _terrain_map(survey: Survey, title: str) -> Figure:
    bounds_m = survey.extent_m()
    figure, axes, _ = drawing.map_figure(bounds_m, title, f"Metres in {systems.label(survey.frame)}")
    _draw_ground(axes, survey, bounds_m)
    drawing.draw_scale_bar(axes)
    drawing.draw_north_arrow(axes, survey.orientation()[1])
    return figure


def _case_map(case: Case) -> Figure:
    west, south, east, north = case.bounds_m
    margin = _SURROUNDINGS * max(east - west, north - south)
    view_m = (west - margin, south - margin, east + margin, north + margin)
    subtitle = f"Domain of {east - west:.0f} x {north - south:.0f} m, in {systems.label(case.terrain.crs)}"
    figure, axes, _ = drawing.map_figure(view_m, case.title, subtitle)
    if case.terrain.elevation_m is not None:
        _draw_ground(axes, open_survey(case.settings.terrain, case.path.parent), view_m)
    outline = [west, east, east, west, west], [south, south, north, north, south]
    axes.plot(*outline, color=drawing.WIND_COLOUR, linewidth=1.6, zorder=3)
    drawing.draw_sources(axes, build_site(case, check=False))
    drawing.draw_receptors(axes, case.receptors)
    drawing.draw_scale_bar(axes)
    drawing.draw_north_arrow(axes, case.terrain.north_deg)
    draw_credit(axes, case.settings.credit, case.assumed)
    return figure


def _draw_ground(axes: Axes, survey: Survey, view_m: Bounds) -> None:
    """The terrain before any hole is filled, so that the user sees where the holes are."""
    patch = read_patch(survey, view_m, _POINTS)
    holes = np.isnan(patch.elevation_m)
    if not holes.all():
        drawing.draw_terrain(axes, patch.x_m, patch.y_m, patch.elevation_m)
    keys = []
    for points, colour, label in ((holes, _HOLE_COLOUR, "No data"), (patch.water, _WATER_COLOUR, "Water")):
        if (points & patch.inside(view_m)).any():
            axes.contourf(patch.x_m, patch.y_m, points, [0.5, 1.5], colors=[colour], zorder=2.3)
            keys.append(Rectangle((0, 0), 1, 1, color=colour, label=label))
    if keys:
        axes.legend(handles=keys, loc="lower left", bbox_to_anchor=(1, 0), frameon=False, fontsize=9)
    axes.set(xlim=view_m[::2], ylim=view_m[1::2])


def _wind_rose(weather: WeatherTable, title: str) -> Figure:
    rows = weather.rows.dropna(subset=["wind_speed_m_s", "wind_from_deg"])
    figure = Figure(figsize=(7.5, 6), layout="constrained")
    axes = figure.add_subplot(projection="polar")
    draw_wind_rose(axes, rows["wind_speed_m_s"], rows["wind_from_deg"], rows["calm"])
    figure.suptitle(drawing.literal(title), size=13, weight="bold", color=drawing.INK)
    subtitle = f"Where the wind comes from, in {len(rows):,} of {len(weather.rows):,} rows"
    axes.set_title(subtitle, size=9.5, color=drawing.FAINT_INK)
    return figure
