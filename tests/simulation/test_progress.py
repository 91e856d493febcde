"""The time left, against a clock that the test sets."""

import re

import numpy as np
import pytest

from jhmodel.simulation.progress import TimeLeft, progress_bar

SECONDS = {"s": 1, "min": 60, "h": 3600}


def finish_times(count, workers, batch, mean_s):
    """Solves of uneven cost, after 40 s of compiling, that come back from each worker in batches."""
    costs = np.random.default_rng(0).gamma(4, mean_s / 4, (workers, count // workers // batch, batch))
    return np.sort(40 + costs.sum(axis=2).cumsum(axis=1).repeat(batch, axis=1).ravel())


@pytest.mark.parametrize(
    ("resumed", "count", "workers", "batch", "mean_s"),
    [(0, 200, 1, 1, 0.5), (0, 1600, 2, 8, 0.12), (600, 400, 2, 1, 2), (0, 8000, 16, 1, 20)],
)
def test_the_time_left_is_right_within_a_third(capsys, resumed, count, workers, batch, mean_s):
    times = finish_times(count, workers, batch, mean_s)
    with progress_bar("Solving", resumed + count, iter(times).__next__) as advance:
        for step in range(resumed + count):
            advance(step < resumed)
    told = re.findall(r"(\d+)/\d+, about ([\d.]+) (\w+) left", capsys.readouterr().err)
    assert len(told) == (3 if resumed else 9)
    for done, amount, unit in told:
        true_s = times[-1] - times[int(done) - resumed - 1]
        assert float(amount) * SECONDS[unit] == pytest.approx(true_s, rel=1 / 3)


def test_no_time_is_told_from_too_few_solves(capsys):
    with progress_bar("Solving", 3, iter([40, 41, 42]).__next__) as advance:
        for _ in range(3):
            advance(False)
    assert capsys.readouterr().err.splitlines() == ["Solving: 1/3", "Solving: 2/3", "Solving: 3/3"]


def test_a_batch_of_a_longer_job_tells_the_time_left_of_the_whole(capsys):
    """Two cores do 2 s of work a second. The first stage proves half as long as planned."""
    job, clock = TimeLeft(), iter(np.cumsum([0.25] * 400 + [2.0] * 100)).__next__
    job.plan({"coarse": 400.0, "fine": 400.0})
    job.begin("coarse")
    job.expect(200.0)
    for stage, count, work in (("", 200, 0.5), ("", 200, 0.5), ("fine", 100, 4.0)):
        if stage:
            job.begin(stage)
        with progress_bar("Solving", count, clock, job, work) as advance:
            for _ in range(count):
                advance(False)
    told = re.findall(r": (\d+)/\1\b(?:, about (.*) left)?", capsys.readouterr().err)
    assert [left for _, left in told] == ["4.2 min", "3.3 min", ""]
