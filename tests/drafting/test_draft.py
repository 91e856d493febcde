"""`init --map`, on an invented map in metres around a point of UTM zone 32, and on a real tunnel."""

import math
import shutil
import sqlite3
import tomllib
from xml.sax.saxutils import quoteattr

import numpy as np
import pytest
import shapely
from pyproj import Transformer

import jhmodel
from jhmodel.case.sense import doubts
from jhmodel.case.site.earthworks import elevation_at
from jhmodel.inspection.plots import draw
from jhmodel.readers.osm import Element
from jhmodel.results.cf import global_attributes
from tests.study import write_slope

pytestmark = pytest.mark.filterwarnings("ignore::jhmodel.InputWarning")

ORIGIN = np.array([500_000, 5_200_000])
TO_DEGREES = Transformer.from_crs(32632, 4326, always_xy=True)
MOTORWAY = {"highway": "motorway", "lanes": "2", "maxspeed": "50 mph"}
TUBE = MOTORWAY | {"tunnel": "yes", "name": 'Hill "A" \\ Tunnel'}


def house(x, y, side=12, **tags):
    return [(x, y), (x + side, y), (x + side, y + side), (x, y + side), (x, y)], {"building": "yes"} | tags


# Twin tubes that open eastward at x = 0. The southern one is drawn in two ways, one of them backwards.
WAYS = [
    ([(-900, -410), (-600, -10), (-300, -10)], TUBE),
    ([(0, -10), (-300, -10)], TUBE | {"oneway": "-1"}),
    ([(-15, 10), (-610, 10), (-910, -390)], TUBE),
    ([(-300, -10), (-300, 10)], {"highway": "footway", "tunnel": "yes"}),
    ([(3, -14), (-200, -90)], {"waterway": "ditch", "tunnel": "yes"}),
    ([(0, -10), (80, -10)], MOTORWAY | {"bridge": "yes"}),
    ([(80, -10), (120, -10), (200, -10), (900, -10)], MOTORWAY),
    ([(900, 10), (400, 10), (60, 10), (-15, 10)], MOTORWAY),
    ([(-930, -450), (-900, -410)], MOTORWAY),
    ([(-910, -390), (-940, -430)], MOTORWAY),
    ([(150, -200), (150, -60)], {"highway": "residential", "width": "5.5"}),
    ([(150, -60), (150, 0)], {"highway": "residential", "bridge": "yes"}),
    ([(150, 0), (150, 60)], {"highway": "residential", "bridge": "yes"}),
    ([(20, 25), (100, 25)], {"barrier": "wall", "wall": "noise_barrier", "height": "5 m"}),
    ([(20, -30), (100, -30)], {"barrier": "fence"}),
    ([(0, 80), (100, 80)], {"highway": "proposed", "proposed": "primary"}),
    house(30, 40, height="30'", **{"addr:street": "Hill Road", "addr:housenumber": "1"}),
    house(42, 40, **{"building:levels": "4"}),
    house(30, -60, 4, building="garage"),
    house(60, -60, building="roof"),
    house(90, -90),
]


def degrees(x, y):
    return TO_DEGREES.transform(*(ORIGIN + np.array([x, y])))


def write_map(path, ways):
    """As an editor saves it: with negative numbers that count down."""
    ids = {
        point: -1 - number for number, point in enumerate(dict.fromkeys(p for line, _ in ways for p in line))
    }
    lines = ["<?xml version='1.0' encoding='UTF-8'?>", "<osm version='0.6'>"]
    lines += ['<node id="{}" lon="{:.7f}" lat="{:.7f}"/>'.format(id, *degrees(*p)) for p, id in ids.items()]
    for number, (points, tags) in enumerate(ways, 1):
        lines += [f'<way id="{number}">', *(f'<nd ref="{ids[point]}"/>' for point in points)]
        lines += [*(f'<tag k="{key}" v={quoteattr(value)}/>' for key, value in tags.items()), "</way>"]
    path.write_text("\n".join([*lines, "</osm>"]), encoding="utf-8")
    return path


def draft(folder, ways=WAYS, at=(5, -12)):
    write_slope(folder / "dem.tif", centre=ORIGIN, crs="EPSG:32632")
    osm = write_map(folder / "map.osm", ways)
    return jhmodel.init(folder / "study", map=osm, terrain=folder / "dem.tif", portal=degrees(*at))


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return jhmodel.load_case(draft(tmp_path_factory.mktemp("draft")))


@pytest.fixture
def edited(case, tmp_path):
    """A copy of the study, moved together with its terrain."""
    return shutil.copytree(case.path.parents[1], tmp_path / "copy") / "study"


