"""The plumes of one variant, some of which an earlier variant has solved.

A road's plume does not depend on the tunnels. Solving it once for all the variants that leave it as it
is saves time, and keeps the error of reuse out of the difference between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jhmodel.assessment.hours import Hours
from jhmodel.assessment.reuse.interpolation import Direct, Interpolated
from jhmodel.assessment.reuse.solved import SolvedPlumes
from jhmodel.inputs.site import Site
from jhmodel.inputs.situation import Release
from jhmodel.simulation.fingerprint import fingerprint

Origin = tuple[SolvedPlumes, int]  # where a plume is kept, and its number there
Points = range | np.ndarray  # one of the plume files' blocks, or a few ascending points


@dataclass(frozen=True, eq=False)
class HourlyPlumes:
    """A variant's plumes in some hours."""

    origins: Sequence[Origin]
    ways: dict[SolvedPlumes, Direct | Interpolated]

    def sinks(self) -> np.ndarray:
        """`[hour, release, sink]`: the shares of outflow, deposition and each portal's intake."""
        parts = {part: way.sinks(np.array(part.file.sinks)) for part, way in self.ways.items()}
        if not self.origins:
            return next(iter(parts.values()))
        return np.stack([parts[part][:, number] for part, number in self.origins], axis=1)

    def dilution(self, points: Points) -> list[np.ndarray]:
        """For each release, C/Q as `[point, hour]`."""
        solved = {
            part: part.file.read(points) if isinstance(points, range) else part.file.at(points)
            for part in self.ways
        }
        return [self.ways[part].dilution(solved[part][:, number]) for part, number in self.origins]


@dataclass(frozen=True, eq=False)
class VariantPlumes:
    """Where each of `hours.releases` is kept. `site` has the other variants' sources, standing idle."""

    site: Site
    hours: Hours
    parts: tuple[SolvedPlumes, ...]
    origins: tuple[Origin, ...]

    @property
    def blocks(self) -> list[range]:
        return self.parts[0].file.blocks

    @property
    def usable(self) -> np.ndarray:
        """Which hours have a result."""
        return np.all([part.usable for part in self.parts], axis=0)

    @property
    def solved(self) -> int:
        """How many situations were solved for a plume, the check's among them."""
        return max(part.solved for part in self.parts)

    @property
    def checked(self) -> np.ndarray:
        """Hours that are interpolated, and were solved too in order to measure the error."""
        checked = np.unique(np.concatenate([part.checked for part in self.parts]))
        return checked[np.all([part.direct(checked).solved >= 0 for part in self.parts], axis=0)]

    @property
    def is_interpolated(self) -> bool:
        return any(part.surrogate for part in self.parts)

    def direct(self, hours: np.ndarray) -> HourlyPlumes:
        """The plumes of hours that were each solved."""
        return HourlyPlumes(self.origins, {part: part.direct(hours) for part in self.parts})

    def assessed(self, hours: np.ndarray) -> HourlyPlumes:
        """The plumes of any hours, as the assessment takes them."""
        return HourlyPlumes(self.origins, {part: part.assessed(hours) for part in self.parts})

    def serves(self, site: Site, hours: Hours) -> bool:
        """Whether other hours need these very plumes, differing only in what is emitted."""
        same_hours = hours.releases == self.hours.releases and hours.situations == self.hours.situations
        return same_hours and fingerprint(site) == fingerprint(self.site)

    def shared_with(self, site: Site, hours: Hours) -> dict[Release, Origin]:
        """The plumes of roads and points that another variant would solve to the same result."""
        if site.jets_dilute_others or _surroundings(site) != _surroundings(self.site):
            return {}
        outdoors = (
            [replace(each, portals=(), points=()) for each in own.situations] for own in (hours, self.hours)
        )
        if next(outdoors) != next(outdoors):
            return {}
        known = {
            _identity(self.site, self.hours, release): origin
            for release, origin in zip(self.hours.releases, self.origins, strict=True)
        }
        in_the_open = [release for release in hours.releases if release.source >= len(site.portals)]
        return {each: known[key] for each in in_the_open if (key := _identity(site, hours, each)) in known}


def _surroundings(site: Site) -> str:
    """Points only refine the grid, in any order."""
    return fingerprint(replace(site, points=()), sorted(map(fingerprint, site.points)))


def _identity(site: Site, hours: Hours, release: Release) -> tuple[object, ...]:
    """What tells a plume from the others in the same weather and traffic."""
    point = release.source - len(site.portals) - len(hours.situations[0].roads)
    if point < 0:
        return (release,)
    flows = tuple(situation.points[point] for situation in hours.situations)
    return replace(release, source=0), fingerprint(site.points[point]), flows
