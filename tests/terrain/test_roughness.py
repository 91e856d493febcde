"""Roughness maps, from synthetic rasters with a forest east of the site and grass west of it."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from pyproj import CRS, Transformer

from jhmodel import InputError, load_case
from jhmodel.case.site import roughness
from jhmodel.readers.land_cover import BUILT_IN_M
from tests.terrain.grids import DOMAIN, EAST, NORTH, UTM, centres, grid, recorded, write

REACH = (EAST - 350, NORTH - 250, EAST + 350, NORTH + 250)


def cover(folder, west, east, crs=UTM, cell=10.0, dtype="uint8", **options):
    _, transform = grid(crs, cell, (120, 160))
    x, _ = Transformer.from_crs(crs, UTM, always_xy=True).transform(*centres((120, 160), transform))
    return write(
        folder / "cover.tif", np.where(x < EAST, west, east).astype(dtype), transform, crs, **options
    )


def load(folder, classes=None, reach=REACH, frame=UTM):
    arguments = ("cover.tif", classes, folder, frame and CRS(frame), 0.2, DOMAIN, reach)
    (found, _), said = recorded(roughness.load_roughness, *arguments)
    assert found.x_m[0] <= reach[0] and found.x_m[-1] >= reach[2]
    assert found.y_m[0] <= reach[1] and found.y_m[-1] >= reach[3]
    return found, said


def at(found, east_m, north_m=0):
    row, column = np.abs(found.y_m - NORTH - north_m).argmin(), np.abs(found.x_m - EAST - east_m).argmin()
    return found.roughness_m[row, column]


@pytest.mark.parametrize(("crs", "cell"), [(UTM, 10), ("EPSG:4326", 1 / 12_000), ("EPSG:6677", 10)])
def test_lengths_in_any_crs(tmp_path, crs, cell):
    cover(tmp_path, 0.03, 1.0, crs, cell, "float32")
    found, said = load(tmp_path)
    assert [at(found, -20, 200), at(found, 20, -200)] == pytest.approx([0.03, 1.0])
    assert not said


@pytest.mark.parametrize(
    ("grass", "forest", "classes", "lengths_m"),
    [
        (30, 10, "WorldCover", [0.03, 1.5]),
        (231, 312, "corine", [0.03, 1.2]),
        (18, 24, "corine", [0.03, 1.2]),
        (1, 2, {1: 0.05, 2: 0}, [0.05, 0.0002]),
        (1, 2, "own.csv", [0.05, 0.8]),
    ],
)
def test_classes(tmp_path, grass, forest, classes, lengths_m):
    (tmp_path / "own.csv").write_text("class;name;z0 (m)\n2;Wald;0,8\n1;Wiese;0,05\n")
    path = cover(tmp_path, grass, forest, dtype="uint8" if forest < 256 else "int16")
    if forest < 256:
        with rasterio.open(path, "r+") as dataset:
            dataset.write_colormap(1, {grass: (255, 255, 0), forest: (0, 100, 0)})
    found, said = load(tmp_path, classes)
    assert [at(found, -20), at(found, 20)] == pytest.approx(lengths_m)
    assert not said


def test_corine_has_its_44_classes():
    assert len(BUILT_IN_M["corine"]) == 2 * 44


def test_coarsening_averages_the_logarithm(tmp_path, monkeypatch):
    monkeypatch.setattr(roughness, "MAX_POINTS", 900)
    checkered = np.where(np.indices((120, 160)).sum(axis=0) % 2, 1.0, 0.01)
    write(tmp_path / "cover.tif", checkered, Affine(10, 0, EAST - 800, 0, -10, NORTH + 600))
    found, _ = load(tmp_path)
    assert found.x_m[1] - found.x_m[0] == 20
    assert found.roughness_m[2:-2, 2:-2] == pytest.approx(0.1)


def test_the_single_roughness_serves_in_holes_and_beyond_the_edge(tmp_path):
    cover(tmp_path, -9999, 0.5, dtype="float32", nodata=-9999)
    found, said = load(tmp_path, reach=(EAST - 2000, NORTH - 500, EAST + 2000, NORTH + 500))
    assert [at(found, -100), at(found, 100), at(found, 1500)] == pytest.approx([0.2, 0.5, 0.2])
    assert "50% of the domain, and 80% of it with its surroundings" in said


@pytest.mark.parametrize(
    ("west", "east", "classes", "length_m", "message"),
    [
        (30, 10, None, 1.5, "is read as worldcover"),
        (231, 312, None, 1.2, "is read as corine"),
        (1, 2, None, 2, "only whole numbers"),
        (0.03, 0.7, "corine", 0.7, "read as roughness lengths"),
        (0.03, 0, None, 0.0002, "read as water"),
    ],
)
def test_classes_given_as_lengths_and_the_reverse(tmp_path, west, east, classes, length_m, message):
    cover(tmp_path, west, east, dtype="float32")
    found, said = load(tmp_path, classes)
    assert at(found, 100) == pytest.approx(length_m)
    assert message in said


@pytest.mark.parametrize(
    ("values", "keys", "message"),
    [
        ((18, 24), {}, "above 5 m.*roughness_classes"),
        ((18, 24), {"classes": "worldcover"}, r"table lacks \(18, 24\)"),
        ((18.5, 24), {"classes": "corine"}, "nearest neighbour"),
        ((1, 2), {"classes": "modis"}, "neither"),
        ((1, 2), {"classes": "twice.csv"}, "line 3, column class: this class is there twice"),
        ((1, 2), {"reach": (0, 0, 100, 100)}, "no value near the site"),
        ((1, 2), {"frame": None}, "no CRS to convert it to"),
    ],
)
def test_refusals(tmp_path, values, keys, message):
    (tmp_path / "twice.csv").write_text("class,roughness_m\n1,0.1\n1,0.2\n")
    cover(tmp_path, *values, "EPSG:4326", 1e-4, "float32")
    with pytest.raises(InputError, match=message):
        load(tmp_path, **keys)


def test_a_case_carries_its_map_as_far_as_its_terrain(tmp_path):
    write(tmp_path / "dem.tif", *grid())
    cover(tmp_path, 1, 2)
    (tmp_path / "weather.csv").write_text("case,ws,wd,stability\na,3,270,D\n")
    (tmp_path / "receptors.csv").write_text(f"receptor,x_m,y_m\na,{EAST},{NORTH}\n")
    (tmp_path / "case.toml").write_text(
        '[terrain]\nfile = "dem.tif"\nroughness_file = "cover.tif"\nroughness_classes = { 1 = 0.03, 2 = 1 }\n'
        f"[domain]\ncentre = [{EAST}, {NORTH}]\nsize_m = 200\n"
        '[weather]\nfile = "weather.csv"\n[receptors]\nfile = "receptors.csv"\n'
    )
    case, _ = recorded(load_case, tmp_path / "case.toml")
    found = case.terrain.roughness
    assert [at(found, -390), at(found, 390)] == pytest.approx([0.03, 1])
    assert found.x_m[0] < EAST - 400 and tmp_path / "cover.tif" in case.files
    assert case.roughness_m == pytest.approx(np.sqrt(0.03 * 1), rel=0.1)
