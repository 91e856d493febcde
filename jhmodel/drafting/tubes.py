"""Finding the road tunnel at a point: its tubes, their portals, and the roads that they open onto."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from jhmodel.drafting.ways import Node, RoadGraph, Step, Way, WayChain

# Our choices.
BEARING_BASE_M = 30.0  # a portal's bearing is that of the tube's last stretch of this length
TWIN_APART_M, TWIN_TURN_DEG, TWIN_LENGTH_RATIO = 200.0, 45.0, 1.5
UNLIKELY_HANDICAP_M = 100.0  # a garage's ramp is taken for the tunnel only if it is this much nearer
SHORTEST_M = 30.0  # a shorter tunnel is an underpass
APPROACH_M, SHORTEST_APPROACH_M = 150.0, 3.0


@dataclass(frozen=True, eq=False)
class TubeEnd:
    """A portal on the map."""

    node: Node
    outward: np.ndarray  # unit vector
    flow: int  # 1 if all traffic comes out here, -1 if all goes in, and 0 if it goes both ways
    approach: WayChain | None  # the open road, from the portal outwards

    @property
    def bearing_deg(self) -> float:
        return math.degrees(math.atan2(*self.outward)) % 360


@dataclass(frozen=True, eq=False)
class MappedTube:
    """One tube, from the portal that was asked for to the other."""

    course: WayChain
    near: TubeEnd
    far: TubeEnd

    @property
    def way(self) -> Way:
        return self.course.steps[0].way

    @property
    def length_m(self) -> float:
        return float(self.course.line.length)

    @property
    def title(self) -> str:
        tags = (
            way.element.tags.get(key) for key in ("tunnel:name", "name", "ref") for way in self.course.ways
        )
        return next(filter(None, tags), "Tunnel")


class TunnelFinder:
    """The tunnels among a map's roads."""

    def __init__(self, ways: Sequence[Way]) -> None:
        self._covered = RoadGraph(way for way in ways if way.is_tunnel)
        self._open = RoadGraph(way for way in ways if not way.is_tunnel)
        self.mouths = [
            step for node, steps in self._covered.steps.items() if self._is_portal(node) for step in steps
        ]

    def _is_portal(self, node: Node) -> bool:
        """Where a tunnel ends, or where two tubes that lie side by side meet the open road."""
        first, *others = self._covered.steps[node]
        return not others or (
            node in self._open.steps and all(first.heading @ step.heading > 0 for step in others)
        )

    def nearest(self, point_m: Node) -> MappedTube:
        """The tube whose portal is nearest. An unlikely one counts as farther."""

        def distance_m(tube: MappedTube) -> float:
            minor = tube.way.road_class == "service" or tube.length_m < SHORTEST_M
            unlikely = minor or tube.way.is_planned or tube.near.approach is None
            return math.dist(tube.near.node, point_m) + UNLIKELY_HANDICAP_M * unlikely

        least_m = min(math.dist(mouth.start, point_m) for mouth in self.mouths)
        return min(self.around(point_m, least_m + UNLIKELY_HANDICAP_M), key=distance_m)

    def around(self, point_m: Node, reach_m: float) -> list[MappedTube]:
        """Each tube with a portal within reach, seen from that portal, the nearest first."""
        near = [mouth for mouth in self.mouths if math.dist(mouth.start, point_m) <= reach_m]
        return [
            self._tube(mouth) for mouth in sorted(near, key=lambda mouth: math.dist(mouth.start, point_m))
        ]

    def twin(self, tube: MappedTube) -> MappedTube | None:
        """The tube beside a one-way tube that carries the other direction."""
        for other in self.around(tube.near.node, TWIN_APART_M) if tube.near.flow else ():
            parallel = other.near.outward @ tube.near.outward > math.cos(math.radians(TWIN_TURN_DEG))
            alike = 1 / TWIN_LENGTH_RATIO < other.length_m / tube.length_m < TWIN_LENGTH_RATIO
            same_road = (other.way.road_class, other.way.is_planned) == (
                tube.way.road_class,
                tube.way.is_planned,
            )
            if other.near.flow == -tube.near.flow and parallel and alike and same_road:
                return other
        return None

    def _tube(self, mouth: Step) -> MappedTube:
        planned = mouth.way.is_planned

        def same_tube(step: Step) -> bool:
            return (
                step.flow * mouth.flow >= 0
                and step.way.is_planned == planned
                and not self._is_portal(step.start)
            )

        course = self._covered.follow(mouth, same_tube)
        line, last = course.line, course.steps[-1]
        return MappedTube(
            course, self._end(line, -mouth.flow, planned), self._end(line.reverse(), last.flow, planned)
        )

    def _end(self, inward: shapely.LineString, flow: int, planned: bool) -> TubeEnd:
        node = inward.coords[0]
        outward = np.subtract(node, inward.interpolate(min(BEARING_BASE_M, inward.length / 2)).coords[0])
        outward /= np.hypot(*outward)
        first = self._open.straightest(
            node, outward, lambda step: step.flow * flow >= 0 and (planned or not step.way.is_planned)
        )
        if first is None:
            return TubeEnd(node, outward, flow, None)

        def same_road(step: Step) -> bool:
            alike = step.way.is_bridge == first.way.is_bridge and step.way.road_class == first.way.road_class
            return alike and (step.flow, step.way.is_planned) == (first.flow, first.way.is_planned)

        approach = self._open.follow(first, same_road, APPROACH_M)
        return TubeEnd(node, outward, flow, approach if approach.line.length > SHORTEST_APPROACH_M else None)