def test_twin_tubes_with_their_lengths_and_bearings(case):
    outbound, inbound = case.tunnels
    assert case.title == TUBE["name"]
    assert (outbound.entrance, inbound.exit) == (None, None)
    assert [outbound.tube.length_m, inbound.tube.length_m] == [1100, 1095]
    for portal, place in ((outbound.exit, (0, -10)), (inbound.entrance, (-15, 10))):
        assert (portal.x_m, portal.y_m) - ORIGIN == pytest.approx(place, abs=0.1)
        assert portal.bearing_deg == pytest.approx(90, abs=0.1)
    assert [len(tunnel.streams) for tunnel in case.tunnels] == [1, 1]
    assert 3.6 * outbound.streams[0].speed_m_s == pytest.approx(80)
    assert (outbound.exit.road.structure, inbound.entrance.road.structure) == ("bridge", "earthwork")
    assert not list(doubts(case))


def test_each_open_road_is_there_once(case):
    lines = [shapely.LineString(line.line_m) for road in case.built.roads.values() for line in road]
    inside = shapely.intersection(lines, shapely.box(*case.bounds_m))
    east_m = case.bounds_m[2] - ORIGIN[0]
    assert shapely.length(inside).sum() == pytest.approx(2 * east_m + 15 + 260, abs=1)


def test_a_bridge_of_two_ways_clears_the_motorway_and_is_not_steep(case):
    first, second = case.built.roads["bridges"]
    assert first.levels_m[-1] == second.levels_m[0]
    assert 5.45 < min(first.level_m(50) - 499, second.level_m(10) - 501) < 7
    assert max(np.ptp(each.levels_m) / each.length_m for each in (first, second)) < 0.081


def test_buildings_barriers_and_receptors(case):
    assert sorted(building.height_m for building in case.built.buildings) == [3, 8, 9.14, 12]
    assert [barrier.height_m for barrier in case.built.barriers if "head" not in barrier.name] == [5]
    assert case.built.buildings[0].name == "Hill Road 1"
    houses = [shapely.Polygon(ORIGIN + WAYS[number][0]) for number in (16, 17, 20)]
    assert shapely.distance(
        houses, shapely.points(case.receptors[["x_m", "y_m"]].to_numpy())
    ) == pytest.approx(2, abs=0.05)
    assert not [warning for warning in case.warnings if "inside" in warning]


def test_every_assumption_is_marked_and_warned_of(case):
    listed = sum(map(len, tomllib.loads(case.text)["assumed"].values()))
    assert case.text.count("# ASSUMED") == listed
    assert {"traffic", "weather", "heights", "levels", "emissions"} <= case.assumed.keys()
    assert "building.buildings (height_m in 3 of 4 features)" in case.assumed["heights"]
    assert all(any(f"assumed {topic}," in warning for warning in case.warnings) for topic in case.assumed)


def test_results_keep_the_credit_and_the_assumptions(case):
    attributes = global_attributes(case)
    assert attributes["credit"] == "© OpenStreetMap contributors"
    assert "weather: weather (weather.csv)" in attributes["assumed"].splitlines()
    (small_print,) = (
        text.get_text() for text in draw(case, case.path).axes[0].texts if "©" in text.get_text()
    )
    assert small_print.startswith("Draft: assumed roughness")


def test_a_warning_ends_when_its_placeholder_is_replaced(edited):
    path = edited / "case.toml"
    text = path.read_text(encoding="utf-8").replace("roughness_m = 0.3", "roughness_m = 0.5", 1)
    text = text.replace("daily_total = 15000", "daily_total = 9100", 1).replace(
        'name = "inbound"', 'name = "B"'
    )
    path.write_text(text, encoding="utf-8")
    (edited / "weather.csv").write_text((edited / "weather.csv").read_text().replace("1.5", "2.5"))
    with sqlite3.connect(edited / "site.gpkg") as layers:
        for (name,) in layers.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            layers.execute(f'DROP TRIGGER "{name}"')  # they need functions that only a GIS has
        layers.execute("UPDATE buildings SET height_m = 7 WHERE height_m = 8")
    layers.close()
    assumed = jhmodel.load_case(path).assumed
    assert not {"roughness", "weather"} & assumed.keys()
    assert "tunnel.outbound (heavy_fraction, speed_km_h)" in assumed["traffic"]
    assert "tunnel.B (daily_total, heavy_fraction, speed_km_h)" in assumed["traffic"]
    assert "building.buildings (height_m in 2 of 4 features)" in assumed["heights"]


def test_a_short_two_way_tunnel_has_both_portals_and_a_cut_one_is_doubted(tmp_path):
    road = {"highway": "secondary"}
    ways = [([(0, 0), (-150, 0)], road | {"tunnel": "yes"}), ([(0, 0), (200, 0)], road)]
    with pytest.warns(jhmodel.InputWarning) as said:
        (tunnel,) = jhmodel.load_case(draft(tmp_path, ways)).tunnels
    assert (tunnel.exit.bearing_deg, tunnel.entrance.bearing_deg) == pytest.approx((90, 270), abs=0.1)
    assert [stream.direction for stream in tunnel.streams] == [1, -1]
    for words in ("cuts the tunnel short", "no receptors"):
        assert any(words in str(warning.message) for warning in said)


