"""The fewest sources that add up to the emission of many links, in every row and of every species."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from jhmodel.case.sources.roads import RoadSource
from jhmodel.case.sources.traffic import TrafficRows
from jhmodel.inputs.fleet import drag_area_m2
from jhmodel.inputs.site import Road

TOLERANCE = 0.005  # of any link's emission, in any row
_FAINT = 1e-3  # of a link's highest emission; below it, the tolerance is of this much


@dataclass(frozen=True, eq=False)
class _Member:
    """A link's emission in g/s is its `strength[species, row]` times the group's profile."""

    place: Road
    strength: np.ndarray  # with one row if it is the same in all
    power: float  # that its vehicles spend on a metre of air, in the mean


class _Group:
    """Links with one time profile. Their speeds and heavy shares may differ."""

    def __init__(self, profile: np.ndarray) -> None:
        self.profile = profile
        self.members: list[_Member] = []
        self.power = np.zeros(len(profile))  # of all its links, in each row
        self.busiest: tuple[float, float, float] = (0.0, 0.0, 0.0)  # power, speed and heavy share

    def add(self, link: RoadSource, species: list[str]) -> None:
        used = (self.profile > 0) & ~link.missing
        strength = np.zeros((len(species), len(used)), np.float32)
        for number, name in enumerate(species):
            strength[number, used] = link.emission_g_s[name][used] / self.profile[used]
        first = strength[:, [used.argmax()]]
        steady = np.allclose(strength[:, used], first, rtol=1e-5, atol=0)

        mean_power = 0.0
        if (traffic := link.traffic) is not None:
            power = np.nan_to_num(_power(traffic.vehicles_per_s, traffic.speed_m_s, traffic.heavy_fraction))
            self.power += power
            mean_power, peak = float(power.mean()), power.argmax()
            if mean_power > self.busiest[0]:
                self.busiest = mean_power, float(traffic.speed_m_s[peak]), float(traffic.heavy_fraction[peak])
        self.members.append(_Member(link.place, first if steady else strength, mean_power))

    def traffic(self) -> TrafficRows | None:
        """A flow like the busiest link's, which rises and falls with the power that all links spend."""
        power, speed, heavy = self.busiest
        if not power:
            return None
        rate = self.power / self.power.mean() * power / _power(np.ones(1), np.array(speed), np.array(heavy))
        return TrafficRows(rate, np.full(len(rate), speed), np.full(len(rate), heavy), {})


class LinkPool:
    """The links of one road, gathered by time profile. Only what sets them apart is kept of each."""

    def __init__(self, links: Iterable[RoadSource]) -> None:
        self._groups: list[_Group] = []
        idle = []
        for number, link in enumerate(links):
            if number == 0:
                self._name, self._species, self._missing = link.name, list(link.emission_g_s), link.missing
            self._missing = self._missing | link.missing
            profile = _profile(link)
            if profile is None:
                idle.append(link)
            else:
                self._group_of(profile).add(link, self._species)
        for link in idle:  # they emit nothing, but are still roads
            group = self._groups[0] if self._groups else self._group_of(np.ones(len(link.missing)))
            group.add(link, self._species)

    def _group_of(self, profile: np.ndarray) -> _Group:
        for group in self._groups:
            if np.allclose(profile, group.profile, rtol=1e-6, atol=0):
                return group
        self._groups.append(_Group(profile))
        return self._groups[-1]

    def sources(self) -> list[RoadSource]:
        """One source for each pattern of emission over a group's links. The first also stirs the air."""
        sources = []
        for group in self._groups:
            strengths = np.array(np.broadcast_arrays(*(member.strength for member in group.members)))
            patterns, amounts = split_into_patterns(strengths.reshape(len(strengths), -1))
            for number, (pattern, amount) in enumerate(zip(patterns, amounts, strict=True)):
                emission_g_s = amount.reshape(strengths.shape[1:]) * group.profile
                sources.append(
                    RoadSource(
                        name=self._name,
                        place=_joined(group, pattern),
                        traffic=group.traffic() if number == 0 else None,
                        emission_g_s=dict(zip(self._species, emission_g_s, strict=True)),
                        missing=self._missing,
                    )
                )
        return sources


