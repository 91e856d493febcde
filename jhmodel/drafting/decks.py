"""Levels for bridges, which the map gives none."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from jhmodel.drafting.ways import Node, RoadGraph, Way

STEEPEST_DECK = 0.08  # our choice
_FAINT = 1e-7  # a pull towards the ground, which settles a bridge that touches no other road


def deck_levels_m(ways: Sequence[Way], ground_m: Callable[[np.ndarray], np.ndarray]) -> dict[Node, float]:
    """The level at each node of the bridges among `ways`.

    A deck meets the ground where it meets another road or ends, and spans between those places at an even
    gradient. Where bridges join in the air, each node is its neighbours' mean, weighted by nearness.
    No node lies below the ground, and a deck that would be steeper than a road is raised at its low end:
    coarse terrain slopes where a real bridge does not.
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
    return _eased(graph, dict(zip(number, levels_m.tolist(), strict=True)))


def _eased(graph: RoadGraph, levels_m: dict[Node, float]) -> dict[Node, float]:
    waiting = sorted(levels_m, key=levels_m.__getitem__)
    while waiting:
        for step in graph.steps[waiting.pop()]:
            lowest_m = levels_m[step.start] - STEEPEST_DECK * math.dist(step.start, step.end)
            if levels_m[step.end] < lowest_m:
                levels_m[step.end] = lowest_m
                waiting.append(step.end)
    return levels_m
