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
class Surrogate:
    """Kriging over the `known` situations, which are the first of the plume file."""

    kriging: Kriging
    coordinates: SimilarityCoordinates
    known: np.ndarray


class SolvedPlumes:
    """The plumes of some hours. It starts empty: `selection.solve_hours` fills it."""

    def __init__(self, hours: Hours, points: int, most_solves: int | None, file: IO[bytes]) -> None:
        numbers: dict[Situation, int] = {}
        self.situation_of = np.array([numbers.setdefault(each, len(numbers)) for each in hours.situations])
        self.situations = list(numbers)
        self.releases = hours.releases
        capacity = min(len(numbers), most_solves or len(numbers))
        self.file = PlumeFile(file, points, len(hours.releases), capacity)
        self.place_in_file = np.full(len(numbers), -1)  # of each situation; -1 if it is not solved
        self.failures: list[ConvergenceError] = []
        self.surrogate: Surrogate | None = None  # None if every hour is solved
        self.checked = np.empty(0, int)  # hours that were solved only to measure the error

    @property
    def usable(self) -> np.ndarray:
        """Which hours have a result."""
        return (self.place_in_file[self.situation_of] >= 0) | (self.surrogate is not None)

    @property
    def solved(self) -> int:
        """How many situations were solved, the check's among them."""
        return len(self.file) if self.releases else 0

    def direct(self, hours: np.ndarray) -> Direct:
        """The plumes of hours that were each solved."""
        return Direct(self.place_in_file[self.situation_of[hours]])

    def assessed(self, hours: np.ndarray) -> Direct | Interpolated:
        """The plumes of any hours, as the assessment takes them."""
        if self.surrogate is None:
            return self.direct(hours)
        coordinates, known = self.surrogate.coordinates, self.surrogate.known
        situations, own = self.situation_of[hours], self.direct(hours).solved
        weights = self.surrogate.kriging.weights(coordinates.points[situations])
        is_known = (own >= 0) & (own < len(known))
        weights[:, is_known] = 0
        weights[own[is_known], is_known] = 1
        scale = speed_scale(coordinates.speed_m_s)
        return Interpolated(weights, scale[known], scale[situations])

    def add(self, situations: np.ndarray, solve: Solve, label: str) -> np.ndarray:
        """Solve situations and keep their plumes. Returns those that converged."""
        tasks = [Task(self.situations[number], self.releases) for number in situations]
        allowed = MOST_FAILURES * (len(self.file) + len(tasks))
        for number, outcome in zip(situations, solve(tasks, label), strict=True):
            if isinstance(outcome, ConvergenceError):
                self.failures.append(outcome)
                if len(self.failures) > allowed:
                    raise ConvergenceError(f"too many hours do not converge to assess the case: {outcome}")
            else:
                self.place_in_file[number] = len(self.file)
                self.file.append(outcome)
        return situations[self.place_in_file[situations] >= 0]
