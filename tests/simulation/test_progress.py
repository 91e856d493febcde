"""The time left, against a clock that the test sets."""

import re

import numpy as np
import pytest

from jhmodel.simulation.progress import progress_bar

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
