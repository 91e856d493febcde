"""Finished tasks on disk, one file each, so that an interrupted job resumes where it stopped."""

from pathlib import Path
from weakref import WeakKeyDictionary
from zipfile import BadZipFile

import numpy as np

from jhmodel.output import atomic
from jhmodel.simulation.fingerprint import fingerprint, model_fingerprint
from jhmodel.simulation.solver import Arrays, Solver, Task


class Store:
    """A file is named by the hash of all that went into it, so other inputs never find it.

    What is asked for and lies in the folder `earlier` is moved over, so that the rest there can be dropped.
    """

    def __init__(self, folder: Path | None, solver: Solver, earlier: Path | None = None) -> None:
        self._folder, self._earlier = folder, earlier
        self._job = fingerprint(model_fingerprint(), solver)
        self._names: WeakKeyDictionary[Task, str] = WeakKeyDictionary()

    def _name(self, task: Task) -> str:
        if task not in self._names:
            self._names[task] = f"{fingerprint(self._job, task)[:32]}.npz"
        return self._names[task]

    def load(self, task: Task) -> Arrays | None:
        """The task's result, or None if it is absent or damaged."""
        if self._folder is None:
            return None
        path = self._folder / self._name(task)
        try:
            if self._earlier is not None and (self._earlier / path.name).is_file():
                path.parent.mkdir(parents=True, exist_ok=True)
                (self._earlier / path.name).replace(path)
            with path.open("rb") as file, np.load(file) as arrays:
                return dict(arrays)
        except (OSError, BadZipFile, EOFError, ValueError):
            return None

    def save(self, task: Task, arrays: Arrays) -> None:
        if self._folder is not None:
            with atomic(self._folder / self._name(task)) as scratch:
                np.savez(scratch, **arrays)  # type: ignore[arg-type]
