"""What is built, as variables of results.nc, and back from them."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
import xarray as xr

from jhmodel.case.site.earthworks import elevation_at
from jhmodel.case.site.facades import footprints, roof_level_m
from jhmodel.case.site.terrain import Terrain
from jhmodel.inputs.alignment import Alignment
from jhmodel.inputs.site import Site
from jhmodel.inputs.structures import Barrier, Building
from jhmodel.results.raster import Raster

_COLUMNS = ("kind", "name", "height_m", "width_m", "wkt")


def barrier_span_m(barrier: Barrier, terrain: Terrain) -> tuple[np.ndarray, np.ndarray]:
    """The elevations of a barrier's foot and of its top, at each of its points."""
    foot_m = elevation_at(terrain, barrier.line_m)
    if barrier.base_level_m is not None:
        foot_m[:] = barrier.base_level_m
    top_m = foot_m + barrier.height_m if barrier.top_level_m is None else barrier.top_level_m
    return foot_m, np.broadcast_to(top_m, foot_m.shape)


def structure_variables(site: Site, terrain: Terrain) -> dict[str, Any]:
    """Each building, barrier and bridge. The z of its shape is the elevation of its roof, top or deck."""
    rows = [
        ("building", each.name, each.height_m, np.nan, shapely.force_3d(shape, roof_level_m(each, terrain)))
        for each, shape in zip(site.buildings, footprints(site.buildings), strict=True)
    ]
    for wall in site.barriers:
        top = _line(wall.line_m, barrier_span_m(wall, terrain)[1])
        rows.append(("barrier", wall.name, wall.height_m, np.nan, top))
    rows += [
        ("bridge", "bridge", np.nan, deck.width_m, _line(deck.line_m, deck.level_m(deck.chainage_m)))
        for deck in site.decks
    ]
    rows = [(*row[:-1], shapely.to_wkt(row[-1], rounding_precision=3)) for row in rows]
    return {f"structure_{name}": [row[number] for row in rows] for number, name in enumerate(_COLUMNS)}


def _line(line_m: np.ndarray, level_m: np.ndarray | float) -> shapely.LineString:
    return shapely.LineString(np.column_stack([line_m, np.broadcast_to(level_m, len(line_m))]))


def with_structures(site: Site, dataset: xr.Dataset) -> Site:
    """The site, with enough of the stored structures to draw them."""
    if "structure_wkt" not in dataset:
        return site
    buildings, barriers, decks = [], [], []
    for kind, name, height_m, width_m, text in zip(
        *(dataset[f"structure_{name}"].to_numpy() for name in _COLUMNS), strict=True
    ):
        shape = shapely.from_wkt(text)
        points_m = shapely.get_coordinates(shape, include_z=True)
        if kind == "building":
            outline_m, *holes_m = (shapely.get_coordinates(ring) for ring in shapely.get_rings(shape))
            buildings.append(Building(outline_m, height_m, tuple(holes_m), points_m[0, 2], name))
        elif kind == "barrier":
            barriers.append(Barrier(points_m[:, :2], height_m, None, points_m[:, 2], name))
        else:
            decks.append(Alignment(points_m[:, :2], width_m, points_m[:, 2], "bridge"))
    return replace(site, buildings=tuple(buildings), barriers=tuple(barriers), decks=tuple(decks))


def indoors(site: Site, terrain: Terrain, raster: Raster, height_m: float) -> np.ndarray:
    """The pixels [y, x] whose centre, at this height above the ground, is inside a building."""
    inside = np.zeros((len(raster.y_m), len(raster.x_m)), bool)
    for building, shape in zip(site.buildings, footprints(site.buildings), strict=True):
        west, south, east, north = shape.bounds
        rows = slice(*np.searchsorted(raster.y_m, [south, north]))
        columns = slice(*np.searchsorted(raster.x_m, [west, east]))
        x_m, y_m = np.meshgrid(raster.x_m[columns], raster.y_m[rows])
        level_m = elevation_at(terrain, np.stack([x_m, y_m], axis=-1)) + height_m
        inside[rows, columns] |= shapely.contains_xy(shape, x_m, y_m) & (
            level_m < roof_level_m(building, terrain)
        )
    return inside
