"""Start-up, and the time and memory of one alpine situation on one core: python -m tests.benchmarks.alpine

It needs the reference material in ../shared.
"""

import tempfile
import time
import warnings
from pathlib import Path

import numba
import numpy as np

import jhmodel
from jhmodel.physics.model import SCHEMES, Model
from jhmodel.simulation.machine import keep_freed_memory
from jhmodel.simulation.reduce import plan_task
from jhmodel.simulation.site import build_site
from jhmodel.simulation.sources import Inventory
from tests.benchmarks.process import measure
from tests.conftest import SHARED

CASE = SHARED / "cases/alpine-portal/case.toml"


def situations():
    case = jhmodel.load_case(CASE)
    model, sources = Model(build_site(case)), Inventory(case)
    tasks = [plan_task(sources, sources.operation(row)) for row in range(len(case.missing))]
    numba.set_num_threads(1)
    keep_freed_memory()
    for scheme in SCHEMES:
        seconds = []
        for task in [tasks[0], *tasks]:  # the first solve loads the kernels
            start = time.process_time()
            model.solve(task.situation, task.releases, scheme)
            seconds.append(time.process_time() - start)
        print(
            f"{scheme}, {model.grid.cells:,} cells: mean {np.mean(seconds[1:]):.2f} s, "
            f"slowest {max(seconds[1:]):.2f} s"
        )


def compiled():
    return {path: path.stat().st_mtime_ns for path in Path(jhmodel.__file__).parent.rglob("*.nb[ic]")}


def commands():
    print(f"--help: {min(measure('--help').wall_s for _ in range(3)):.2f} s")
    with tempfile.TemporaryDirectory() as out:
        measure("run", CASE, "--out", out, "--workers", 1)
        before = compiled()
        cost = measure("run", CASE, "--out", out, "--workers", 1)
    print(f"the whole run, with maps: {cost.wall_s:.1f} s, {cost.peak_bytes / 1e9:.2f} GB")
    print(f"it wrote {len(compiled().items() - before.items())} of the {len(before)} compiled files again")


if __name__ == "__main__":
    warnings.simplefilter("ignore", jhmodel.InputWarning)
    situations()
    commands()
