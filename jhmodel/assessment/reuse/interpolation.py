"""The two ways from solved situations to the plumes of hours."""

from dataclasses import dataclass

import numpy as np


def speed_scale(speed_m_s: np.ndarray) -> np.ndarray:
    """The cube root of sqrt(u)."""
    return (speed_m_s ** (1 / 6)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Direct:
    """The plumes of hours that were each solved."""

    solved: np.ndarray  # for each hour, its place in the `PlumeFile`

    def dilution(self, plumes: np.ndarray) -> np.ndarray:
        """From `plumes[solved, point]` to `[point, hour]`."""
        return np.ascontiguousarray(plumes[self.solved].T)

    def sinks(self, sinks: np.ndarray) -> np.ndarray:
        """From `sinks[solved, ...]` to `[hour, ...]`."""
        return sinks[self.solved]


@dataclass(frozen=True, eq=False)
class Interpolated:
    """The plumes of hours as weighted sums of solved ones.

    What is summed is the cube root of C/Q sqrt(u). The root evens out a plume's core and fringe,
    and sqrt(u) lies between the scaling of the jet (1) and of the far plume (u).
    """

    weights: np.ndarray  # [known, hour]
    rows: np.ndarray  # of the known ones in the `PlumeFile`
    known_scale: np.ndarray
    hour_scale: np.ndarray

    def dilution(self, plumes: np.ndarray) -> np.ndarray:
        root = (np.cbrt(plumes[self.rows]).T * self.known_scale) @ self.weights
        np.maximum(root, 0, out=root)
        root /= self.hour_scale
        return np.multiply(root, root * root, out=root)

    def sinks(self, sinks: np.ndarray) -> np.ndarray:
        known = sinks[self.rows].astype(np.float32)
        return np.clip(np.tensordot(self.weights, known, axes=(0, 0)), 0, 1).astype(float)