def split_into_patterns(emission: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Write `emission[link, state]` as `patterns[k, link]` times `amounts[k, state]`, summed over a small k.

    A state is a species in a row. Each pattern sums to 1, nothing is negative, and every entry is met
    within `TOLERANCE`. The patterns are states themselves: the one that is met worst joins them, until
    all are met. If that would need as many patterns as there are links, each link is its own.

    >>> patterns, amounts = split_into_patterns(np.array([[1.0, 2.0], [3.0, 6.0]]))
    >>> patterns.tolist(), amounts.round(9).tolist()
    ([[0.25, 0.75]], [[4.0, 8.0]])
    """
    from scipy.optimize import nnls

    links, totals = len(emission), emission.sum(axis=0, dtype=float)
    if not totals.any():
        return np.full((1, links), 1 / links), totals[None]
    shares, state_of = np.unique(
        (emission[:, totals > 0] / totals[totals > 0]).round(12), axis=1, return_inverse=True
    )
    size = np.maximum(shares.max(axis=1, keepdims=True), np.finfo(float).tiny)
    scaled = shares / size  # so that a quiet street counts as much as a motorway
    chosen = [int(np.linalg.norm(scaled - scaled.mean(axis=1, keepdims=True), axis=0).argmax())]
    while len(chosen) < links:
        basis = scaled[:, chosen]
        weights = np.linalg.lstsq(basis, scaled, rcond=None)[0]
        for state in np.flatnonzero((weights < -1e-9).any(axis=0)):
            weights[:, state] = nnls(basis, scaled[:, state])[0]
        weights = np.maximum(weights, 0)
        weights /= np.maximum(weights.sum(axis=0), np.finfo(float).tiny)  # the total stays exact
        errors = abs(basis @ weights - scaled)
        unmet = (errors > TOLERANCE * np.maximum(scaled, _FAINT)).any(axis=0)
        if not unmet.any():
            amounts = np.zeros((len(chosen), len(totals)))
            amounts[:, totals > 0] = weights[:, state_of.ravel()] * totals[totals > 0]
            return shares[:, chosen].T, amounts
        chosen.append(int(np.where(unmet, np.linalg.norm(errors, axis=0), -1).argmax()))
    return np.eye(links), emission.astype(float)


def _profile(link: RoadSource) -> np.ndarray | None:
    """How a link's emission rises and falls, with a mean of 1; None if it has none and no traffic."""
    emitted = np.nan_to_num(sum(link.emission_g_s.values(), np.zeros(len(link.missing))))
    vehicles = np.zeros_like(emitted) if link.traffic is None else np.nan_to_num(link.traffic.vehicles_per_s)
    profile = emitted if emitted[vehicles == 0].any() else vehicles
    return profile / profile.mean() if profile.any() else None


def _power(vehicles_per_s: np.ndarray, speed_m_s: np.ndarray, heavy_fraction: np.ndarray) -> np.ndarray:
    """What the vehicles' drag spends on a metre of air, up to a constant."""
    light, heavy = drag_area_m2(0.0), drag_area_m2(1.0)
    return vehicles_per_s * (light + heavy_fraction * (heavy - light)) * speed_m_s**2


def _joined(group: _Group, pattern: np.ndarray) -> Road:
    links = tuple(member.place for member in group.members)
    return Road(
        lines=tuple(line for link in links for line in link.lines),
        width_m=float(np.median([link.width_m for link in links])),
        height_m=min(link.height_m for link in links),
        decks=tuple(deck for link in links for deck in link.decks),
        links=links,
        emission_shares=pattern,
        stirring=np.array([member.power for member in group.members]) / (group.busiest[0] or 1.0),
    )
