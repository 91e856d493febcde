"""What every terrain format is read from, and what it is read into."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
from affine import Affine
from pyproj import CRS

from jhmodel.errors import InputError

Bounds = tuple[float, float, float, float]  # west, south, east, north
Window = tuple[slice, slice]  # rows, columns

UNITS_M = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "us-ft": 1200 / 3937}


class NotTerrainError(InputError):
    """The file is in no terrain format, as opposed to being bad terrain."""


@dataclass(frozen=True)
class Stored:
    """A file on disk, or a member of an archive."""

    name: str  # for messages
    path: Path  # the file on disk that holds it
    gdal_path: str
    open: Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True, eq=False)
class Tile:
    """One grid of heights. Nothing is read until a window is asked for."""

    name: str
    format: str
    files: tuple[Path, ...]
    shape: tuple[int, int]
    transform: Affine  # from (column, row) of a cell's corner to the file's coordinates
    crs: CRS | None
    read: Callable[[Window], np.ndarray]  # as stored, NaN where the file marks no data
    elevation_unit_m: float | None = None  # None when the file does not say
    read_water: Callable[[Window], np.ndarray] | None = None  # levels for cells marked as water, else NaN
    has_palette: bool = False  # its values are classes or colours
