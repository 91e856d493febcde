import pytest

from jhmodel.inputs.site import Point
from jhmodel.inputs.situation import StackFlow, Weather
from jhmodel.physics.stack import plume_rise_m, tip_downwash_m
from jhmodel.physics.surface_layer import surface_layer

STACK, SIX_M_S = Point(0, 0, 20, 5), StackFlow(118)


def air(wind):
    return surface_layer(Weather(wind, 270, stability="D"), 0.2)


def test_a_slow_stack_in_a_fresh_wind_releases_at_the_height_of_briggs_rule():
    height_m = 20 - tip_downwash_m(STACK, SIX_M_S, air(8)) + plume_rise_m(STACK, SIX_M_S, air(8))
    assert height_m == pytest.approx(20.9, abs=0.15)


@pytest.mark.parametrize(
    ("point", "flow", "wind"),
    [(STACK, SIX_M_S, 3.3), (STACK, StackFlow(), 0), (Point(0, 0, 20), StackFlow(), 8)],
)
def test_no_downwash_for_a_fast_stack_a_calm_or_a_bare_point(point, flow, wind):
    assert tip_downwash_m(point, flow, air(wind)) == 0


def test_downwash_stops_at_the_ground():
    assert tip_downwash_m(Point(0, 0, 3, 5), StackFlow(), air(8)) == 3
