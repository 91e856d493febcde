"""The targets for structures, on coarser grids than the manual's figures use."""

import pytest

from tests.validation.campaigns import score
from tests.validation.structures import measured, trials

COARSE = "[domain]\ncell_m = 3.5\ncell_growth = 1.15\nlayer_growth = 1.3\n"


@pytest.mark.parametrize(("case", "length_m"), [("A", 10.5), ("B", 38.0)])
def test_the_reversed_flow_behind_a_block_ends_where_it_was_measured_to(shared, tmp_path, case, length_m):
    assert measured.aij_block(shared, tmp_path, case)[1] == pytest.approx(length_m, rel=0.3)


def test_epa_cube_array(shared, tmp_path):
    samplers = measured.epa_cubes(shared, tmp_path, "steady", domain=COARSE)[0]
    samplers = samplers[samplers.observed > measured.EPA_FLOOR]
    assert score(samplers.assign(pair=samplers.index), ["pair"]).scores["fac2"] >= 0.65


def test_aga_stacks(shared, tmp_path):
    pairs = measured.aga_stacks(shared, tmp_path, "steady", domain=COARSE + "size_m = 440\n")
    scores = score(pairs, ["run", "arc_radius_m"]).scores
    assert scores["fac2"] >= 0.5
    assert abs(scores["fb"]) <= 0.4


def test_a_barrier_lowers_the_values_behind_it_alike_at_any_angle(tmp_path):
    square, turned = (
        trials.barrier_reductions(tmp_path, angle, "steady", domain=COARSE) for angle in (0, 37)
    )
    assert ((square > 0.15) & (square < 0.85)).all()
    assert turned == pytest.approx(square, rel=0.25)
