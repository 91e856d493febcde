"""The upright plane through a portal on which an assessment also keeps its plumes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jhmodel.assessment.variants import Variant
from jhmodel.inputs.site import Portal, Site

_BEHIND_M, _AHEAD_M = 70.0, 220.0
_LEAST_HEIGHT_M = 50.0
_DISTANCES, _HEIGHTS = 40, 12


@dataclass(frozen=True, eq=False)
class VerticalSection:
    """Along the axis of one portal, with points crowded at its mouth and at the ground."""

    name: str
    portal: Portal
    distance_m: np.ndarray  # outward from the mouth
    height_m: np.ndarray  # above the ground

    @property
    def line_m(self) -> np.ndarray:
        """`[distance, (x, y)]`"""
        return np.array([self.portal.x_m, self.portal.y_m]) + np.outer(self.distance_m, self.portal.outward)

    @property
    def points_m(self) -> np.ndarray:
        """x, y and height, the lowest row first."""
        return np.stack(np.broadcast_arrays(*self.line_m.T, self.height_m[:, None]), axis=-1).reshape(-1, 3)


def choose_section(variants: Sequence[Variant], site: Site, top_m: float) -> VerticalSection | None:
    """Through the first exit of any variant, or else the first entrance. `site` has all their sources."""
    tunnels = [tunnel for variant in variants for tunnel in variant.case.tunnels]
    mouths = [
        (f"{tunnel.name} {end}", getattr(tunnel, end)) for end in ("exit", "entrance") for tunnel in tunnels
    ]
    name, portal = next((mouth for mouth in mouths if mouth[1] is not None), ("", None))
    if portal is None:
        return None
    reach_m = np.arange(-_BEHIND_M, _AHEAD_M + 1)
    along_m = np.array([portal.x_m, portal.y_m]) + np.outer(reach_m, portal.outward)
    inside = ((along_m >= site.bounds_m[:2]) & (along_m <= site.bounds_m[2:])).all(axis=1)
    first, last = np.arcsinh(reach_m[inside][[0, -1]] / (3 * portal.width_m))
    highest_m = min(max([_LEAST_HEIGHT_M, *(2.5 * point.height_m for point in site.points)]), top_m)
    distance_m = 3 * portal.width_m * np.sinh(np.linspace(first, last, _DISTANCES))
    return VerticalSection(name, portal, distance_m, highest_m * np.linspace(0, 1, _HEIGHTS) ** 2)
