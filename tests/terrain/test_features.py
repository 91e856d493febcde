import json
import zipfile

import numpy as np
import pyogrio.raw
import pytest
import shapely
from pyproj import CRS, Transformer

from jhmodel import InputError
from jhmodel.case.site.receptors import ReceptorSection, load_receptors
from jhmodel.readers.features import read_lines
from tests.terrain.grids import EAST, NORTH, UTM, recorded

FRAME = CRS(UTM)
XY = np.array([[EAST + 0.5, NORTH], [EAST + 100, NORTH + 50.25], [EAST + 120, NORTH + 200]])
NAMES, HEIGHTS = ["Schule", "007", "Bäckerei"], [1.5, 4.0, 10.0]


def moved(crs):
    return np.column_stack(Transformer.from_crs(UTM, crs, always_xy=True).transform(*XY.T))


def write_layer(path, geometries, crs, **options):
    fields = [np.array(NAMES, object)[: len(geometries)], np.array(HEIGHTS)[: len(geometries)]]
    kind = geometries[0].geom_type
    pyogrio.raw.write(
        path, shapely.to_wkb(geometries), fields, ["Name", "HEIGHT_M"], crs=crs, geometry_type=kind, **options
    )


def receptors(path, frame=FRAME, **keys):
    return recorded(load_receptors, ReceptorSection(file=path.name, **keys), path.parent, frame)


def check(table):
    assert table.receptor.tolist() == NAMES
    np.testing.assert_allclose(table[["x_m", "y_m", "height_m"]], np.c_[XY, HEIGHTS], atol=0.02, rtol=0)


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "shp.zip"])
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:6677", "EPSG:3857", UTM])
def test_gis_files_in_any_crs(tmp_path, suffix, crs):
    write_layer(tmp_path / f"points.{suffix}", shapely.points(moved(crs)), crs)
    write_layer(tmp_path / f"roads.{suffix}", [shapely.LineString(moved(crs))], crs)
    table, said = receptors(tmp_path / f"points.{suffix}")
    check(table)
    assert said == ""
    np.testing.assert_allclose(read_lines(tmp_path / f"roads.{suffix}", FRAME), [XY], atol=0.02, rtol=0)


@pytest.mark.parametrize(
    ("header", "line", "crs", "keys", "encoding"),
    [
        ("receptor,x_m,y_m,height_m", "{0},{1},{2},{3}", UTM, {}, "utf-8"),
        ("Receptors of 2024\n\nName;X (m);Y (m);Height (m)", "{0};{1};{2};{3}\r", UTM, {}, "cp1252"),
        ("ID\tNorthing\tEasting\tz_m", "{0}\t{2}\t{1}\t{3}", UTM, {}, "utf-16"),
        ("name,Latitude,Longitude,height", "{0},{2},{1},{3}", "EPSG:4326", {}, "utf-8-sig"),
        ("X,Y,name,height_m", "{1},{2},{0},{3}", "EPSG:4326", {}, "utf-8"),
        ("receptor,x,y,height_m", "{0},{1},{2},{3}", "EPSG:6677", {"crs": "EPSG:6677"}, "utf-8"),
        ("WKT,name,height_m", '"POINT ({1} {2})",{0},{3}', UTM, {}, "utf-8"),
    ],
)
def test_tables_as_people_save_them(tmp_path, header, line, crs, keys, encoding):
    body = "\n".join(line.format(*row) for row in zip(NAMES, *moved(crs).T, HEIGHTS, strict=True))
    (tmp_path / "r.csv").write_bytes(
        f"{header}\n{body.replace('.', ',') if ';' in line else body}\n".encode(encoding)
    )
    check(receptors(tmp_path / "r.csv", **keys)[0])


@pytest.mark.parametrize(
    "text", ["x_km,y_km,height_ft\n1,2,10", "x [km],y [km],height [ft]\n1,2,10", "x,y,z\nkm,km,ft\n1,2,10"]
)
def test_units_in_the_header_are_converted(tmp_path, text):
    (tmp_path / "r.csv").write_text(text)
    first = receptors(tmp_path / "r.csv", None)[0].iloc[0, :4]
    assert first.tolist() == ["R1", 1000, 2000, pytest.approx(3.048)]


