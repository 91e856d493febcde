"""Time to read a long table, and how the time to load weather grows from one year to ten.

Run as `python -m tests.benchmarks.tables [ROWS]`. The data are synthetic.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from jhmodel.case.weather.table import WeatherSection, load_weather
from jhmodel.readers.table import read_table


def seconds(job):
    start = time.process_time()
    job()
    return time.process_time() - start


def long_table(path, rows, **spelling):
    times = pd.date_range("2015-01-01", periods=rows // 20 + 1, freq="h").repeat(20)[:rows]
    values = np.random.default_rng(0).lognormal(3, 1, rows).round(4)
    frame = pd.DataFrame({"time": times, "receptor": np.arange(rows) % 20, "species": "NOx", "value": values})
    frame.to_csv(path, index=False, **spelling)

    def read():
        table = read_table(path)
        return table.times("time"), table.text("receptor"), table.numbers("value")

    return seconds(read)


def weather(path, years):
    random = np.random.default_rng(0)
    times = pd.date_range("2010-01-01", periods=8760 * years, freq="h")
    speed, direction = random.weibull(2, len(times)).round(2) * 4, random.integers(0, 360, len(times))
    pd.DataFrame({"time": times, "ws": speed, "wd": direction}).to_csv(path, index=False)
    return seconds(lambda: load_weather(WeatherSection(file=path.name), path.parent, 0.1, (47, 11)))


def main(rows):
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        print(f"{rows:,} rows, plain CSV: {long_table(path, rows):.2f} CPU s")
        german = long_table(path, rows, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
        print(f"{rows:,} rows, decimal commas and dotted dates: {german:.2f} CPU s")
        weather(path, 1)  # pays for the imports
        one, ten = weather(path, 1), weather(path, 10)
        print(f"weather: one year {one:.2f} CPU s, ten years {ten:.2f} CPU s, ratio {ten / one:.1f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
