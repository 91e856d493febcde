"""The files of a run, read back by other programs."""

import re
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from compliance_checker.cf import util as cf_util
from compliance_checker.runner import CheckSuite
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.image import imread

import jhmodel
from jhmodel.results import netcdf
from jhmodel.results.inputs import stored_site
from jhmodel.results.raster import Raster
from jhmodel.results.variables import RUN_VARIABLES
from jhmodel.simulation import job
from tests.study import POINT, RECEPTORS, TUNNEL, many_rows, write_slope, write_study

X, Y = 500_000, 5_200_000
COLUMNS = "receptor,x_m,y_m,height_m,species,concentration_ug_m3,wind_speed_m_s,wind_from_deg"
HOURS = (
    "time,wind_speed_m_s,wind_from_deg,obukhov_m\n2024-01-01T00:00+01:00,3,270,50\n2024-01-01T01:00+01:00,,,"
)
ROAD = "[[road]]\npoints = [[0, 0], [50, 0], [90, 30]]\nrelease_g_m_s = { CO = 0.001 }\n"

pytestmark = pytest.mark.filterwarnings("ignore::jhmodel.InputWarning", "ignore:The ioos_sos checker")


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    """The results of a portal on a slope in a projected frame."""
    folder = tmp_path_factory.mktemp("mapped")
    write_slope(folder / "hill.tif", centre=(X, Y), crs="EPSG:32632")
    change = [
        ("[terrain]", '[terrain]\nfile = "hill.tif"'),
        ("[40, 0]", f"[{X + 40}, {Y}]"),
        ("x_m = 0, y_m = 0", f"x_m = {X}, y_m = {Y}"),
    ]
    receptors = f"receptor,x_m,y_m,height_m\n=1+1,{X + 60.125},{Y},1.5\n007,{X + 12},{Y + 36},1.5\n"
    jhmodel.run(write_study(folder, receptors=receptors, change=change), folder / "out")
    return folder / "out"


def cf_problems(path):
    suite = CheckSuite()
    suite.load_all_available_checkers()
    with netCDF4.Dataset(path) as file, ExitStack() as patches:
        # The checker works these lists out again for every variable, which takes most of its time.
        for name in ("get_auxiliary_coordinate_variables", "get_z_variables"):
            if hasattr(cf_util, name):
                found = getattr(cf_util, name)(file)
                patches.enter_context(patch.object(cf_util, name, lambda _, found=found: list(found)))
        ((results, crashes),) = suite.run_all(file, ["cf:1.11"]).values()
    assert len(results) > 10

    def passed(result):
        return result.value[0] == result.value[1] if isinstance(result.value, tuple) else result.value

    return [*crashes, *(result.msgs for result in results if not passed(result))]


def test_netcdf_follows_cf_in_a_projected_frame(mapped):
    assert cf_problems(mapped / "results.nc") == []


def test_netcdf_follows_cf_for_hours_in_a_local_frame(tmp_path):
    jhmodel.run(write_study(tmp_path, ROAD, weather=HOURS), tmp_path / "out")
    assert cf_problems(tmp_path / "out/results.nc") == []
    assert set(pd.read_csv(tmp_path / "out/receptors.csv").time) == {
        f"2024-01-01 0{h}:00+01:00" for h in "01"
    }


def test_table_agrees_with_netcdf_and_keeps_text_as_text(mapped):
    table = pd.read_csv(mapped / "receptors.csv", dtype={"receptor": str})
    assert ",".join(table.columns) == f"case,{COLUMNS}"
    assert table[["case", "receptor", "species"]].agg("/".join, axis=1).tolist() == [
        f"{case}/{receptor}/{species}"
        for case in ("west", "south")
        for receptor in ("'=1+1", "007")
        for species in ("NOx", "SF6")
    ]
    assert table.x_m[0] == X + 60.125
    with xr.open_dataset(mapped / "results.nc") as stored:
        assert stored.attrs["jhmodel_format"] == 1
        values = stored.concentration_ug_m3.transpose("case", "receptor", "species").values
    assert (table.concentration_ug_m3.to_numpy("f4") == values.ravel()).all()


def test_gdal_finds_the_maps_in_place(mapped):
    with rasterio.open(f"netcdf:{mapped / 'results.nc'}:terrain_m") as raster:
        assert raster.crs.to_epsg() == 32632
        assert raster.transform.e < 0
        assert next(raster.sample([(X + 1, Y + 36)]))[0] == pytest.approx(503.6)
    table = pd.read_csv(mapped / "receptors.csv", dtype={"receptor": str})
    beside = table.query("receptor == '007' and species == 'NOx'").concentration_ug_m3
    with rasterio.open(f"netcdf:{mapped / 'results.nc'}:mean_concentration_ug_m3") as raster:
        corners = [(X + 9, Y + 36), (X + 15, Y + 36)]
        assert np.mean([bands[0] for bands in raster.sample(corners)]) == pytest.approx(
            beside.mean(), rel=0.1
        )


def test_table_is_the_same_when_written_in_blocks(tmp_path, monkeypatch):
    path = write_study(tmp_path, POINT, weather=many_rows(5))
    jhmodel.run(path, tmp_path / "whole")
    monkeypatch.setattr(netcdf, "_BLOCK_VALUES", 4)
    jhmodel.run(path, tmp_path / "blocks")
    assert (tmp_path / "whole/receptors.csv").read_text() == (tmp_path / "blocks/receptors.csv").read_text()


