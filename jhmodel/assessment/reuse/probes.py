"""The few points at which solved plumes are studied, to choose further situations and to judge the error."""

import numpy as np

from jhmodel.assessment.hours import Hours
from jhmodel.assessment.reuse.interpolation import Interpolated
from jhmodel.assessment.sample_points import SamplePoints
from jhmodel.simulation.reduce import UG_PER_G

# Shares of the probes that must meet a tolerance. Of fewer than 20 receptors, that is every one.
RECEPTORS_MET, MAP_MET = 0.95, 0.9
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
        self._own_share = np.ones((len(emitted), len(self.points)))
        self._judged = np.ones_like(self._own_share, bool)

    def of_like_size(self, roots: np.ndarray, plumes: np.ndarray) -> np.ndarray:
        """Cube roots as `[situation, field]`, each over that of the mean of `plumes` there."""
        mean = plumes[:, self._major].mean(axis=0, dtype=float)
        return roots[:, self._major][:, _clear(mean)] / np.cbrt(mean[_clear(mean)])

    def study(
        self,
        rough: Interpolated,
        plumes: np.ndarray,
        situations: np.ndarray,
        others_ug_m3: np.ndarray | float,
    ) -> np.ndarray:
        """Note how much these plumes add to the other parts', and give each situation's importance.

        That is how near it comes to the high values, which limits test, over all probes and species.
        """
        emission_g_s = self._emission_g_s[situations].astype(np.float32)
        added = np.zeros((emission_g_s.shape[1], len(self.points), len(situations)), np.float32)
        for release in range(plumes.shape[1]):
            added += rough.dilution(plumes[:, release]) * emission_g_s[:, :, release].T[:, None]
        own_ug_m3 = UG_PER_G * np.sqrt((added.astype(float) ** 2).mean(axis=-1))
        total_ug_m3 = np.hypot(own_ug_m3, others_ug_m3)
        self._own_share, self._judged = own_ug_m3 / (total_ug_m3 + _TINY), _clear(total_ug_m3)

        importance = np.zeros(len(situations))
        for total in added:
            high = np.quantile(total, 0.98, axis=1)
            if (clear := _clear(high)).any():
                importance += (np.minimum(total[clear] / high[clear, None], _HIGHEST_RATIO) ** 2).mean(axis=0)
        return importance + (_LEAST_IMPORTANCE * importance.mean() or 1.0)

    def error(self, situations: np.ndarray, estimate: np.ndarray, true: np.ndarray) -> np.ndarray:
        """An hour's root mean square error, over that of all parts' concentration: `[species, probe]`."""
        emission_g_s = self._emission_g_s[situations]
        wrong, whole = (np.einsum("nkr,nrp->nkp", emission_g_s, each) for each in (estimate - true, true))
        return self._own_share * np.sqrt((wrong**2).sum(axis=0) / ((whole**2).sum(axis=0) + _TINY))

    def meet(self, error: np.ndarray, allowed: np.ndarray | float) -> bool:
        """Whether nearly all the probes that are not faint have less than the allowed error."""
        for judged, met in zip(self._judged, error < allowed, strict=True):
            for kind, wanted in ((self._is_receptor, RECEPTORS_MET), (~self._is_receptor, MAP_MET)):
                if met[kind & judged].sum() < wanted * (kind & judged).sum():
                    return False
        return True

    def meet_on_the_whole(self, error: np.ndarray, allowed: np.ndarray) -> bool:
        """Whether the error over that allowed has a root mean square below 1, at receptors and on the map.

        From few solves each probe's error is itself uncertain, so some probe always seems to fail.
        """
        for judged, ratio in zip(self._judged, error / allowed, strict=True):
            for kind in (self._is_receptor, ~self._is_receptor):
                if (ratio[kind & judged] ** 2).sum() > (kind & judged).sum():
                    return False
        return True


def _clear(level: np.ndarray) -> np.ndarray:
    return level > _FAINT * np.quantile(level, 0.98, axis=-1, keepdims=True)
