import gzip
import textwrap
import threading
import tracemalloc
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import xarray as xr
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS, Transformer

import jhmodel
from jhmodel import InputError
from jhmodel.readers.terrain import resample, sources
from jhmodel.readers.terrain.mosaic import join
from jhmodel.readers.terrain.sources import find_tiles
from tests.terrain.grids import (
    DOMAIN,
    EAST,
    NORTH,
    UTM,
    centres,
    error_m,
    grid,
    gsi_text,
    load,
    recorded,
    slope,
    write,
)


@pytest.mark.parametrize(
    ("driver", "name"),
    [
        ("GTiff", "höhe [1] 標高.TIF"),
        ("AAIGrid", "dem.txt"),
        ("GSAG", "dem.grd"),
        ("GSBG", "dem.grd"),
        ("GS7BG", "dem.grd"),
        ("XYZ", "dem.xyz"),
        ("HFA", "dem.img"),
        ("EHdr", "dem.bil"),
        ("SAGA", "dem.sdat"),
        ("GPKG", "dem.gpkg"),
        ("netCDF", "dem.nc"),
        ("VRT", "dem.vrt"),
    ],
)
def test_each_format_gives_the_same_ground(tmp_path, driver, name):
    heights, transform = grid()
    source = write(tmp_path / "source.tif", heights.astype("float32"), transform)
    rasterio.shutil.copy(source, tmp_path / name, driver=driver)
    terrain, said = load(tmp_path, name, crs=UTM)
    assert error_m(terrain) < 1e-3
    assert (terrain.cell_m, said) == (10, "")
    assert tmp_path / name in terrain.files


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.upper().replace(" ", "\t").encode(),
        lambda text: text.replace(".", ",").encode(),
        lambda text: ("\n" + text).encode(),
        lambda text: (
            text.replace("xllcorner    339600", "xllcenter 339605")
            .replace("yllcorner    3919700", "yllcenter 3919705")
            .encode()
        ),
    ],
)
def test_esri_ascii_as_editors_save_it(tmp_path, resave):
    heights, transform = grid()
    path = write(tmp_path / "dem.asc", heights + 0.25, transform, driver="AAIGrid")
    path.write_bytes(resave(path.read_text()))
    terrain, _ = load(tmp_path, "dem.asc")
    assert error_m(terrain) == pytest.approx(0.25, abs=1e-6)
    assert terrain.crs.to_epsg() == 32654


@pytest.mark.parametrize(
    ("header", "line", "encoding"),
    [
        ("", "{x} {y} {z}", "utf-8"),
        ("X,Y,Z\r\n", "{x}, {y}, {z}\r", "utf-8-sig"),
        ("Survey of 2020\n\nNorthing\tEasting\tHöhe\n", "{y}\t{x}\t{z}", "utf-16"),
        ("id;x;y;elevation (m)\n", "7;{x};{y};{z}", "cp1252"),
    ],
)
def test_xyz_in_any_order_and_spelling(tmp_path, header, line, encoding):
    heights, transform = grid()
    points = np.column_stack([part.ravel() for part in (*centres(heights.shape, transform), heights)])
    body = "\n".join(line.format(x=x, y=y, z=z) for x, y, z in np.random.default_rng(0).permutation(points))
    (tmp_path / "dem.csv").write_bytes(
        (header + (body.replace(".", ",") if ";" in line else body)).encode(encoding)
    )
    assert error_m(load(tmp_path, "dem.csv")[0]) < 1e-6


def test_esri_rows_may_wrap_but_must_fit_the_header(tmp_path):
    path = write(tmp_path / "dem.asc", *grid(), driver="AAIGrid")
    lines = path.read_text().splitlines()
    path.write_text("\n".join([*lines[:5], *textwrap.wrap(" ".join(lines[5:]))]))
    assert error_m(load(tmp_path, "dem.asc")[0]) < 1e-6
    path.write_text("\n".join(["ncols 79", *lines[1:]]))
    with pytest.raises(InputError, match="79 x 60 cells, but the file holds 4,800"):
        load(tmp_path, "dem.asc")


