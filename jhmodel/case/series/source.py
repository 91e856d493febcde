"""The series of one source, and the rows in which any of them has no data."""

from collections.abc import Mapping, Sequence

import numpy as np

from jhmodel.case.series.rows import Rows, Varying

HUGE = 1e9  # beyond any real value in our units; larger ones could overflow


class SourceSeries:
    """Resolves the keys of the source that `where` names. `missing` grows with each."""

    def __init__(self, rows: Rows, where: str) -> None:
        self.rows, self.where = rows, where
        self.missing = np.zeros(len(rows), bool)

    def zeros(self) -> np.ndarray:
        return np.zeros(len(self.rows))

    def resolve(self, value: Varying, key: str, minimum: float = 0, maximum: float = HUGE) -> np.ndarray:
        """One checked value a row."""
        values = self.rows.resolve(value, f"{self.where}.{key}", minimum=minimum, maximum=maximum)
        self.require(values)
        return values

    def require(self, *series: np.ndarray) -> None:
        """Count the gaps of series that were resolved elsewhere."""
        for values in series:
            self.missing |= np.isnan(values)

    def by_species(
        self, table: Mapping[str, Varying], key: str, species: Sequence[str], maximum: float = HUGE
    ) -> np.ndarray:
        """A table of values as `[row, species]`; zero for a species that it lacks."""
        found = {name: self.resolve(value, f"{key}.{name}", maximum=maximum) for name, value in table.items()}
        return self.columns(found, species)

    def columns(self, found: Mapping[str, np.ndarray], species: Sequence[str]) -> np.ndarray:
        """Resolved series as `[row, species]`; zero for a species that has none."""
        columns = [found.get(name, self.zeros()) for name in species]
        return np.reshape(columns, (len(species), len(self.rows))).T
