"""What stands in for the weather when a tunnel is solved by itself and nothing varies."""

from pathlib import Path

import numpy as np
import pandas as pd

from jhmodel.case.series.timeline import read_timeline
from jhmodel.case.weather.section import WeatherSection
from jhmodel.case.weather.table import WeatherTable
from jhmodel.readers.weather.record import WeatherFile


def one_row(path: Path) -> WeatherTable:
    """A table of one case, labelled "1"."""
    source, section = WeatherFile(path, "no", np.zeros(1, int), {}, labels=["1"]), WeatherSection(file="")
    return WeatherTable(
        rows=pd.DataFrame({"case": ["1"], "missing": [False]}),
        timeline=read_timeline(source, section, longitude=None),
        files=(),
        section=section,
        source=source,
        repaired=np.zeros(1, bool),
    )