def test_impossible_cells_are_refused(tmp_path):
    write(tmp_path / "dem.tif", grid()[0], Affine(10, 0, EAST, 0, -1e20, NORTH), crs=None)
    with pytest.raises(InputError, match="cannot be right"):
        load(tmp_path, "dem.tif")


def _quarters(folder):
    heights, transform = grid()
    folder.mkdir()
    return [
        write(folder / f"{row}_{column}.tif", heights[row : row + 31, column : column + 41], moved)
        for row in (0, 30)
        for column in (0, 40)
        for moved in [transform @ Affine.translation(column, row)]
    ]


@pytest.mark.parametrize(
    "file", ["tiles", "tiles/*.tif", "tiles\\*.tif", "a.zip", "outer.zip", ["tiles/3*.tif", "tiles/0*.tif"]]
)
def test_tiles_join_without_a_seam(tmp_path, file):
    tiles = _quarters(tmp_path / "tiles")
    (tmp_path / "tiles" / "readme.txt").write_text("Terms of use")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for tile in tiles:
            archive.write(tile, f"data/{tile.name}")
        archive.writestr("__MACOSX/._0_0.tif", "junk")
        archive.writestr("metadata.xml", "<metadata/>")
    with zipfile.ZipFile(tmp_path / "outer.zip", "w") as archive:
        archive.write(tmp_path / "a.zip", "a.zip")
    terrain, said = load(tmp_path, file)
    assert (error_m(terrain), said) == (pytest.approx(0, abs=1e-6), "")


def test_gzip_is_read_and_leaves_no_files_behind(tmp_path):
    path = write(tmp_path / "dem.asc", *grid(), crs=None, driver="AAIGrid")
    (tmp_path / "dem.asc.gz").write_bytes(gzip.compress(path.read_bytes()))
    before = set(tmp_path.iterdir())
    assert error_m(load(tmp_path, "dem.asc.gz")[0]) < 1e-6
    assert set(tmp_path.iterdir()) == before


def test_a_coarse_file_fills_what_a_fine_one_lacks(tmp_path):
    heights, transform = grid(cell=5, shape=(20, 20))
    write(tmp_path / "fine.tif", heights + 1, transform)
    write(tmp_path / "coarse.tif", *grid("EPSG:4326", 1 / 3600), crs="EPSG:4326")
    terrain, _ = load(tmp_path, ["coarse.tif", "fine.tif"], crs=UTM)
    offset = terrain.elevation_m - slope(*np.meshgrid(terrain.x_m, terrain.y_m))
    assert np.isclose(offset, 1, atol=0.01).sum() == 400
    assert np.isclose(offset, 0, atol=0.01).sum() == offset.size - 400
    assert terrain.cell_m == 5


def test_netcdf_with_several_variables_and_rows_from_the_south(tmp_path):
    x, y = EAST + np.arange(-300, 301, 10.0), NORTH + np.arange(-300, 301, 10.0)
    heights = slope(*np.meshgrid(x, y))
    xr.Dataset(
        {"error": (("y", "x"), heights * 0), "elevation": (("y", "x"), heights)},
        {"x": ("x", x, {"axis": "X"}), "y": ("y", y, {"axis": "Y"})},
    ).to_netcdf(tmp_path / "dem.nc")
    assert error_m(load(tmp_path, "dem.nc")[0]) < 1e-6


@pytest.mark.parametrize("turn", [Affine.rotation(30), Affine.scale(1, -1), Affine.scale(1, 1.5)])
def test_rotated_flipped_and_oblong_cells(tmp_path, turn):
    transform = Affine.translation(EAST, NORTH) @ turn @ Affine(10, 0, -400, 0, -10, 400)
    write(tmp_path / "dem.tif", slope(*centres((80, 80), transform)), transform)
    assert error_m(load(tmp_path, "dem.tif")[0]) < 1e-4


def test_scale_and_offset_are_applied(tmp_path):
    heights, transform = grid()
    path = write(tmp_path / "dem.tif", np.rint((heights - 500) * 10).astype("int16"), transform)
    with rasterio.open(path, "r+") as dataset:
        dataset.scales, dataset.offsets = [0.1], [500]
    assert error_m(load(tmp_path, "dem.tif")[0]) < 0.051


