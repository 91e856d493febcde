"""A tunnel as the physics sees it. Every array holds one value for each row of the weather table.

Position runs from the entrance (0) to the exit, and speeds and flows are positive that way.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from jhmodel.inputs.site import Point, Portal

PROFILE_POINTS = 201


@dataclass(frozen=True)
class Tube:
    """The bore. A virtual length of None follows the flow (see `closed_forms.virtual_length_m`)."""

    length_m: float
    area_m2: float
    perimeter_m: float
    friction_factor: float
    inflow_loss: float
    outflow_loss: float
    virtual_entrance_m: float | None = None
    virtual_exit_m: float | None = None


@dataclass(frozen=True, eq=False)
class Stream:
    """The traffic of one direction: +1 drives towards the exit and -1 against it."""

    direction: int
    lanes: float
    vehicles_per_s: np.ndarray
    speed_m_s: np.ndarray
    heavy_fraction: np.ndarray


@dataclass(frozen=True, eq=False)
class Fans:
    """Equal jet fans. A negative jet speed blows towards the entrance."""

    count: np.ndarray
    thrust_n: float
    jet_speed_m_s: np.ndarray
    efficiency: float


@dataclass(frozen=True, eq=False)
class Shaft:
    """Air supplied or extracted at one position. `outlet` is where the extracted air is released."""

    name: str
    position_m: float
    supply_m3_s: np.ndarray
    extract_m3_s: np.ndarray
    outlet: Point | None = None


@dataclass(frozen=True, eq=False)
class Tunnel:
    """One tube and its operation. Arrays over species are indexed [row, species]."""

    name: str
    tube: Tube
    exit: Portal | None
    entrance: Portal | None
    streams: tuple[Stream, ...]
    drag_area_m2: float | None  # replaces Ohashi's A_m
    fans: Fans | None
    pressure_difference_pa: np.ndarray  # exit minus entrance
    air_speed_m_s: np.ndarray | None  # measured
    diffusion_m2_s: np.ndarray | None  # measured
    temperature_excess_k: np.ndarray
    supply_m3_s: np.ndarray  # spread evenly along the tube
    extract_m3_s: np.ndarray
    shafts: tuple[Shaft, ...]  # the stack is the last, if there is one
    stack_share: np.ndarray | None  # of the air that reaches the stack; None without a stack
    species: tuple[str, ...]
    emission_g_m_s: np.ndarray
    release_g_s: np.ndarray
    inlet_g_m3: np.ndarray
    supply_g_m3: np.ndarray
    deposition_m_s: np.ndarray  # [species]
    filter_efficiency: dict[str, np.ndarray]  # by opening: the share taken out of what leaves by it
    limit_g_m3: np.ndarray  # [species], NaN where there is none
    missing: np.ndarray  # rows in which a series has no data

    @property
    def outlets(self) -> dict[str, Portal | Point]:
        """The openings that have a place in the domain, by the names that `TunnelState` uses."""
        places: dict[str, Portal | Point | None] = {"exit": self.exit, "entrance": self.entrance}
        places |= {shaft.name: shaft.outlet for shaft in self.shafts}
        return {name: place for name, place in places.items() if place is not None}

    @cached_property
    def first_like_row(self) -> np.ndarray:
        """For each row, the first in which the tunnel is run in just the same way."""
        series = [each.reshape(len(self.missing), -1) for each in _series(self)]
        _, first, kind = np.unique(np.hstack(series), axis=0, return_index=True, return_inverse=True)
        return first[kind.ravel()]

    @cached_property
    def has_duct_outlet(self) -> bool:
        """Whether air extracted along the tube leaves by itself, having no stack to go to."""
        return self.stack_share is None and bool((self.extract_m3_s > 0).any())

    @cached_property
    def breaks_m(self) -> np.ndarray:
        """The portals and the shafts, between which the flow changes smoothly."""
        return np.unique([0.0, self.tube.length_m, *(shaft.position_m for shaft in self.shafts)])

    @cached_property
    def position_m(self) -> np.ndarray:
        """The profile's points, crowded towards portals and shafts, where it bends most sharply."""
        breaks = self.breaks_m
        share = (breaks / breaks[-1] + np.linspace(0, 1, len(breaks))) / 2
        counts = np.diff(np.round(share * (PROFILE_POINTS - 1)).astype(int))
        stretches = [
            start + (end - start) * np.sin(np.linspace(0, np.pi / 2, count, endpoint=False)) ** 2
            for start, end, count in zip(breaks[:-1], breaks[1:], counts, strict=True)
        ]
        return np.concatenate([*stretches, breaks[-1:]])


def _series(value: object) -> Iterator[np.ndarray]:
    """Every array over rows in a tunnel, or in a piece of one."""
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _series(item)
    elif isinstance(value, Tunnel | Stream | Fans | Shaft):
        for field in fields(value):
            if field.name not in ("deposition_m_s", "limit_g_m3"):  # these run over species
                yield from _series(getattr(value, field.name))
