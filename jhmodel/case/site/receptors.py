"""The `[receptors]` section: the points where results are wanted."""

from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import Field
from pyproj import CRS

from jhmodel.case.site.terrain import CrsText
from jhmodel.case.tables import TableOptions
from jhmodel.errors import InputError, warn
from jhmodel.readers.features import read_points
from jhmodel.readers.local import local_path

DEFAULT_HEIGHT_M = 1.5  # breathing height


class ReceptorSection(TableOptions):
    """`crs` and `height_m` stand in for what the file does not say; `layer` picks one of a GeoPackage's."""

    file: str = Field(min_length=1)
    crs: CrsText | None = None
    height_m: float | None = Field(None, ge=0)
    layer: str | None = None


def load_receptors(section: ReceptorSection, folder: Path, crs: CRS | None) -> pd.DataFrame:
    """The columns `receptor`, `x_m`, `y_m` and `height_m`, in the case's frame `crs`."""
    path = local_path(folder, section.file)
    options = section.model_dump(include=set(TableOptions.model_fields))
    points = read_points(path, crs, section.crs, section.layer, **options)

    names = [name or f"R{row + 1}" for row, name in enumerate(points.names)]
    if unnamed := points.names.count(""):
        warn(f"{path}: {unnamed} receptors have no name in a `receptor` column and were named R<row number>.")
    repeated = np.flatnonzero(pd.Index(names).duplicated())
    if repeated.size:
        row = int(repeated[0])
        raise InputError(
            f'{points.where(row)}: the receptor name "{names[row]}" is used twice. Make each name unique.'
        )

    below = np.flatnonzero(points.height_m < 0)
    if below.size:
        raise InputError(
            f"{points.where(int(below[0]))}: the height is negative. Give metres above the ground."
        )
    unknown = np.isnan(points.height_m)
    if unknown.any() and section.height_m is None:
        warn(
            f"{path}: {unknown.sum()} receptors have no `height_m` and were put {DEFAULT_HEIGHT_M} m above "
            "the ground. Add the column, or set [receptors] height_m."
        )
    height_m = np.where(
        unknown, DEFAULT_HEIGHT_M if section.height_m is None else section.height_m, points.height_m
    )
    return pd.DataFrame({"receptor": names, "x_m": points.x_m, "y_m": points.y_m, "height_m": height_m})
