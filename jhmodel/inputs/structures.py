"""What is built on a site and stands in the air's way: buildings and thin walls.

Coordinates are metres, x east and y north. A level is an elevation, on the terrain's datum.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Building:
    """An upright block with a level roof. Footprints may overlap, and may reach beyond the domain.

    The roof is `height_m` above the mean ground along the outline, or at `top_level_m` if that is given.
    """

    outline_m: np.ndarray  # (n, 2), either way round, closed or not
    height_m: float
    holes_m: tuple[np.ndarray, ...] = ()  # courtyards, each like the outline
    top_level_m: float | None = None
    name: str = ""
    group: str = ""  # the name that it shares with the others of its file


@dataclass(frozen=True, eq=False)
class Barrier:
    """A thin, airtight wall along a polyline.

    It stands on the ground, or on `base_level_m` with air below, as on a bridge deck or over a portal.
    Its top is `height_m` above its base, or at `top_level_m` if that is given.
    Each level is one number, or one for every point of the line.
    """

    line_m: np.ndarray  # (n, 2)
    height_m: float
    base_level_m: np.ndarray | float | None = None
    top_level_m: np.ndarray | float | None = None
    name: str = ""
    retains: bool = False  # it is the face of an upright step in the ground
