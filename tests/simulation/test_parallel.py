"""However the work is spread or interrupted, the numbers are the same to the last bit."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import psutil
import pytest
import xarray as xr
from distributed import Client

import jhmodel
from jhmodel.simulation import cluster, machine
from jhmodel.simulation.store import Store
from tests.study import POINT, TUNNEL, many_rows, write_slope, write_study

ROWS = 12
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
DOOMED_SCRIPT = """
import psutil, jhmodel
from jhmodel.simulation.store import Store

print("started", flush=True)
save, saved = Store.save, []

def save_then_die(*arguments):
    saved.append(save(*arguments))
    if len(saved) == 5:
        print(*(child.pid for child in psutil.Process().children()), flush=True)
        psutil.Process().kill()

Store.save = save_then_die
jhmodel.run(jhmodel.load_case({case!r}), "out", workers=2)
"""

pytestmark = pytest.mark.filterwarnings("ignore::jhmodel.InputWarning")


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_slope(folder / "hill.tif")
    change = [("[terrain]", '[terrain]\nfile = "hill.tif"')]
    return write_study(folder, TUNNEL + POINT, weather=many_rows(ROWS), change=change)


@pytest.fixture(scope="module")
def assert_same(case):
    """Compare with a run on one core of this process."""
    reference = jhmodel.run(case, case.parent / "out", workers=1)

    def compare(result, out):
        xr.testing.assert_identical(result, reference)
        assert (out / "receptors.csv").read_bytes() == (case.parent / "out/receptors.csv").read_bytes()

    return compare


def after_saves(monkeypatch, count, action):
    save, saved = Store.save, []

    def spy(*arguments):
        saved.append(save(*arguments))
        if len(saved) == count:
            action()

    monkeypatch.setattr(Store, "save", spy)
    return saved


def wait_until(condition):
    for _ in range(1800):
        if condition():
            return
        time.sleep(0.1)
    pytest.fail("gave up waiting")


def is_alive(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def test_two_local_workers_on_loopback_and_gone_afterwards(case, assert_same, tmp_path, monkeypatch):
    before, workers, addresses = set(psutil.Process().children()), [], set()

    def look():
        workers.extend(set(psutil.Process().children()) - before)
        for process in (psutil.Process(), *workers):
            addresses.update(c.laddr.ip for c in process.net_connections() if c.status == "LISTEN")

    after_saves(monkeypatch, ROWS, look)
    monkeypatch.setattr(machine.Workload, "batch", lambda *_: 5)  # the last batch is short
    assert_same(jhmodel.run(case, tmp_path, workers=2), tmp_path)
    assert (len(workers), addresses) == (2, {"127.0.0.1"})
    assert not any(is_alive(worker.pid) for worker in workers)


@pytest.mark.parametrize(
    ("tasks", "seconds", "batch"), [(9000, 0.1, 10), (9000, 5, 1), (64, 0.1, 2), (3, 0.1, 1)]
)
def test_only_many_quick_tasks_are_batched(tasks, seconds, batch):
    assert machine.Workload(tasks, seconds).batch(workers=2) == batch


def test_tiny_job_starts_no_cluster_and_uses_threads(case, assert_same, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "local_workers", None)
    monkeypatch.setattr(machine, "cores", lambda: 4)
    assert_same(jhmodel.run(case, tmp_path), tmp_path)


def test_real_scheduler_with_a_worker_killed_midway(case, assert_same, tmp_path, monkeypatch):
    with ExitStack() as stack:

        def start(program, *arguments):
            command = [sys.executable, "-m", "dask", program, *arguments, *LOOPBACK]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        card = tmp_path / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", card.name)
        wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        workers = [start("worker", address, "--no-nanny", "--nthreads", str(n)) for n in (1, 2)]
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=180)

        after_saves(monkeypatch, 2, workers[0].kill)
        monkeypatch.setattr(machine.Workload, "batch", lambda *_: 2)
        assert_same(jhmodel.run(case, tmp_path / "out", scheduler=address), tmp_path / "out")
        assert len(client.nthreads()) == 1

        monkeypatch.setattr(cluster, "source_fingerprint", lambda: "another")
        with pytest.raises(jhmodel.InputError, match="another version of jhmodel"):
            jhmodel.run(case, scheduler=address)


def test_script_with_no_main_guard_killed_and_resumed(case, assert_same, tmp_path, monkeypatch):
    (tmp_path / "script.py").write_text(DOOMED_SCRIPT.format(case=str(case)))
    killed = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    started, pids = killed.stdout.splitlines()
    assert started == "started"
    assert killed.returncode != 0
    assert not (tmp_path / "out/results.nc").exists()

    saved = after_saves(monkeypatch, 0, None)
    assert_same(jhmodel.run(case, tmp_path / "out", workers=1), tmp_path / "out")
    assert len(saved) == ROWS - 5
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"receptors.csv", "results.nc"}
    wait_until(lambda: not any(is_alive(int(pid)) for pid in pids.split()))


def test_workers_that_all_die_stop_the_run(case, monkeypatch):
    start = subprocess.Popen
    dying = [sys.executable, "-c", "raise SystemExit('out of memory')"]
    monkeypatch.setattr(cluster.subprocess, "Popen", lambda _, **options: start(dying, **options))
    with pytest.raises(ChildProcessError, match="out of memory"):
        jhmodel.run(case, workers=2)


def test_scheduler_that_does_not_answer(case, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(jhmodel.InputError, match="no Dask scheduler answers"):
            jhmodel.run(case, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
