"""The few points at which solved plumes are studied, to choose further situations and to judge the error."""

import numpy as np

from jhmodel.assessment.hours import Hours
from jhmodel.assessment.reuse.interpolation import Interpolated
from jhmodel.assessment.sample_points import SamplePoints
from jhmodel.simulation.reduce import UG_PER_G

_MAP_PROBES, _RECEPTOR_PROBES = 600, 150
_FAINT = 0.003  # of the high values; fainter points steer nothing
_MINOR_RELEASE = 0.01  # nor does a plume that carries less of every species
_HIGHEST_RATIO = 1.5  # to a point's 98th percentile, beyond which an hour gains no importance
_LEAST_IMPORTANCE = 0.05  # of the mean, so that clean hours are not left out
_TINY = 1e-30


class Probes:
    """Receptors and points of the map. Plumes at them are `[situation, release, probe]`."""

    def __init__(self, points: SamplePoints, hours: Hours, situation_of: np.ndarray) -> None:
        receptors = len(points.receptors_m)
        everywhere = np.linspace(0, points.in_plan - 1, _MAP_PROBES).astype(int)
        at_receptors = np.linspace(0, receptors - 1, min(receptors, _RECEPTOR_PROBES)).round().astype(int)
        self.points = np.union1d(everywhere, at_receptors)
        self._is_receptor = self.points < receptors

        by_release = np.eye(len(hours.releases) + 1)[hours.plume_of][..., :-1]  # [source, species, release]
        count = np.bincount(situation_of)
        self._emission_g_s = np.zeros((len(count), *by_release.shape[1:]))  # [situation, species, release]
        np.add.at(self._emission_g_s, situation_of, np.einsum("hsk,skr->hkr", hours.emission_g_s, by_release))
        emitted = self._emission_g_s.sum(axis=0)
        self._major = (emitted > _MINOR_RELEASE * emitted.sum(axis=1, keepdims=True)).any(axis=0)
        self._emission_g_s /= count[:, None, None]
        self._count = count
        self.own_share = 1.0  # of the variance of all parts so far, at the receptors or on the map
        # As `[species, probe]`, of all the parts so far: the root mean square, and about the 98th percentile.
        self._level_ug_m3, self._high_ug_m3 = np.ones((2, len(emitted), len(self.points)))

    def of_like_size(self, roots: np.ndarray, plumes: np.ndarray) -> np.ndarray:
        """Cube roots as `[situation, field]`, each over that of the mean of `plumes` there."""
        mean = plumes[:, self._major].mean(axis=0, dtype=float)
        return roots[:, self._major][:, _clear(mean)] / np.cbrt(mean[_clear(mean)])

    def likeness(self, roots: np.ndarray, plumes: np.ndarray) -> np.ndarray:
        """Those fields as coordinates of the situations, which lie 1 from their middle on average."""
        fields = self.of_like_size(roots, plumes)
        fields -= fields.mean(axis=0)
        return fields / np.sqrt((fields**2).sum() / len(fields) + _TINY)

    def study(
        self,
        rough: Interpolated,
        plumes: np.ndarray,
        situations: np.ndarray,
        others_ug_m3: np.ndarray | float,
    ) -> np.ndarray:
        """Note the concentrations that errors are held against, and give each situation's importance.

        That is how near it comes to the high values, which limits test, over all probes and species.
        """
        emission_ug_s = (UG_PER_G * self._emission_g_s[situations]).astype(np.float32)
        added = np.zeros((emission_ug_s.shape[1], len(self.points), len(situations)), np.float32)
        for release in range(plumes.shape[1]):
            added += rough.dilution(plumes[:, release]) * emission_ug_s[:, :, release].T[:, None]
        own_ug_m3 = np.sqrt(np.average(added**2, axis=-1, weights=self._count[situations]))
        self._level_ug_m3 = np.hypot(own_ug_m3, others_ug_m3)
        self.own_share = float(self._means((own_ug_m3 / (self._level_ug_m3 + _TINY)) ** 2).max())
        own_high_ug_m3 = np.maximum(np.quantile(added, 0.98, axis=-1), own_ug_m3)
        self._high_ug_m3 = own_high_ug_m3 * self._level_ug_m3 / (own_ug_m3 + _TINY)

        added /= self._high_ug_m3[..., None] + _TINY
        importance = np.tensordot(self._say(), np.minimum(added, _HIGHEST_RATIO) ** 2, 2)
        return importance + (_LEAST_IMPORTANCE * importance.mean() or 1.0)

    def _weights(self) -> np.ndarray:
        """`[receptors and map, species, probe]`: those of a mean over the probes that are not faint."""
        counted = np.array([self._is_receptor, ~self._is_receptor])[:, None] & _clear(self._level_ug_m3)
        return counted / np.maximum(counted.sum(axis=-1, keepdims=True), 1)

    def _means(self, values: np.ndarray) -> np.ndarray:
        return (self._weights() * values).sum(axis=-1)

    def _say(self) -> np.ndarray:
        """`[species, probe]`. The receptors together have as much say as the map."""
        return self._weights().sum(axis=0).astype(np.float32)

    def missed_ug_m3(self, situations: np.ndarray, estimate: np.ndarray, true: np.ndarray) -> np.ndarray:
        """`[situation, species, probe]`, from two plumes of each."""
        return UG_PER_G * np.einsum("nkr,nrp->nkp", self._emission_g_s[situations], estimate - true)

    def squared_misses(self, missed_ug_m3: np.ndarray) -> np.ndarray:
        """How much each situation's misses matter, beside the high values."""
        return np.tensordot(np.minimum((missed_ug_m3 / (self._high_ug_m3 + _TINY)) ** 2, 1), self._say(), 2)

    def error(self, missed_ug_m3: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """An hour's error over the concentration of all parts so far, as `[receptors and map, species]`.

        Both are root mean squares over the hours, and so is their ratio over the probes.
        """
        squares = np.tensordot(weights, missed_ug_m3**2, 1) / (self._level_ug_m3**2 + _TINY)
        return np.sqrt(self._means(squares))


def _clear(level: np.ndarray) -> np.ndarray:
    return level > _FAINT * np.quantile(level, 0.98, axis=-1, keepdims=True)
