"""The situations that have been solved, and the way from them to each hour's plumes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from jhmodel.assessment.hours import Hours
from jhmodel.assessment.reuse.interpolation import Direct, Interpolated, speed_scale
from jhmodel.assessment.reuse.kriging import Kriging
from jhmodel.assessment.reuse.plume_file import PlumeFile
from jhmodel.assessment.reuse.similarity import SimilarityCoordinates
from jhmodel.errors import ConvergenceError
from jhmodel.inputs.situation import Situation
from jhmodel.simulation.solver import Outcome, Task

Solve = Callable[[list[Task], str], Iterator[Outcome]]  # tasks and a label for the progress bar

MOST_FAILURES = 0.02  # share of solves that may fail to converge before the assessment is refused


@dataclass(frozen=True, eq=False)
class Correction:
    """The full grid's difference from the coarse one, from the situations that were solved on both."""

    weights: np.ndarray  # [solved on both, known]
    of_known: np.ndarray  # their places among the surrogate's known situations
    rows: np.ndarray  # of their full solves in the plume file


@dataclass(frozen=True, eq=False)
class Surrogate:
    """Kriging over the `known` situations. With a `correction`, they were solved on a coarse grid."""

    kriging: Kriging
    coordinates: SimilarityCoordinates
    known: np.ndarray
    rows: np.ndarray  # in the plume file
    correction: Correction | None = None

    def interpolated(self, situations: np.ndarray) -> Interpolated:
        """The way from the solved plumes to those of any situations."""
        known, rows = self.known, self.rows
        weights = self.kriging.weights(self.coordinates.points[situations])
        take_exactly(weights, known, situations)
        if (correction := self.correction) is not None:
            difference = correction.weights @ weights
            weights[correction.of_known] -= difference
            weights = np.vstack([weights, difference])
            known, rows = np.append(known, known[correction.of_known]), np.append(rows, correction.rows)
        scale = speed_scale(self.coordinates.speed_m_s)
        return Interpolated(weights, rows, scale[known], scale[situations])


def take_exactly(weights: np.ndarray, known: np.ndarray, wanted: np.ndarray) -> None:
    """In `weights[known, wanted]`, take what is among the known as it was solved."""
    place = np.full(1 + max(known.max(), wanted.max(initial=0)), -1)
    place[known] = np.arange(len(known))
    own = place[wanted]
    weights[:, own >= 0] = 0
    weights[own[own >= 0], own >= 0] = 1


class SolvedPlumes:
    """The plumes of some hours. It starts empty: `selection.solve_hours` fills it."""

    def __init__(self, hours: Hours, points: int, most_solves: int | None, file: IO[bytes]) -> None:
        numbers: dict[Situation, int] = {}
        self.situation_of = np.array([numbers.setdefault(each, len(numbers)) for each in hours.situations])
        self.situations = list(numbers)
        self.releases = hours.releases
        capacity = most_solves or len(numbers)
        self.file = PlumeFile(file, points, len(hours.releases), capacity)
        self.place_in_file = np.full(len(numbers), -1)  # of each situation; -1 if it is not solved
        self.coarse_place_in_file = np.full(len(numbers), -1)
        self.failures: list[ConvergenceError] = []
        self.surrogate: Surrogate | None = None  # None if every hour is solved
        self.expected_error = 0.0  # of interpolating an hour, as a share of the concentration
        self.checked = np.empty(0, int)  # hours that were solved only to measure the error

    @property
    def usable(self) -> np.ndarray:
        """Which hours have a result."""
        return (self.place_in_file[self.situation_of] >= 0) | (self.surrogate is not None)

    @property
    def solved(self) -> int:
        """How many situations were solved on either grid, the check's among them."""
        either = (self.place_in_file >= 0) | (self.coarse_place_in_file >= 0)
        return int(either.sum()) if self.releases else 0

    def direct(self, hours: np.ndarray) -> Direct:
        """The plumes of hours that were each solved."""
        return Direct(self.place_in_file[self.situation_of[hours]])

    def assessed(self, hours: np.ndarray) -> Direct | Interpolated:
        """The plumes of any hours, as the assessment takes them."""
        if self.surrogate is None:
            return self.direct(hours)
        return self.surrogate.interpolated(self.situation_of[hours])

    def add(self, situations: np.ndarray, solve: Solve, label: str, coarse: bool = False) -> np.ndarray:
        """Solve situations and keep their plumes. Returns those that converged."""
        places = self.coarse_place_in_file if coarse else self.place_in_file
        tasks = [Task(self.situations[number], self.releases) for number in situations]
        allowed = MOST_FAILURES * (len(self.file) + len(tasks))
        for number, outcome in zip(situations, solve(tasks, label) if tasks else (), strict=True):
            if isinstance(outcome, ConvergenceError):
                self.failures.append(outcome)
                if len(self.failures) > allowed:
                    raise ConvergenceError(f"too many hours do not converge to assess the case: {outcome}")
            else:
                places[number] = len(self.file)
                self.file.append(outcome)
        return situations[places[situations] >= 0]
