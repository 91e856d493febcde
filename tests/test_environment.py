from pathlib import Path

from runs.environment import VENV, keeping_bytecode


def test_bytecode_that_may_not_lie_beside_the_source_is_kept_in_the_venv(monkeypatch):
    monkeypatch.delenv("PYTHONPYCACHEPREFIX", raising=False)
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    assert "PYTHONPYCACHEPREFIX" not in keeping_bytecode()
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    variables = keeping_bytecode()
    assert "PYTHONDONTWRITEBYTECODE" not in variables
    assert Path(variables["PYTHONPYCACHEPREFIX"]).parent == VENV
