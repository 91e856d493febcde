"""The map's roads for cars, and following one from way to way."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from jhmodel.drafting.guesses import ROAD_CLASSES
from jhmodel.readers.osm import Element

Node = tuple[float, float]

SHARPEST_TURN_DEG = 55.0  # a way that turns more is another road; our choice
_PLANNED = ("construction", "proposed")
_YARD_ROADS = ("parking_aisle", "driveway", "drive-through", "emergency_access")


@dataclass(frozen=True, eq=False)
class Way:
    """A stretch of road. The nodes of a one-way road are in the order of travel."""

    element: Element
    nodes: tuple[Node, ...]
    one_way: bool

    @property
    def road_class(self) -> str:
        return _road_class(self.element.tags)

    @property
    def is_planned(self) -> bool:
        return self.element.tags["highway"] in _PLANNED

    @property
    def is_tunnel(self) -> bool:
        return self.element.tags.get("tunnel", "no") not in ("no", "building_passage", "avalanche_protector")

    @property
    def is_bridge(self) -> bool:
        return self.element.tags.get("bridge", "no") != "no"

    @property
    def lanes(self) -> int:
        """As tagged, else one each way, and two on a motorway."""
        usual = 2 if not self.one_way or self.road_class in ("motorway", "trunk") else 1
        return min(math.ceil(self.element.count("lanes") or usual), 10)


def _road_class(tags: dict[str, str]) -> str:
    """What a road is, or what it is to become."""
    highway = tags.get("highway", "")
    return tags.get(highway, "") if highway in _PLANNED else highway


def car_ways(elements: Iterable[Element]) -> Iterator[Way]:
    """The elements that carry through traffic, or are planned to."""
    for element in elements:
        tags = element.tags
        if _road_class(tags) not in ROAD_CLASSES or tags.get("service") in _YARD_ROADS:
            continue
        if tags.get("motor_vehicle") == "no" or tags.get("area") == "yes" or not element.shape.length:
            continue
        points = shapely.get_coordinates(shapely.remove_repeated_points(element.shape)).tolist()
        implied = _road_class(tags) in ("motorway", "motorway_link") or tags.get("junction") == "roundabout"
        direction = tags.get("oneway", "yes" if implied else "no")
        nodes = tuple((x, y) for x, y in (points[::-1] if direction == "-1" else points))
        yield Way(element, nodes, one_way=direction in ("yes", "true", "1", "-1"))


@dataclass(frozen=True)
class Step:
    """From one node of a way to the next, or to the one before."""

    way: Way
    start: Node
    end: Node
    forward: bool

    @property
    def heading(self) -> np.ndarray:
        return np.subtract(self.end, self.start) / math.dist(self.end, self.start)

    @property
    def flow(self) -> int:
        """1 if all traffic goes this way, -1 if all comes against it, and 0 if it goes both ways."""
        return 0 if not self.way.one_way else 1 if self.forward else -1


@dataclass(frozen=True, eq=False)
class WayChain:
    """Steps that follow each other."""

    steps: tuple[Step, ...]

    @cached_property
    def line(self) -> shapely.LineString:
        return shapely.LineString([self.steps[0].start, *(step.end for step in self.steps)])

    @property
    def ways(self) -> list[Way]:
        return list(dict.fromkeys(step.way for step in self.steps))


class RoadGraph:
    """Ways joined at the nodes that they share."""

    def __init__(self, ways: Iterable[Way]) -> None:
        self.steps: dict[Node, list[Step]] = defaultdict(list)
        for way in ways:
            for start, end in pairwise(way.nodes):
                self.steps[start].append(Step(way, start, end, forward=True))
                self.steps[end].append(Step(way, end, start, forward=False))

    def straightest(self, node: Node, heading: np.ndarray, fits: Callable[[Step], bool]) -> Step | None:
        """The step from a node that turns least from a heading, if any goes on at all."""
        onward = [step for step in self.steps.get(node, ()) if fits(step)]
        best = max(onward, key=lambda step: step.heading @ heading, default=None)
        return best if best and best.heading @ heading > math.cos(math.radians(SHARPEST_TURN_DEG)) else None

    def follow(self, first: Step, fits: Callable[[Step], bool], at_most_m: float = math.inf) -> WayChain:
        """Go on from a step: along its way, and at each way's end into the straightest that `fits`."""
        steps, seen, length_m = [first], {first.start, first.end}, math.dist(first.start, first.end)
        while length_m < at_most_m:
            last = steps[-1]
            onward = [step for step in self.steps[last.end] if step.end not in seen]
            following = next((step for step in onward if step.way is last.way), None)
            if following is None and len(onward) == 1 and fits(onward[0]):
                following = onward[0]
            following = following or self.straightest(
                last.end, last.heading, lambda s: s.end not in seen and fits(s)
            )
            if following is None:
                break
            steps.append(following)
            seen.add(following.end)
            length_m += math.dist(following.start, following.end)
        return WayChain(tuple(steps))
