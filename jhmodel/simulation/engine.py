"""Solve a long list of situations: in parallel, resumably, and with few results in memory."""

from collections import deque
from collections.abc import Callable, Collection, Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, ExitStack, nullcontext
from pathlib import Path
from typing import Protocol

from jhmodel.errors import ConvergenceError, InputError, warn
from jhmodel.inputs.site import Site
from jhmodel.physics.grid import plan_grid
from jhmodel.simulation import machine
from jhmodel.simulation.progress import progress_bar
from jhmodel.simulation.solver import Outcome, Reducer, Solver, Task
from jhmodel.simulation.store import Store

__all__ = ["Task", "solve_all"]


class _Pool(Protocol):
    capacity: int  # how many tasks to keep in flight

    def submit(self, task: Task) -> Future[Outcome]: ...

    def wait(self, futures: Collection[Future[Outcome]]) -> set[Future[Outcome]]: ...


class _ThisProcess:
    capacity = 1

    def __init__(self, solver: Solver, threads: int) -> None:
        self._solver, self._threads = solver, threads

    def submit(self, task: Task) -> Future[Outcome]:
        return _finished(self._solver.solve(task, self._threads))

    def wait(self, futures: Collection[Future[Outcome]]) -> set[Future[Outcome]]:
        return set(futures)


def solve_all(
    site: Site,
    scheme: str,
    reduce: Reducer,
    tasks: Iterable[Task],
    count: int,
    *,
    store: Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str = "Solving",
) -> Generator[Outcome, None, None]:
    """Yield `reduce(grid, task, solution)` for each of `count` tasks, in their order.

    `reduce` runs beside the solve, so it must be a module-level function or a dataclass.
    A solve that fails yields its ConvergenceError. Results found in the folder `store` are
    not solved again, and new ones are added to it; the caller deletes it.
    """
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}; give 1 or more, or leave it out to use every core.")
    if workers is not None and scheduler is not None:
        raise InputError("give workers or a scheduler, not both: a scheduler brings its own workers.")
    solver = Solver(site, scheme, reduce)

    with progress_bar(label, count) as advance, ExitStack() as stack:

        def start_pool(task: Task, done: int) -> _Pool:
            return stack.enter_context(_choose_pool(solver, task, count - done, workers, scheduler))

        yield from _in_order(tasks, Store(store, solver), start_pool, advance)


def _choose_pool(
    solver: Solver, task: Task, count: int, workers: int | None, scheduler: str | None
) -> AbstractContextManager[_Pool]:
    plan = plan_grid(solver.site)
    work = machine.Workload(count, max(1, len(task.releases)) * plan.seconds(solver.scheme))
    if scheduler is not None:
        from jhmodel.simulation.cluster import remote_pool

        return remote_pool(solver, work, scheduler)

    cores = workers or machine.cores()
    wanted = min(cores, count) if workers or work.worth_a_cluster else 1
    processes = machine.workers_that_fit(wanted, plan.memory_bytes)
    if workers and processes < wanted:
        warn(f"there is memory for {processes} of the {workers} workers asked for; using {processes}.")
    if processes == 1:
        return nullcontext(_ThisProcess(solver, cores))

    from jhmodel.simulation.cluster import local_pool

    return local_pool(solver, work, processes, cores // processes)


def _in_order(
    tasks: Iterable[Task],
    store: Store,
    start_pool: Callable[[Task, int], _Pool],
    advance: Callable[[bool], None],
) -> Iterator[Outcome]:
    """Keep the pool full, store each result as it arrives, and hand them on in order."""
    pool: _Pool | None = None  # started by the first task that is not in the store
    queue: deque[Future[Outcome]] = deque()
    unsaved: dict[Future[Outcome], Task] = {}

    def drain(length: int) -> Iterator[Outcome]:
        while len(queue) > length:
            while pool is not None and queue[0] in unsaved:
                for future in pool.wait(unsaved):
                    task, outcome = unsaved.pop(future), future.result()
                    if not isinstance(outcome, ConvergenceError):
                        store.save(task, outcome)
                    advance(False)
            yield queue.popleft().result()

    for done, task in enumerate(tasks):
        stored = store.load(task)
        if stored is None:
            pool = pool or start_pool(task, done)
            queue.append(pool.submit(task))
            unsaved[queue[-1]] = task
        else:
            queue.append(_finished(stored))
            advance(True)
        yield from drain(pool.capacity - 1 if pool else 0)
    yield from drain(0)


def _finished(outcome: Outcome) -> Future[Outcome]:
    future: Future[Outcome] = Future()
    future.set_result(outcome)
    return future