def test_missing_names_and_heights_are_supplied_aloud(tmp_path):
    (tmp_path / "r.geojson").write_text(
        json.dumps({"type": "MultiPoint", "coordinates": np.c_[moved(4326), [800] * 3].tolist()})
    )
    table, said = receptors(tmp_path / "r.geojson")
    assert table.receptor.tolist() == ["R1", "R2", "R3"]
    assert table.height_m.tolist() == [1.5] * 3
    assert "no name" in said and "1.5 m above" in said
    table, said = receptors(tmp_path / "r.geojson", height_m=4)
    assert table.height_m.tolist() == [4] * 3
    assert "above" not in said


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("receptor,x_m,y_m\na,1,2\na,3,4", 'line 3: the receptor name "a" is used twice'),
        ("receptor,x_m,y_m\na,1,2\nb,,4", "line 3, column x_m: is empty"),
        ("receptor,x_m,y_m,height_m\na,1,2,-1", "line 2: the height is negative"),
        ("receptor,x_m,y_m,z\na,1,2,812", "looks like an elevation"),
        ("receptor,x_m\na,1", 'no column "y_m"'),
        ("receptor,lon,lat\na,35.4,139.2", "x is east or longitude"),
        ('{"type": "FeatureCollection", "features": []}', "no features"),
        ('{"type": "Feature", "geometry": null}', "feature 1: has no valid geometry"),
        ('{"type": "LineString", "coordinates": [[0, 0], [1, 1]]}', "Point features are needed"),
        ('{"type": "Point", "coordinates": ["a"]}', "not valid GeoJSON"),
        ('{"type": "Point", "coordinates": [1, 2], "crs": {"type": "link"}}', "not valid GeoJSON"),
        ('{"type": "Point"', "not valid JSON"),
    ],
)
def test_bad_receptors_are_refused_with_their_place(tmp_path, text, reason):
    (tmp_path / "r.txt").write_text(text)
    with pytest.raises(InputError, match=reason):
        receptors(tmp_path / "r.txt")


def test_a_local_frame_takes_metres_but_not_degrees(tmp_path):
    path = tmp_path / "road.geojson"
    path.write_text(json.dumps({"type": "LineString", "coordinates": [[0, -50], [0, 50]]}))
    assert read_lines(path, None)[0].tolist() == [[0, -50], [0, 50]]
    path.write_text(json.dumps({"type": "LineString", "coordinates": moved(4326).tolist()}))
    with pytest.raises(InputError, match=r"Set \[terrain\] crs"):
        read_lines(path, None)


def test_the_layer_is_found_by_its_kind_or_must_be_named(tmp_path):
    path = tmp_path / "study.gpkg"
    write_layer(path, [shapely.LineString(XY)], UTM, layer="roads")
    write_layer(path, shapely.points(XY), UTM, layer="homes")
    check(receptors(path)[0])
    write_layer(path, shapely.points(XY[:1]), UTM, layer="schools")
    with pytest.raises(InputError, match=r"set `layer`.*homes"):
        receptors(path)
    assert len(receptors(path, layer="schools")[0]) == 1


def test_a_zipped_folder_and_a_shapefile_without_its_companions(tmp_path):
    write_layer(tmp_path / "r.shp", shapely.points(XY), UTM)
    parts = list(tmp_path.iterdir())
    with zipfile.ZipFile(tmp_path / "r.zip", "w") as archive:
        for part in parts:
            archive.write(part, f"export/{part.name}")
    check(receptors(tmp_path / "r.zip")[0])
    (tmp_path / "r.shx").unlink()
    with pytest.raises(InputError, match=r"needs its \.shx"):
        receptors(tmp_path / "r.shp")


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("id,x_m,y_m\n1,0,0\n2,0,0\n3,9,0\n4,9,5", [[[0, 0], [9, 0], [9, 5]]]),
        ("road,x_m,y_m\na,0,0\n,9,0\nb,9,5\nb,9,9", [[[0, 0], [9, 0]], [[9, 5], [9, 9]]]),
        ("x1_m,y1_m,x2_m,y2_m\n0,0,9,0\n9,5,9,9", [[[0, 0], [9, 0]], [[9, 5], [9, 9]]]),
        ('name,WKT\na,"MULTILINESTRING ((0 0, 9 0), (9 5, 9 9))"', [[[0, 0], [9, 0]], [[9, 5], [9, 9]]]),
    ],
)
def test_roads_from_tables(tmp_path, text, lines):
    (tmp_path / "roads.csv").write_text(text)
    assert [line.tolist() for line in read_lines(tmp_path / "roads.csv", None)] == lines


def test_a_road_of_one_point_is_refused(tmp_path):
    (tmp_path / "roads.csv").write_text("road,x_m,y_m\na,0,0\na,9,0\nb,9,5")
    with pytest.raises(InputError, match="line 4: a line needs two"):
        read_lines(tmp_path / "roads.csv", None)