def test_planned_tubes_that_meet_in_one_node_under_a_wall(tmp_path):
    road = {"highway": "construction", "construction": "trunk"}
    tube = road | {"tunnel": "yes", "oneway": "yes"}
    ways = [
        ([(-700, -10), (-100, -10), (0, 0)], tube),
        ([(0, 0), (-100, 10), (-700, 10)], tube),
        ([(0, 0), (200, 0)], road),
        ([(2, -30), (2, 30)], {"barrier": "wall"}),
    ]
    case = jhmodel.load_case(draft(tmp_path, ways))
    assert [tunnel.tube.length_m for tunnel in case.tunnels] == pytest.approx([700, 700], abs=1)
    assert "mapped as planned" in case.text
    assert not [warning for warning in case.warnings if "crosses" in warning]


@pytest.mark.parametrize(
    ("changed", "said"),
    [
        ({"--portal": "46.9535,9.0"}, "Give longitude first: 9.0,46.9535"),
        ({"--portal": "9,0;46,9"}, "is not LON,LAT"),
        ({"--portal": "500000,5200000"}, "not a longitude and a latitude"),
        ({"--portal": None}, "needs all of"),
        ({"--map": "dem.tif"}, "is not an OpenStreetMap extract"),
        ({"--map": "absent.pbf"}, "no such file"),
        ({"--map": "open.osm"}, "no road tunnel"),
        ({"--map": "cut.osm"}, "cut.osm"),
        ({"--terrain": "bare.tif"}, "--crs"),
    ],
)
def test_a_draft_that_cannot_be_made_writes_nothing(cli, tmp_path, monkeypatch, changed, said):
    monkeypatch.chdir(tmp_path)
    write_slope("dem.tif", centre=ORIGIN, crs="EPSG:32632")
    write_slope("bare.tif", centre=ORIGIN)
    write_map(tmp_path / "open.osm", WAYS[3:])
    (tmp_path / "cut.osm").write_bytes(write_map(tmp_path / "map.osm", WAYS).read_bytes()[:500])
    options = {"--map": "map.osm", "--terrain": "dem.tif", "--portal": "9.0,46.9535"} | changed
    status, _, error = cli("init", "study", *(word for pair in options.items() if pair[1] for word in pair))
    assert (status, (tmp_path / "study").exists()) == (2, False)
    assert said in error


def test_a_draft_replaces_no_file(edited):
    with pytest.raises(jhmodel.InputError, match="already exists"):
        draft(edited.parent)


@pytest.mark.parametrize(
    ("text", "metres"),
    [("7", 7), ("7,5 m", 7.5), ("10 ft", 3.048), ("10'6\"", 3.2004), ("tall", None), ("3;4", None)],
)
def test_lengths_as_mappers_write_them(text, metres):
    assert Element("1", shapely.Point(0, 0), {"height": text}).length_m("height") == pytest.approx(metres)


def test_the_yearly_example_has_twin_tubes_and_variants(cli, tmp_path):
    assert "jhmodel assess" in cli("init", tmp_path, "--year")[1]
    case = jhmodel.load_case(tmp_path / "case.toml")
    assert (len(case.tunnels), len(case.weather.rows)) == (2, 8760)
    assert case.settings.variant


@pytest.mark.parametrize(
    ("portal", "bearing_deg", "ground_m"),
    [((1.5330543, 42.5108026), 150, 1044), ((1.5240, 42.5189), 354, 1133)],
)
def test_the_tunnel_of_pont_pla(shared, tmp_path, portal, bearing_deg, ground_m):
    site = shared / "cases" / "andorra-pont-pla"
    case = jhmodel.load_case(
        jhmodel.init(tmp_path, map=site / "map.osm.pbf", terrain=site / "terrain.tif", portal=portal)
    )
    (tunnel,), bridge = case.tunnels, case.tunnels[0].exit.road
    assert tunnel.tube.length_m == pytest.approx(1228, rel=0.005)
    assert math.isclose(tunnel.exit.bearing_deg - case.terrain.north_deg, bearing_deg, abs_tol=1)
    assert tunnel.exit.level_m == pytest.approx(ground_m, abs=1.5)  # the terrain is resampled
    assert (len(tunnel.streams), bridge.structure) == (2, "bridge")
    assert (bridge.levels_m - elevation_at(case.terrain, bridge.line_m)).max() > 3
    assert not list(doubts(case))
