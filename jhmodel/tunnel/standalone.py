"""A tunnel and its emission factors from plain values, checked as a case file's would be."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jhmodel.case.document import validate
from jhmodel.case.emissions.factors import emission_g_km
from jhmodel.case.emissions.section import EmissionFactor
from jhmodel.case.series.rows import Rows
from jhmodel.case.sources.tunnel import TubeSection, load_tunnel
from jhmodel.case.weather.absent import one_row
from jhmodel.errors import InputError
from jhmodel.inputs.tunnel import Tunnel
from jhmodel.tunnel.quantities import Air, Emission


def _factors(emission: Mapping[str, Emission], air: Air) -> dict[str, EmissionFactor]:
    return {
        name: validate(EmissionFactor, air.emission_factor(given, name), Path(f"emission of {name}"))
        for name, given in emission.items()
    }


def build_tunnel(keys: dict[str, Any], emission: Mapping[str, Emission], air: Air) -> Tunnel:
    """The tunnel that the keys of a `[[tunnel]]` table describe, with one row."""
    section = validate(TubeSection, keys, Path("tunnel"))
    if emission and section.traffic is None and section.opposing_traffic is None:
        raise InputError("There are emission factors but no traffic. Give its flow, heavy share and speed.")
    return load_tunnel(section, Rows(one_row(Path()), Path()), _factors(emission, air), "tunnel")


def fleet_emission_g_km(
    emission: Mapping[str, Emission], air: Air, speed_km_h: np.ndarray, heavy_fraction: np.ndarray
) -> np.ndarray:
    """What the mean vehicle emits, [species, traffic]."""
    rows = Rows(one_row(Path()), Path())
    return np.array(
        [
            emission_g_km(factor, rows, speed_km_h, heavy_fraction, f"emission_factors.{name}")
            for name, factor in _factors(emission, air).items()
        ]
    )
