"""Run the tests with the lowest version of each library that pyproject.toml allows.

python -m tests.check_lowest [pytest arguments]    (Python 3.11, and the package index)

The environment and its compiled kernels are kept in build/lowest. The libraries' own dependencies are
the newest that they allow, as a user would get them.
"""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HOME = ROOT / "build" / "lowest"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def main(arguments):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    pins = [requirement.replace(">=", "==") for requirement in project["dependencies"]]
    if not PYTHON.exists():
        subprocess.run([sys.executable, "-m", "venv", HOME], check=True)
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
    if subprocess.call([*pip, "--only-binary", ":all:", *pins, "--editable", ".[test]"], cwd=ROOT):
        return "The lowest versions cannot be installed together. Raise the bound that pip names above."
    environment = os.environ | {"NUMBA_CACHE_DIR": str(HOME / "kernels")}
    return subprocess.call([PYTHON, "-m", "pytest", *arguments], cwd=ROOT, env=environment)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
