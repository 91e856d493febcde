"""The output folder of a run or an assessment. Earlier results stay whole until the new ones are complete."""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from jhmodel.errors import InputError
from jhmodel.output import atomic, write_text
from jhmodel.results.netcdf import open_results

RESULTS, RECEPTORS = "results.nc", "receptors.csv"
STORED, PAGE = "assessment.nc", "report.html"
WORD_FILE = "report.docx"


@dataclass(frozen=True)
class FolderContents:
    """The files that a command always writes, and where it lists the others."""

    always: tuple[str, ...]
    listing: str | None  # None: results.nc names its own pictures
    keeps_solves: bool = False


RUN_FILES = FolderContents((RECEPTORS, RESULTS), listing=None)
ASSESSMENT_FILES = FolderContents(
    (STORED, PAGE, WORD_FILE, "compliance.csv", "statistics.csv", "shares.csv"),
    listing=".assessment-files",
    keeps_solves=True,
)


class OutputFolder:
    """New files are written into `draft`, and moved into place when the block ends without error.

    `resume` outlives an error, so that the next run finds the rows already solved. An assessment then
    keeps it as `solved`, so that a further variant needs only its own solves.
    """

    def __init__(self, path: Path, contents: FolderContents, inputs: Iterable[Path] = ()) -> None:
        self.path, self._listing, self._inputs = path, contents.listing, list(inputs)
        self._work = path / ".unfinished"
        self.draft, self.resume = self._work / "draft", self._work / "solved"
        self.solved = path / ".solved" if contents.keeps_solves else None
        self._spare_inputs(contents.always)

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
            self._publish()
            self._keep_solves()
            shutil.rmtree(self._work, ignore_errors=True)
        else:
            shutil.rmtree(self.draft, ignore_errors=True)
            with suppress(OSError):
                self._work.rmdir()  # only if nothing was solved

    def _keep_solves(self) -> None:
        if self.solved is not None and self.resume.is_dir():
            for unused in self.solved.glob("*.npz"):
                unused.unlink()
            with suppress(OSError):  # they only save time
                self.solved.mkdir(exist_ok=True)
                for path in self.resume.glob("*.npz"):
                    path.replace(self.solved / path.name)

    def _publish(self) -> None:
        old, new = self._earlier_files(), _files(self.draft)
        self._spare_inputs(new)
        for name in new:
            check_replaceable(self.path / name)
        for name in new:
            with atomic(self.path / name) as scratch:
                shutil.move(self.draft / name, scratch)
        if stale := old.difference(new):
            self._remove(stale, keep=[*self._inputs, *(self.path / name for name in new)])
        if self._listing is not None:
            write_text("\n".join(new), self.path / self._listing)

    def _earlier_files(self) -> set[str]:
        """What the same command wrote here before. Everything else is the user's."""
        if self._listing is not None:
            listing = self.path / self._listing
            return set(listing.read_text(encoding="utf-8").splitlines()) if listing.is_file() else set()
        try:
            with open_results(self.path / RESULTS) as dataset:
                return set(dataset.attrs.get("pictures", "").split())
        except InputError:
            return set()

    def _remove(self, names: set[str], keep: list[Path]) -> None:
        """Delete earlier files, which would pass for new ones. A name that leads elsewhere is ignored."""
        for name in names.intersection(_files(self.path)):
            stale = self.path / name
            if not _is_among(stale, keep):
                stale.unlink()
                with suppress(OSError):
                    stale.parent.rmdir()  # only if it is now empty

    def _spare_inputs(self, names: Iterable[str]) -> None:
        for name in names:
            if _is_among(self.path / name, self._inputs):
                raise InputError(
                    f"{self.path / name}: is an input of the case, and the results would replace it. "
                    "Choose another output folder."
                )


def _files(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def _is_among(path: Path, others: Iterable[Path]) -> bool:
    """By identity, since a link or another letter case may name the same file."""
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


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
