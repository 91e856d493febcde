"""Indexing along one axis of a field [layer, y, x]."""

import numpy as np


def along(values: np.ndarray, axis: int) -> np.ndarray:
    """Shape a 1-D array to broadcast along one axis of a field."""
    return values.reshape([-1 if other == axis else 1 for other in range(3)])


def part(axis: int, start: int | None, stop: int | None) -> tuple[slice, ...]:
    """The index that slices one axis."""
    return (*[slice(None)] * axis, slice(start, stop))


def sides(array: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of neighbours along an axis: the low ones and the high ones."""
    return array[part(axis, None, -1)], array[part(axis, 1, None)]


def bracket(knots: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Index of the knot below each value, and the value's share of the way to the next."""
    position = np.interp(values, knots, np.arange(len(knots)))
    index = np.minimum(position.astype(int), len(knots) - 2)
    return index, position - index
