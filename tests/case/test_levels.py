"""Design levels, and the ground that they make. All numbers are invented."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from jhmodel import InputError, InputWarning, load_case
from jhmodel.case.site.earthworks import elevation_at
from jhmodel.inputs.alignment import Alignment
from jhmodel.physics.grid import build_grid
from jhmodel.simulation.site import build_site
from tests.study import TUNNEL, write_slope, write_study

pytestmark = pytest.mark.filterwarnings("ignore:.*emit nothing")

ON_SLOPE = ("[terrain]", '[terrain]\nfile = "hill.tif"')


def road(level="[-6, -6, 0]", structure="earthwork", points="[[0, 0], [60, 0], [120, 0]]"):
    level = f"level_m = {level}\n" if level else ""
    return f'[[road]]\nname = "out"\npoints = {points}\nwidth_m = 10\n{level}structure = "{structure}"\n'


def portal(keys):
    return TUNNEL.replace("height_m = 6 }", f"height_m = 6, {keys} }}")


def ground(case, *points):
    return elevation_at(case.built.terrain, np.array(points, float))


@pytest.mark.parametrize("sign", [-1, 1])
def test_earthwork_has_a_level_bed_and_banks_of_one_in_one_and_a_half(tmp_path, sign):
    case = load_case(write_study(tmp_path, road(f"[{6 * sign}, {6 * sign}, 0]")))
    heights = ground(case, (30, 0), (30, -6), (30, 9), (30, -12), (30, 15.5), (90, 0))
    assert heights == pytest.approx(sign * np.array([6, 6, 4, 2, 0, 3]))
    assert case.terrain.elevation_m is None


def test_walls_are_upright_and_the_hill_behind_the_head_wall_stays(tmp_path):
    case = load_case(write_study(tmp_path, portal('level_m = -6, road = "out"') + road(structure="walls")))
    assert ground(case, (30, 5.5), (30, 7), (0.5, 0), (-1, 0)) == pytest.approx([-6, 0, -6, 0])
    tops = {wall.name: np.max(wall.top_level_m) for wall in case.built.barriers}
    assert tops == {"head wall": 1, "retaining wall": 0}


@pytest.mark.parametrize("points", ["[[-50, 0], [0, 0], [120, 0]]", "[[120, 0], [0, 0], [-50, 0]]"])
@pytest.mark.filterwarnings("ignore:.*into the tunnel")
def test_road_that_runs_on_into_the_tunnel_digs_nothing_there(tmp_path, points):
    case = load_case(write_study(tmp_path, portal('road = "out"') + road("-6", points=points)))
    assert ground(case, (-30, 0), (-2, 0), (2, 0)) == pytest.approx([0, 0, -6])
    assert case.tunnels[0].exit.road.line_m.tolist() == [[0, 0], [120, 0]]


def test_designed_road_takes_the_place_of_the_automatic_levelling(tmp_path):
    write_slope(tmp_path / "hill.tif")
    fine = ("cell_m = 8", "cell_m = 2")
    case = load_case(write_study(tmp_path, TUNNEL + road("[497, 494, 494]"), change=[ON_SLOPE, fine]))
    grid = build_grid(build_site(case))
    solved = grid.sample(np.broadcast_to(grid.ground_m, grid.shape), [(20, 0, 0), (20, 40, 0)])
    assert case.tunnels[0].exit.level_m == 497
    assert solved == pytest.approx([496, 504], abs=0.05)


def test_portal_level_alone_makes_an_apron_that_joins_the_terrain(tmp_path):
    case = load_case(write_study(tmp_path, portal("level_m = -4")))
    assert ground(case, (25, 0), (50, 0), (75, 0)) == pytest.approx([-4, -2, 0], abs=0.01)


def test_bridge_cuts_where_it_is_below_the_terrain_and_never_fills(tmp_path):
    write_slope(tmp_path / "hill.tif")
    wall = "[[barrier]]\npoints = [[26, -60], [26, -20]]\nheight_m = 3\n"
    beneath = "[[barrier]]\npoints = [[0, -40], [50, -40]]\nheight_m = 3\n"
    text = road("500", "bridge", "[[20, -70], [20, 70]]") + wall + beneath
    case = load_case(write_study(tmp_path, text, change=[ON_SLOPE]))
    assert ground(case, (20, -50), (20, 50)) == pytest.approx([495, 500])
    on_deck, on_ground = case.built.barriers
    assert (on_deck.base_level_m == 500).all()
    assert on_ground.base_level_m is None


def test_bridge_without_levels_spans_between_its_ends(tmp_path):
    write_slope(tmp_path / "hill.tif")
    text = road("", "bridge", "[[0, 0], [40, -30], [80, 0]]")
    (deck,) = load_case(write_study(tmp_path, text, change=[ON_SLOPE])).built.decks
    assert deck.levels_m == pytest.approx(500)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (road("[1, 2]"), "has 2 levels, but the line has 3 points"),
        (road("", "walls"), "needs level_m"),
        (road("600"), "600 m above the terrain.*not a height"),
        (portal("level_m = -200"), "exit.level_m.*200 m below"),
        (portal('road = "outt"') + road(), 'no road "outt". Use one of out'),
        (portal('road = "out", level_m = 0') + road(), "is at -6.0 m there"),
        (portal('road = "out"') + road("", points="[[0, 60], [100, 60]]"), "passes 60 m from the portal"),
        (portal('road = "out"') + road("", points="[[0, 0], [-50, 0]]"), "does not lead away"),
        (road(""), "give it traffic or release_g_m_s"),
    ],
)
def test_levels_that_cannot_be_meant_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load_case(write_study(tmp_path, text))


def test_steep_gradient_is_named(tmp_path):
    with pytest.warns(InputWarning, match="gradient of 50%"):
        load_case(write_study(tmp_path, TUNNEL + road("[0, 30, 30]")))


@given(st.lists(st.tuples(*[st.integers(-60, 60)] * 2), min_size=3, max_size=6, unique=True))
def test_nearest_point_of_a_line_agrees_with_shapely(points):
    spot, *line = np.array(points, float)
    alignment = Alignment(np.array(line), 7)
    at_m, distance_m = alignment.locate(spot)
    assert distance_m == pytest.approx(shapely.LineString(line).distance(shapely.Point(spot)), abs=0.5)
    assert np.hypot(*(alignment.point_m(at_m) - spot)) == pytest.approx(distance_m)
