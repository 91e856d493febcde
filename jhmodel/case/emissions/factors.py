"""What the mean vehicle emits in each row, whichever way the case gives its factors."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from jhmodel.case.emissions import listed
from jhmodel.case.emissions.guidebook import from_guidebook
from jhmodel.case.emissions.section import EmissionFactor
from jhmodel.case.series.rows import Rows
from jhmodel.errors import InputError
from jhmodel.readers.emep import is_coefficient_table


class ClassFactors(Protocol):
    """What a light or a heavy vehicle emits."""

    @property
    def depends_on_gradient(self) -> bool: ...

    def at(self, speed_km_h: np.ndarray, gradient_percent: float, where: str) -> np.ndarray:
        """The factor in g/km at each speed."""


@dataclass(frozen=True, eq=False)
class _Given:
    """A number or a series, which holds at any speed and gradient."""

    factor_g_km: np.ndarray
    depends_on_gradient: bool = False

    def at(self, speed_km_h: np.ndarray, gradient_percent: float, where: str) -> np.ndarray:
        return self.factor_g_km


def class_factors(factor: EmissionFactor, rows: Rows, where: str) -> tuple[ClassFactors, ClassFactors]:
    """The light and the heavy vehicles' factors. `where` ends in the species' name."""
    if factor.fleet is not None:
        return rows.once((factor, where), lambda: from_guidebook(factor, rows, where))
    if factor.file is not None:
        table = rows.read(factor, factor.file, listed.COLUMNS)
        if is_coefficient_table(table):
            raise InputError(
                f"{where}: {table.path} is the guidebook's table. Add `fleet`, a table of shares."
            )
        return rows.once((factor, where), lambda: listed.from_table(table, factor.species, where))
    light, heavy = (
        listed.from_lists(factor, values)
        if isinstance(values, tuple)
        else _Given(rows.resolve(values or 0.0, f"{where}.{name}", minimum=0))
        for name, values in (("light_g_km", factor.light_g_km), ("heavy_g_km", factor.heavy_g_km))
    )
    return light, heavy


def emission_g_km(
    factor: EmissionFactor,
    rows: Rows,
    speed_km_h: np.ndarray,
    heavy_fraction: np.ndarray,
    where: str,
    gradient_percent: float = 0.0,
) -> np.ndarray:
    """What the mean vehicle emits in each row. The gradient is positive uphill."""
    total = np.zeros(np.shape(speed_km_h))
    shares = (1 - heavy_fraction, heavy_fraction)
    for share, vehicles in zip(shares, class_factors(factor, rows, where), strict=True):
        if np.any(share):  # a fleet need not describe a class that does not drive
            total = total + share * vehicles.at(np.abs(speed_km_h), gradient_percent, where)
    return total
