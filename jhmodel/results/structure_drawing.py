"""Buildings, barriers and bridges, drawn on a map and in a vertical section."""

from dataclasses import replace

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from jhmodel.case.site.earthworks import elevation_at
from jhmodel.case.site.facades import footprints, roof_level_m
from jhmodel.case.site.terrain import Terrain
from jhmodel.inputs.alignment import Alignment, chainage_m, marks
from jhmodel.inputs.site import Site
from jhmodel.inputs.structures import Barrier
from jhmodel.results.stored_structures import barrier_span_m

BUILDING_FACE, BUILDING_EDGE = "#b9c0c7", "#3e4c59"
BARRIER_COLOUR = "#0b7a53"
BRIDGE_COLOUR = "#5b3fa0"
BESIDE_M = 40.0  # a section also outlines what stands this near to its course
_STEP_M = 1.0


def draw_structures(axes: Axes, site: Site, key: bool = True) -> None:
    """Footprints, which hide what is drawn beneath, then barriers and the edges of bridges. With a key."""
    keys: list[Artist] = []
    if site.buildings:
        style = {"facecolor": BUILDING_FACE, "edgecolor": BUILDING_EDGE, "linewidth": 0.5}
        paths = [_path(shape) for shape in footprints(site.buildings)]
        axes.add_collection(PathCollection(paths, zorder=2.8, **style), autolim=False)  # type: ignore[arg-type]
        keys.append(Patch(label="building", **style))  # type: ignore[arg-type]
    for deck in site.decks:
        shape = shapely.LineString(deck.line_m).buffer(deck.width_m / 2, cap_style="flat")
        axes.add_artist(
            PathPatch(_path(shape), fill=False, edgecolor=BRIDGE_COLOUR, linewidth=1.1, zorder=3.1)
        )
    if site.decks:
        keys.append(Patch(fill=False, edgecolor=BRIDGE_COLOUR, linewidth=1.1, label="bridge"))
    if site.barriers:
        lines = LineCollection([wall.line_m for wall in site.barriers], colors=BARRIER_COLOUR, linewidths=1.6)
        lines.set(zorder=3.2, path_effects=[withStroke(linewidth=2.8, foreground="white")])
        axes.add_collection(lines, autolim=False)
        keys.append(Line2D([], [], color=BARRIER_COLOUR, linewidth=1.6, label="barrier or wall"))
    if key and keys:
        # Not `axes.legend`, which a caller's own legend would replace.
        labels = [str(each.get_label()) for each in keys]
        legend = Legend(
            axes, keys, labels, loc="lower right", fontsize=7.5, framealpha=0.85, handlelength=1.4
        )
        axes.add_artist(legend).set_zorder(7)


def _path(shape: shapely.Geometry) -> Path:
    """Holes wind the other way, so that they stay empty."""
    polygons = [shapely.geometry.polygon.orient(part) for part in shapely.get_parts(shape)]
    rings = shapely.get_rings(polygons)
    return Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))


