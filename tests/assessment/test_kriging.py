import numpy as np
import pytest

from jhmodel.assessment.reuse.kriging import Kernel, Kriging, choose_points, fit_kernel
from jhmodel.assessment.reuse.neighbours import Neighbours


def test_learns_which_coordinates_matter_and_interpolates_a_known_function():
    random = np.random.default_rng(0)
    points = random.uniform(-1, 1, (1500, 6))
    fields = np.column_stack(
        [np.sin(2 * points[:, 0] + k) * np.cos(points[:, 1]) + points[:, 2] for k in range(4)]
    )
    weight, start = np.ones(len(points)), Kernel(np.ones(6))
    first = choose_points(start, points, weight, np.empty(0, int), 60, random)
    kernel = fit_kernel(points[first], fields[first], start)
    known = np.append(first, choose_points(kernel, points, weight, first, 150, random))
    assert len(set(known)) == 150
    assert kernel.relevance[3:].max() < 0.1 * kernel.relevance[0]

    fitted, unfitted = (Kriging(each, points[known]).weights(points) for each in (kernel, start))
    assert fitted.sum(axis=0) == pytest.approx(1, abs=1e-5)
    errors = [abs(weights.T @ fields[known] - fields).mean() for weights in (fitted, unfitted)]
    assert errors[0] < 0.005 < 0.03 < errors[1]


def test_points_that_coincide_do_no_harm():
    points, random = np.repeat(np.eye(3), 20, axis=0), np.random.default_rng(0)
    kernel = Kernel(np.ones(3))
    known = choose_points(kernel, points, np.ones(60), np.empty(0, int), 30, random)
    assert Kriging(kernel, points[known]).weights(points).T @ points[known] == pytest.approx(points, abs=1e-4)


def test_asking_for_more_points_than_there_are_gives_them_all():
    points, random = np.arange(24.0).reshape(12, 2), np.random.default_rng(0)
    more = choose_points(Kernel(np.ones(2)), points, np.ones(12), np.array([3, 7]), 20, random)
    assert sorted([3, 7, *more]) == list(range(12))


def rough_in_a_corner():
    """Places, a field with a steep step in one corner, and the kriging of a hundred spread evenly."""
    random, kernel = np.random.default_rng(0), Kernel(np.full(2, 1.5))
    points = random.uniform(-1, 1, (1200, 2))
    field = np.sin(2 * points[:, 0]) + np.tanh(12 * (points.sum(axis=1) - 1.2))
    known = choose_points(kernel, points, np.ones(len(points)), np.empty(0, int), 100, random)
    return points, field, known, Kriging(kernel, points[known])


def true_error(kernel, points, field, known):
    return np.sqrt(np.mean((field[known] @ Kriging(kernel, points[known]).weights(points) - field) ** 2))


def test_left_out_misses_give_the_error_of_all_hours_within_a_factor_of_two():
    points, field, known, kriging = rough_in_a_corner()
    neighbours = Neighbours(kriging, points, np.ones(len(points)))
    estimate = np.sqrt(neighbours.miss_weights() @ (kriging.left_out(field[known]) - field[known]) ** 2)
    assert 0.5 < estimate / true_error(kriging.kernel, points, field, known) < 2
    assert np.isclose(neighbours.hours().sum(), len(points))


def test_solving_where_misses_are_large_beats_spreading_evenly():
    points, field, known, kriging = rough_in_a_corner()
    misses, even = (kriging.left_out(field[known]) - field[known]) ** 2, np.ones(len(points))
    errors = []
    for weight in (even, Neighbours(kriging, points, even).roughness(misses)):
        more = choose_points(kriging.kernel, points, weight, known, 150, np.random.default_rng(1))
        errors.append(true_error(kriging.kernel, points, field, np.append(known, more)))
    assert errors[1] < 0.5 * errors[0]
