from pathlib import Path

import pandas as pd

import jhmodel


def test_init_writes_a_study_that_runs_without_warnings(cli, tmp_path):
    status, advice, _ = cli("init", tmp_path)
    assert status == 0
    case = tmp_path / "case.toml"
    assert str(case) in advice
    assert "SYNTHETIC" in case.read_text()
    assert jhmodel.load_case(case).warnings == ()

    case.write_text(case.read_text() + "\n[output]\nmaps = 1\n")
    status, summary, _ = cli("run", case, "--out", tmp_path / "out")
    assert status == 0
    assert Path(summary.splitlines()[-1].removeprefix("Open ")).is_file()
    by_receptor = pd.read_csv(tmp_path / "out/receptors.csv").groupby("receptor").concentration_ug_m3
    assert (by_receptor.min() >= 0).all()
    assert (by_receptor.max() > 1).all()


def test_init_never_overwrites(cli, tmp_path):
    (tmp_path / "weather.csv").write_text("mine")
    status, _, error = cli("init", tmp_path)
    assert status == 2
    assert "weather.csv: already exists" in error
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"weather.csv": "mine"}
