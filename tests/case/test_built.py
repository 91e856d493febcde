"""Buildings, barriers and their receptors, as the case file gives them. All numbers are invented."""

import json

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from jhmodel import InputError, InputWarning, load_case
from jhmodel.assessment.grids import with_idle_sources
from jhmodel.assessment.variants import load_variants
from jhmodel.case.site.facades import footprints
from jhmodel.physics.grid import plan_grid
from jhmodel.simulation.site import build_site
from tests.study import POINT, TUNNEL, write_study

SQUARE = [[34, 19], [46, 19], [46, 31], [34, 31]]
ROAD = '[[road]]\nname = "street"\npoints = [[0, 0], [130, 0]]\nwidth_m = 8\nrelease_g_m_s = { SF6 = 1 }\n'
WALL = '[[barrier]]\nname = "wall"\npoints = [[0, 9], [100, 9]]\nheight_m = 5\n'


def house(points=SQUARE, height=9, name="school"):
    return f'[[building]]\nname = "{name}"\npoints = {points}\nheight_m = {height}\n'


def receptors(*keys):
    return [('file = "receptors.csv"', "\n".join(keys))]


def write_features(path, shapes, properties):
    features = [
        {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": own}
        for shape, own in zip(shapes, properties, strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def test_points_reach_the_site(tmp_path):
    site = build_site(load_case(write_study(tmp_path, TUNNEL + house() + WALL + WALL.replace("= 5", "= 0"))))
    assert [(each.name, each.height_m) for each in (*site.buildings, *site.barriers)] == [
        ("school", 9),
        ("wall", 5),
    ]
    assert footprints(site.buildings)[0].equals(shapely.Polygon(SQUARE))


def test_file_in_degrees_keeps_courtyards_and_heights_and_drops_what_is_far(tmp_path):
    block = shapely.box(20, 20, 50, 50).difference(shapely.box(30, 30, 40, 40))
    shapes = [block, shapely.box(70, 20, 80, 30), shapely.box(900, 0, 910, 10)]
    to_degrees = Transformer.from_crs(31287, 4326, always_xy=True)
    shapes = shapely.transform(shapes, lambda xy: np.column_stack(to_degrees.transform(*(xy + 4e5).T)))
    write_features(tmp_path / "town.geojson", shapes, [{"h": 12, "name": "mill"}, {}, {"h": -1}])
    table = '[[building]]\nname = "town"\nfile = "town.geojson"\nheight_m = { attribute = "h", default = 8 }'
    change = [("[terrain]", "[terrain]\ncrs = 31287"), ("[40, 0]", "[400040, 400000]")]
    path = write_study(tmp_path, table, change=[*change, *receptors('facades = "town"')])
    with pytest.warns(InputWarning, match="1 of 2 features"):
        case = load_case(path)
    assert [(each.name, each.height_m) for each in case.built.buildings] == [("mill", 12), ("town 2", 8)]
    assert shapely.area(footprints(case.built.buildings)) == pytest.approx([800, 100], abs=0.1)
    assert case.receptors["property"].value_counts().to_dict() == {"mill": 8 + 4, "town 2": 4}
    assert "town.geojson" in case.checksums


def test_table_of_corners_is_a_footprint(tmp_path):
    (tmp_path / "b.csv").write_text("name,x_m,y_m\n" + "".join(f"inn,{x},{y}\n" for x, y in SQUARE))
    case = load_case(write_study(tmp_path, TUNNEL + '[[building]]\nfile = "b.csv"\nheight_m = 7'))
    assert footprints(case.built.buildings)[0].area == 144


def test_self_crossing_outline_builds_both_halves(tmp_path):
    with pytest.warns(InputWarning, match="crosses or touches itself"):
        case = load_case(write_study(tmp_path, TUNNEL + house([SQUARE[n] for n in (0, 2, 1, 3)])))
    assert shapely.area(footprints(case.built.buildings)).tolist() == [36, 36]


@pytest.mark.parametrize(("source", "clear_m"), [(ROAD, 5), (TUNNEL, 6)])
def test_building_over_a_road_or_mouth_is_cut_back(tmp_path, source, clear_m):
    with pytest.warns(InputWarning, match='runs through the building "school"'):
        case = load_case(write_study(tmp_path, source + house([[2, -15], [8, -15], [8, 15], [2, 15]])))
    assert shapely.area(footprints(case.built.buildings)) == pytest.approx([6 * (15 - clear_m)] * 2)


def test_building_under_a_bridge_or_on_the_tunnel_stays_whole(tmp_path):
    beneath, above = ([[x, -15], [x + 9, -15], [x + 9, 15], [x, 15]] for x in (30, -9))
    bridge = ROAD + 'level_m = 20\nstructure = "bridge"\n'
    case = load_case(write_study(tmp_path, TUNNEL + bridge + house(beneath) + house(above, 30)))
    assert shapely.area(footprints(case.built.buildings)).tolist() == [270, 270]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (POINT + house([[-5, -5], [5, -5], [5, 5], [-5, 5]]), 'point "vent" is inside the building'),
        (ROAD + WALL.replace("[100, 9]", "[100, -9]"), '"wall" crosses road "street"'),
        (TUNNEL + house([[900, 0], [910, 0], [910, 10]]), "lies outside the domain"),
    ],
)
def test_doubtful_layouts_are_named(tmp_path, text, message):
    with pytest.warns(InputWarning, match=message):
        load_case(write_study(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (house([[0, 20], [5, 20], [9, 20]]), "enclose no area"),
        (house([]), "enclose no area"),
        (house(height='{ attribute = "h" }'), "only the features of a file"),
        (house(height=-3), "height_m: is -3"),
        (WALL + 'file = "a.gpkg"', "either points or file"),
        (WALL.replace("[100, 9]", "[0, 9]"), "two different points"),
    ],
)
def test_bad_tables_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load_case(write_study(tmp_path, TUNNEL + text))


def test_receptor_inside_moves_to_the_nearest_free_facade_and_one_on_the_roof_stays(tmp_path):
    next_door = house([[22, 19], [34, 19], [34, 31], [22, 31]], name="inn")
    listed = "receptor,x_m,y_m,height_m\nin,35,23,1.5\nroof,40,25,10\nfree,60,0,1.5\n"
    with pytest.warns(InputWarning, match='"in" by 5.0 m, out of "school"'):
        case = load_case(write_study(tmp_path, TUNNEL + house() + next_door, receptors=listed))
    assert case.receptors[["x_m", "y_m"]].to_numpy().tolist() == [[35, 18], [40, 25], [60, 0]]


def test_floors_and_facades_belong_to_their_property(tmp_path):
    next_door = house([[22, 19], [34, 19], [34, 31], [22, 31]], 4, "inn")
    keys = receptors('file = "receptors.csv"', "heights_m = [1.5, 6]", "facades = true")
    table = load_case(write_study(tmp_path, TUNNEL + house() + next_door, change=keys)).receptors
    assert table["receptor"].is_unique
    assert table["receptor"][:2].tolist() == ["ahead at 1.5 m", "ahead at 6 m"]
    # The party wall has a receptor only above the lower roof, and the inn has no second floor.
    assert table["property"].value_counts().to_dict() == {"ahead": 2, "beside": 2, "school": 7, "inn": 3}
    spots = shapely.points(table[table["property"] == "school"][["x_m", "y_m"]])
    assert shapely.distance(spots, shapely.Polygon(SQUARE)) == pytest.approx(1)


def test_variants_add_change_and_remove(tmp_path):
    variants = """
[[variant]]
name = "higher"
barrier.wall.height_m = 7
[[variant]]
name = "rebuilt"
remove = ["wall", "school"]
building.hall = { points = [[0, 38], [20, 38], [20, 50], [0, 50]], height_m = 6 }
"""
    case = load_case(write_study(tmp_path, TUNNEL + house() + WALL + WALL.replace("9]", "-9]") + variants))
    with pytest.warns(InputWarning, match='for all variants.*"beside"'):
        cases = [variant.case for variant in load_variants(case)]
    assert [[wall.height_m for wall in each.built.barriers] for each in cases] == [[5, 5], [7, 7], []]
    assert [each.built.buildings[0].name for each in cases] == ["school", "school", "hall"]
    assert {each.receptors["y_m"][1] for each in cases} == {37}


def test_buildings_with_one_name_are_separate_properties(tmp_path):
    text = TUNNEL + house() + house([[x + 30, y] for x, y in SQUARE])
    case = load_case(write_study(tmp_path, text, change=receptors('facades = ["school"]')))
    assert case.receptors["property"].value_counts().to_dict() == {"school (1)": 4, "school (2)": 4}


def test_variants_that_build_differently_share_one_grid(tmp_path):
    text = TUNNEL + house() + WALL + '[[variant]]\nname = "bare"\nremove = ["wall", "school"]'
    case = load_case(write_study(tmp_path, text, change=[("cell_m = 8", "cell_m = 2")]))
    sites = [build_site(variant.case) for variant in load_variants(case)]
    built, bare = (plan_grid(with_idle_sources(site, sites)) for site in sites)
    assert built.shape != plan_grid(sites[1]).shape
    assert all(np.array_equal(*edges) for edges in zip(built.edges_m, bare.edges_m, strict=True))
