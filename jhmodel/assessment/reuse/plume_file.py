"""Solved plumes at the sample points, kept on disk and read a block at a time."""

import threading
from collections.abc import Sequence
from typing import IO

import numpy as np

from jhmodel.simulation.solver import Arrays

BLOCK_POINTS = 192  # a year at this many points is a few megabytes


class PlumeFile:
    """C/Q in s/m3 of each solved situation, in a scratch file, so that memory stays small."""

    def __init__(self, file: IO[bytes], points: int, releases: int, capacity: int) -> None:
        self.blocks = [range(at, min(at + BLOCK_POINTS, points)) for at in range(0, points, BLOCK_POINTS)]
        self.sinks: list[np.ndarray] = []  # [release, (outflow, deposition, intake of each portal)]
        self._file, self._releases, self._capacity = file, releases, capacity
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self.sinks)

    def _seek(self, block: range, solved: int) -> None:
        self._file.seek(4 * self._releases * (block.start * self._capacity + solved * len(block)))

    def append(self, arrays: Arrays) -> None:
        for block in self.blocks:
            self._seek(block, len(self))
            self._file.write(arrays["dilution"][:, block.start : block.stop].tobytes())
        self.sinks.append(arrays["sinks"])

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
