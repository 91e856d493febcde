"""Install jhmodel into .venv and run its tests on every core: python tests/run.py [pytest arguments]"""

import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from runs.environment import run_module

if __name__ == "__main__":
    # Every core has a test process, so an idle thread that spins takes its time from another test.
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    # Each process gets a run of neighbouring tests, so that a module's fixtures are seldom built twice.
    sys.exit(run_module("pytest", ["-n", "auto", "--dist", "worksteal", *sys.argv[1:]], extra="test"))
