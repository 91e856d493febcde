"""The output folder of a run. Earlier results stay whole until the new ones are complete."""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Self

from jhmodel.errors import InputError
from jhmodel.output import atomic
from jhmodel.results.netcdf import open_results

_FILES = ("receptors.csv", "results.nc")


class OutputFolder:
    """New files are written into `draft`, and moved into place when the block ends without error.

    `resume` outlives an error, so that the next run finds the rows already solved.
    """

    def __init__(self, path: Path, inputs: Iterable[Path], more_files: Iterable[str] = ()) -> None:
        self.path, self._files = path, (*_FILES, *more_files)
        self._work = path / ".unfinished"
        self.draft, self.resume = self._work / "draft", self._work / "solved"
        for source in inputs:
            if any((path / name).exists() and (path / name).samefile(source) for name in self._files):
                raise InputError(
                    f"{source}: is an input of the case, and the results would replace it. "
                    "Choose another output folder."
                )

    def __enter__(self) -> Self:
        shutil.rmtree(self.draft, ignore_errors=True)
        try:
            self.draft.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be used as a folder ({error.strerror}). Choose another output folder."
            ) from None
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if error is None:
            self.publish()
            shutil.rmtree(self._work, ignore_errors=True)
        else:
            shutil.rmtree(self.draft, ignore_errors=True)
            with suppress(OSError):
                self._work.rmdir()  # only if nothing was solved

    def publish(self) -> None:
        """Move the finished files into place."""
        old, new = _pictures(self.path), _pictures(self.draft)
        for name in self._files:
            check_replaceable(self.path / name)
        for name in (*self._files, *new):
            with atomic(self.path / name) as scratch:
                shutil.move(self.draft / name, scratch)
        # The earlier run's other pictures would pass for this one's. The user's own files stay.
        for stale in self.path.glob("maps/*.png"):
            if f"maps/{stale.name}" in old - new and not any(stale.samefile(self.path / n) for n in new):
                stale.unlink()


def _pictures(folder: Path) -> set[str]:
    try:
        with open_results(folder / "results.nc") as dataset:
            return set(dataset.attrs.get("pictures", "").split())
    except InputError:
        return set()


def check_replaceable(path: Path) -> None:
    """Find a file that a spreadsheet holds open before any other is replaced."""
    try:
        if path.exists():
            os.close(os.open(path, os.O_WRONLY))
    except OSError as error:
        raise InputError(
            f"{path}: cannot be replaced ({error.strerror}). Close any program that has it open and "
            "run again; the solved rows are kept."
        ) from None
