"""How much solving a case's rows take, from a sample of them."""

from collections.abc import Sequence

import numpy as np

from jhmodel.simulation.sources import Inventory, Operation

_SAMPLED_ROWS = 48


def sampled_operations(sources: Inventory, rows: np.ndarray) -> list[Operation]:
    """What the sources do in a fixed sample of rows."""
    sample = np.random.default_rng(0).permutation(rows)[:_SAMPLED_ROWS]
    return list(filter(None, (sources.operation(int(row)) for row in sample)))


def plumes_a_row(sources: Inventory, operations: Sequence[Operation]) -> float:
    """The mean number of plumes. A row that emits nothing still costs its wind, counted as one."""
    return float(np.mean([max(1, len(set(sources.release_of[each.active]))) for each in operations] or [1]))
