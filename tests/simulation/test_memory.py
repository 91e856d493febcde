"""Too little memory ends in a clear refusal, whichever limit it comes from."""

import sys

import psutil
import pytest

from tests.study import POINT, write_study

FINE = [("cell_m = 8", "cell_m = 0.2"), ("cell_growth = 1.2", "cell_growth = 1")]


@pytest.mark.skipif(sys.platform != "linux", reason="needs the limits of ulimit")
@pytest.mark.parametrize(("name", "measure"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_a_limit_of_the_process_is_seen_before_solving(cli, tmp_path, name, measure):
    import resource

    import distributed.system  # noqa: F401  (imported first, so that it does not count against the limit)

    import jhmodel.simulation.job  # noqa: F401

    kind, case = getattr(resource, name), write_study(tmp_path, POINT, change=FINE)
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (getattr(psutil.Process().memory_info(), measure) + 400 * 10**6, before[1]))
    try:
        status, _, error = cli("run", case, "--out", tmp_path / "out", "--workers", 1)
    finally:
        resource.setrlimit(kind, before)
    assert status == 2
    assert "the grid is too large for memory: 1000 x 800" in error
    assert float(error.split(" GB are free")[0].split()[-1]) <= 0.5


@pytest.mark.parametrize("place", ["jhmodel.physics.model.Model.solve", "jhmodel.simulation.job.build_grid"])
def test_memory_that_runs_out_later_gives_no_traceback(cli, tmp_path, monkeypatch, place):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(place, exhausted)
    status, _, error = cli("run", write_study(tmp_path, POINT), "--out", tmp_path / "out", "--workers", 1)
    assert status == 2
    assert "too large for memory" in error