class SectionView:
    """A vertical cut along points (x, y) at the distances given. What it cuts is filled, and what stands
    beside it is outlined where it would be seen from the side."""

    def __init__(self, axes: Axes, line_m: np.ndarray, distance_m: np.ndarray, terrain: Terrain) -> None:
        self._axes, self._terrain = axes, terrain
        self._course, self._knots = shapely.LineString(line_m), (chainage_m(line_m), distance_m)

    def draw(self, site: Site) -> float:
        """Draw the site's structures, and return the highest level among those that show."""
        tops_m = [-np.inf]
        for building, shape in zip(site.buildings, footprints(site.buildings), strict=True):
            if shape.distance(self._course) <= BESIDE_M:
                tops_m.append(roof_level_m(building, self._terrain))
                self._building(shape, tops_m[-1])
        tops_m += [self._barrier(wall) for wall in site.barriers]
        tops_m += [self._deck(deck) for deck in site.decks]
        return max(tops_m)

    def _abreast_m(self, points_m: np.ndarray, reach_m: float = BESIDE_M) -> np.ndarray:
        """The distance along the section abreast of each point; NaN if it is far off, or beyond an end."""
        points = shapely.points(points_m)
        along_m = shapely.line_locate_point(self._course, points)
        seen = (
            (shapely.distance(self._course, points) <= reach_m)
            & (along_m > 0)
            & (along_m < self._course.length)
        )
        return np.where(seen, np.interp(along_m, *self._knots), np.nan)

    def _building(self, shape: shapely.Polygon, roof_m: float) -> None:
        corners_m = shapely.get_coordinates(shape.exterior)
        foot_m = elevation_at(self._terrain, corners_m).min()
        views = [(corners_m, "none", "beside")]
        for cut in shapely.get_parts(shape.intersection(self._course)):
            views.append((shapely.get_coordinates(cut), BUILDING_FACE, "cut"))
        for points_m, face, how in views:
            abreast_m = self._abreast_m(points_m, np.inf)
            if np.isfinite(abreast_m).any():
                ends_m = [np.nanmin(abreast_m), np.nanmax(abreast_m)]
                label = "building" if how == "cut" else "building beside"
                self._axes.fill_between(
                    ends_m,
                    foot_m,
                    roof_m,
                    facecolor=face,
                    edgecolor=BUILDING_EDGE,
                    lw=0.6,
                    zorder=3.1,
                    label=label,
                )

    def _barrier(self, wall: Barrier) -> float:
        line_m, (base_m, top_m) = _finer(wall.line_m, wall.base_level_m, wall.top_level_m)
        foot_m, top_m = barrier_span_m(
            replace(wall, line_m=line_m, base_level_m=base_m, top_level_m=top_m), self._terrain
        )
        abreast_m = self._abreast_m(line_m)
        seen = np.flatnonzero(np.isfinite(abreast_m))
        if not seen.size:
            return -np.inf
        first, last = seen[[0, -1]]
        outline = (
            np.r_[abreast_m[first], abreast_m, abreast_m[last]],
            np.r_[foot_m[first], top_m, foot_m[last]],
        )
        self._axes.plot(*outline, color=BARRIER_COLOUR, linewidth=1.1, zorder=4.1, label="barrier or wall")
        for crossing_m in shapely.get_coordinates(shapely.LineString(line_m).intersection(self._course)):
            at = np.hypot(*(line_m - crossing_m).T).argmin()
            self._axes.plot(
                [abreast_m[at]] * 2, [foot_m[at], top_m[at]], color=BARRIER_COLOUR, lw=2.5, zorder=4.1
            )
        return float(top_m[seen].max())

    def _deck(self, deck: Alignment) -> float:
        line_m, (level_m,) = _finer(deck.line_m, deck.levels_m)
        assert level_m is not None
        abreast_m = self._abreast_m(line_m)
        if np.isnan(abreast_m).all():
            return -np.inf
        style = {"solid_capstyle": "projecting", "linewidth": 2.5, "zorder": 4}
        self._axes.plot(abreast_m, level_m, color=BRIDGE_COLOUR, label="bridge", **style)  # type: ignore[arg-type]
        return float(level_m[np.isfinite(abreast_m)].max())


def _finer(
    line_m: np.ndarray, *levels_m: np.ndarray | float | None
) -> tuple[np.ndarray, list[np.ndarray | None]]:
    """A line in short steps, and each of its levels at the new points."""
    knots_m = chainage_m(line_m)
    at_m = marks(knots_m, _STEP_M)

    def finer(values: np.ndarray | float) -> np.ndarray:
        return np.interp(at_m, knots_m, np.broadcast_to(values, len(knots_m)))

    return np.column_stack([finer(part) for part in line_m.T]), [
        None if each is None else finer(each) for each in levels_m
    ]
