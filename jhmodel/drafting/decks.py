"""Levels for bridges, which the map gives none."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.linalg import spsolve

from jhmodel.drafting.ways import Node, RoadGraph, Way

STEEPEST_DECK, CLEARANCE_M = 0.08, 5.5  # our choices
_FAINT = 1e-7  # a pull towards the ground, which settles a bridge that touches no other road


def deck_levels_m(ways: Sequence[Way], ground_m: Callable[[np.ndarray], np.ndarray]) -> dict[Node, float]:
    """The level at each node of the bridges among `ways`.

    A deck meets the ground where it meets another road or ends, and spans between those places at an even
    gradient. Where bridges join in the air, each node is its neighbours' mean, weighted by nearness.
    No node lies below the ground. Coarse terrain shows no ramp, and slopes where a real bridge does not,
    so a deck is raised where it would not clear a road beneath, or be steeper than a road.
    """
    graph = RoadGraph(way for way in ways if way.is_bridge)
    if not graph.steps:
        return {}
    landed = {node for way in ways if not way.is_bridge for node in way.nodes}
    number = {node: index for index, node in enumerate(graph.steps)}
    ground = ground_m(np.array(list(number)))
    weights = sparse.lil_matrix((len(number), len(number)))
    pull = np.ones(len(number))
    for node, steps in graph.steps.items():
        if node not in landed and len(steps) > 1:
            pull[number[node]] = _FAINT
            for step in steps:
                weights[number[node], number[step.end]] += 1 / math.dist(step.start, step.end)
    balance = sparse.diags(np.ravel(weights.sum(axis=1)) + pull) - weights
    levels_m = np.maximum(spsolve(balance.tocsc(), pull * ground), ground)
    spanned = dict(zip(number, levels_m.tolist(), strict=True))
    return _eased(graph, _clear_of_roads(graph, spanned, ways, ground_m))


def _clear_of_roads(
    graph: RoadGraph,
    levels_m: dict[Node, float],
    ways: Sequence[Way],
    ground_m: Callable[[np.ndarray], np.ndarray],
) -> dict[Node, float]:
    beneath = shapely.MultiLineString([way.nodes for way in ways if not (way.is_bridge or way.is_tunnel)])
    portals = {node for way in ways if way.is_tunnel for node in way.nodes}
    steps = [step for steps in graph.steps.values() for step in steps if step.forward]
    spans = shapely.linestrings([(step.start, step.end) for step in steps])
    points_m, of_step = shapely.get_coordinates(shapely.intersection(spans, beneath), return_index=True)
    raised = dict(levels_m)
    for point_m, number, road_m in zip(
        points_m, of_step, ground_m(points_m) if len(points_m) else (), strict=True
    ):
        start, end = steps[number].start, steps[number].end
        share = math.dist(start, point_m) / math.dist(start, end)
        if 1e-6 < share < 1 - 1e-6:  # at a node, the two roads join
            lack_m = road_m + CLEARANCE_M - (1 - share) * levels_m[start] - share * levels_m[end]
            for node in {start, end} - portals:
                raised[node] = max(raised[node], levels_m[node] + lack_m)
    return raised


def _eased(graph: RoadGraph, levels_m: dict[Node, float]) -> dict[Node, float]:
    waiting = sorted(levels_m, key=levels_m.__getitem__)
    while waiting:
        for step in graph.steps[waiting.pop()]:
            lowest_m = levels_m[step.start] - STEEPEST_DECK * math.dist(step.start, step.end)
            if levels_m[step.end] < lowest_m:
                levels_m[step.end] = lowest_m
                waiting.append(step.end)
    return levels_m
