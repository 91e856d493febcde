import warnings

import pytest

from jhmodel.case.weather.table import WeatherSection, load_weather
from jhmodel.errors import InputWarning


@pytest.fixture(autouse=True)
def _quiet():
    """Tests that care about a warning ask for it with pytest.warns."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        yield


@pytest.fixture
def write(tmp_path):
    def save(content, name="table.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def weather(write):
    def load(content, roughness_m=0.1, location=None, **settings):
        path = write(content, "weather.dat")
        return load_weather(WeatherSection(file=path.name, **settings), path.parent, roughness_m, location)

    return load
