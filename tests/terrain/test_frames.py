import math

import numpy as np
import pytest
import rasterio
from affine import Affine
from pydantic import ValidationError
from pyproj import Transformer

from jhmodel import InputError
from jhmodel.case.site.terrain import TerrainSection, frame_crs, terrain_extent
from tests.terrain.grids import DOMAIN, EAST, NORTH, UTM, centres, error_m, grid, load, recorded, write

US_FOOT_M = 1200 / 3937


def around(x, y, half=150):
    return x - half, y - half, x + half, y + half


@pytest.mark.parametrize("stored", ["EPSG:4326", None])
@pytest.mark.parametrize("crs", [None, "EPSG:4326", UTM, 32654])
def test_degrees_are_read_in_utm(tmp_path, stored, crs):
    write(tmp_path / "dem.tif", *grid("EPSG:4326", 1 / 3600), crs=stored)
    terrain, said = load(tmp_path, "dem.tif", crs=crs)
    assert error_m(terrain) < 1e-3
    assert terrain.cell_m == pytest.approx(30.8, abs=0.1)
    assert ("metres in EPSG:32654" in said) == (crs in (None, "EPSG:4326"))
    assert ("taken as degrees" in said) == (stored is None and crs != "EPSG:4326")


@pytest.mark.parametrize("crs", ["EPSG:6677", "+proj=aeqd +lat_0=35.41 +lon_0=139.24 +datum=WGS84"])
@pytest.mark.parametrize(("stored", "cell"), [("EPSG:4326", 1e-4), (UTM, 10)])
def test_the_case_may_name_any_projected_frame(tmp_path, crs, stored, cell):
    write(tmp_path / "dem.tif", *grid(stored, cell), crs=stored)
    bounds = around(*Transformer.from_crs(UTM, crs, always_xy=True).transform(EAST, NORTH))
    terrain, said = load(tmp_path, "dem.tif", bounds, crs=crs)
    assert (error_m(terrain, bounds), said) == (pytest.approx(0, abs=1e-3), "")


def test_web_mercator_is_not_taken_for_metres(tmp_path):
    write(tmp_path / "dem.tif", *grid("EPSG:3857"), crs="EPSG:3857")
    terrain, said = load(tmp_path, "dem.tif")
    assert error_m(terrain) < 1e-3
    assert "distorts distances" in said


def test_longitudes_from_0_to_360(tmp_path):
    transform = Affine(1e-3, 0, 254.45, 0, -1e-3, 40.05)
    write(tmp_path / "dem.tif", 1000 * (centres((100, 100), transform)[0] - 254), transform, crs="EPSG:4326")
    bounds = around(*Transformer.from_crs(4326, 32613, always_xy=True).transform(-105.5, 40))
    assert load(tmp_path, "dem.tif", bounds)[0].elevation_m.mean() == pytest.approx(500, abs=0.5)


@pytest.mark.parametrize(
    ("stored", "keys", "height_m", "assumed"),
    [
        ("EPSG:2232", {}, 1000 * US_FOOT_M, True),
        (None, {"crs": "EPSG:2232"}, 1000 * US_FOOT_M, True),
        (None, {"coordinate_unit": "us-ft"}, 1000 * US_FOOT_M, True),
        ("EPSG:2232", {"elevation_unit": "m"}, 1000, False),
        ("EPSG:2232+5703", {}, 1000, False),
        ("EPSG:2232+6360", {}, 1000 * US_FOOT_M, False),
    ],
)
def test_feet_become_metres(tmp_path, stored, keys, height_m, assumed):
    write(tmp_path / "dem.tif", np.full((80, 80), 1000.0), Affine(30, 0, 3e6, 0, -30, 1.7e6), crs=stored)
    x, y = 3e6 + 1200, 1.7e6 - 1200
    terrain, said = load(tmp_path, "dem.tif", around(x * US_FOOT_M, y * US_FOOT_M), **keys)
    np.testing.assert_allclose(terrain.elevation_m, height_m)
    assert terrain.cell_m == pytest.approx(30 * US_FOOT_M)
    assert ("taken as feet" in said) == assumed
    if terrain.crs is not None:
        assert terrain.location == pytest.approx(Transformer.from_crs(2232, 4326).transform(x, y), abs=2e-5)


def test_the_unit_of_the_band_is_believed(tmp_path):
    heights, transform = grid()
    with rasterio.open(write(tmp_path / "dem.tif", heights / 0.3048, transform), "r+") as dataset:
        dataset.units = ["ft"]
    assert error_m(load(tmp_path, "dem.tif")[0]) < 1e-6


