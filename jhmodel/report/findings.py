"""What an assessment found, in the words and numbers that the page and the console share."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from jhmodel.results.folder import PAGE


def limits_only(dataset: xr.Dataset) -> xr.Dataset:
    """The statistics that are held against a limit."""
    return dataset.isel(statistic=dataset["limit_ug_m3"].notnull().to_numpy())


def figure(value: float, limit: float = math.nan) -> str:
    """Three significant digits, or as many more as show on which side of the limit the value lies."""
    if not math.isfinite(value):
        return "\N{EN DASH}"
    decimals = min(max(0, 2 - math.floor(math.log10(abs(value)))), 6) if value else 0
    while (round(value, decimals) > limit) != (value > limit) and decimals < 10:
        decimals += 1
    return f"{value:,.{decimals}f}"


def title(statistic: xr.Dataset) -> str:
    """One statistic in words, such as "NO2 annual mean"."""
    return f"{statistic['statistic_species'].item()} {statistic['statistic_label'].item()}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@dataclass(frozen=True)
class Verdict:
    """How one variant fares against one set of limits."""

    kind: str  # "met", "exceeded" or "open"
    text: str


def verdict(variant: xr.Dataset, limit_set: str) -> Verdict:
    """Judge at the receptors. No verdict is given where the data cannot carry one."""
    limits = variant.isel(statistic=(variant["statistic_set"] == limit_set).to_numpy())
    status = limits["status"].to_numpy()
    count, receptors = status.shape
    if not count:
        return Verdict("open", "No verdict: none of these limits applies to the species emitted.")
    if not receptors:
        return Verdict(
            "open", "No verdict: the case has no receptors. The maps show where limits are exceeded."
        )
    exceeded, unsure = status == "exceeded", (status == "too few data").any(axis=1)
    if exceeded.any():
        text = (
            f"Exceeded: {exceeded.any(axis=1).sum()} of {counted(count, 'limit')}, "
            f"at {exceeded.any(axis=0).sum()} of {counted(receptors, 'receptor')}."
        )
        return Verdict("exceeded", text + (" Some limits have too few data." if unsure.any() else ""))
    if unsure.any():
        return Verdict(
            "open", f"No verdict: too few data to judge {unsure.sum()} of {counted(count, 'limit')}."
        )
    where = f"{counted(count, 'limit')} at {counted(receptors, 'receptor')}"
    if not variant["background_given"].sel(species=limits["statistic_species"].to_numpy()).all():
        return Verdict("open", f"Met by the sources alone: {where}. A background is missing.")
    return Verdict("met", f"Met: {where}.")


def severity(dataset: xr.Dataset) -> np.ndarray:
    """For each statistic, the highest value at a receptor (else on the map) over its limit; else 0."""
    name = "value_ug_m3" if dataset.sizes["receptor"] else "map_value_ug_m3"
    ratio = (dataset[name] / dataset["limit_ug_m3"]).fillna(0)
    return ratio.max([dimension for dimension in ratio.dims if dimension != "statistic"]).to_numpy()


def lead_statistic(dataset: xr.Dataset) -> int:
    """The limit that is pressed hardest; with no limits, the first annual mean."""
    return int(severity(dataset).argmax())


def summarise(dataset: xr.Dataset, out: Path) -> str:
    """The verdicts in a few lines, and last the page to open."""
    base = dataset.isel(variant=0)
    hours, missing = int(dataset["year_hours"].sum()), int(base["missing"].sum())
    valid = dataset.sizes["time"] - missing
    lines = [
        f"{dataset.attrs['title']}: {valid:,} of {hours:,} hours have data, {int(base['calm'].sum()):,} calm."
    ]
    for name in dataset["variant"].to_numpy():
        variant = dataset.sel(variant=name)
        lines.append(f"{name}: {_solving(variant)}")
        lines += [f"  {each}: {verdict(variant, each).text}" for each in dataset["limit_set"].to_numpy()]
    return "\n".join([*lines, f"Open {out / PAGE}"])


def _solving(variant: xr.Dataset) -> str:
    solved, checked = counted(int(variant["solved_situations"]), "situation"), int(variant["checked_hours"])
    if not checked:
        return f"every hour solved directly ({solved})."
    worst = float(variant["reuse_worst_mean_error"].max())
    return f"{solved} solved; the means of {checked} checked hours are within {100 * worst:.1f} %."
