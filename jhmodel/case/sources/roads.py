"""A `[[road]]` table, and its emission for every row of the weather."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import shapely
from pydantic import Field, model_validator
from pyproj import CRS

from jhmodel.case.series.rows import EmissionFactor, Rows, Varying
from jhmodel.case.site.domain import Bounds, describe
from jhmodel.case.site.terrain import CrsText
from jhmodel.case.sources.traffic import TrafficRows, TrafficSection, load_traffic
from jhmodel.case.tables import TableOptions
from jhmodel.errors import InputError, warn
from jhmodel.inputs.alignment import Alignment, Structure
from jhmodel.inputs.site import Road
from jhmodel.readers.features import read_lines
from jhmodel.readers.local import local_path


class RoadSection(TableOptions):
    """An open road, from `points` or from the lines of a `file`."""

    name: str = Field(default="road", min_length=1)
    points: list[tuple[float, float]] | None = None
    file: str | None = None
    crs: CrsText | None = None
    layer: str | None = None
    width_m: float = Field(default=7.0, ge=0, le=200)
    height_m: float = Field(default=1.0, ge=0, le=500)
    level_m: float | list[float] | None = None  # elevation of the carriageway: one, or one for each point
    structure: Structure = "earthwork"
    traffic: TrafficSection | None = None
    release_g_m_s: dict[str, Varying] = Field({})

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.points is None) == (self.file is None):
            raise ValueError("give either points or file")
        if self.points is not None and len(set(self.points)) < 2:
            raise ValueError("points needs two different points, as in [[0, -500], [0, 500]]")
        if self.points is not None and self.crs is not None:
            raise ValueError("crs is for a file. Give points in the case's own frame, and leave crs out")
        return self


@dataclass(frozen=True, eq=False)
class RoadSource:
    """The part of a road that lies in the domain. Arrays hold one value a row."""

    name: str
    place: Road
    traffic: TrafficRows | None
    emission_g_s: dict[str, np.ndarray]  # by species, of its whole length
    missing: np.ndarray


def road_lines(section: RoadSection, folder: Path, crs: CRS | None) -> list[np.ndarray]:
    """The road's polylines in the case's frame."""
    if section.file is None:
        return [np.array(section.points)]
    path = local_path(folder, section.file)
    return read_lines(path, crs, section.crs, section.layer, **section.table_options())


def load_road(
    section: RoadSection,
    lines: Sequence[np.ndarray],
    bounds_m: Bounds,
    rows: Rows,
    emission_factors: Mapping[str, EmissionFactor],
    where: str,
    built: Sequence[Alignment] = (),
) -> RoadSource:
    """Cut the lines to the domain and resolve the emission. `where` names the road in messages."""
    whole = np.array([shapely.LineString(line) for line in lines])
    parts = shapely.get_parts(shapely.clip_by_rect(whole, *bounds_m))
    parts = parts[shapely.length(parts) > 0]
    length_m, whole_m = shapely.length(parts).sum(), shapely.length(whole).sum()
    if not length_m:
        raise InputError(
            f"{where} lies outside the domain ({describe(bounds_m)}). "
            "Correct its coordinates, or change [domain] centre and size_m."
        )
    if length_m < 0.999 * whole_m:
        warn(f"{where}: only the {length_m:.0f} m of its {whole_m:.0f} m that lie in the domain are counted.")

    per_metre = {
        species: rows.resolve(value, f"{where}.release_g_m_s.{species}", minimum=0)
        for species, value in section.release_g_m_s.items()
    }
    traffic, series = None, [rows.resolve(0.0, where)]
    if section.traffic is not None:
        traffic = load_traffic(section.traffic, rows, emission_factors, f"{where}.traffic")
        series += [traffic.vehicles_per_s, traffic.speed_m_s, traffic.heavy_fraction]
        for species, rate in traffic.emission_g_m_s.items():
            per_metre[species] = per_metre.get(species, 0.0) + rate
    inside = tuple(shapely.get_coordinates(part) for part in shapely.remove_repeated_points(parts))
    return RoadSource(
        section.name,
        Road(
            inside,
            section.width_m,
            section.height_m,
            tuple(line for line in built if line.structure == "bridge"),
        ),
        traffic,
        {species: length_m * rate for species, rate in per_metre.items()},
        np.isnan(np.sum([*series, *per_metre.values()], axis=0)),
    )
