"""The road that leads out of a portal."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from jhmodel.errors import InputError
from jhmodel.inputs.alignment import Alignment
from jhmodel.inputs.site import Portal

# Our choices.
FURTHEST_M = 30.0  # between a mouth and the road that it names
WIDEST_TURN_DEG = 60.0  # between a portal's bearing and its road, or between two links of that road
LEVEL_TOLERANCE_M = 0.5
FOLLOWED_M = 500.0  # links are joined until the road is this long; a jet is spent well before
JOINT_M = 1.0  # links whose ends are this close are one road
_STRAIGHT = math.cos(math.radians(WIDEST_TURN_DEG))


@dataclass(frozen=True)
class Mouth:
    """A portal as the case file gives it."""

    where: str  # how a message names it
    portal: Portal
    road: str | None
    tunnel_length_m: float


@dataclass(frozen=True, eq=False)
class Join:
    """A portal with its road, and what it makes of the line that the road comes from."""

    portal: Portal
    line: Alignment | None = None
    covered_m: tuple[float, float] = (0.0, 0.0)  # the line's chainages that are in the tunnel
    width_m: float = 0.0  # that the line needs to take in the whole mouth
    gap_m: float = 0.0  # from the mouth to a line that starts in front of it


def join_road(mouth: Mouth, roads: Mapping[str, Sequence[Alignment]]) -> Join:
    """Give a portal the road that it names, or else a road with levels that starts at it."""
    portal, name = mouth.portal, mouth.road or _starting_at(mouth.portal, roads)
    if name is None:
        return Join(portal)
    if name not in roads:
        cure = f"Use one of {', '.join(roads)}" if roads else "Add that [[road]]"
        raise InputError(f'{mouth.where}.road: there is no road "{name}". {cure}.')
    mouth_m = np.array([portal.x_m, portal.y_m])
    found = [(line, float(at), float(far)) for line in roads[name] for at, far in [line.locate(mouth_m)]]
    near = [each for each in found if each[2] <= FURTHEST_M]
    if not near:
        raise InputError(
            f'{mouth.where}.road: "{name}" passes {min(each[2] for each in found):.0f} m from the portal. '
            "Start its points at the portal, or name another road."
        )
    leading = [
        (distance_m, line, at_m, end_m)
        for line, at_m, distance_m in near
        for end_m in (line.length_m, 0.0)
        if _leads_out(portal, line, at_m, end_m)
    ]
    if not leading:
        raise InputError(
            f'{mouth.where}.road: "{name}" does not lead away from the portal on its bearing of '
            f"{portal.bearing_deg:g}°. The bearing points out of the tunnel: correct it, or the road."
        )
    _, line, at_m, end_m = min(leading, key=lambda each: each[0])
    others = [other for lines in roads.values() for other in lines if other is not line]
    road = _continued(line.between(at_m, end_m), others)

    east, north = portal.outward
    ahead_m, aside_m = np.array([[east, north], [north, -east]]) @ (road.line_m[0] - mouth_m)
    road = replace(road, width_m=max(road.width_m, portal.width_m + 2 * abs(float(aside_m))))
    gap_m = float(ahead_m) if ahead_m > JOINT_M else 0.0
    level_m = _level_m(mouth, road, name, gap_m)
    if gap_m:
        start_m = road.line_m[0] - gap_m * np.array([east, north])
        levels_m = None if road.levels_m is None else np.append([level_m], road.levels_m)
        road = replace(road, line_m=np.vstack([start_m, road.line_m]), levels_m=levels_m)
    covered_m = (at_m - mouth.tunnel_length_m, at_m) if end_m else (at_m, at_m + mouth.tunnel_length_m)
    return Join(replace(portal, level_m=level_m, road=road), line, covered_m, road.width_m, gap_m)


def _starting_at(portal: Portal, roads: Mapping[str, Sequence[Alignment]]) -> str | None:
    """A road with levels that leads out of the mouth. The automatic levelling would spoil it."""
    mouth_m = np.array([portal.x_m, portal.y_m])
    for name, lines in roads.items():
        for line in (line for line in lines if line.levels_m is not None):
            for at_m, end_m in ((0.0, line.length_m), (line.length_m, 0.0)):
                touches = math.dist(line.point_m(at_m), mouth_m) <= (line.width_m + portal.width_m) / 2
                if touches and _leads_out(portal, line, at_m, end_m):
                    return name
    return None


def _leads_out(portal: Portal, line: Alignment, at_m: float, end_m: float) -> bool:
    if abs(end_m - at_m) < JOINT_M:
        return False
    return bool(_heading(line.between(at_m, end_m), 0) @ portal.outward > _STRAIGHT)


def _heading(line: Alignment, end: int) -> np.ndarray:
    """The unit vector along the first segment (`end` 0) or the last (-1)."""
    step = np.diff(line.line_m, axis=0)[end]
    return step / np.hypot(*step)


def _continued(road: Alignment, others: list[Alignment]) -> Alignment:
    """The road, lengthened at each joint by the link that goes on straightest."""
    others = [other for other in others if (other.levels_m is None) == (road.levels_m is None)]
    while road.length_m < FOLLOWED_M:
        choices = [
            (float(_heading(road, -1) @ _heading(link, 0)), other, link)
            for other in others
            for end in (0, -1)
            if math.dist(other.line_m[end], road.line_m[-1]) < JOINT_M < other.length_m
            for link in [other.between(other.length_m, 0) if end else other]
        ]
        if not choices or (best := max(choices, key=lambda each: each[0]))[0] < _STRAIGHT:
            break
        _, used, link = best
        others.remove(used)
        levels_m = None if road.levels_m is None else np.r_[road.levels_m, link.level_m(link.chainage_m[1:])]
        road = replace(road, line_m=np.vstack([road.line_m, link.line_m[1:]]), levels_m=levels_m)
    return road


def _level_m(mouth: Mouth, road: Alignment, name: str, gap_m: float) -> float | None:
    """The portal's own level, or else its road's."""
    given_m = mouth.portal.level_m
    if road.levels_m is None:
        return given_m
    road_m = float(road.levels_m[0])
    if given_m is not None and abs(given_m - road_m) > LEVEL_TOLERANCE_M + 0.1 * gap_m:
        raise InputError(
            f'{mouth.where}.level_m: is {given_m:g}, but road "{name}" is at {road_m:.1f} m there. '
            "Make them agree, or leave the portal's out: it then takes the road's."
        )
    return road_m if given_m is None else given_m
