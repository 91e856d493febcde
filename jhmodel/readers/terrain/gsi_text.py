"""The text elevation tiles of Japan's Geospatial Information Authority (標高タイル).

A tile is 256 lines of 256 heights from the north-west, with "e" for none. It is the web map's tile
zoom/x/y, which only its name tells.
"""

import re
from functools import partial

import numpy as np
from affine import Affine
from pyproj import CRS

from jhmodel.errors import InputError
from jhmodel.readers.terrain.tile import Stored, Tile, Window, read_whole

_SIDE = 256
_MAX_BYTES = 2_000_000  # a tile is about 450 kB
_WORLD_M = 2 * np.pi * 6_378_137  # the width of Web Mercator
_CELL = rb"(?:-?\d+(?:\.\d+)?|e)"
_FIRST_LINE = re.compile(rb"(?:\xef\xbb\xbf)?%b(?:,%b){%d}[ \t]*[\r\n]" % (_CELL, _CELL, _SIDE - 1))
_ADDRESS = re.compile(r"(?<!\d)(\d\d?)[-_/\\](\d{1,6})[-_/\\](\d{1,6})(?: ?\(\d+\))?(?:\.[A-Za-z]+)*$")


def open_gsi_text(stored: Stored, head: bytes) -> Tile | None:
    """The file as a tile, or None when it is something else."""
    if not _FIRST_LINE.match(head):
        return None
    address = _ADDRESS.search(stored.name) or _ADDRESS.search(str(stored.path.absolute()))
    zoom, x, y = map(int, address.groups()) if address else (0, 1, 1)
    if max(x, y) >= 2**zoom:
        raise InputError(
            f"{stored.name}: is a GSI text elevation tile, but its name does not say where it lies. Name it "
            "by the zoom/x/y of its address, such as 14-14547-6463.txt, or use the GML download."
        )
    size_m = _WORLD_M / 2**zoom
    return Tile(
        name=stored.name,
        format="GSI text",
        files=(stored.path,),
        shape=(_SIDE, _SIDE),
        transform=Affine(
            size_m / _SIDE, 0, x * size_m - _WORLD_M / 2, 0, -size_m / _SIDE, _WORLD_M / 2 - y * size_m
        ),
        crs=CRS.from_epsg(3857),
        read=partial(_read, stored),
        elevation_unit_m=1.0,
    )


def _read(stored: Stored, window: Window) -> np.ndarray:
    lines = read_whole(stored, _MAX_BYTES, "a GSI text tile").removeprefix(b"\xef\xbb\xbf").split()
    try:
        heights = np.array(
            [[np.nan if cell == b"e" else float(cell) for cell in line.split(b",")] for line in lines]
        )
    except ValueError:
        heights = np.empty(0)
    if heights.shape != (_SIDE, _SIDE):
        raise InputError(
            f"{stored.name}: this GSI text tile is not {_SIDE} lines of {_SIDE} heights. Download it again."
        )
    return heights[window]
