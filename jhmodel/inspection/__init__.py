"""Saying how a file is understood, before any solving."""

import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

from jhmodel.case.document import validate
from jhmodel.case.load import load_case, recorded_warnings
from jhmodel.case.tables import TableOptions
from jhmodel.errors import InputError, warn
from jhmodel.inspection.tables import describe
from jhmodel.inspection.terrain import terrain_facts
from jhmodel.output import write_figure
from jhmodel.readers import crs as systems
from jhmodel.readers.local import local_path
from jhmodel.readers.terrain.sources import find_tiles
from jhmodel.readers.terrain.survey import Survey, place
from jhmodel.readers.terrain.tile import NotTerrainError
from jhmodel.readers.weather.era5 import is_netcdf_weather

_PICTURES = (".png", ".pdf", ".svg", ".jpg")
_TERRAIN_SUFFIXES = (".tif", ".tiff", ".asc", ".grd", ".hgt", ".xyz", ".xml", ".vrt", ".nc")
_GIS_SUFFIXES = (".geojson", ".gpkg", ".shp")
_CASE_LINE = re.compile(rb"^(\[weather\]|\[\[tunnel\]\])", re.MULTILINE)


def inspect(
    path: str | os.PathLike[str],
    *,
    plot: str | os.PathLike[str] | None = None,
    crs: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
) -> pd.Series:
    """The facts of a terrain, weather, traffic or case file, by name. `kind` says which it is.

    `plot` names a picture to write: a map of the terrain or the case, or the weather's wind rose.
    `crs` is as in a case's `[terrain]`; the other settings settle an ambiguous table.
    Warnings are raised, and listed as `assumptions`. Bad input raises `InputError`.
    """
    file = local_path(Path(), os.fspath(path))
    picture = None if plot is None else Path(plot)
    if picture is not None and picture.suffix.lower() not in _PICTURES:
        raise InputError(f"{picture}: the plot's name must end in one of {', '.join(_PICTURES)}.")
    if picture is not None and picture.resolve() == file.resolve():
        raise InputError(f"{picture}: the plot would replace the file it shows. Give it another name.")
    given = {"encoding": encoding, "decimal": decimal, "day_first": day_first, "sheet": sheet}
    options = validate(TableOptions, given, file).model_dump(exclude_none=True)
    with recorded_warnings() as noted:
        facts, subject = _read(file, crs, options)
        for name in [*options, *(["crs"] if crs else [])]:
            if facts["kind"] == "case" or (facts["kind"] == "terrain") != (name == "crs"):
                warn(f"{file}: the setting {name} is not used for a {facts['kind']} file.")
    if picture is not None:
        from jhmodel.inspection.plots import draw

        write_figure(draw(subject, file), picture)
    return pd.Series(facts | {"assumptions": noted}, dtype=object, name=str(file))


def _read(file: Path, crs: str | None, options: dict[str, Any]) -> tuple[dict[str, Any], object]:
    """A file's facts, and what can be drawn of it."""
    if _is_case(file):
        from jhmodel.inspection.case import case_facts  # brings in the model, which other files do not need

        case = load_case(file)
        return case_facts(case), case
    if not is_netcdf_weather(file) and (survey := _as_terrain(file, crs)):
        return terrain_facts(survey), survey
    if file.suffix.lower() in _GIS_SUFFIXES:
        raise InputError(
            f"{file}: to check receptors or roads, name the file in a case and inspect the case."
        )
    return describe(file, **options)


def _is_case(file: Path) -> bool:
    if file.suffix.lower() == ".toml":
        return True
    try:
        with file.open("rb") as stream:
            return _CASE_LINE.search(stream.read(8192)) is not None
    except OSError:
        return False  # a folder, a pattern or a bad path, which the terrain reader explains


def _as_terrain(file: Path, crs: str | None) -> Survey | None:
    if not file.exists() and not re.search(r"[*?\[]", str(file)):
        raise InputError(f"{file}: no such file. Check the name and the folder.")
    try:
        tiles = find_tiles(Path(), [file])
    except NotTerrainError:
        if not file.is_file() or file.suffix.lower() in _TERRAIN_SUFFIXES:
            raise
        return None
    return place(tiles, None if crs is None else systems.horizontal(systems.parse_crs(crs)))
