"""The `[weather]` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, FiniteFloat, field_validator, model_validator

from jhmodel.case.section import Section
from jhmodel.case.tables import SeriesOptions
from jhmodel.readers.weather.columns import MAPPABLE, unit_conversion, unit_names
from jhmodel.readers.weather.record import ColumnMap


class MappedColumn(Section):
    """A column of the user's table, and the unit that it is in."""

    column: str
    unit: str | None = None


class WeatherSection(SeriesOptions):
    """The weather file, and what it does not say itself."""

    file: str
    height_m: Annotated[float, Field(ge=0.1, le=500)] | None = None
    x_m: FiniteFloat | None = None  # where the mast stands; left out, the wind is that of open, level ground
    y_m: FiniteFloat | None = None
    thermal_winds: bool = True
    columns: dict[str, str | MappedColumn | Annotated[tuple[str, ...], Field(min_length=1)]] = Field(
        default_factory=dict
    )
    latitude_deg: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude_deg: Annotated[float, Field(ge=-180, le=180)] | None = None
    utc_offset_h: Annotated[float, Field(ge=-12, le=14)] | None = None  # of local standard time
    stability: Literal["A", "B", "C", "D", "E", "F", "G"] | None = None  # of rows that state none
    cloud_fraction: Annotated[float, Field(ge=0, le=1)] | None = None  # of rows that state none
    year: Annotated[int, Field(ge=1900, le=2150)] | None = None  # in which to place a typical year
    average_to_hours: bool = False

    @field_validator("columns")
    @classmethod
    def _known_columns(cls, columns: dict) -> dict:
        for name, source in columns.items():
            if name not in ("case", "time", *MAPPABLE):
                raise ValueError(f'"{name}" is not one of case, time, {", ".join(MAPPABLE)}')
            if isinstance(source, tuple) and len(source) not in ((1, 2, 4, 5) if name == "time" else (1,)):
                raise ValueError("only time takes several columns: date and clock, or year, month, day, hour")
            unit = source.unit if isinstance(source, MappedColumn) else None
            if unit and not (name in MAPPABLE and unit_conversion(name, unit)):
                choices = name in MAPPABLE and unit_names(name)
                raise ValueError(f'{name} cannot be in "{unit}"; use {choices or "no unit"}')
        return columns

    @model_validator(mode="after")
    def _whole_location(self) -> Self:
        if (self.latitude_deg is None) != (self.longitude_deg is None):
            raise ValueError("give both latitude_deg and longitude_deg, or neither")
        if (self.x_m is None) != (self.y_m is None):
            raise ValueError("give both x_m and y_m, or neither")
        return self

    def column_map(self) -> ColumnMap:
        """`columns` in the form that the reader takes."""
        return {
            name: ((source.column,), source.unit)
            if isinstance(source, MappedColumn)
            else ((source,) if isinstance(source, str) else source, None)
            for name, source in self.columns.items()
        }
