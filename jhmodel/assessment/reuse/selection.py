"""Solve a bounded number of the situations that occur, so that the others can be interpolated.

A first batch is spread evenly over the hours, and shows what the plumes depend on at this site.
The second goes where values are high and interpolation would be least sure. Then a random sample
of the other hours is solved too, only to measure the error.
"""

from typing import IO

import numpy as np

from jhmodel.assessment.hours import Hours
from jhmodel.assessment.reuse.interpolation import Interpolated, speed_scale
from jhmodel.assessment.reuse.kriging import Kernel, Kriging, choose_points, fit_kernel
from jhmodel.assessment.reuse.similarity import SimilarityCoordinates, similarity_coordinates
from jhmodel.assessment.reuse.solved import Solve, SolvedPlumes, Surrogate
from jhmodel.assessment.sample_points import SamplePoints
from jhmodel.case.assessment import AssessmentSection
from jhmodel.errors import warn
from jhmodel.inputs.site import Site

_FIRST_BATCH = (0.3, 400)  # its share of the solves, and its largest size
_MOST_CANDIDATES = 9000  # so that choosing costs no more for many years than for one
_PROBES = 600  # points at which the first batch is studied
_FAINT = 0.003  # of the high values; fainter points do not steer the fit
_MINOR_RELEASE = 0.01  # nor does a plume that carries less of every species
_HIGHEST_RATIO = 1.5  # to a point's 98th percentile, beyond which an hour gains no importance
_LEAST_IMPORTANCE = 0.05  # of the mean, so that clean hours are not left out


def solve_hours(
    site: Site,
    hours: Hours,
    points: SamplePoints,
    section: AssessmentSection,
    solve: Solve,
    file: IO[bytes],
    checked: np.ndarray,
) -> SolvedPlumes:
    """Solve every distinct situation, or a selection if there are more than the section allows.

    `checked` are the hours on which to measure the error; if there are none, they are drawn.
    """
    budget = None if section.solve_every_hour else section.max_situations + section.check_hours
    plumes = SolvedPlumes(hours, len(points), budget, file)
    plumes.checked = checked
    every_hour = budget is None or len(plumes.situations) <= budget
    if not hours.releases:  # nothing is emitted, as when a variant removes every source
        plumes.place_in_file[:] = 0
        sinks = np.empty((0, 2 + len(site.portals)))
        plumes.file.append({"dilution": np.empty((0, len(points))), "sinks": sinks})
    elif every_hour:
        plumes.add(np.arange(len(plumes.situations)), solve, "Solving every hour")
    else:
        _solve_selection(
            plumes, similarity_coordinates(site, plumes.situations), hours, points, section, solve
        )
    if plumes.failures:
        outcome = "count as missing" if every_hour else "are interpolated from the others"
        warn(f"{len(plumes.failures)} situations did not converge, and their hours {outcome}.")
    return plumes


def _solve_selection(
    plumes: SolvedPlumes,
    coordinates: SimilarityCoordinates,
    hours: Hours,
    points: SamplePoints,
    section: AssessmentSection,
    solve: Solve,
) -> None:
    random, wanted = np.random.default_rng(0), section.max_situations
    most = max(_MOST_CANDIDATES, 2 * wanted)
    shuffled = random.permutation(len(plumes.situations))
    candidates = np.sort(shuffled[~np.isin(shuffled, plumes.situation_of[plumes.checked])][:most])
    places = coordinates.points[candidates]
    count = np.bincount(plumes.situation_of)[candidates]

    kernel = Kernel(coordinates.first_relevance)
    size = max(min(round(_FIRST_BATCH[0] * wanted), _FIRST_BATCH[1]), min(wanted // 2, 100))
    weight = count / coordinates.speed_m_s[candidates]
    first = choose_points(kernel, places, weight, np.empty(0, int), size, random)
    known = plumes.add(candidates[first], solve, "Solving a first batch")

    spread = np.linspace(0, len(points) - 1, _PROBES).astype(int)
    probes = plumes.file.at(np.union1d(spread, np.arange(min(len(points.receptors_m), _PROBES // 4))))
    scale = speed_scale(coordinates.speed_m_s)
    kernel = fit_kernel(coordinates.points[known], _fitted_fields(probes, hours) * scale[known, None], kernel)
    weights = Kriging(kernel, coordinates.points[known]).weights(places)
    rough = Interpolated(weights, scale[known], scale[candidates])
    emission_g_s = np.zeros((len(plumes.situations), *hours.plume_of.shape))
    np.add.at(emission_g_s, plumes.situation_of, hours.emission_g_s)
    importance = _importance(rough, probes, emission_g_s[candidates] / count[:, None, None], hours.plume_of)
    second = candidates[choose_points(kernel, places, count * importance, first, wanted, random)]

    others = np.flatnonzero(~np.isin(plumes.situation_of, [*candidates[first], *second]))
    checked = plumes.checked
    if not len(checked):
        checked = np.sort(random.choice(others, section.check_hours, replace=False))
    solved = plumes.add(np.append(second, np.unique(plumes.situation_of[checked])), solve, "Solving the rest")
    known = np.append(known, solved[np.isin(solved, second)])
    plumes.surrogate = Surrogate(Kriging(kernel, coordinates.points[known]), coordinates, known)
    plumes.checked = checked[plumes.direct(checked).solved >= 0]


def _clear(level: np.ndarray) -> np.ndarray:
    return level > _FAINT * np.quantile(level, 0.98, axis=-1, keepdims=True)


def _fitted_fields(probes: np.ndarray, hours: Hours) -> np.ndarray:
    """From `probes[solved, release, point]` to their roots as `[solved, field]`, all of like size."""
    emitted = hours.emission_g_s.sum(axis=0)
    major = np.unique(hours.plume_of[emitted > _MINOR_RELEASE * emitted.sum(axis=0)])
    plumes = np.maximum(probes[:, major], 0).astype(float)
    mean = plumes.mean(axis=0)
    return np.cbrt(plumes[:, _clear(mean)] / mean[_clear(mean)])


def _importance(
    rough: Interpolated, probes: np.ndarray, emission_g_s: np.ndarray, plume_of: np.ndarray
) -> np.ndarray:
    """How near each situation comes to the high values, which limits test, over all points and species."""
    importance = np.zeros(len(emission_g_s))
    for strengths, plumes in zip(emission_g_s.T, plume_of.T, strict=True):
        total = np.zeros((probes.shape[-1], len(importance)), np.float32)
        for strength, plume in zip(strengths[plumes >= 0], plumes[plumes >= 0], strict=True):
            total += rough.dilution(probes[:, plume]) * strength
        high = np.quantile(total, 0.98, axis=1)
        if (clear := _clear(high)).any():
            importance += (np.minimum(total[clear] / high[clear, None], _HIGHEST_RATIO) ** 2).mean(axis=0)
    return importance + (_LEAST_IMPORTANCE * importance.mean() or 1.0)
