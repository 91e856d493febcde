"""What stands in for the weather when a tunnel is solved by itself and nothing varies."""

from pathlib import Path

import numpy as np
import pandas as pd

from jhmodel.case.weather.table import WeatherSection, WeatherTable
from jhmodel.readers.weather.record import WeatherFile


def one_row(path: Path) -> WeatherTable:
    """A table of one case, labelled "1"."""
    rows, first = pd.DataFrame({"case": ["1"], "missing": [False]}), np.zeros(1, int)
    source = WeatherFile(path, "no", first, {}, labels=["1"])
    return WeatherTable(rows, "case", None, (), WeatherSection(file=""), source, first, None, first != 0)
