"""Opening what the user passes as predictions and observations, for one site or several."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from jhmodel.errors import InputError
from jhmodel.evaluation.reading import keys
from jhmodel.evaluation.reading.stored_assessment import ASSESSMENT_FILE, assessed_table, find_assessment
from jhmodel.evaluation.reading.stored_run import RECEPTORS_FILE, RESULTS_FILE, StoredRun
from jhmodel.evaluation.reading.value_columns import PLAIN_NAMES
from jhmodel.readers.table import Table, read_table
from jhmodel.readers.table.frame import FrameTable

if TYPE_CHECKING:
    import xarray as xr

TableSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | xr.Dataset"
TableSources: TypeAlias = "TableSource | Sequence[TableSource] | Mapping[str, TableSource]"

_EXPECTED = [*(alias for key in keys.LABELS for alias in keys.ALIASES[key]), *filter(None, PLAIN_NAMES)]


@dataclass(frozen=True, eq=False)
class SiteTables:
    """One site's tables."""

    name: str
    predicted: Table
    observed: Table
    runs: Table | None
    run: StoredRun | None
    others: list[str]  # the names of the sites that are scored with it
    averaging: str = ""  # what an assessment's values were averaged to, to match the observations


def open_table(source: Any, side: str, reading: dict[str, Any]) -> Table:
    """A file or a DataFrame. `side` names it in messages."""
    if isinstance(source, pd.DataFrame):
        return FrameTable(source, f"the {side} table", reading["day_first"])
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"`{side}` is a {type(source).__name__}. Pass a path or a DataFrame.")
    return read_table(Path(source), expect=_EXPECTED, **reading)


def _open(source: Any, side: str, reading: dict[str, Any]) -> tuple[Table, StoredRun | None]:
    """A table of values, and the run behind it if there is one."""
    if hasattr(source, "data_vars"):
        run = StoredRun(source)
        return run.receptors, run
    if not isinstance(source, str | os.PathLike):
        return open_table(source, side, reading), None
    path = Path(source)
    if path.suffix.lower() == ".toml":
        raise InputError(
            f"{path}: is a case file. Score the folder of its run, or fit its jet with `fit_jet`."
        )
    if path.suffix.lower() == ".nc":
        run = StoredRun(path)
        return run.receptors, run
    if path.is_dir():
        path /= RECEPTORS_FILE
    stored = path.with_name(RESULTS_FILE)
    has_run = path.name == RECEPTORS_FILE and stored.is_file()
    return open_table(path, side, reading), StoredRun(stored) if has_run else None


def _open_predicted(
    source: Any, observed: Table, variant: str | None, reading: dict[str, Any]
) -> tuple[Table, StoredRun | None, str]:
    """The same for predictions, with what they are means over if they come from an assessment."""
    if found := find_assessment(source):
        dataset, name = found
        with dataset:
            table, averaging = assessed_table(dataset, name, observed, variant)
        return table, None, averaging
    if variant is not None:
        raise InputError(f'`variant` is "{variant}", but only an assessment has variants. Leave it out.')
    return *_open(source, "predicted", reading), ""


def listed(sources: Any) -> list[Any]:
    """One for each site."""
    if isinstance(sources, dict):
        return list(sources.values())
    return list(sources) if isinstance(sources, list | tuple) else [sources]


def _name(source: Any, number: int) -> str:
    """A file's name or its run's folder's; for what `run` returns, the case's title."""
    if isinstance(source, str | os.PathLike):
        path = Path(source).resolve()
        if path.name in (RECEPTORS_FILE, RESULTS_FILE, ASSESSMENT_FILE, "case.toml"):
            return path.parent.name
        return path.name if path.is_dir() else path.stem
    title = source.attrs.get("title") if hasattr(source, "attrs") else getattr(source, "title", None)
    return str(title or f"site {number}")


def site_names(predicted: Any) -> list[str]:
    """A distinct name for each site."""
    if isinstance(predicted, dict):
        return [str(name) for name in predicted]
    sources = listed(predicted)
    names = [_name(source, number) for number, source in enumerate(sources, 1)]
    if len(set(names)) == len(names):
        return names
    return [
        str(source)
        if isinstance(source, str | os.PathLike) and sources.count(source) == 1
        else f"{name} {number}"
        for number, (name, source) in enumerate(zip(names, sources, strict=True), 1)
    ]


def _is_same(first: Any, second: Any) -> bool:
    paths = all(isinstance(source, str | os.PathLike) for source in (first, second))
    return Path(first).resolve() == Path(second).resolve() if paths else first is second


def observations_by_site(predicted: Any, observed: TableSources) -> list[Any]:
    """What holds the observations of each site."""
    names = site_names(predicted)
    if isinstance(observed, dict):
        if {str(name) for name in observed} != set(names):
            raise InputError(f"`observed` must have the same sites as `predicted`: {', '.join(names)}.")
        observed = sorted(observed.items(), key=lambda item: names.index(str(item[0])))
        measured = [source for _, source in observed]
    else:
        measured = listed(observed)
    if not names or len(measured) not in (1, len(names)):
        raise InputError(
            f"There are {len(names)} sets of predictions and {len(measured)} of observations. "
            "Give one of each for every site."
        )
    return [measured[number % len(measured)] for number in range(len(names))]


def open_sites(
    predicted: TableSources,
    observed: TableSources,
    runs: "TableSource | None",
    variant: str | None,
    **reading: Any,
) -> list[SiteTables]:
    """`reading` holds the table reader's settings for the observations; `day_first` serves every table."""
    names = site_names(predicted)
    measured = observations_by_site(predicted, observed)
    common = {"day_first": reading["day_first"]}
    run_table = None if runs is None else open_table(runs, "runs", common)
    sites = []
    for name, source, theirs in zip(names, listed(predicted), measured, strict=True):
        observations, run = _open(theirs, "observed", reading)
        predictions, averaging = observations, ""
        if not _is_same(source, theirs):
            predictions, run, averaging = _open_predicted(source, observations, variant, common)
        others = [other for other in names if other != name]
        sites.append(
            SiteTables(
                name, predictions, observations, runs=run_table, run=run, others=others, averaging=averaging
            )
        )
    return sites
