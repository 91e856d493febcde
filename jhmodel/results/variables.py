"""Every variable of results.nc, described once for the file and for the manual.

The dimension "row" stands for `case` or `time`, whichever the weather table has.
"""

from dataclasses import dataclass, field
from typing import Any

STATUSES = ("solved", "missing_input", "not_converged")


@dataclass(frozen=True)
class Variable:
    """`kind` is a NumPy type code, or "str"."""

    dimensions: tuple[str, ...]
    units: str | None
    description: str
    kind: str = "f4"
    attributes: dict[str, Any] = field(default_factory=dict)


def _number(dimensions: str, units: str, description: str, kind: str = "f4", **attributes: Any) -> Variable:
    return Variable(tuple(dimensions.split()), units, description, kind, attributes)


def _text(dimension: str, description: str) -> Variable:
    return Variable((dimension,), None, description, "str")


def _flag(description: str, meanings: tuple[str, ...]) -> Variable:
    return Variable(("row",), None, description, "i1", {"flag_meanings": " ".join(meanings)})


_MAP, _CELLS = "y x", "cell_height cell_y cell_x"
_X = {"standard_name": "projection_x_coordinate", "axis": "X"}
_Y = {"standard_name": "projection_y_coordinate", "axis": "Y"}
_FROM = {"standard_name": "wind_from_direction"}

