"""The placemarks of a KML or KMZ file. Links to other files are not followed."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import shapely
from shapely.errors import ShapelyError

from jhmodel.errors import InputError
from jhmodel.readers.text import decode, read_bytes, read_members

Element = ElementTree.Element

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")


def kml_text(path: Path, head: bytes) -> str | None:
    """The document, or None if the file is neither KML nor KMZ."""
    if head.startswith(b"PK"):
        documents = read_members(path, r"[^.].*\.kml")
        data = documents.get("doc.kml") or next(iter(documents.values()), None)
    else:
        is_kml = path.suffix.lower() == ".kml" or re.search(rb"<(\w+:)?kml[\s>]", head.replace(b"\0", b""))
        data = read_bytes(path) if is_kml else None
    if data is None:
        return None
    declared = re.match(rb'<\?xml[^>]*encoding=["\']([\w-]+)', data)
    encoding = declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None
    return decode(data, path, encoding)


def read_placemarks(text: str, path: Path, folder: str | None) -> tuple[np.ndarray, list[dict[str, Any]]]:
    """Each placemark's geometry in longitude and latitude, and its name and data. `folder` picks some."""
    if "<!ENTITY" in text:  # they can swell a small file without bound
        raise InputError(f"{path}: declares XML entities, which KML does not use. Export it again.")
    try:
        roots = [ElementTree.fromstring(_DECLARATION.sub("", text))]
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: is not valid KML ({error}). Export it again.") from None
    if folder is not None:
        folders = [*roots[0].iterfind(".//{*}Folder"), *roots[0].iterfind(".//{*}Document")]
        roots = [each for each in folders if _text(each, "name") == folder]
        if not roots:
            names = ", ".join(dict.fromkeys(filter(None, (_text(each, "name") for each in folders))))
            raise InputError(f"{path}: set `layer` to one of its folders: {names or 'it has none'}.")
    placemarks = list(dict.fromkeys(each for root in roots for each in root.iterfind(".//{*}Placemark")))
    geometries, attributes = np.empty(len(placemarks), dtype=object), []
    for number, placemark in enumerate(placemarks):
        try:
            geometries[number] = shapely.GeometryCollection(list(_shapes(placemark)))
            attributes.append(_attributes(placemark))
        except (ValueError, IndexError, ShapelyError):
            raise InputError(
                f"{path}, feature {number + 1}: its coordinates are not like 11.39,47.26,0. Correct them."
            ) from None
    return geometries, attributes


def _text(element: Element, path: str) -> str:
    return (element.findtext("/".join(f"{{*}}{name}" for name in path.split("/"))) or "").strip()


def _coordinates(text: str) -> np.ndarray:
    """Rows of longitude, latitude and altitude."""
    points = [[float(part) for part in point.split(",")] for point in re.sub(r"\s*,\s*", ",", text).split()]
    if not all(len(point) in (2, 3) for point in points):
        raise ValueError(text)
    return np.array([[*point, 0.0][:3] for point in points]).reshape(-1, 3)


def _shapes(placemark: Element) -> Iterator[shapely.Geometry]:
    for point in placemark.iterfind(".//{*}Point"):
        yield shapely.Point(_coordinates(_text(point, "coordinates"))[0, :2])
    for line in placemark.iterfind(".//{*}LineString"):
        yield shapely.LineString(_coordinates(_text(line, "coordinates"))[:, :2])
    for polygon in placemark.iterfind(".//{*}Polygon"):
        shell = _coordinates(_text(polygon, "outerBoundaryIs/LinearRing/coordinates"))
        rings = polygon.iterfind("{*}innerBoundaryIs/{*}LinearRing")
        yield shapely.Polygon(
            shell[:, :2], [_coordinates(_text(ring, "coordinates"))[:, :2] for ring in rings]
        )


def _attributes(placemark: Element) -> dict[str, Any]:
    found: dict[str, Any] = {"name": _text(placemark, "name") or None}
    point = placemark.find(".//{*}Point")
    if point is not None and _text(point, "altitudeMode") == "relativeToGround":
        found["z_m"] = _coordinates(_text(point, "coordinates"))[0, 2] or None
    for data in placemark.iterfind(".//{*}Data"):
        found[data.get("name", "")] = _text(data, "value") or None
    for data in placemark.iterfind(".//{*}SimpleData"):
        found[data.get("name", "")] = (data.text or "").strip() or None
    return found
