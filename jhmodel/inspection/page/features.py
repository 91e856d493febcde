"""All that a case holds, as shapes in three dimensions with a description of each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from jhmodel.assessment.variants import Variant
from jhmodel.case.load import Case
from jhmodel.case.site.earthworks import elevation_at
from jhmodel.case.site.facades import roof_level_m
from jhmodel.inputs.alignment import Alignment, chainage_m, marks
from jhmodel.inputs.site import Point, Portal
from jhmodel.inspection.portals import floor_m

STEP_M = 4.0  # between the points at which a line follows the ground
ARROW_M = 30.0
BORE_SHOWN_M = 60.0  # of a tunnel whose course is not known


@dataclass(frozen=True, eq=False)
class Feature:
    """Something on the site. `points_m` holds x, y and the elevation of its foot."""

    kind: str  # a key of `traces.STYLES`
    name: str
    details: str
    points_m: np.ndarray  # (n, 3): one point, a line, or a closed outline
    top_m: np.ndarray | None = None  # at each point, of something that stands upright
    width_m: float = 0.0
    holes_m: tuple[np.ndarray, ...] = ()
    variant: str = ""  # that adds or changes it


def site_features(variants: Sequence[Variant]) -> list[Feature]:
    """The features of the first variant, and then what each other one has besides."""

    def identity(feature: Feature) -> tuple:
        return feature.kind, feature.name, feature.details, feature.points_m[:, :2].tobytes()

    features = list(_features(variants[0].case))
    known = set(map(identity, features))
    for variant in variants[1:]:
        new = (each for each in _features(variant.case) if identity(each) not in known)
        features += [replace(each, variant=variant.name) for each in new]
    return features


def stretches_inside(case: Case, road: Alignment) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The chainages of each part of a road in the domain, and its x, y and level there."""
    at_m = marks(road.chainage_m, STEP_M)
    line_m = road.point_m(at_m)
    level_m = elevation_at(case.built.terrain, line_m) if road.levels_m is None else road.level_m(at_m)
    low, high = np.reshape(case.bounds_m, (2, 2))
    inside = ((line_m >= low - 0.1) & (line_m <= high + 0.1)).all(axis=1)
    for start, stop in np.flatnonzero(np.diff(np.r_[0, inside, 0])).reshape(-1, 2):
        if stop - start > 1:
            yield at_m[start:stop], np.column_stack([line_m, level_m])[start:stop]


def _features(case: Case) -> Iterator[Feature]:
    for part in (_buildings, _roads, _barriers, _tunnels, _points):
        yield from part(case)


def _on_ground(case: Case, xy_m: np.ndarray) -> np.ndarray:
    return np.column_stack([xy_m, elevation_at(case.built.terrain, xy_m)])


def _buildings(case: Case) -> Iterator[Feature]:
    for building in case.built.buildings:
        outline_m = _on_ground(case, np.array(shapely.LinearRing(building.outline_m).coords))
        roof_m = roof_level_m(building, case.built.terrain)
        details = f"{building.height_m:g} m high, roof at {roof_m:.1f} m"
        top_m = np.full(len(outline_m), roof_m)
        yield Feature("building", building.name, details, outline_m, top_m, holes_m=building.holes_m)


def _roads(case: Case) -> Iterator[Feature]:
    for name, lines in case.built.roads.items():
        for line in lines:
            kind = "bridge" if line.structure == "bridge" else "road"
            for _, points_m in stretches_inside(case, line):
                levels = (
                    "on the terrain"
                    if line.levels_m is None
                    else f"{line.structure}, at {points_m[0, 2]:.1f} to {points_m[-1, 2]:.1f} m"
                )
                yield Feature(
                    kind, name, f"{line.width_m:g} m wide, {levels}", points_m, width_m=line.width_m
                )


def _barriers(case: Case) -> Iterator[Feature]:
    for barrier in case.built.barriers:
        knots_m = chainage_m(barrier.line_m)
        at_m = marks(knots_m, STEP_M)
        x_m, y_m, base_m, top_m = (
            None if values is None else np.interp(at_m, knots_m, np.broadcast_to(values, knots_m.shape))
            for values in (*barrier.line_m.T, barrier.base_level_m, barrier.top_level_m)
        )
        points_m = _on_ground(case, np.array([x_m, y_m]).T)
        if base_m is not None:
            points_m[:, 2] = base_m
        top_m = points_m[:, 2] + barrier.height_m if top_m is None else top_m
        yield Feature("barrier", barrier.name, f"{barrier.height_m:g} m high", points_m, top_m)


def _tunnels(case: Case) -> Iterator[Feature]:
    for tunnel in case.tunnels:
        for end, place in tunnel.outlets.items():
            if isinstance(place, Portal):
                yield from _portal(case, place, f"{tunnel.name} {end}", tunnel.tube.length_m)
            else:
                yield _upright(case, "stack", f"{tunnel.name} {end}", place)


def _portal(case: Case, portal: Portal, name: str, length_m: float) -> Iterator[Feature]:
    level_m, (east, north) = floor_m(case, portal), portal.outward
    mouth_m = np.array([portal.x_m, portal.y_m, level_m])
    ahead, aside = np.array([east, north, 0]), np.array([north, -east, 0])
    details = (
        f"{portal.width_m:g} x {portal.height_m:g} m, floor at {level_m:.1f} m, "
        f"bearing {portal.bearing_deg % 360:g}°, tunnel of {length_m:,.0f} m"
    )
    bore_m = mouth_m - np.outer([0, min(BORE_SHOWN_M, length_m / 2)], ahead)
    yield Feature("tunnel", name, details, bore_m, width_m=portal.width_m)
    # A little in front of its wall, so that the wall does not hide it.
    face_m = mouth_m + 0.3 * ahead + np.outer([-0.5, 0, 0.5], portal.width_m * aside)
    yield Feature("portal", name, details, face_m, np.full(3, level_m + portal.height_m))
    arrow = np.array([[0, 0], [1, 0], [0.8, 0.1], [1, 0], [0.8, -0.1]]) @ np.array([ahead, aside])
    yield Feature("bearing", name, details, mouth_m + ARROW_M * arrow + [0, 0, portal.height_m / 2])


def _upright(case: Case, kind: str, name: str, place: Point) -> Feature:
    foot_m = _on_ground(case, np.array([[place.x_m, place.y_m]]))
    in_domain = shapely.intersects_xy(shapely.box(*case.bounds_m), place.x_m, place.y_m)  # a mast need not be
    details = f"{place.height_m:g} m above the ground" + (f" at {foot_m[0, 2]:.1f} m" if in_domain else "")
    return Feature(kind, name, details, foot_m, foot_m[:, 2] + place.height_m)


def _points(case: Case) -> Iterator[Feature]:
    for point in case.points:
        yield _upright(case, "stack", point.name, point.place)
    for name, mast in zip(case.weather.masts.names, case.weather.masts.places, strict=True):
        yield _upright(case, "mast", name, Point(mast.x_m, mast.y_m, mast.height_m))
    for name, *place in case.receptors[["receptor", "x_m", "y_m", "height_m"]].itertuples(index=False):
        yield _upright(case, "receptor", name, Point(*place))
