"""Choosing which rows of a run get pictures."""

import heapq
from collections.abc import Mapping

import numpy as np

Row = Mapping[str, np.ndarray]

_DEFAULT_MAPS = 12  # of single rows, over all species: a map takes as long as a steady solve


class Shortlist:
    """The rows most worth a picture: those with the highest values. It holds no others."""

    def __init__(self, size: int | None, species: int) -> None:
        self._size = max(1, _DEFAULT_MAPS // max(species, 2)) if size is None else size
        self._heap: list[tuple[float, int, Row]] = []

    def offer(self, row: int, arrays: Row) -> None:
        """Rank by the first species at the receptors, else on the map, else by the wind."""
        ranked = (arrays["concentration_ug_m3"][:1], arrays["layer_ug_m3"][:1], arrays["layer_wind_m_s"])
        score = next(float(np.abs(values).max()) for values in ranked if values.size)
        drawn = {
            name: values
            for name, values in arrays.items()
            if name.startswith(("layer_", "section_", "mast_"))
        }
        heapq.heappush(self._heap, (score, -row, drawn))
        if len(self._heap) > self._size:
            heapq.heappop(self._heap)

    def rows(self) -> list[tuple[int, Row]]:
        """Each row's number and arrays, the highest first."""
        return [(-negated, arrays) for _, negated, arrays in sorted(self._heap, reverse=True)]
