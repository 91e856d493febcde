"""Solved plumes at the points that an assessment watches, kept on disk and read a block at a time."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np

from jhmodel.inputs.site import Site
from jhmodel.physics.grid import Grid, plan_grid
from jhmodel.physics.outputs import Solution
from jhmodel.simulation.solver import Arrays, Task

BLOCK_POINTS = 192  # a year at this many points is a few megabytes
_MOST_MAP_POINTS = 140  # along a side


@dataclass(frozen=True, eq=False)
class Watched:
    """The receptors, then the points of the maps row by row. As a reducer, it samples plumes there."""

    receptors_m: np.ndarray
    x_m: np.ndarray
    y_m: np.ndarray
    height_m: float

    @classmethod
    def over(cls, site: Site, height_m: float) -> "Watched":
        """Map points at the centres of the site's columns, or of every few columns if there are many."""

        def centres(edges_m: np.ndarray) -> np.ndarray:
            middle = (edges_m[1:] + edges_m[:-1]) / 2
            step = math.ceil(len(middle) / _MOST_MAP_POINTS)
            return np.union1d(middle[::step], middle[-1])

        plan = plan_grid(site)
        return cls(site.receptors_m, centres(plan.x_edges_m), centres(plan.y_edges_m), height_m)

    def __len__(self) -> int:
        return len(self.receptors_m) + len(self.x_m) * len(self.y_m)

    def __call__(self, grid: Grid, task: Task, solution: Solution) -> Arrays:
        columns = np.stack(np.broadcast_arrays(self.x_m, self.y_m[:, None], self.height_m), axis=-1)
        points = np.vstack([self.receptors_m, columns.reshape(-1, 3)])
        plumes = solution.plumes
        return {
            "dilution": np.array([grid.sample(plume.dilution_s_m3, points) for plume in plumes], np.float32),
            "fate": np.array([(plume.outflow, plume.deposition, *plume.intake) for plume in plumes]),
        }

    def split(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`values[..., point]` as `[..., receptor]` and `[..., y, x]`."""
        count = len(self.receptors_m)
        maps = values[..., count:].reshape(*values.shape[:-1], len(self.y_m), len(self.x_m))
        return values[..., :count], maps


class Plumes:
    """C/Q in s/m3 of each solved situation, in a scratch file, so that memory stays small."""

    def __init__(self, file: IO[bytes], points: int, releases: int, capacity: int) -> None:
        self.blocks = [range(at, min(at + BLOCK_POINTS, points)) for at in range(0, points, BLOCK_POINTS)]
        self.fates: list[np.ndarray] = []  # [release, (outflow, deposition, intake of each portal)]
        self._file, self._releases, self._capacity = file, releases, capacity
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self.fates)

    def _seek(self, block: range, solved: int) -> None:
        self._file.seek(4 * self._releases * (block.start * self._capacity + solved * len(block)))

    def append(self, arrays: Arrays) -> None:
        for block in self.blocks:
            self._seek(block, len(self))
            self._file.write(arrays["dilution"][:, block.start : block.stop].tobytes())
        self.fates.append(arrays["fate"])

    def read(self, block: range) -> np.ndarray:
        """`[solved, release, point]`"""
        with self._lock:
            self._seek(block, 0)
            data = self._file.read(4 * len(self) * self._releases * len(block))
        return np.frombuffer(data, np.float32).reshape(len(self), self._releases, len(block))

    def at(self, points: Sequence[int] | np.ndarray) -> np.ndarray:
        """`[solved, release, point]` at a few ascending points."""
        wanted = np.asarray(points)
        parts = [(block, wanted[(wanted >= block.start) & (wanted < block.stop)]) for block in self.blocks]
        return np.concatenate([self.read(b)[..., inside - b.start] for b, inside in parts if len(inside)], -1)
