"""Everything that is made from a stored assessment: the page, tables, maps and GIS files."""

from pathlib import Path

import xarray as xr

from jhmodel.report.changes import with_defaults
from jhmodel.report.csv_tables import write_tables
from jhmodel.report.gis import write_gis
from jhmodel.report.page import write_page


def write_report(dataset: xr.Dataset, folder: Path) -> None:
    """Fill a folder from an assessment's dataset alone, so that it can be done again without solving."""
    dataset = with_defaults(dataset)
    write_tables(dataset, folder)
    write_gis(dataset, folder / "gis")
    write_page(dataset, folder)
