"""The ways in which a case file gives a number that differs from row to row."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from jhmodel.case.attributes import Attribute, OrAttribute, OrTextAttribute, names_attribute
from jhmodel.case.section import Section
from jhmodel.case.tables import SeriesOptions, TimeZone


def _some_weight(weights: tuple[float, ...]) -> tuple[float, ...]:
    if min(weights) < 0 or not any(weights):
        raise ValueError("a profile's weights cannot be negative, or all zero")
    return weights


Hours = Annotated[tuple[float, ...], Field(min_length=24, max_length=24)]  # from 00:00-01:00
Weekdays = Annotated[tuple[float, ...], Field(min_length=7, max_length=7)]  # from Monday
Months = Annotated[tuple[float, ...], Field(min_length=12, max_length=12)]
_WEIGHTS = AfterValidator(_some_weight)


class Column(SeriesOptions):
    """A column of the weather table, or of another table that is matched to it by time or case."""

    column: str
    file: str | None = None
    divide_by: str | None = None  # another column, as for a heavy share from two counts
    scale: float = 1.0
    time_columns: tuple[str, ...] = ()
    match: Literal["time", "calendar", "typical"] = "time"
    fill_gaps: bool = False  # with the typical value of that month, weekday and hour
    combine: Literal["mean", "sum"] | None = None  # rows shorter than the weather's

    @model_validator(mode="after")
    def _options_need_file(self) -> Self:
        defaults = type(self).model_fields
        free = ("column", "divide_by", "scale", "missing_values")
        idle = [
            name
            for name, field in defaults.items()
            if name not in free and getattr(self, name) != field.default
        ]
        if idle and self.file is None:
            raise ValueError(f"{idle[0]} applies only together with file")
        if len(self.time_columns) not in (0, 1, 2, 4, 5):
            raise ValueError("time_columns is one column, a date and a clock, or year, month, day and hour")
        return self


class _Weights(Section):
    """Relative weights that spread a day's mean total over the hours."""

    hour_profile: Annotated[Hours, _WEIGHTS] | None = None
    saturday_hour_profile: Annotated[Hours, _WEIGHTS] | None = None
    sunday_hour_profile: Annotated[Hours, _WEIGHTS] | None = None
    weekday_profile: Annotated[Weekdays, _WEIGHTS] | None = None
    month_profile: Annotated[Months, _WEIGHTS] | None = None
    time_zone: TimeZone | None = None  # the clock that drivers follow

    @property
    def weights(self) -> dict[str, Any]:
        """Those of these keys that are given."""
        return {name: value for name in _Weights.model_fields if (value := getattr(self, name))}


class TrafficProfile(_Weights):
    """An entry of `[traffic_profiles]`: weights, or the hourly `counts` of one counter."""

    counts: Column | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.counts is not None and self.weights:
            raise ValueError(f"give either counts or {next(iter(self.weights))}")
        return self


class DailyTotal(_Weights):
    """The mean total of a day, spread by its own weights or by a named `profile`. Gives a rate per hour."""

    daily_total: OrAttribute[Annotated[float, Field(ge=0)]]
    profile: OrTextAttribute[str] | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.profile is not None and self.weights:
            raise ValueError(f"give either profile or {next(iter(self.weights))}, which a profile may hold")
        return self


class Cycle(Section):
    """The values themselves, for each hour of the day, day of the week or month."""

    by_hour: Hours | None = None
    by_weekday: Weekdays | None = None
    by_month: Months | None = None
    time_zone: TimeZone | None = None

    @model_validator(mode="after")
    def _one_list(self) -> Self:
        if sum(values is not None for values in (self.by_hour, self.by_weekday, self.by_month)) != 1:
            raise ValueError("give one of by_hour, by_weekday and by_month")
        return self


def _form(value: Any) -> str:
    """Tell the forms apart by their keys, so that a mistake is reported against the one that was meant."""
    if isinstance(value, Section):
        value = value.model_dump()
    if not isinstance(value, dict):
        return "<number>"
    if names_attribute(value):
        return "<attribute>"
    if any(str(key).startswith("daily") or str(key).endswith("profile") for key in value):
        return "<daily total>"
    return "<cycle>" if any(str(key).startswith("by_") for key in value) else "<column>"


Varying = Annotated[
    Annotated[float, Field(strict=True, allow_inf_nan=False), Tag("<number>")]
    | Annotated[Column, Tag("<column>")]
    | Annotated[DailyTotal, Tag("<daily total>")]
    | Annotated[Cycle, Tag("<cycle>")]
    | Annotated[Attribute, Tag("<attribute>")],
    Discriminator(_form),
]
