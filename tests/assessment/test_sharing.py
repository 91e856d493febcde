"""Variants that change only a tunnel leave the roads' part of every result as it is."""

import numpy as np
import pytest

import jhmodel
from jhmodel.physics.model import Model
from tests.assessment.studies import STACK, TWIN_TUBES, hourly_weather, write_assessed
from tests.study import POINT

VARIANTS = f"""max_situations = 20
check_hours = 3
[[variant]]
name = "stack"
tunnel.out.stack = {STACK}
"""


def test_a_stack_leaves_the_shares_of_roads_and_points_unchanged_under_reuse(tmp_path, monkeypatch):
    solved, solve = [], Model.solve
    monkeypatch.setattr(Model, "solve", lambda *given: solved.append(given[2]) or solve(*given))
    vent = POINT.replace("SO2 = 2.0", "NOx = 0.01").replace("x_m = 0", "x_m = 30")
    result = jhmodel.assess(
        write_assessed(tmp_path, hourly_weather(40), VARIANTS, TWIN_TUBES + vent), workers=1
    )
    assert list(result["checked_hours"]) == [3, 3]
    # The base's plumes together; then the variant's without the road and the vent; then its stack.
    assert list(dict.fromkeys(map(len, solved))) == [len(solved[0]), len(solved[0]) - 2, 1]
    for name in ("share_ug_m3", "map_share_ug_m3"):
        base, stack = result[name].sel(species="NOx")
        outdoors = {"source": ["road", "vent"]}
        assert base.sel(outdoors).max() > 0 and np.array_equal(stack.sel(outdoors), base.sel(outdoors))
        assert stack.sel(source="out exit").max() < 0.9 * base.sel(source="out exit").max()


@pytest.mark.parametrize(
    ("change", "jet"),
    [
        ("road.road.traffic.speed_km_h = 20", ""),
        ("tunnel.out.air_speed_m_s = 1", "[jet]\ndilutes_other_sources = true\n"),
    ],
)
def test_a_road_is_solved_again_if_its_plume_changes(tmp_path, change, jet):
    variant = f'[[variant]]\nname = "other"\n{change}'
    result = jhmodel.assess(write_assessed(tmp_path, hourly_weather(1), variant, jet + TWIN_TUBES), workers=1)
    base, other = result["share_ug_m3"].sel(species="NOx", source="road", receptor="ahead")
    assert abs(other / base - 1) > 0.02
