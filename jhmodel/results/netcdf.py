"""results.nc: written a row at a time, and opened with its names as indexes."""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from jhmodel.errors import InputError
from jhmodel.readers.netcdf_paths import netcdf_target, open_netcdf
from jhmodel.results.variables import RUN_VARIABLES

FORMAT = 1
_CHUNK_VALUES = 2**15
_CHUNK_CACHE_BYTES = 2**20  # for each variable; the library's default would let memory grow for long
_BLOCK_VALUES = 100_000
_LABELS = {
    "row": ("label", "stability"),
    "species": ("species_name",),
    "receptor": ("receptor_name", "receptor_x_m", "receptor_y_m", "receptor_height_m"),
    "source": ("source_name", "source_kind"),
    "tunnel": ("tunnel_name",),
    "mast": ("mast_name",),
}


class ResultsFile:
    """A results.nc being written. A variable appears with its first values, and is NaN in other rows."""

    def __init__(self, path: Path, key: str, rows: int, grid_mapping: Mapping[str, Any]) -> None:
        self._key = key
        with ExitStack() as opening:
            target = opening.enter_context(netcdf_target(path))
            self._file = opening.enter_context(netCDF4.Dataset(target, "w"))
            self._closing = opening.pop_all()
        self._file.createDimension(key, rows)
        self._file.setncattr("jhmodel_format", np.int32(FORMAT))
        if grid_mapping:
            self._file.createVariable("crs", "i4").setncatts(grid_mapping)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: Any) -> None:
        self._closing.__exit__(*failure)

    def describe(self, attributes: Mapping[str, Any]) -> None:
        """Add global attributes, leaving out empty ones."""
        self._file.setncatts({name: value for name, value in attributes.items() if value != ""})

    def write(self, arrays: Mapping[str, Any], row: int | None = None) -> None:
        """Write whole variables, or one row of each. Empty arrays are left out."""
        for name, given in arrays.items():
            values = np.asarray(given, object if RUN_VARIABLES[name].kind == "str" else None)
            if values.size:
                index = tuple(
                    row if dimension == "row" and row is not None else slice(None)
                    for dimension in RUN_VARIABLES[name].dimensions
                )
                variable = self._file.variables.get(name) or self._create(name, values.shape, row is not None)
                variable[index] = values

    def write_times(self, times: pd.DatetimeIndex) -> None:
        """Write the time coordinate, which must rise strictly."""
        start = times[0].floor("D")
        self.write({"time": (times - start).total_seconds()})
        self._file["time"].setncatts(
            {
                "units": f"seconds since {start:%Y-%m-%d} 00:00:00",
                "units_metadata": "leap_seconds: none",
                "calendar": "proleptic_gregorian",
            }
        )

    def _create(self, name: str, shape: tuple[int, ...], by_row: bool) -> Any:
        spec, file = RUN_VARIABLES[name], self._file
        dimensions = [self._key if dimension == "row" else dimension for dimension in spec.dimensions]
        given = [dimension for dimension in dimensions if not (by_row and dimension == self._key)]
        for dimension, size in zip(given, shape, strict=True):
            if dimension not in file.dimensions:
                file.createDimension(dimension, size)

        options: dict[str, Any] = {}
        if spec.kind.startswith("f") and name not in dimensions:
            options = {"fill_value": np.nan}
        if by_row:
            rows = min(max(1, _CHUNK_VALUES // math.prod(shape)), len(file.dimensions[self._key]))
            options["chunksizes"] = [rows if d == self._key else len(file.dimensions[d]) for d in dimensions]
            options["chunk_cache"] = _CHUNK_CACHE_BYTES
        variable = file.createVariable(name, str if spec.kind == "str" else spec.kind, dimensions, **options)
        variable.set_auto_maskandscale(False)

        attributes = spec.cf_attributes
        if "flag_meanings" in attributes:
            attributes["flag_values"] = np.arange(len(attributes["flag_meanings"].split()), dtype=spec.kind)
        labels = [label for dimension in spec.dimensions for label in _LABELS.get(dimension, ())]
        if labels and name not in (*labels, *dimensions):
            attributes["coordinates"] = " ".join(labels)
        if {"x", "y"} <= set(dimensions) and "crs" in file.variables:
            attributes["grid_mapping"] = "crs"
        variable.setncatts(attributes)
        return variable


def open_results(path: Path) -> xr.Dataset:
    """Open a results.nc lazily, so that `.sel(case=..., species=..., receptor=...)` takes names.

    CF allows no text as a dimension's own coordinate, so the file keeps names in `*_name` and `label`.
    """
    try:
        stored = open_netcdf(path, cache=False)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as NetCDF ({error}). Give a run's results.nc.") from None
    if (found := stored.attrs.get("jhmodel_format")) != FORMAT or "status" not in stored:
        stored.close()
        what = "is not the results.nc of a run" if found in (None, FORMAT) else f"has format {found}"
        raise InputError(f"{path}: {what}, and this jhmodel reads format {FORMAT}. Run the case again.")
    names = {
        ("case" if dimension == "row" else dimension): labels[0] for dimension, labels in _LABELS.items()
    }
    dataset = stored.assign_coords(
        {dimension: stored[name].to_numpy() for dimension, name in names.items() if dimension in stored.dims}
    )
    dataset.set_close(stored.close)
    return dataset


def row_key(dataset: xr.Dataset) -> str:
    """The dimension of the rows: "case" or "time"."""
    return str(dataset["status"].dims[0])


def row_blocks(dataset: xr.Dataset) -> Iterator[xr.Dataset]:
    """The dataset a few rows at a time, so that their receptor values fit in little memory."""
    key = row_key(dataset)
    step = max(1, _BLOCK_VALUES // (dataset.sizes.get("receptor", 1) * dataset.sizes.get("species", 1)))
    for start in range(0, dataset.sizes[key], step):
        yield dataset.isel({key: slice(start, start + step)})
