"""The cells and rows that several chapters' tables share."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from jhmodel.report.changes import ADVERSE, BENEFICIAL, significance
from jhmodel.report.contents import Cell, cells
from jhmodel.report.findings import NOTHING, figure, lead_statistic, percent, signed, title

MOST_RECEPTORS = 60


def each(dataset: xr.Dataset, dimension: str) -> list[xr.Dataset]:
    return [dataset.isel({dimension: at}) for at in range(dataset.sizes[dimension])]


def at_receptors(dataset: xr.Dataset) -> xr.Dataset:
    """Without the maps and the hours, which make slicing slow."""
    return dataset.drop_dims(["x", "y", "time", "distance", "pixel_row"], errors="ignore")


def shown_receptors(dataset: xr.Dataset) -> xr.Dataset:
    """Those nearest to any limit and those that a variant harms most, in the order of the user's file."""
    dataset = at_receptors(dataset)
    if dataset.sizes["receptor"] <= MOST_RECEPTORS:
        return dataset
    ratio, harm = (
        (dataset[name] / dataset["limit_ug_m3"]).fillna(0).max(("variant", "statistic")).to_numpy()
        for name in ("value_ug_m3", "change_ug_m3")
    )
    nearest = np.lexsort((-dataset["value_ug_m3"][0, lead_statistic(dataset)].to_numpy(), -ratio))
    harmed = np.argsort(-harm, kind="stable")[: min(MOST_RECEPTORS // 3, (harm > 0).sum())]
    return dataset.isel(receptor=sorted([*dict.fromkeys([*harmed, *nearest])][:MOST_RECEPTORS]))


def selection_note(dataset: xr.Dataset) -> str:
    if (count := dataset.sizes["receptor"]) <= MOST_RECEPTORS:
        return ""
    return (
        f"Tables show the {MOST_RECEPTORS} of {count:,} receptors that are nearest to a limit or harmed "
        "most. "
    )


def by_receptor(dataset: xr.Dataset, columns: Sequence[Sequence[Cell]]) -> list[tuple[Cell, ...]]:
    return list(zip(cells(*dataset["receptor"].to_numpy()), *columns, strict=True))


def limit_name(limit: xr.Dataset) -> Cell:
    text = limit["limit_text"].item()
    in_law = "" if text.endswith(" ug/m3") else f", {text.replace('m3', 'm³')}"
    return Cell(title(limit), f"{limit['statistic_set'].item()}{in_law}")


def with_limit(statistic: xr.Dataset) -> str:
    """Such as "NO2 annual mean, eu-2008 limit 40.0"."""
    level = statistic["limit_ug_m3"].item()
    return title(statistic) + (
        "" if math.isnan(level) else f", {statistic['statistic_set'].item()} limit {figure(level)}"
    )


def judged(limit: xr.Dataset) -> list[Cell]:
    """One variant's value of one statistic at each receptor."""
    edge = limit["threshold_ug_m3"].item()
    marginal = limit["marginal"].to_numpy() if "marginal" in limit else np.zeros(limit.sizes["receptor"])
    columns = (limit[name].to_numpy() for name in ("value_ug_m3", "exceedances", "status"))
    return [
        Cell(figure(value, edge), f"{count:,.0f} above" if count > 0 else "", status, bool(doubt))
        for value, count, status, doubt in zip(*columns, marginal, strict=True)
    ]


def value_range(one: xr.Dataset) -> str:
    """Of one variant, statistic and receptor; empty if it has none."""
    if "range_low_ug_m3" not in one or one["range_low_ug_m3"].isnull():
        return ""
    ends = (
        figure(one[f"range_{end}_ug_m3"].item(), one["threshold_ug_m3"].item()) for end in ("low", "high")
    )
    return " to ".join(ends)


def changed(limit: xr.Dataset) -> list[Cell]:
    """One variant's change of one statistic at each receptor, with its share of the limit and its rating."""
    level, changed_cells = limit["limit_ug_m3"].item(), []
    for change, rating in zip(limit["change_ug_m3"].to_numpy(), significance(limit).to_numpy(), strict=True):
        share = percent(change / level, "+.1f") if math.isfinite(change / level) else ""
        direction = next((word for word in (ADVERSE, BENEFICIAL) if rating.endswith(word)), "")
        changed_cells.append(Cell(signed(change), ", ".join(filter(None, (share, rating))), direction))
    return changed_cells


def highest(limit: xr.Dataset, name: str = "value_ug_m3") -> xr.Dataset | None:
    """The one receptor at which a variable is highest, still as a dimension."""
    values = limit[name].to_numpy()
    return limit.isel(receptor=[int(np.nanargmax(values))]) if np.isfinite(values).any() else None


def worst_value(limit: xr.Dataset) -> Cell:
    """The highest receptor's value, name and range."""
    if (worst := highest(limit)) is None:
        return Cell(NOTHING)
    (cell,), span = judged(worst), value_range(worst.isel(receptor=0))
    return Cell(
        cell.text, worst["receptor"].item() + (f", range {span}" if span else ""), cell.status, cell.marginal
    )


def worst_change(limit: xr.Dataset) -> Cell:
    """The greatest rise, or else the least fall."""
    if (worst := highest(limit, "change_ug_m3")) is None:
        return Cell(NOTHING)
    (cell,) = changed(worst)
    return Cell(cell.text, ", ".join(filter(None, (worst["receptor"].item(), cell.detail))), cell.status)
