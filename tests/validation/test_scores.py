"""A quick guard on the scores. `python -m tests.validation` gives them all, for both schemes."""

import numpy as np
import pytest

from jhmodel.physics.model import SCHEMES
from tests.validation import behaviour, campaigns


@pytest.mark.parametrize("scheme", SCHEMES)
def test_idaho_falls(scheme):
    scores = campaigns.idaho_falls(scheme).scores
    assert scores["n"] == 109
    assert scores["fac2"] >= 0.97
    assert abs(scores["fb"]) <= 0.24
    assert scores["nmse"] <= 0.67


def test_prairie_grass(shared, tmp_path):
    results = campaigns.prairie_grass(shared, tmp_path, "steady")
    integrals, maxima, samplers = (result.scores for result in results.values())
    assert integrals["fac2"] >= 0.89
    assert abs(integrals["fb"]) <= 0.15
    assert maxima["fac2"] >= 0.89
    assert abs(maxima["fb"]) <= 0.13
    assert samplers["fac2"] >= 0.5


def test_askervein(shared, tmp_path):
    masts = campaigns.askervein(shared, tmp_path)
    assert len(masts) == 40
    assert (masts.predicted - masts.speedup).abs().mean() <= 0.09


def test_comparison_with_gral(shared):
    pairs = campaigns.gral_portal(shared, "steady")
    assert len(pairs) == 96
    assert pairs.ratio.between(0.5, 2).mean() >= 0.93
    means = np.exp(np.log(pairs.ratio).groupby(pairs.radius_m).mean())
    assert means[[25, 50, 100]].between(0.9, 1.25).all()
    assert 0.82 <= means[10] <= 1  # GRAL's values there are those of undiluted tunnel air


def test_a_warm_jet_falls_off_faster_along_the_road(tmp_path):
    warm, plain = (
        results.concentration_ug_m3.sel(receptor=["road 50 m", "road 100 m"])
        for results in behaviour.winter_night(tmp_path, cell_m=4)
    )
    assert (warm < plain / 2).all()


@pytest.mark.parametrize("name", behaviour.SWEEPS)
def test_a_sweep_has_no_jump(tmp_path, name):
    assert behaviour.changes(behaviour.sweep(tmp_path, name, 0.04, cell_m=10)).max() <= 0.04
