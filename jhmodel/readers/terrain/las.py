"""Laser scans in ASPRS LAS or its compressed form LAZ, read through laspy."""

import hashlib
import io
from functools import partial

import numpy as np

from jhmodel.errors import InputError
from jhmodel.readers import crs as systems
from jhmodel.readers.terrain.points import Heights, PointFile, check_count
from jhmodel.readers.terrain.tile import Stored, read_whole, sidecar_crs

MAX_BYTES = 2_000_000_000
MAX_SCANNED_POINTS = 200_000_000

_GROUND_CLASSES = (2, 8, 9, 11)  # ground, its key points, water and road surface
_NOISE_CLASSES = (7, 18)
_CHUNK_POINTS = 1_000_000


def open_las(stored: Stored, head: bytes) -> PointFile | None:
    """The file's ground points, or None when it is no laser scan."""
    if not head.startswith(b"LASF"):
        return None
    digest = hashlib.sha256(read_whole(stored, MAX_BYTES, "a laser scan")).digest()
    return PointFile(stored.name, "LAS", stored.with_sidecar, digest, partial(_read, stored))


def _read(stored: Stored) -> Heights:
    data = read_whole(stored, MAX_BYTES, "a laser scan")
    try:
        heights = _points(data, stored, ground_only=True)
        return heights if len(heights.xyz) else _points(data, stored, ground_only=False)
    except InputError:
        raise
    except Exception as error:  # laspy, its decompressor and numpy each raise their own kinds
        raise InputError(
            f"{stored.name}: this LAS file is damaged or cut short ({error}). Download it again."
        ) from None


def _points(data: bytes, stored: Stored, *, ground_only: bool) -> Heights:
    import laspy

    with laspy.open(io.BytesIO(data)) as scan:
        total = scan.header.point_count
        if total > MAX_SCANNED_POINTS:
            raise InputError(
                f"{stored.name}: has more than the limit of {MAX_SCANNED_POINTS:,} points. Clip it."
            )
        crs = scan.header.parse_crs()
        parts, scanned, has_ground = [np.empty((0, 3))], 0, False
        for chunk in scan.chunk_iterator(_CHUNK_POINTS):
            classes = np.asarray(chunk.classification)
            wanted = np.isin(classes, _GROUND_CLASSES) if ground_only else ~np.isin(classes, _NOISE_CLASSES)
            wanted &= ~np.asarray(chunk.withheld, dtype=bool)
            parts.append(np.column_stack([chunk.x, chunk.y, chunk.z])[wanted])
            scanned += len(chunk)
            has_ground |= bool((classes == _GROUND_CLASSES[0]).any())
            check_count(sum(map(len, parts)), stored.name)
    if scanned < total:
        raise ValueError(f"{scanned:,} of {total:,} points")
    known = crs is not None and systems.is_on_earth(crs)
    return Heights(
        np.concatenate(parts if has_ground or not ground_only else parts[:1]),
        systems.horizontal(crs) if known else sidecar_crs(stored),
        crs.axis_info[2].unit_conversion_factor if known and len(crs.axis_info) > 2 else None,
        remark="Only points classified as ground, road or water were used."
        if ground_only
        else "None is classified as ground, so trees and roofs count as ground.",
    )
