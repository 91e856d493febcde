"""The `traffic` table of a tunnel or a road."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from pydantic import NonNegativeFloat

from jhmodel.case.section import Section
from jhmodel.case.series.rows import EmissionFactor, Rows, Varying

MAX_SPEED_KM_H = 300.0


class TrafficSection(Section):
    """A flow of vehicles. The heavy ones are buses and lorries."""

    vehicles_per_hour: Varying
    heavy_fraction: Varying
    speed_km_h: Varying
    factor: NonNegativeFloat = 1.0  # multiplies the number of vehicles, as for a later year


@dataclass(frozen=True, eq=False)
class TrafficRows:
    """Traffic in SI units, one value a row; NaN where a series has no data."""

    vehicles_per_s: np.ndarray
    speed_m_s: np.ndarray
    heavy_fraction: np.ndarray
    emission_g_m_s: dict[str, np.ndarray]  # by species


def load_traffic(
    section: TrafficSection, rows: Rows, emission_factors: Mapping[str, EmissionFactor], where: str
) -> TrafficRows:
    """Resolve the traffic and its emission for every row. `where` names the table in messages."""
    counted = rows.resolve(section.vehicles_per_hour, f"{where}.vehicles_per_hour", minimum=0)
    rate = section.factor * counted / 3600
    heavy = rows.resolve(section.heavy_fraction, f"{where}.heavy_fraction", minimum=0, maximum=1)
    speed = rows.resolve(section.speed_km_h, f"{where}.speed_km_h", minimum=0, maximum=MAX_SPEED_KM_H)
    emission = {
        species: rate * rows.emission_g_km(factor, speed, heavy, f"emission_factors.{species}") / 1000
        for species, factor in emission_factors.items()
    }
    # A counter has no speed or heavy share to report for an hour without vehicles.
    empty = rate == 0
    return TrafficRows(
        rate,
        np.where(empty, 0.0, speed / 3.6),
        np.where(empty, 0.0, heavy),
        {species: np.where(empty, 0.0, values) for species, values in emission.items()},
    )
