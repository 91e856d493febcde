"""A road's course in plan and profile. Chainage is the distance along it, in plan, from its first point."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

Structure = Literal["earthwork", "walls", "bridge"]

VERGE_M = 1.0  # our choice: level ground or deck on each side of the carriageway
_MARK_M = 1.0  # spacing of the points from which the nearest segment is found


@dataclass(frozen=True, eq=False)
class Alignment:
    """A centre line with no repeated point, and the carriageway's elevation at each point.

    Without levels the road lies on the terrain.
    """

    line_m: np.ndarray  # (n, 2)
    width_m: float
    levels_m: np.ndarray | None = None
    structure: Structure = "earthwork"

    @cached_property
    def chainage_m(self) -> np.ndarray:
        return chainage_m(self.line_m)

    @property
    def length_m(self) -> float:
        return float(self.chainage_m[-1])

    def point_m(self, at_m: np.ndarray | float) -> np.ndarray:
        """(x, y) at chainages; beyond an end, that end."""
        return np.stack([np.interp(at_m, self.chainage_m, part) for part in self.line_m.T], axis=-1)

    def level_m(self, at_m: np.ndarray | float) -> np.ndarray:
        """The carriageway's elevation at chainages."""
        assert self.levels_m is not None
        return np.asarray(np.interp(at_m, self.chainage_m, self.levels_m))

    def left(self, at_m: np.ndarray) -> np.ndarray:
        """Unit vectors across the road, to the left of one who follows it. They turn smoothly at a bend."""
        east, north = (
            self.point_m(at_m + self.width_m / 2 + 1) - self.point_m(at_m - self.width_m / 2 - 1)
        ).T
        return np.column_stack([-north, east]) / np.maximum(np.hypot(east, north), 1e-9)[:, None]

    def between(self, start_m: float, end_m: float) -> "Alignment":
        """The stretch from one chainage to another, which may run backwards."""
        low, high = sorted((start_m, end_m))
        inner = self.chainage_m[(self.chainage_m > low + 1e-6) & (self.chainage_m < high - 1e-6)]
        at_m = np.r_[low, inner, high][:: 1 if start_m < end_m else -1]
        levels_m = None if self.levels_m is None else self.level_m(at_m)
        return replace(self, line_m=self.point_m(at_m), levels_m=levels_m)

    def locate(self, points_m: np.ndarray, reach_m: float = np.inf) -> tuple[np.ndarray, np.ndarray]:
        """The chainage nearest to each point [..., 2], and the distance; infinite well beyond `reach_m`."""
        from scipy.spatial import KDTree

        steps, lengths = np.diff(self.line_m, axis=0), np.diff(self.chainage_m)
        marks_m = marks(self.chainage_m, _MARK_M)
        middles_m = (marks_m[1:] + marks_m[:-1]) / 2
        tree = KDTree(self.point_m(middles_m))
        gap_m, nearest = tree.query(points_m, distance_upper_bound=reach_m + _MARK_M)
        segment = np.searchsorted(self.chainage_m, middles_m[np.minimum(nearest, len(middles_m) - 1)]) - 1
        offset_m, step, length = points_m - self.line_m[segment], steps[segment], lengths[segment]
        share = np.clip((offset_m * step).sum(axis=-1) / length**2, 0, 1)
        distance_m = np.linalg.norm(offset_m - share[..., None] * step, axis=-1)
        return self.chainage_m[segment] + share * length, np.where(np.isinf(gap_m), np.inf, distance_m)


def chainage_m(line_m: np.ndarray) -> np.ndarray:
    """The distance along a polyline to each of its points."""
    return np.r_[0.0, np.cumsum(np.hypot(*np.diff(line_m, axis=0).T))]


def marks(knots_m: np.ndarray, spacing_m: float) -> np.ndarray:
    """The knots, with even steps of at most `spacing_m` between each two."""
    counts = np.r_[0, np.cumsum(np.maximum(np.ceil(np.diff(knots_m) / spacing_m), 1))]
    return np.interp(np.arange(counts[-1] + 1), counts, knots_m)
