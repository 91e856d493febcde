"""The settings that every section which names a table shares."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator

from jhmodel.case.section import Section

if TYPE_CHECKING:
    from jhmodel.readers.table import Table


class TableOptions(Section):
    """What settles a table that can be read in more than one way."""

    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    day_first: bool | None = None
    sheet: str | None = None

    def read(self, path: Path, expect: Collection[str] = ()) -> "Table":
        """Read a table with these settings."""
        from jhmodel.readers.series import as_series
        from jhmodel.readers.table import read_table

        return as_series(read_table(path, expect=expect, **self.table_options()))

    def table_options(self) -> dict[str, Any]:
        """These settings as keywords of `read_table`."""
        return {name: getattr(self, name) for name in TableOptions.model_fields}


def _known_zone(name: str) -> str:
    from jhmodel.readers.stamps import parse_zone

    parse_zone(name)
    return name


TimeZone = Annotated[str, AfterValidator(_known_zone)]


class SeriesOptions(TableOptions):
    """What settles a table whose rows are times."""

    time_zone: TimeZone | None = None  # the clock that the stamps follow; default: local standard time
    stamp: Literal["start", "end"] | None = None  # which end of its hour a stamp marks
    missing_values: tuple[float | str, ...] = ()
