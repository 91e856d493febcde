"""Progress on standard error: a bar in a terminal, and a few plain lines in a log."""

import sys
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

_LOG_LINES = 10
_WORK_A_LINE_S = 30.0  # a longer job has many short batches, which need no ten lines each
# Our choices: a pace measured over fewer solves, or a shorter time, says more of chance than of the job.
_FEWEST_SOLVES = 6
_SHORTEST_S = 2.0
_WARM_UP = 0.2  # of the solves so far, which are left out of the pace


class TimeLeft:
    """The time that a job's remaining work will take, at the mean pace of its solves so far.

    Work is in rough seconds of one core, and planned in stages. Steps resumed from disk cost nothing, and the
    first solves also wait for compiling and for workers to start, so neither sets the pace. The mean is long
    because calm and windy hours come in spells.
    """

    def __init__(self) -> None:
        self._ahead: dict[Hashable, float] = {}
        self._in_stage = 0.0
        self._work = 0.0  # that was done, and not resumed
        self._solves: list[tuple[float, float]] = []  # the time of each, and the work by then

    def plan(self, stages: Mapping[Hashable, float]) -> None:
        """Without a plan, only the present batch is known to be left."""
        self._ahead = dict(stages)

    def begin(self, stage: Hashable) -> None:
        """Whatever was left of the stage before is not needed."""
        self._in_stage = self._ahead.pop(stage, 0.0)

    def expect(self, work: float) -> None:
        """So much is left of this stage, by what it has shown so far."""
        self._in_stage = work

    def note_rest_of_stage(self) -> None:
        """It has been done too, though not by solving."""
        self._work, self._in_stage = self._work + max(self._in_stage, 0), 0.0

    def note_step(self, work: float, now_s: float | None) -> None:
        """A step that was resumed has no time."""
        self._in_stage -= work
        if now_s is not None:
            self._work += work
            self._solves.append((now_s, self._work))

    def seconds(self, in_batch: float) -> float | None:
        """With so much work left in the present batch; None while it is too early to say."""
        first = int(_WARM_UP * len(self._solves))
        if len(self._solves) - 1 - first < _FEWEST_SOLVES:
            return None
        (start_s, work_before), (end_s, work_after) = self._solves[first], self._solves[-1]
        if end_s - start_s < _SHORTEST_S:
            return None
        left = max(self._in_stage, in_batch) + sum(self._ahead.values())
        return left * (end_s - start_s) / (work_after - work_before)


def in_words(seconds: float) -> str:
    """A rough duration, in the unit that shows it to within a few per cent."""
    if seconds < 99.5:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 99.5 * 60:
        return f"{seconds / 60:.{1 if seconds < 597 else 0}f} min"
    return f"{seconds / 3600:.1f} h"


@contextmanager
def progress_bar(
    label: str,
    total: int,
    clock: Callable[[], float] = time.monotonic,
    job: TimeLeft | None = None,
    step_work: float = 1.0,
) -> Iterator[Callable[[bool], None]]:
    """Yield a function to call after each step, with True if that step was resumed from disk.

    If the steps are one batch of a longer `job`, the time left is that of the whole.
    """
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
    time_left, done, resumed = job or TimeLeft(), 0, 0
    lines = _LOG_LINES if job is None else min(_LOG_LINES, 1 + int(total * step_work / _WORK_A_LINE_S))

    def advance(was_stored: bool) -> None:
        nonlocal done, resumed
        done, resumed = done + 1, resumed + was_stored
        time_left.note_step(step_work, None if was_stored else clock())
        text = f"{label} ({resumed} resumed)" if resumed else label
        seconds = time_left.seconds(step_work * (total - done))
        left = f"about {in_words(seconds)} left" if seconds else ""
        progress.update(bar, completed=done, description=text, left=left)
        if not live and done * lines // total > (done - 1) * lines // total:
            print(f"{text}: {done}/{total}" + (f", {left}" if left else ""), file=sys.stderr, flush=True)

    if live:
        with progress:
            yield advance
    else:
        yield advance
