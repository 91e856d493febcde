import shutil
import subprocess
import sys
from pathlib import Path

import jhmodel

PROBE = """from jhmodel.physics.compiled import kernel
from jhmodel.physics.relay import KARMAN


@kernel
def karman():
    return KARMAN
"""
ASK = "from jhmodel.physics.probe import karman; print(karman(), sum(karman.stats.cache_hits.values()))"


def test_a_constant_changed_two_imports_away_recompiles_the_kernel(tmp_path):
    package = tmp_path / "jhmodel"
    shutil.copytree(Path(jhmodel.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "physics/probe.py").write_text(PROBE)
    (package / "physics/relay.py").write_text("from jhmodel.physics.origin import KARMAN\n")

    def ask(value):
        (package / "physics/origin.py").write_text(f"KARMAN = {value}\n")
        done = subprocess.run([sys.executable, "-B", "-c", ASK], cwd=tmp_path, capture_output=True, text=True)
        return done.stdout.split() or done.stderr

    assert ask(0.4) == ["0.4", "0"]
    assert ask(0.4) == ["0.4", "1"]
    assert ask(0.35) == ["0.35", "0"]
