import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jhmodel import ConvergenceError
from jhmodel.physics.transport import steady, taylor_galerkin
from jhmodel.physics.transport.equation import build_equation
from jhmodel.physics.transport.taylor_galerkin import Stepper, march, stable_step_s
from jhmodel.physics.wind.mascon import Mascon
from tests.physics.problems import (
    SOLVERS,
    advect,
    cone,
    deformation_flow,
    flat_grid,
    plume_error,
    rotating_cone,
)
from tests.physics.sites import model, plume, situation


def test_rotating_cone_keeps_its_peak_and_the_filter_removes_the_ripples():
    plain = rotating_cone(filtered=False, bounded=False)
    filtered = rotating_cone(bounded=False)
    complete = rotating_cone()
    assert plain.min() < -0.01
    for field in (filtered, complete):
        assert field.max() >= 0.88
        assert field.min() > -1e-4
    assert complete.min() > -1e-12


def test_deformation_flow_stays_bounded_and_conserves_mass():
    equation = deformation_flow()
    start = cone(equation.grid, 50, 50, 15)
    end = advect(equation, start, 3000)
    assert np.abs(end - start).max() > 0.5
    assert end.min() > -1e-12
    assert end.max() <= start.max()
    assert end.sum() == pytest.approx(start.sum(), rel=1e-4)


def test_uniform_field_stays_uniform_though_each_sweep_diverges():
    assert np.abs(advect(deformation_flow(), np.ones((100, 100)), 200) - 1).max() < 1e-4


@pytest.mark.parametrize("scheme", SOLVERS)
@pytest.mark.parametrize(
    ("direction", "slope", "limit"), [(0, 0, 0.05), (45, 0, 0.10), (0, 0.7, 0.10), (45, 0.7, 0.10)]
)
def test_analytic_plume(scheme, direction, slope, limit):
    assert plume_error(direction, scheme, slope) < limit


def rough_problem(seed):
    """Random terrain, wind, diffusivity and source on a small uneven grid."""
    random = np.random.default_rng(seed)
    grid = flat_grid(*(np.cumsum([0, *random.uniform(1, 4, count)]) for count in (9, 7, 5)))
    grid.ground_m[:] = random.uniform(0, 2, grid.ground_m.shape)
    guess = random.normal(1, 1, (3, *grid.shape)).astype(np.float32)
    wind = Mascon(grid).adjust(*guess, alpha=random.uniform(0.2, 5))
    source = np.zeros(grid.shape, np.float32)
    source[tuple(random.integers(grid.shape))] = 1
    diffusivity = random.uniform(0.1, 2, grid.shape).astype(np.float32)
    distance = np.full(grid.shape[1:], 10.0)
    return build_equation(grid, wind.fluxes, 0 * source, diffusivity, 0.0, distance, 0.05), source


@given(st.integers(0, 10_000))
def test_each_step_conserves_mass_and_stays_positive(seed):
    equation, source = rough_problem(seed)
    lattice, c = equation.lattice, equation.lattice.zeros()
    stepper = Stepper(equation, lattice.pack(source), stable_step_s(equation))
    for _ in range(40):
        stepper.advance(c)
        assert c.min() >= -1e-7 * c.max()
    stored = (lattice.view(c) * equation.grid.volume_m3).sum()
    assert stored + stepper.lost().sum() == pytest.approx(40 * stepper.step_s, rel=1e-4)


@given(st.integers(0, 10_000), st.sampled_from(list(SOLVERS)))
def test_steady_budget_closes(seed, scheme):
    state = SOLVERS[scheme](*rough_problem(seed))
    assert state.deposition > 0
    assert state.outflow + state.deposition == pytest.approx(1, abs=1e-3)


def test_the_shortcut_does_not_change_where_the_march_ends(monkeypatch):
    monkeypatch.setattr(taylor_galerkin, "TOLERANCE", 1e-4)
    equation, source = rough_problem(1)
    quick, plain = (march(equation, source, shortcut=shortcut) for shortcut in (True, False))
    assert quick.concentration == pytest.approx(
        plain.concentration, rel=0.01, abs=1e-4 * float(plain.concentration.max())
    )


@pytest.mark.parametrize(
    ("scheme", "module", "limit"),
    [("steady", steady, "MOST_CYCLES"), ("taylor-galerkin", taylor_galerkin, "MOST_WINDOWS")],
)
def test_a_solve_that_stops_short_gives_no_result(monkeypatch, scheme, module, limit):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(ConvergenceError, match="not"):
        SOLVERS[scheme](*rough_problem(1))


def test_the_march_settles_where_a_portal_emits_and_draws_air_in():
    result = plume(model(cell_growth=1.3), situation(exit_speed=-3), "taylor-galerkin")
    assert result.intake[0] > 0.1
    assert result.outflow + result.intake[0] == pytest.approx(1, abs=2e-3)
