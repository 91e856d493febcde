"""The long section of each tunnel and road, as plotly traces."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jhmodel.case.load import Case
from jhmodel.case.site.earthworks import elevation_at
from jhmodel.case.site.terrain import Terrain, open_survey
from jhmodel.inputs.tunnel import Tunnel
from jhmodel.inspection.page.features import stretches_inside
from jhmodel.inspection.page.traces import STYLES, Trace, listed, plain
from jhmodel.inspection.portals import floor_m
from jhmodel.readers.terrain.resample import read_patch

_TUNNEL_POINTS = 400
_PATCH_POINTS = 500_000
_GROUND_COLOUR = "#7a6a55"


def long_sections(case: Case) -> Iterator[dict[str, Any]]:
    """Each section's name, a note on how it is drawn, its course in plan, and its traces."""
    for tunnel in case.tunnels:
        yield _tunnel_section(case, tunnel)
    for name, lines in case.built.roads.items():
        stretches = [(line, *stretch) for line in lines for stretch in stretches_inside(case, line)]
        for number, (line, at_m, points_m) in enumerate(stretches, 1):
            kind = "bridge" if line.structure == "bridge" else "road"
            read_m, built_m = (
                elevation_at(each, points_m[:, :2]) for each in (case.terrain, case.built.terrain)
            )
            traces = [_curve("Terrain", at_m, read_m, _GROUND_COLOUR, dash="dot")]
            if np.abs(built_m - read_m).max() > 0.05:
                traces.append(_curve("Ground as built", at_m, built_m, _GROUND_COLOUR))
            traces.append(
                _curve(
                    "Deck" if kind == "bridge" else "Carriageway",
                    at_m,
                    points_m[:, 2],
                    STYLES[kind].colour,
                    width=3,
                )
            )
            steepest = np.abs(np.diff(points_m[:, 2]) / np.diff(at_m)).max()
            lies = "It lies on the terrain" if line.levels_m is None else f"It has levels ({line.structure})"
            link = f", link {number}" if len(stretches) > 1 else ""
            yield {
                "name": f"Road {name}{link} ({np.ptp(at_m):.0f} m)",
                "note": f"{lies}, and its steepest gradient is {steepest:.1%}.",
                "course": listed(points_m[:, :2].T),
                "traces": traces,
            }


def _curve(name: str, at_m: ArrayLike, level_m: ArrayLike, colour: str, **line: Any) -> Trace:
    return {
        "name": name,
        "x": listed(at_m),
        "y": listed(level_m),
        "mode": "lines",
        "line": {"color": colour, **line},
    }


def _tunnel_section(case: Case, tunnel: Tunnel) -> dict[str, Any]:
    """From the entrance to the exit. A case holds no course between the portals, so it is drawn straight."""
    length_m, portals = tunnel.tube.length_m, [each for each in (tunnel.entrance, tunnel.exit) if each]
    ends_m = [np.array([portal.x_m, portal.y_m, floor_m(case, portal)]) for portal in portals]
    note = "Drawn straight from portal to portal"
    if len(portals) == 1:
        far_m = ends_m[0] - length_m * np.array([*portals[0].outward, 0])
        ends_m.insert(0 if tunnel.exit else 1, far_m)
        note = "The case holds one portal, so the tube is drawn straight and level behind it"
    at_m = np.linspace(0, length_m, _TUNNEL_POINTS)
    course_m = np.linspace(ends_m[0], ends_m[1], _TUNNEL_POINTS)
    height_m, colour = portals[0].height_m, STYLES["portal"].colour
    tube_m = course_m[[0, -1, -1, 0, 0], 2] + np.array([0, 0, height_m, height_m, 0])
    traces = [
        _curve("Terrain", at_m, _terrain_along(case, course_m[:, :2]), _GROUND_COLOUR),
        _curve("Tube", at_m[[0, -1, -1, 0, 0]], tube_m, colour, width=1) | {"fill": "toself"},
    ]
    for shaft in tunnel.shafts:
        roof_m = top_m = float(np.interp(shaft.position_m, at_m, course_m[:, 2])) + height_m
        if (outlet := shaft.outlet) is not None:
            top_m = (
                float(elevation_at(case.built.terrain, np.array([outlet.x_m, outlet.y_m]))) + outlet.height_m
            )
        curve = _curve(plain(shaft.name), [shaft.position_m] * 2, [roof_m, top_m], STYLES["stack"].colour)
        traces.append(curve | {"mode": "lines+markers"})
    apart_m = math.dist(ends_m[0][:2], ends_m[1][:2])
    stretched = f", which are {apart_m:,.0f} m apart" if abs(apart_m / length_m - 1) > 0.01 else ""
    return {
        "name": f"Tunnel {tunnel.name} ({length_m:,.0f} m)",
        "note": f"{note}{stretched}. The entrance is on the left.",
        "course": listed(course_m[[0, -1], :2].T),
        "traces": traces,
    }


def _terrain_along(case: Case, line_m: np.ndarray) -> np.ndarray:
    """The terrain file's heights, also beyond the domain; NaN where it has none."""
    if case.settings.terrain.file is None:
        return np.zeros(len(line_m))
    survey = open_survey(case.settings.terrain, case.path.parent)
    covered = survey.covers(*line_m.T)
    if not covered.any():
        return np.full(len(line_m), np.nan)
    low, high = line_m[covered].min(axis=0) - 1, line_m[covered].max(axis=0) + 1
    patch = read_patch(survey, (*low, *high), _PATCH_POINTS)
    return np.where(covered, elevation_at(Terrain.of_patch(patch), line_m), np.nan)
