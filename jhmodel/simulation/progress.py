"""Progress on standard error: a bar in a terminal, and a few plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

_LOG_LINES = 10
# Our choices: a pace measured over fewer solves, or a shorter time, says more of chance than of the job.
_FEWEST_SOLVES = 6
_SHORTEST_S = 2.0
_WARM_UP = 0.2  # of the solves so far, which are left out of the pace


class TimeLeft:
    """The time that the remaining steps will take, at the mean pace of the solves so far.

    Steps resumed from disk cost nothing, and the first solves also wait for compiling and for workers
    to start, so neither sets the pace. The mean is long because calm and windy hours come in spells.
    """

    def __init__(self) -> None:
        self._finished_s: list[float] = []

    def note_solve(self, now_s: float) -> None:
        self._finished_s.append(now_s)

    def seconds(self, steps: int) -> float | None:
        """For so many more steps; None while it is too early to say."""
        first = int(_WARM_UP * len(self._finished_s))
        solves = len(self._finished_s) - 1 - first
        if (
            solves < _FEWEST_SOLVES
            or (taken_s := self._finished_s[-1] - self._finished_s[first]) < _SHORTEST_S
        ):
            return None
        return steps * taken_s / solves


def in_words(seconds: float) -> str:
    """A rough duration, in the unit that shows it to within a few per cent."""
    if seconds < 99.5:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 99.5 * 60:
        return f"{seconds / 60:.{1 if seconds < 597 else 0}f} min"
    return f"{seconds / 3600:.1f} h"


@contextmanager
def progress_bar(
    label: str, total: int, clock: Callable[[], float] = time.monotonic
) -> Iterator[Callable[[bool], None]]:
    """Yield a function to call after each step, with True if that step was resumed from disk."""
    console = Console(stderr=True)
    live = console.is_terminal or console.is_jupyter
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TextColumn("{task.fields[left]}"),
    )
    progress = Progress(*columns, console=console, redirect_stdout=False)
    bar = progress.add_task(label, total=total, left="")
    time_left, done, resumed = TimeLeft(), 0, 0

    def advance(was_stored: bool) -> None:
        nonlocal done, resumed
        done, resumed = done + 1, resumed + was_stored
        if not was_stored:
            time_left.note_solve(clock())
        text = f"{label} ({resumed} resumed)" if resumed else label
        seconds = time_left.seconds(total - done)
        left = f"about {in_words(seconds)} left" if seconds else ""
        progress.update(bar, completed=done, description=text, left=left)
        if not live and done * _LOG_LINES // total > (done - 1) * _LOG_LINES // total:
            print(f"{text}: {done}/{total}" + (f", {left}" if left else ""), file=sys.stderr, flush=True)

    if live:
        with progress:
            yield advance
    else:
        yield advance
