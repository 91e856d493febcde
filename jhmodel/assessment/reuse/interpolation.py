"""Solve a bounded number of the situations that occur, and get every hour's plumes from them.

A first batch is spread evenly over the hours, and shows what the plumes depend on at this site.
The second goes where values are high and interpolation would be least sure. Then a random sample
of the other hours is solved too, only to measure the error.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from jhmodel.assessment.hours import Hours
from jhmodel.assessment.reuse.kriging import Kernel, Kriging, choose_points, fit_kernel
from jhmodel.assessment.reuse.plumes import Plumes, Watched
from jhmodel.assessment.reuse.similarity import Likeness, likeness
from jhmodel.case.assessment import AssessmentSection
from jhmodel.errors import ConvergenceError, warn
from jhmodel.inputs.site import Site
from jhmodel.inputs.situation import Situation
from jhmodel.simulation.solver import Outcome, Task

Solve = Callable[[list[Task], str], Iterator[Outcome]]  # tasks and a label for the progress bar

MOST_FAILURES = 0.02  # share of solves that may fail to converge before the assessment is refused
_FIRST_BATCH = (0.3, 400)  # its share of the solves, and its largest size
_MOST_CANDIDATES = 9000  # so that choosing costs no more for many years than for one
_PROBES = 600  # points at which the first batch is studied
_FAINT = 0.003  # of the high values; fainter points do not steer the fit
_MINOR_RELEASE = 0.01  # nor does a plume that carries less of every species
_HIGHEST_RATIO = 1.5  # to a point's 98th percentile, beyond which an hour gains no importance
_LEAST_IMPORTANCE = 0.05  # of the mean, so that clean hours are not left out


def _scale(speed_m_s: np.ndarray) -> np.ndarray:
    return (speed_m_s ** (1 / 6)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Exact:
    """The plumes of hours that were each solved."""

    solved: np.ndarray  # for each hour, its place in `Plumes`

    def dilution(self, plumes: np.ndarray) -> np.ndarray:
        """From `plumes[solved, point]` to `[point, hour]`."""
        return np.ascontiguousarray(plumes[self.solved].T)

    def fate(self, fates: np.ndarray) -> np.ndarray:
        """From `fates[solved, ...]` to `[hour, ...]`."""
        return fates[self.solved]


@dataclass(frozen=True, eq=False)
class Blend:
    """The plumes of hours as weighted sums of the first solved ones.

    What is summed is the cube root of C/Q sqrt(u). The root evens out a plume's core and fringe,
    and sqrt(u) lies between the scaling of the jet (1) and of the far plume (u).
    """

    weights: np.ndarray  # [known, hour]
    known_scale: np.ndarray
    hour_scale: np.ndarray

    def dilution(self, plumes: np.ndarray) -> np.ndarray:
        root = (np.cbrt(plumes[: len(self.weights)]).T * self.known_scale) @ self.weights
        np.maximum(root, 0, out=root)
        root /= self.hour_scale
        return np.multiply(root, root * root, out=root)

    def fate(self, fates: np.ndarray) -> np.ndarray:
        known = fates[: len(self.weights)].astype(np.float32)
        return np.clip(np.tensordot(self.weights, known, axes=(0, 0)), 0, 1).astype(float)


class Reuse:
    """The solved plumes of one variant, and the way from them to each of its hours."""

    def __init__(
        self,
        site: Site,
        hours: Hours,
        watched: Watched,
        section: AssessmentSection,
        solve: Solve,
        file: IO[bytes],
    ) -> None:
        numbers: dict[Situation, int] = {}
        self._situation_of = np.array([numbers.setdefault(each, len(numbers)) for each in hours.situations])
        self._situations = list(numbers)
        self._releases, self._solve = hours.releases, solve
        self._solved = np.full(len(numbers), -1)  # each situation's place in `plumes`
        self._failures: list[ConvergenceError] = []
        self._kriging: tuple[Kriging, Likeness, np.ndarray] | None = None
        self.checked = np.empty(0, int)  # hours that were solved only to measure the error

        budget = section.max_situations + section.check_hours
        every_hour = section.solve_every_hour or len(numbers) <= budget
        self.plumes = Plumes(file, len(watched), len(hours.releases), len(numbers) if every_hour else budget)
        if not hours.releases:  # nothing is emitted, as when a variant removes every source
            self._solved[:] = 0
            self.plumes.append(
                {"dilution": np.empty((0, len(watched))), "fate": np.empty((0, 2 + len(site.portals)))}
            )
        elif every_hour:
            self._add(np.arange(len(numbers)), "Solving every hour")
        else:
            self._sample(likeness(site, self._situations), hours, watched, section)
        if self._failures:
            fate = "count as missing" if every_hour else "are interpolated from the others"
            warn(f"{len(self._failures)} situations did not converge, and their hours {fate}.")

    def serves(self, hours: Hours) -> bool:
        """Whether other hours on the same site need these very plumes, differing only in what is emitted."""
        situations = [self._situations[number] for number in self._situation_of]
        return hours.releases == self._releases and hours.situations == situations

    @property
    def usable(self) -> np.ndarray:
        """Which hours have a result."""
        return (self._solved[self._situation_of] >= 0) | (self._kriging is not None)

    @property
    def solved(self) -> int:
        """How many situations were solved, the check's among them."""
        return len(self.plumes) if self._releases else 0

    def exact(self, hours: np.ndarray) -> Exact:
        return Exact(self._solved[self._situation_of[hours]])

    def blend(self, hours: np.ndarray) -> Exact | Blend:
        """The plumes of these hours as the assessment takes them."""
        if self._kriging is None:
            return self.exact(hours)
        kriging, like, known = self._kriging
        situations, own = self._situation_of[hours], self.exact(hours).solved
        weights = kriging.weights(like.points[situations])
        is_known = (own >= 0) & (own < len(known))
        weights[:, is_known] = 0
        weights[own[is_known], is_known] = 1
        return Blend(weights, _scale(like.speed_m_s[known]), _scale(like.speed_m_s[situations]))

    def _add(self, situations: np.ndarray, label: str) -> np.ndarray:
        """Solve situations and keep their plumes. Returns those that converged."""
        tasks = [Task(self._situations[number], self._releases) for number in situations]
        allowed = MOST_FAILURES * (len(self.plumes) + len(tasks))
        for number, outcome in zip(situations, self._solve(tasks, label), strict=True):
            if isinstance(outcome, ConvergenceError):
                self._failures.append(outcome)
                if len(self._failures) > allowed:
                    raise ConvergenceError(f"too many hours do not converge to assess the case: {outcome}")
            else:
                self._solved[number] = len(self.plumes)
                self.plumes.append(outcome)
        return situations[self._solved[situations] >= 0]

    def _sample(self, like: Likeness, hours: Hours, watched: Watched, section: AssessmentSection) -> None:
        random, wanted = np.random.default_rng(0), section.max_situations
        most = max(_MOST_CANDIDATES, 2 * wanted)
        candidates = np.sort(random.permutation(len(self._situations))[:most])
        points = like.points[candidates]
        count = np.bincount(self._situation_of)[candidates]

        kernel = Kernel(like.first_relevance)
        size = max(min(round(_FIRST_BATCH[0] * wanted), _FIRST_BATCH[1]), min(wanted // 2, 100))
        first = choose_points(
            kernel, points, count / like.speed_m_s[candidates], np.empty(0, int), size, random
        )
        known = self._add(candidates[first], "Solving a first batch")

        spread = np.linspace(0, len(watched) - 1, _PROBES).astype(int)
        probes = self.plumes.at(np.union1d(spread, np.arange(min(len(watched.receptors_m), _PROBES // 4))))
        known_scale = _scale(like.speed_m_s[known])
        kernel = fit_kernel(like.points[known], _fitted_fields(probes, hours) * known_scale[:, None], kernel)
        weights = Kriging(kernel, like.points[known]).weights(points)
        rough = Blend(weights, known_scale, _scale(like.speed_m_s[candidates]))
        emission_g_s = np.zeros((len(self._situations), *hours.plume_of.shape))
        np.add.at(emission_g_s, self._situation_of, hours.emission_g_s)
        importance = _importance(
            rough, probes, emission_g_s[candidates] / count[:, None, None], hours.plume_of
        )
        second = candidates[choose_points(kernel, points, count * importance, first, wanted, random)]

        others = np.flatnonzero(~np.isin(self._situation_of, [*candidates[first], *second]))
        checked = np.sort(random.choice(others, section.check_hours, replace=False))
        solved = self._add(np.append(second, np.unique(self._situation_of[checked])), "Solving the rest")
        known = np.append(known, solved[np.isin(solved, second)])
        self._kriging = Kriging(kernel, like.points[known]), like, known
        self.checked = checked[self.exact(checked).solved >= 0]


def _clear(level: np.ndarray) -> np.ndarray:
    return level > _FAINT * np.quantile(level, 0.98, axis=-1, keepdims=True)


def _fitted_fields(probes: np.ndarray, hours: Hours) -> np.ndarray:
    """From `probes[solved, release, point]` to their roots as `[solved, field]`, all of like size."""
    emitted = hours.emission_g_s.sum(axis=0)
    major = np.unique(hours.plume_of[emitted > _MINOR_RELEASE * emitted.sum(axis=0)])
    plumes = np.maximum(probes[:, major], 0).astype(float)
    mean = plumes.mean(axis=0)
    return np.cbrt(plumes[:, _clear(mean)] / mean[_clear(mean)])


def _importance(
    rough: Blend, probes: np.ndarray, emission_g_s: np.ndarray, plume_of: np.ndarray
) -> np.ndarray:
    """How near each situation comes to the high values, which limits test, over all points and species."""
    importance = np.zeros(len(emission_g_s))
    for strengths, plumes in zip(emission_g_s.T, plume_of.T, strict=True):
        total = np.zeros((probes.shape[-1], len(importance)), np.float32)
        for strength, plume in zip(strengths[plumes >= 0], plumes[plumes >= 0], strict=True):
            total += rough.dilution(probes[:, plume]) * strength
        high = np.quantile(total, 0.98, axis=1)
        if (clear := _clear(high)).any():
            importance += (np.minimum(total[clear] / high[clear, None], _HIGHEST_RATIO) ** 2).mean(axis=0)
    return importance + (_LEAST_IMPORTANCE * importance.mean() or 1.0)
