"""Each variant against the reference: changes, their significance, and the properties that they touch."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

ADVERSE, BENEFICIAL = "adverse", "beneficial"


def with_defaults(dataset: xr.Dataset) -> xr.Dataset:
    """An assessment of any age, with what an older one lacks and its own contents imply."""
    attributes = {"reference": dataset["variant"].item(0), "significance_schemes": "{}"}
    dataset = dataset.assign_attrs(attributes | dataset.attrs)
    places = pd.DataFrame(
        {name: dataset[name].to_numpy() for name in ("receptor", "receptor_x_m", "receptor_y_m")}
    )
    first_floors = places.groupby(["receptor_x_m", "receptor_y_m"])["receptor"].transform("first")
    values = dataset["value_ug_m3"]
    implied = {
        "threshold_ug_m3": dataset["limit_ug_m3"],
        "change_ug_m3": values - values.sel(variant=dataset.attrs["reference"], drop=True),
        "receptor_property": ("receptor", first_floors.to_numpy(object)),
        "receptor_properties": ("receptor", np.ones(len(places), int)),
    }
    return dataset.assign({name: value for name, value in implied.items() if name not in dataset})


def compared_variants(dataset: xr.Dataset) -> list[str]:
    """All but the reference."""
    return [name for name in dataset["variant"].to_numpy() if name != dataset.attrs["reference"]]


def schemes(dataset: xr.Dataset) -> dict[str, dict[str, Any]]:
    """The schemes of significance that were applied, as their file defines them."""
    return json.loads(dataset.attrs["significance_schemes"])


def described_ranks(ranks: np.ndarray, scheme: dict[str, Any]) -> np.ndarray:
    """Ranks as words, such as "slight adverse"; empty where the scheme does not apply."""
    least, *others = scheme["descriptors"]
    words = [
        *(f"{word} {BENEFICIAL}" for word in others[::-1]),
        least,
        *(f"{word} {ADVERSE}" for word in others),
    ]
    places = np.nan_to_num(ranks + len(others), nan=len(words)).astype(int)
    return np.array([*words, ""], object)[places]


def significance(dataset: xr.Dataset, name: str | None = None) -> xr.DataArray:
    """Each change's descriptor by one scheme, the first unless it is named."""
    known = schemes(dataset)
    if not known:
        return xr.full_like(dataset["change_ug_m3"], "", object)
    name = name or next(iter(known))
    ranks = dataset["significance_rank"].sel(significance_scheme=name, drop=True)
    return ranks.copy(data=described_ranks(ranks.to_numpy(), known[name]))


def count_properties(dataset: xr.Dataset, chosen: np.ndarray | None = None) -> int:
    """How many properties have any of the chosen receptors."""
    counts = pd.Series(dataset["receptor_properties"].to_numpy(), dataset["receptor_property"].to_numpy())
    counts = counts if chosen is None else counts[chosen]
    return int(counts[~counts.index.duplicated()].sum())


@dataclass(frozen=True)
class PropertyCounts:
    """How many properties a variant moves by each descriptor of a scheme, under one limit."""

    variant: str
    scheme: str
    statistic: str
    by_rank: dict[int, int]  # from the most beneficial to the most adverse
    guideline: dict[int, tuple[int, int]]  # by rank: the counts between which judgement decides

    def reading(self, direction: int) -> str:
        """What the scheme's guideline numbers make of the adverse (+1) or the beneficial (-1) counts."""
        counts = [(self.by_rank[direction * rank], *band) for rank, band in self.guideline.items()]
        if any(count > high for count, _, high in counts):
            return "likely to be significant"
        if any(count >= max(low, 1) for count, low, _ in counts):
            return "between the guideline numbers, where judgement decides"
        return "unlikely to be significant"


def property_counts(dataset: xr.Dataset) -> Iterator[PropertyCounts]:
    """A property counts once, by the floor or facade that fares worst."""
    reference = dataset["value_ug_m3"].sel(variant=dataset.attrs["reference"], drop=True)
    above = np.maximum(dataset["value_ug_m3"], reference) > dataset["threshold_ug_m3"]
    names = dataset["receptor_property"].to_numpy()
    weights = pd.Series(dataset["receptor_properties"].to_numpy()).groupby(names).first()
    for name, scheme in schemes(dataset).items():
        ranks = dataset["significance_rank"].sel(significance_scheme=name)
        rated = dataset["statistic"].to_numpy()[ranks.notnull().any(("variant", "receptor")).to_numpy()]
        ranks = ranks.where(above) if scheme["count_only_above_limit"] else ranks
        words = scheme["descriptors"]
        guideline = {
            words.index(word): (low, high) for word, (low, high) in scheme["guideline_properties"].items()
        }
        for statistic in rated:
            for variant in compared_variants(dataset):
                own = pd.Series(ranks.sel(variant=variant, statistic=statistic).to_numpy())
                worst = own.groupby(names).max()
                by_rank = {
                    rank: int(weights[worst == rank].sum()) for rank in range(1 - len(words), len(words))
                }
                yield PropertyCounts(variant, name, statistic, by_rank, guideline)
