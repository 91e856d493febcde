"""`[assessment] monitors`: measured annual means that the assessment is verified against."""

from typing import Literal

from pydantic import Field

from jhmodel.case.tables import TableOptions


class MonitorSection(TableOptions):
    """A table of annual means at some of the receptors."""

    file: str = Field(min_length=1)
    variant: str | None = None  # what stood while they measured; default: the reference
    kind: Literal["fixed", "indicative"] = "fixed"  # where the table has no such column; the stricter one
    adjust_nox: bool = False
