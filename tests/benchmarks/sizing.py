"""Count the solves of sizing a stack's share, and check the answer afresh, over a synthetic year.

python -m tests.benchmarks.sizing [MAX_SITUATIONS]
"""

import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import jhmodel
from jhmodel.physics.model import Model
from tests.assessment.studies import hourly_weather, write_assessed

TUNNEL = """[[tunnel]]
name = "east"
length_m = 1000
exit = { x_m = 0, y_m = 0, bearing_deg = 90, width_m = 10, height_m = 6 }
traffic = { vehicles_per_hour = { column = "cars" }, heavy_fraction = 0.2, speed_km_h = 80 }
stack = { x_m = -20, y_m = -30, height_m = 20, diameter_m = 4, share = SHARE }
"""
SETTINGS = 'background_ug_m3 = { NOx = { column = "nox" }, NO2 = 12 }\nrange_hours = 0\n'


def counted(job):
    """A job's result, and how many situations it solved."""
    count, solve = 0, Model.solve

    def counting(*given):
        nonlocal count
        count += 1
        return solve(*given)

    with mock.patch.object(Model, "solve", counting):
        return job(), count


def main(folder, settings):
    def study(share):
        return write_assessed(folder, hourly_weather(8784), settings, TUNNEL.replace("SHARE", f"{share:g}"))

    sizing, solves = counted(lambda: jhmodel.size(study(0.5), "tunnel.east.stack.share", (0, 1), workers=1))
    print(sizing)
    for share in (sizing.value, sizing.value - sizing.step):
        result, one = counted(lambda share=share: jhmodel.assess(study(share), workers=1))
        worst = float((result["value_ug_m3"] / result["limit_ug_m3"]).max())
        print(f"Assessed afresh, a share of {share:g} reaches {100 * worst:.1f} % of a limit.")
    print(f"Sizing took {solves} solves and an assessment {one}: {solves / one:.2f} assessments.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", jhmodel.InputWarning)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), SETTINGS + "".join(f"max_situations = {most}" for most in sys.argv[1:2]))
