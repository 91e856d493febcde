"""Write synthetic-valley.tif: an invented valley for the examples. It is not a real place.

The frame is local, in metres. The valley ends in a steep face just west of (0, 0), where
the examples put their portal, and opens to the east.
"""

from pathlib import Path

import numpy as np
import rasterio
from scipy.ndimage import gaussian_filter

HALF_SIZE_M = 1200.0  # out to where the ridges level off
GULLY_CELLS = 320  # the gullies repeat after this many
CELL_M = 5.0
FLOOR_M = 600.0
RELIEF_M = 330.0
STEEPEST_SLOPE = 0.7


def elevation_m(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Heights on a grid: a floor that falls and widens eastward, between gullied slopes."""
    along = 60 * np.logaddexp(0, (x - 100) / 60)
    axis = 90 * (1 - np.cos(np.pi * np.clip((x - 150) / 700, 0, 1)))
    beyond_floor = np.hypot(np.minimum(x - 50, 0), y - axis) - (55 + 0.22 * along)
    rounded = 8 * np.logaddexp(0, beyond_floor / 8)
    slopes = RELIEF_M * np.tanh(STEEPEST_SLOPE * rounded / RELIEF_M)

    noise = np.random.default_rng(7).standard_normal((GULLY_CELLS, GULLY_CELLS))
    gullies = np.zeros_like(noise)
    for length_m, depth_m in ((90, 14), (30, 3)):
        smooth = gaussian_filter(noise, length_m / CELL_M, mode="wrap")
        gullies += depth_m * smooth / smooth.std()
    gullies = np.pad(gullies, (len(x) - GULLY_CELLS) // 2, "wrap")
    return FLOOR_M - 0.015 * along + slopes + gullies * np.tanh(slopes / 120)


def main() -> None:
    centres = np.arange(-HALF_SIZE_M + CELL_M / 2, HALF_SIZE_M, CELL_M)
    heights = elevation_m(*np.meshgrid(centres, centres[::-1]))
    with rasterio.open(
        Path(__file__).with_name("synthetic-valley.tif"),
        "w",
        driver="GTiff",
        width=centres.size,
        height=centres.size,
        count=1,
        dtype="float32",
        transform=rasterio.Affine(CELL_M, 0, -HALF_SIZE_M, 0, -CELL_M, HALF_SIZE_M),
        compress="deflate",
        predictor=3,
    ) as raster:
        raster.write(np.round(heights * 32) / 32, 1)  # steps of 3 cm keep the file small
        raster.update_tags(TIFFTAG_IMAGEDESCRIPTION="Synthetic valley, not a real place")


if __name__ == "__main__":
    main()