def test_no_source_gives_the_wind_alone(cli, tmp_path):
    path = write_study(tmp_path, "", change=[("maps = 0", "maps = 1")])
    status, summary, _ = cli("run", path, "--out", tmp_path / "out")
    assert (status, summary.splitlines()[-1]) == (0, f"Open {tmp_path / 'out/maps/wind-west.png'}")
    table = pd.read_csv(tmp_path / "out/receptors.csv")
    assert len(table) == 4
    assert table[["species", "concentration_ug_m3"]].isna().all(axis=None)
    assert (table.wind_speed_m_s > 0).all()


def test_no_receptors_gives_the_header_alone(cli, tmp_path):
    path = write_study(tmp_path, change=[('[receptors]\nfile = "receptors.csv"\n', "")])
    assert cli("run", path, "--out", tmp_path / "out")[0] == 0
    assert (tmp_path / "out/receptors.csv").read_text() == f"case,{COLUMNS}\n"


@pytest.mark.parametrize(("budget", "fields"), [(1e9, "volume"), (3e4, "maps"), (1e3, "summary")])
def test_fields_are_kept_while_they_fit(tmp_path, monkeypatch, budget, fields):
    monkeypatch.setattr(job, "FIELD_BUDGET_BYTES", budget)
    result = jhmodel.run(write_study(tmp_path, POINT))
    assert result.fields == fields
    assert ("cell_concentration_ug_m3" in result) == (fields == "volume")
    assert ("map_concentration_ug_m3" in result) == (fields != "summary")
    assert (result.max_concentration_ug_m3 >= result.mean_concentration_ug_m3).all()


def test_pictures_are_of_the_worst_row_and_replace_only_their_own(tmp_path):
    weather = "case,wind_speed_m_s,wind_from_deg,stability\naway,3,45,D\n../$\\x{$,3,270,D\n"
    receptors = RECEPTORS.replace("ahead", "$\\x{$")
    change = [("maps = 0", "maps = 1"), ("Tiny", "$^$")]
    jhmodel.run(
        write_study(tmp_path, POINT, weather=weather, receptors=receptors, change=change), tmp_path / "out"
    )
    maps = tmp_path / "out/maps"
    assert {path.name for path in maps.iterdir()} == {
        "map-.._x_-SO2.png",
        "section-.._x_-SO2.png",
        "mean-SO2.png",
    }
    for path in maps.iterdir():
        red, _, blue = imread(path)[:, :-200, :3].T  # left of the colour bar
        assert (red - blue > 0.2).mean() > 0.01

    (maps / "map-mine.png").write_bytes(b"")
    jhmodel.run(write_study(tmp_path, POINT), tmp_path / "out")
    assert [path.name for path in maps.iterdir()] == ["map-mine.png"]


def test_characters_that_no_font_has_give_one_warning(tmp_path):
    change = [("maps = 0", "maps = 1"), ("Tiny", "\U00013000\U00013001")]  # hieroglyphs
    with pytest.warns(UserWarning) as raised:
        jhmodel.run(write_study(tmp_path, "", weather=many_rows(1), change=change), tmp_path / "out")
    assert [str(each.message)[:17] for each in raised if "font" in str(each.message)] == ["no installed font"]


def test_file_that_cannot_be_replaced_spoils_nothing(tmp_path):
    (tmp_path / "out/results.nc").mkdir(parents=True)
    (tmp_path / "out/receptors.csv").write_text("earlier")
    with pytest.raises(jhmodel.InputError, match="solved rows are kept"):
        jhmodel.run(write_study(tmp_path), tmp_path / "out")
    assert (tmp_path / "out/receptors.csv").read_text() == "earlier"
    assert len(list((tmp_path / "out").rglob("*.npz"))) == 2


def test_sources_can_be_drawn_from_the_results(tmp_path):
    site = stored_site(jhmodel.run(write_study(tmp_path, TUNNEL + ROAD + POINT, weather=many_rows(1))))
    assert (site.portals[0].bearing_deg, site.portals[0].width_m, site.points[0].height_m) == (90, 10, 3)
    assert [line.tolist() for line in site.roads[0].lines] == [[[0, 0], [50, 0], [90, 30]]]


def test_results_of_another_format_are_refused(tmp_path):
    xr.Dataset({"status": 0}, attrs={"jhmodel_format": 2}).to_netcdf(tmp_path / "results.nc")
    with pytest.raises(jhmodel.InputError, match="has format 2"):
        netcdf.open_results(tmp_path / "results.nc")


@given(st.floats(20, 1e4), st.floats(20, 1e4), st.floats(0.1, 100))
def test_raster_lies_in_the_domain_and_keeps_a_plane(width, height, cell):
    raster = Raster.over((0, 0, width, height), cell)
    x, y = width * np.array([0, 0.1, 1]), height * np.array([0, 0.3, 0.4, 1])
    plane = raster.resample(x, y, 2 * x + 3 * y[:, None])
    assert np.allclose(plane, 2 * raster.x_m + 3 * raster.y_m[:, None])
    assert min(plane.shape) <= 500


def test_manual_lists_every_variable():
    page = (Path(__file__).parents[2] / "docs/outputs.md").read_text(encoding="utf-8")
    assert set(RUN_VARIABLES) - set(re.findall(r"`(\w+)`", page)) == set()
