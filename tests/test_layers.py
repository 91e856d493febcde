"""Imports go one way, and the command line starts without the heavy libraries."""

import ast
import subprocess
import sys
from pathlib import Path

import jhmodel

LAYERS = [
    *("errors", "digest", "output", "inputs", "readers", "case", "physics", "results", "simulation"),
    *("tunnel", "evaluation", "drafting", "example", "report", "assessment", "sizing", "inspection"),
    *("cli", "__main__"),
]


def test_a_package_imports_only_from_the_layers_before_it():
    root, backwards = Path(jhmodel.__file__).parent, []
    for path in set(root.rglob("*.py")) - {root / "__init__.py"}:
        layer = LAYERS.index(Path(path.relative_to(root).parts[0]).stem)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            names = (node.module or "").split(".") if isinstance(node, ast.ImportFrom) else []
            if len(names) > 1 and names[0] == "jhmodel" and LAYERS.index(names[1]) > layer:
                backwards.append(f"{path} imports {node.module}")
    assert not backwards


def test_help_imports_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "jhmodel", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "pandas", "pydantic", "xarray", "matplotlib"}


def test_the_physics_needs_neither_the_case_nor_pydantic():
    script = "import sys, jhmodel.physics.model, jhmodel.physics.tunnel; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert not set(done.stdout.split()) & {"pydantic", "jhmodel.case", "jhmodel.readers"}
