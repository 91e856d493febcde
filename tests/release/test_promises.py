"""Programs written against 0.1.0 keep working, and the files that it stored stay whole.

That version wrote `surface-0.1.txt` and the results in `format-1/`. Never edit or regenerate them.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import jhmodel
from jhmodel.assessment import stored
from jhmodel.results.netcdf import open_results
from jhmodel.results.table import write_receptors
from jhmodel.results.variables import ASSESSMENT_VARIABLES
from tests.release import surface
from tests.release.surface import FROZEN

pytestmark = pytest.mark.filterwarnings("ignore::jhmodel.InputWarning")


def assert_holds(new, old):
    """Every row and column of the old table is in the new one, with its numbers."""
    expected, found = pd.read_csv(old), pd.read_csv(new)
    keys = [
        name
        for name in ("variant", "time", "receptor", "statistic", "species", "source", "year")
        if name in expected
    ]
    found = expected[keys].merge(found, on=keys, how="left")
    pd.testing.assert_frame_equal(found[expected.columns], expected, rtol=1e-6)


def test_nothing_public_is_removed_or_changed(tmp_path):
    released = set(Path(__file__).with_name("surface-0.1.txt").read_text(encoding="utf-8").splitlines())
    found = surface.breaks(released, surface.all_lines(tmp_path))
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("changed", "is_break"),
    [
        (lambda case, out=None, *, cores=1: 0, False),
        (lambda case=None, out=None: 0, False),
        (lambda case, folder=None: 0, True),
        (lambda case, out="out": 0, True),
        (lambda case, *, out=None: 0, True),
        (lambda case, out=None, *, cores: 0, True),
    ],
)
def test_the_snapshot_passes_additions_and_fails_changes(changed, is_break):
    old, new = (set(surface.function_lines("run", each)) for each in (lambda case, out=None: 0, changed))
    assert bool(surface.breaks(old, new)) == is_break


@pytest.mark.parametrize(
    ("bound", "is_break"),
    [("minimum -1", False), ("exclusiveMinimum 0", True), ("minimum 1", True), ("maximum 9", True)],
)
def test_the_snapshot_fails_only_a_tighter_bound(bound, is_break):
    assert bool(surface.breaks({"x", "x demands minimum 0"}, {"x", f"x demands {bound}"})) == is_break


def test_an_old_run_gives_the_table_that_it_gave(tmp_path):
    with open_results(FROZEN / "run/results.nc") as dataset:
        write_receptors(dataset, tmp_path / "receptors.csv")
    assert_holds(tmp_path / "receptors.csv", FROZEN / "run/receptors.csv")


def test_an_old_run_gets_the_scores_that_it_got(tmp_path):
    shutil.copytree(FROZEN / "run", tmp_path / "run")
    options = {"resamples": 100, "maps": 0}
    jhmodel.evaluate(tmp_path / "run", FROZEN / "observed.csv", out=tmp_path / "out", **options)
    assert_holds(tmp_path / "out/scores.csv", FROZEN / "run/scores.csv")


def test_an_old_assessment_rebuilds_its_report_with_its_numbers(tmp_path):
    old = FROZEN / "assess"
    jhmodel.assess(old / "assessment.nc", tmp_path)
    for name in ("compliance.csv", "statistics.csv", "shares.csv"):
        assert_holds(tmp_path / name, old / name)
    assert "59.6" in (tmp_path / "report.html").read_text(encoding="utf-8")  # the highest annual mean
    before, after = (stored.open_assessment(folder / "assessment.nc") for folder in (old, tmp_path))
    for name in before.variables:
        xr.testing.assert_equal(after[name].variable, before[name].variable)


def test_a_new_variable_leaves_old_assessments_readable(monkeypatch):
    monkeypatch.setitem(ASSESSMENT_VARIABLES, "novelty", ASSESSMENT_VARIABLES["calm"])
    monkeypatch.setattr(stored, "NAMED", (*stored.NAMED, "novel_dimension"))
    assert "value_ug_m3" in stored.open_assessment(FROZEN / "assess/assessment.nc")