@pytest.mark.parametrize("keys", [{}, {"crs": UTM}, {"coordinate_unit": "km"}])
def test_kilometres_are_noticed(tmp_path, keys):
    heights, transform = grid()
    write(tmp_path / "dem.tif", heights, Affine.scale(1e-3) @ transform, crs=None)
    terrain, said = load(tmp_path, "dem.tif", **keys)
    assert error_m(terrain) < 1e-4
    assert ("taken as kilometres" in said) == ("coordinate_unit" not in keys)


@pytest.mark.parametrize(("cell", "width_m"), [(1, 80), (0.01, 800)])
def test_a_grid_at_the_origin_is_not_in_degrees(tmp_path, cell, width_m):
    write(tmp_path / "dem.tif", np.ones((80, 80)), Affine(cell, 0, 0, 0, -cell, 80 * cell), crs=None)
    assert terrain_extent(TerrainSection(file="dem.tif"), tmp_path) == pytest.approx((0, 0, width_m, width_m))


@pytest.mark.parametrize(("crs", "meridian"), [(UTM, 141), ("EPSG:32754", 141), ("EPSG:32653", 135)])
@pytest.mark.parametrize("east", [300_000, 700_000])
def test_grid_north_follows_the_convergence_of_meridians(tmp_path, crs, meridian, east):
    terrain, _ = load(tmp_path, None, around(east, 5e6), crs=crs)
    latitude, longitude = np.radians(terrain.location)
    expected = math.atan(math.tan(math.radians(meridian) - longitude) * math.sin(latitude))
    assert terrain.north_deg == pytest.approx(math.degrees(expected), abs=1e-3)
    assert terrain.elevation_m is None


def test_the_extent_of_reprojected_terrain_can_be_loaded_whole(tmp_path):
    write(tmp_path / "dem.tif", *grid("EPSG:4326", 1e-4, (200, 200)), crs="EPSG:4326")
    bounds = terrain_extent(TerrainSection(file="dem.tif"), tmp_path)
    assert error_m(load(tmp_path, "dem.tif", bounds)[0], bounds) < 4  # the outer half cell is level


@pytest.mark.parametrize(
    ("centre", "slip"),
    [
        (Transformer.from_crs(UTM, 4326, always_xy=True).transform(EAST, NORTH), "be longitude and latitude"),
        (Transformer.from_crs(UTM, 4326).transform(EAST, NORTH), "be latitude and longitude"),
        ((NORTH, EAST), "have x and y swapped"),
        ((EAST / 1000, NORTH / 1000), "be kilometres"),
    ],
)
def test_a_misplaced_domain_is_told_its_coordinates(tmp_path, centre, slip):
    write(tmp_path / "dem.tif", *grid("EPSG:4326", 1e-4), crs="EPSG:4326")
    with pytest.raises(InputError, match=f"EPSG:32654.*{slip}.*x = 340000, y = 3920000"):
        load(tmp_path, "dem.tif", around(*centre))


def test_a_domain_beyond_the_edge_is_refused(tmp_path):
    write(tmp_path / "dem.tif", *grid())
    with pytest.raises(InputError, match=r"covers x = 339600 to 340400.*shrink"):
        load(tmp_path, "dem.tif", around(EAST, NORTH, 350))


def test_a_crs_that_cannot_be_right_is_questioned(tmp_path):
    write(tmp_path / "dem.tif", *grid(), crs=None)
    with pytest.raises(InputError, match="is in degrees, but its centre"):
        load(tmp_path, "dem.tif", crs="EPSG:4326")
    assert (
        "outside the area"
        in load(tmp_path, "dem.tif", crs="EPSG:25832")[1] + load(tmp_path, "dem.tif", crs=27700)[1]
    )
    with pytest.raises(InputError, match="coordinates are metres"):
        frame_crs(TerrainSection(crs="EPSG:4326"), tmp_path)
    with pytest.raises(InputError, match="distorts distances"):
        load(tmp_path, None, DOMAIN, crs="EPSG:3857")


@pytest.mark.parametrize(
    "keys", [{"crs": "EPSG:99999"}, {"crs": "EPSG:5703"}, {"file": []}, {"file": " "}, {"roughness_m": 0}]
)
def test_bad_settings_are_refused(keys):
    with pytest.raises(ValidationError):
        TerrainSection(**keys)


@pytest.mark.parametrize(("cell", "coarse"), [(10, False), (30, True)])
def test_coarse_terrain_warns_at_a_portal(tmp_path, cell, coarse):
    write(tmp_path / "dem.tif", *grid(cell=cell))
    _, said = recorded(load(tmp_path, "dem.tif")[0].check_portal, "north", 10)
    assert ("too coarse" in said) == coarse