@given(st.integers(0, 19), st.integers(0, 20), st.sampled_from(["UTF-8", "Shift_JIS"]))
def test_gsi_list_may_start_late_and_end_early(tmp_path_factory, start, count, encoding):
    values = np.arange(start, min(20, start + count)) + 0.5
    folder = tmp_path_factory.mktemp("gsi")
    text = gsi_text(
        [("地表面", z) for z in values], (4, 5), (35, 139, 35.004, 139.005), (start % 5, start // 5), encoding
    )
    (folder / "dem.xml").write_bytes(text)
    (mosaic,) = join(find_tiles(folder, ["dem.xml"]))
    expected = np.full(20, np.nan)
    expected[start : start + len(values)] = values
    np.testing.assert_array_equal(mosaic.read((slice(0, 4), slice(0, 5))).ravel(), expected)
    assert mosaic.coordinates(0, 0) == (139, 35.004)


@pytest.mark.parametrize(("kind", "level_m"), [("海水面", 0), ("内水面", 3)])
def test_gsi_water_is_not_a_hole(tmp_path, kind, level_m):
    longitude, latitude = Transformer.from_crs(UTM, 6668, always_xy=True).transform(EAST, NORTH)
    cells = [("地表面", 3)] * 3000 + [(kind, -9999)] * 7000
    corners = (latitude - 0.003, longitude - 0.003, latitude + 0.003, longitude + 0.003)
    (tmp_path / "dem.xml").write_bytes(gsi_text(cells, (100, 100), corners, encoding="Shift_JIS"))
    terrain, said = load(tmp_path, "dem.xml")
    assert terrain.elevation_m[[0, -1], 5] == pytest.approx([level_m, 3])
    assert "marked as water" in said


def test_only_the_window_of_a_huge_file_is_read(tmp_path):
    side, (heights, transform) = 200_000, grid()
    layout = {"tiled": True, "sparse_ok": True, "blockxsize": 512, "blockysize": 512, "nodata": -9999}
    transform = transform @ Affine.translation(-side // 2, -side // 2)
    with rasterio.open(
        tmp_path / "dem.tif", "w", "GTiff", side, side, 1, UTM, transform, "float32", **layout
    ) as dataset:
        dataset.write(heights, 1, window=((side // 2, side // 2 + 60), (side // 2, side // 2 + 80)))
    tracemalloc.start()
    terrain, _ = load(tmp_path, "dem.tif")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert error_m(terrain) < 1e-3
    assert peak < 20e6  # the whole grid is 160 GB
    with pytest.raises(InputError, match="the limit is"):
        load(tmp_path, "dem.tif", (EAST - 3e5, NORTH - 3e5, EAST + 3e5, NORTH + 3e5))


@pytest.mark.parametrize(("crs", "cell"), [(UTM, 1), ("EPSG:4326", 1e-5)])
def test_very_fine_terrain_is_averaged_without_a_shift(tmp_path, monkeypatch, crs, cell):
    monkeypatch.setattr(resample.read_patch, "__defaults__", (5000,))
    monkeypatch.setattr("jhmodel.readers.terrain.mosaic._BLOCK_CELLS", 30_000)
    write(tmp_path / "dem.tif", *grid(crs, cell, (401, 603)), crs=crs)
    terrain, _ = load(tmp_path, "dem.tif")
    assert terrain.elevation_m.size < 7000
    assert error_m(terrain) < 1e-3


def test_a_zip_that_unpacks_beyond_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "MAX_UNPACKED_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "dem.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("dem.asc", bytes(1001))
    with pytest.raises(InputError, match="unpacks to more than"):
        load(tmp_path, "dem.zip")


@pytest.mark.parametrize("name", ["dem.tif", "dem.asc", "dem.zip", "dem.xml", "dem.grd"])
@pytest.mark.parametrize("kept", [0, 0.005, 0.5])
def test_a_download_cut_short_is_refused(tmp_path, name, kept):
    source = write(tmp_path / "dem.tif", *grid())
    rasterio.shutil.copy(source, tmp_path / "dem.asc", driver="AAIGrid")
    rasterio.shutil.copy(source, tmp_path / "dem.grd", driver="GSAG")
    with zipfile.ZipFile(tmp_path / "dem.zip", "w") as archive:
        archive.write(source, source.name)
    (tmp_path / "dem.xml").write_bytes(gsi_text([("地表面", 5)] * 400, (20, 20), (35.3, 139.1, 35.5, 139.3)))
    data = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(data[: int(kept * len(data))])
    with pytest.raises(InputError, match=name):
        load(tmp_path, name)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_pictures_and_missing_files_are_refused(tmp_path):
    heights, transform = grid()
    write(tmp_path / "bare.tif", heights, None, crs=None)
    with rasterio.open(tmp_path / "photo.tif", "w", "GTiff", 9, 9, 3, CRS(UTM), transform, "uint8"):
        pass
    for name, reason in [("bare.tif", "world file"), ("photo.tif", "colour picture"), ("no.tif", "no such")]:
        with pytest.raises(InputError, match=reason):
            load(tmp_path, name, DOMAIN)


def test_nothing_is_fetched_from_a_server(tmp_path):
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    server = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}/dem.tif"
    source = write(tmp_path / "dem.tif", *grid())
    rasterio.shutil.copy(source, tmp_path / "dem.vrt", driver="VRT")
    (tmp_path / "service.xml").write_text(
        f"<GDAL_WMTS><GetCapabilitiesUrl>{url}</GetCapabilitiesUrl></GDAL_WMTS>"
    )
    for index, target in enumerate([url, f"/vsicurl/{url}", "service.xml"]):
        (tmp_path / f"{index}.vrt").write_text((tmp_path / "dem.vrt").read_text().replace("dem.tif", target))
    try:
        for name in (url, f"/vsicurl/{url}", f"zip+{url}", "0.vrt", "1.vrt"):
            with pytest.raises(InputError, match="only files on this computer"):
                load(tmp_path, name)
        for name in ("service.xml", "2.vrt"):
            with pytest.raises(InputError, match=r"no terrain|not a local raster"):
                load(tmp_path, name)
    finally:
        server.shutdown()
        server.server_close()
    assert requests == []


@pytest.mark.parametrize("word", ["abc", "NA", "*", "#DIV/0!"])
@pytest.mark.parametrize(("row", "end"), [("{} 0 6", "\n"), ("0 {} 6", "\r\n"), ("0 {} 6", "\r")])
def test_a_word_in_an_ascii_grid_is_not_a_height_of_zero(tmp_path, word, row, end):
    text = "ncols 3\nnrows 2\nxllcenter 1000\nyllcenter 2000\ncellsize 50\n1.5e0 2 3\n" + row
    (tmp_path / "dem.asc").write_text(text.format(5), newline=end)
    assert recorded(jhmodel.inspect, tmp_path / "dem.asc")[0]["min_m"] == 0
    (tmp_path / "dem.asc").write_text(text.format(word), newline=end)
    with pytest.raises(InputError, match=r"line 7: .* is not a height"):
        recorded(jhmodel.inspect, tmp_path / "dem.asc")


@pytest.mark.parametrize("nested", [False, True])
def test_too_many_tiles_are_refused_before_any_is_opened(tmp_path, monkeypatch, nested):
    monkeypatch.setattr(sources, "MAX_FILES", 5)
    monkeypatch.setattr(sources, "_open_tile", lambda *_: pytest.fail("opened a tile"))
    with zipfile.ZipFile(tmp_path / "many.zip", "w") as archive:
        for number in range(6):
            archive.writestr(f"t{number}.asc", "ncols 2")
    with zipfile.ZipFile(tmp_path / "outer.zip", "w") as archive:
        archive.write(tmp_path / "many.zip", "many.zip")
    with pytest.raises(InputError, match="more than 5 files"):
        find_tiles(tmp_path, ["outer.zip" if nested else "many.zip"])
