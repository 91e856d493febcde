"""A site's structures as shapes, grouped into the obstacles that the wind meets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from jhmodel.inputs.structures import Barrier, Building

# Chosen, not fitted.
TOUCHING_M = 0.5  # structures this close make one obstacle,
ALIKE_HEIGHTS = 1.5  # if their heights are within this ratio


@dataclass(frozen=True, eq=False)
class Block:
    """Buildings that touch and are about as tall: a terrace, or the parts of one house."""

    buildings: tuple[Building, ...]
    footprints: np.ndarray  # a valid shape for each

    @property
    def shape(self) -> shapely.Geometry:
        return self.footprints[0] if len(self.footprints) == 1 else shapely.union_all(self.footprints)


def footprint(building: Building) -> shapely.Geometry:
    """The area that a building covers. An outline that crosses itself covers each of its loops."""

    def area(ring_m: np.ndarray) -> shapely.Geometry:
        if len(ring_m) < 3:
            return shapely.Polygon()
        plain = shapely.Polygon(ring_m)
        if plain.is_valid:
            return plain
        return shapely.union_all(shapely.get_parts(shapely.polygonize([shapely.node(plain.exterior)])))

    shape = area(building.outline_m)
    for hole_m in building.holes_m:
        shape = shape.difference(area(hole_m))
    return shape


def rings_m(shape: shapely.Geometry) -> list[np.ndarray]:
    """The closed outlines of an area and of its holes, without corners that make no difference."""
    parts = shapely.get_parts(shapely.simplify(shape, 1e-3))
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(parts)]


def group_buildings(buildings: Sequence[Building], bounds_m: tuple[float, ...]) -> list[Block]:
    """The blocks that reach into the domain."""
    shapes = np.array([footprint(building) for building in buildings], dtype=object)
    inside = np.flatnonzero(shapely.intersects(shapes, shapely.box(*bounds_m)) & (shapely.area(shapes) > 0))
    groups = _groups(shapes[inside], np.array([building.height_m for building in buildings])[inside])
    members = (inside[groups == group] for group in np.unique(groups))
    return [Block(tuple(buildings[index] for index in each.tolist()), shapes[each]) for each in members]


def group_barriers(barriers: Sequence[Barrier]) -> np.ndarray:
    """A number for each barrier, shared by those that continue each other."""
    lines = np.array([shapely.LineString(np.repeat(each.line_m, 2, axis=0)) for each in barriers], object)
    return _groups(lines, np.ones(len(barriers)))


def _groups(shapes: np.ndarray, heights_m: np.ndarray) -> np.ndarray:
    if not len(shapes):
        return np.zeros(0, int)
    one, other = shapely.STRtree(shapes).query(shapely.buffer(shapes, TOUCHING_M, quad_segs=1), "intersects")
    low, high = np.sort([heights_m[one], heights_m[other]], axis=0)
    alike = high <= ALIKE_HEIGHTS * low
    links = coo_array((np.ones(alike.sum()), (one[alike], other[alike])), shape=(len(shapes), len(shapes)))
    return connected_components(links, directed=False)[1]
