"""The `[domain]` section: the rectangle that is solved, and its grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field, field_validator

from jhmodel.case.section import Section
from jhmodel.errors import InputError
from jhmodel.readers.terrain.tile import Bounds

Side = Annotated[float, Field(ge=20, le=100_000)]

# Our choices for the default domain.
SOURCE_MARGIN_M = 300.0  # around portals and stacks: the jet, and the ground that steers it
MARGIN_M = 100.0  # around receptors and roads
ROAD_REACH_M = 500.0  # a long road counts only this far from the receptors and other sources
WIND_ONLY_SIZE_M = 2000.0
LEAST_MARGIN_M = 50.0  # a hole in the terrain may cut the margins down to this


class DomainSection(Section):
    """A key left out takes its default: the rectangle from the case, the cells from the grid planner."""

    centre: tuple[float, float] | None = None
    size_m: tuple[Side, Side] | None = None
    cell_m: float | None = Field(default=None, gt=0, le=1000)
    first_layer_m: float | None = Field(default=None, gt=0, le=100)
    top_m: float | None = Field(default=None, ge=20, le=10_000)
    cell_growth: float | None = Field(default=None, ge=1, le=1.5)
    layer_growth: float | None = Field(default=None, ge=1, le=2)

    @field_validator("size_m", mode="before")
    @classmethod
    def _square(cls, value: Any) -> Any:
        return [value, value] if isinstance(value, int | float) else value


@dataclass(frozen=True)
class Place:
    """A source or receptor that must lie in the domain, with the room it takes around its position."""

    what: str  # how a message names it
    x_m: float
    y_m: float
    height_m: float
    radius_m: float = 0.0
    advice: str = ""  # a further cure, should it lie outside


def choose_bounds(
    section: DomainSection,
    sources: Sequence[Place],
    receptors: Sequence[Place],
    lines: Sequence[np.ndarray],
    terrain_m: Bounds | None,
) -> Bounds:
    """The user's rectangle, or one around the sources and receptors that stays on the terrain."""
    xy = np.array([(place.x_m, place.y_m) for place in (*sources, *receptors)]).reshape(-1, 2)
    margins = np.repeat([SOURCE_MARGIN_M, MARGIN_M], [len(sources), len(receptors)])
    if lines:
        vertices = np.concatenate(lines)
        if len(xy):
            vertices = vertices.clip(xy.min(axis=0) - ROAD_REACH_M, xy.max(axis=0) + ROAD_REACH_M)
        if terrain_m is not None and len(xy):
            vertices = vertices.clip(terrain_m[:2], terrain_m[2:]) if _holds(terrain_m, xy) else vertices
        xy, margins = np.vstack([xy, vertices]), np.append(margins, np.full(len(vertices), MARGIN_M))
    if not len(xy):
        middle = np.reshape(terrain_m or (0.0,) * 4, (2, 2)).mean(axis=0)
        xy, margins = np.array([section.centre or middle]), np.array([WIND_ONLY_SIZE_M / 2])

    if section.size_m is not None:
        centre = np.array(section.centre or (xy.min(axis=0) + xy.max(axis=0)) / 2)
        low, high = centre - np.array(section.size_m) / 2, centre + np.array(section.size_m) / 2
    else:
        low, high = (xy - margins[:, None]).min(axis=0), (xy + margins[:, None]).max(axis=0)
        if section.centre is not None:
            half = np.maximum(section.centre - low, high - section.centre)
            low, high = section.centre - half, section.centre + half
        # A case that is off its terrain is left so, for the terrain's reader to explain.
        if terrain_m is not None and _holds(terrain_m, xy.mean(axis=0)):
            low, high = np.maximum(low, terrain_m[:2]), np.minimum(high, terrain_m[2:])
    west, south, east, north = map(float, (*low, *high))
    return west, south, east, north


def least_bounds(places: Sequence[Place], bounds_m: Bounds) -> Bounds:
    """The part of a default domain that must stay: around the places, or else around its middle."""
    low, high = np.reshape(bounds_m, (2, 2))
    xy = np.array([(place.x_m, place.y_m) for place in places] or [(low + high) / 2])
    west, south = (xy.min(axis=0) - LEAST_MARGIN_M).clip(low, high).tolist()
    east, north = (xy.max(axis=0) + LEAST_MARGIN_M).clip(low, high).tolist()
    return west, south, east, north


def _holds(bounds_m: Bounds, xy: np.ndarray) -> bool:
    return bool(((xy >= bounds_m[:2]) & (xy <= bounds_m[2:])).all())


def describe(bounds_m: Bounds) -> str:
    """The rectangle, for a message."""
    return "x = {0:.0f} to {2:.0f}, y = {1:.0f} to {3:.0f}".format(*bounds_m)


def check_inside(places: Sequence[Place], bounds_m: Bounds, top_m: float | None) -> None:
    """Refuse the first place that is not in the domain."""
    west, south, east, north = bounds_m
    outside = [
        place
        for place in places
        if min(place.x_m - west, east - place.x_m, place.y_m - south, north - place.y_m) < place.radius_m
    ]
    if outside:
        first = outside[0]
        others = f", as do {len(outside) - 1} more" if len(outside) > 1 else ""
        raise InputError(
            f"{first.what} at x = {first.x_m:.10g}, y = {first.y_m:.10g} lies outside the domain "
            f"({describe(bounds_m)}){others}. Correct its coordinates, or change "
            f"[domain] centre and size_m. {first.advice}".rstrip()
        )
    for place in places:
        if top_m is not None and place.height_m >= top_m:
            raise InputError(
                f"{place.what} reaches {place.height_m:g} m above the ground, which is outside the domain: "
                f"its top is at {top_m:g} m. Give heights above the ground, or raise [domain] top_m."
            )
