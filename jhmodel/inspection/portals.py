"""Where each portal of a case lies."""

from typing import Any

import numpy as np

from jhmodel.case.load import Case
from jhmodel.case.site.earthworks import elevation_at
from jhmodel.inputs.site import Portal


def ground_m(case: Case, portal: Portal) -> float:
    """The terrain at a mouth, as it was read."""
    return float(elevation_at(case.terrain, np.array([portal.x_m, portal.y_m])))


def floor_m(case: Case, portal: Portal) -> float:
    """The elevation of a mouth's floor: its design level, or else the terrain's."""
    return ground_m(case, portal) if portal.level_m is None else portal.level_m


def portal_facts(case: Case) -> list[dict[str, Any]]:
    """Each portal's place, elevation and road."""
    return [
        {
            "name": f"{tunnel.name} {end}",
            "x_m": portal.x_m,
            "y_m": portal.y_m,
            "elevation_m": floor_m(case, portal),
            "terrain_m": ground_m(case, portal),
            "bearing_deg": portal.bearing_deg % 360,
            "tunnel_length_m": tunnel.tube.length_m,
            "opens_onto": None if portal.road is None else portal.road.structure,
        }
        for tunnel in case.tunnels
        for end, portal in tunnel.outlets.items()
        if isinstance(portal, Portal)
    ]
