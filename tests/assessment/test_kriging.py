import numpy as np
import pytest

from jhmodel.assessment.reuse.kriging import Kernel, Kriging, choose_points, fit_kernel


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
