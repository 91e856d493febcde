"""Run the kernels' tests with every array index checked. Compiled code otherwise reads past an end silently.

python -m tests.check_bounds [pytest arguments]

Numba's cache does not tell checked kernels from others, so these are kept apart, in build/checked-kernels.
"""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def checks_are_on():
    """Whether a read past the end is caught, in a serial loop and in a threaded one."""
    import numba
    import numpy as np

    def overrun(values):
        for index in numba.prange(len(values)):
            values[index] = values[index + 1]

    for parallel in (False, True):
        try:
            numba.njit(parallel=parallel)(overrun)(np.zeros(9)[:8])
        except (IndexError, SystemError):
            continue
        return False
    return True


def main(arguments):
    os.environ["NUMBA_NUM_THREADS"] = "1"  # an error on any other thread is lost
    os.environ |= {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(ROOT / "build" / "checked-kernels")}
    if not checks_are_on():
        return "This Numba lets an index out of bounds pass, so the run would prove nothing."
    import pytest

    return pytest.main(arguments or [str(ROOT / "tests" / "physics")])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
