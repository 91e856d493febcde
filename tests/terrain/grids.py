"""Synthetic terrain files whose true heights are known everywhere."""

import warnings

import numpy as np
import rasterio
from affine import Affine
from pyproj import Transformer

from jhmodel.case.site.terrain import TerrainSection, load_terrain

UTM = "EPSG:32654"
EAST, NORTH = 340_000.0, 3_920_000.0  # the site, in Kanagawa
DOMAIN = (EAST - 200, NORTH - 150, EAST + 200, NORTH + 150)


def slope(x, y):
    """A plane that rises differently east and north, so that any flip, swap or shift shows."""
    return 800 + 0.3 * (x - EAST) + 0.5 * (y - NORTH)


def grid(crs=UTM, cell=10.0, shape=(60, 80)):
    """The plane on a north-up grid in `crs`, centred on the site: (heights, transform)."""
    x, y = Transformer.from_crs(UTM, crs, always_xy=True).transform(EAST, NORTH)
    transform = Affine(cell, 0, x - cell * shape[1] / 2, 0, -cell, y + cell * shape[0] / 2)
    return slope(
        *Transformer.from_crs(crs, UTM, always_xy=True).transform(*centres(shape, transform))
    ), transform


def centres(shape, transform):
    return transform @ tuple(np.meshgrid(np.arange(shape[1]) + 0.5, np.arange(shape[0]) + 0.5))


def write(path, heights, transform, crs=UTM, driver="GTiff", **options):
    rows, columns = heights.shape
    with rasterio.open(
        path, "w", driver, columns, rows, 1, dtype=heights.dtype, crs=crs, transform=transform, **options
    ) as dataset:
        dataset.write(heights, 1)
    return path


def gsi_text(kinds_and_heights, shape, corners, start=(0, 0), encoding="UTF-8"):
    south, west, north, east = corners
    return f"""<?xml version="1.0" encoding="{encoding}"?>
<Dataset xmlns="http://fgd.gsi.go.jp/spec/2008/FGD_GMLSchema"><DEM gml:id="DEM001">
<gml:Envelope srsName="fguuid:jgd2024.bl"><gml:lowerCorner>{south} {west}</gml:lowerCorner>
<gml:upperCorner>{north} {east}</gml:upperCorner></gml:Envelope>
<gml:low>0 0</gml:low><gml:high>{shape[1] - 1} {shape[0] - 1}</gml:high>
<gml:tupleList>
{chr(10).join(f"{kind},{height:.2f}" for kind, height in kinds_and_heights)}
</gml:tupleList>
<gml:sequenceRule order="+x-y">Linear</gml:sequenceRule><gml:startPoint>{start[0]} {start[1]}</gml:startPoint>
</DEM></Dataset>""".encode(encoding)


def recorded(function, *arguments, **keywords):
    """A function's result, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **keywords)
    return result, "\n".join(str(warning.message) for warning in caught)


def load(folder, file, bounds=DOMAIN, **keys):
    return recorded(load_terrain, TerrainSection(file=file, roughness_m=0.1, **keys), folder, bounds)


def error_m(terrain, bounds=DOMAIN):
    """The largest departure from the plane inside the bounds."""
    x, y = np.meshgrid(terrain.x_m, terrain.y_m)
    assert x.min() <= bounds[0] and y.min() <= bounds[1] and x.max() >= bounds[2] and y.max() >= bounds[3]
    assert np.isfinite(terrain.elevation_m).all()
    inside = (x >= bounds[0]) & (y >= bounds[1]) & (x <= bounds[2]) & (y <= bounds[3])
    if terrain.crs is not None:
        x, y = Transformer.from_crs(terrain.crs, UTM, always_xy=True).transform(x, y)
    return np.abs(terrain.elevation_m - slope(x, y))[inside].max()