VARIABLES: dict[str, Variable] = {
    # Rows
    "label": _text("row", "the case, or the time stamp as the weather table has it"),
    "time": Variable(("row",), None, "local time of the row", "f8", {"standard_name": "time"}),
    "status": _flag("whether the row has a result", STATUSES),
    "calm": _flag("whether the weather is calm", ("windy", "calm")),
    "anemometer_wind_speed_m_s": _number("row", "m s-1", "wind speed at the anemometer"),
    "anemometer_wind_from_deg": _number("row", "degree", "wind direction at the anemometer", **_FROM),
    "anemometer_height_m": _number("row", "m", "height of the anemometer"),
    "stability": _text("row", "stability class, given or derived"),
    "sigma_theta_deg": _number("row", "degree", "given spread of the wind direction"),
    "temperature_k": _number("row", "K", "given air temperature"),
    "obukhov_m": _number("row", "m", "Obukhov length used; infinite when neutral"),
    "ustar_m_s": _number("row", "m s-1", "friction velocity used"),
    "mixing_height_m": _number("row", "m", "mixing height used"),
    "sigma_v_m_s": _number("row", "m s-1", "cross-wind turbulence used"),
    "wind_divergence": _number("row", "1", "largest net flux of a cell over the largest face flux"),
    # Receptors
    "species_name": _text("species", "name of the species"),
    "receptor_name": _text("receptor", "name of the receptor"),
    "receptor_x_m": _number("receptor", "m", "x of the receptor", "f8"),
    "receptor_y_m": _number("receptor", "m", "y of the receptor", "f8"),
    "receptor_height_m": _number("receptor", "m", "height of the receptor above the ground", "f8"),
    "receptor_property": _text("receptor", "name that the floors and facades of one property share"),
    "concentration_ug_m3": _number("species receptor row", "ug m-3", "concentration at the receptor"),
    "wind_speed_m_s": _number("receptor row", "m s-1", "horizontal wind speed at the receptor"),
    "wind_from_deg": _number("receptor row", "degree", "wind direction at the receptor", **_FROM),
    # Sources
    "source_name": _text("source", "name of the road or point, or of the tunnel and its opening"),
    "source_kind": _text("source", "portal, road or point"),
    "source_x_m": _number("source", "m", "x of a portal or point", "f8"),
    "source_y_m": _number("source", "m", "y of a portal or point", "f8"),
    "source_height_m": _number("source", "m", "height of a portal's mouth, or of the release", "f8"),
    "source_width_m": _number("source", "m", "width of a portal or road, or diameter of a stack", "f8"),
    "source_bearing_deg": _number("source", "degree", "bearing out of a portal, from grid north", "f8"),
    "road_x_m": _number("vertex", "m", "x along the roads; a gap ends each line", "f8"),
    "road_y_m": _number("vertex", "m", "y along the roads; a gap ends each line", "f8"),
    "flow_m3_s": _number("source row", "m3 s-1", "air out of a portal or stack; negative when drawn in"),
    "temperature_excess_k": _number("source row", "K", "temperature of that air minus the outside air's"),
    "emission_g_s": _number("source species row", "g s-1", "flux into the open air, re-emission included"),
    "intake_g_s": _number("source species row", "g s-1", "flux that a portal draws in from the domain"),
    "portal_concentration_ug_m3": _number(
        "source species row", "ug m-3", "concentration of the air that leaves a tunnel's portal or stack"
    ),
    # What is built
    "structure_kind": _text("structure", "building, barrier or bridge"),
    "structure_name": _text("structure", "name of the building, barrier or wall"),
    "structure_height_m": _number("structure", "m", "height of the building, barrier or wall", "f8"),
    "structure_width_m": _number("structure", "m", "width of the bridge's deck", "f8"),
    "structure_wkt": _text(
        "structure", "footprint or line as WKT; z is the elevation of its roof, top or deck"
    ),
    # Tunnels
    "tunnel_name": _text("tunnel", "name of the tunnel"),
    "tunnel_position_m": _number("tunnel station", "m", "distance from the entrance", "f8"),
    "tunnel_air_speed_m_s": _number("tunnel row", "m s-1", "air speed at the entrance, towards the exit"),
    "tunnel_diffusion_m2_s": _number("tunnel row", "m2 s-1", "longitudinal diffusion coefficient"),
    "tunnel_emission_g_s": _number("tunnel species row", "g s-1", "emission of traffic and tracer inside"),
    "tunnel_concentration_ug_m3": _number("tunnel species station row", "ug m-3", "in-tunnel profile"),
    # Mass budget of the open air
    "budget_emission_g_s": _number("species row", "g s-1", "emission, without re-emission"),
    "budget_outflow_g_s": _number("species row", "g s-1", "flux out through the sides and top"),
    "budget_deposition_g_s": _number("species row", "g s-1", "dry deposition on the ground"),
    "budget_retained_g_s": _number("species row", "g s-1", "drawn into tunnels and not given out again"),
    "budget_error": _number("species row", "1", "outflow, deposition and retained over emission, minus 1"),
    # Maps
    "x": _number("x", "m", "x of the pixel's centre", "f8", **_X),
    "y": _number("y", "m", "y of the pixel's centre", "f8", **_Y),
    "terrain_m": _number(_MAP, "m", "height of the terrain as read", standard_name="surface_altitude"),
    "ground_m": _number(_MAP, "m", "height of the ground as solved, with its cuttings and fills"),
    "mean_concentration_ug_m3": _number(f"species {_MAP}", "ug m-3", "mean map of the solved rows"),
    "max_concentration_ug_m3": _number(f"species {_MAP}", "ug m-3", "highest value of any solved row"),
    "map_concentration_ug_m3": _number(f"species row {_MAP}", "ug m-3", "concentration at the maps' height"),
    "map_wind_east_m_s": _number(f"row {_MAP}", "m s-1", "wind along x at the maps' height"),
    "map_wind_north_m_s": _number(f"row {_MAP}", "m s-1", "wind along y at the maps' height"),
    # The solver's grid. CF keeps the places after time for the axes of one grid, which are the maps'.
    "cell_x": _number("cell_x", "m", "x of the cell's centre", "f8"),
    "cell_y": _number("cell_y", "m", "y of the cell's centre", "f8"),
    "cell_height": _number("cell_height", "m", "height of the cell's centre above the ground", "f8"),
    "cell_size_x_m": _number("cell_x", "m", "size of the cell along x", "f8"),
    "cell_size_y_m": _number("cell_y", "m", "size of the cell along y", "f8"),
    "cell_depth_m": _number("cell_height", "m", "depth of the layer", "f8"),
    "cell_ground_m": _number("cell_y cell_x", "m", "height of the ground as solved, levelled at portals"),
    "cell_concentration_ug_m3": _number(f"species {_CELLS} row", "ug m-3", "concentration in the cell"),
    "cell_wind_east_m_s": _number(f"{_CELLS} row", "m s-1", "wind along x in the cell"),
    "cell_wind_north_m_s": _number(f"{_CELLS} row", "m s-1", "wind along y in the cell"),
    "cell_wind_up_m_s": _number(f"{_CELLS} row", "m s-1", "upward wind in the cell"),
}
