"""Each variant against the reference: at the worst receptor, at every receptor, by property and on maps."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby, starmap

import numpy as np
import xarray as xr

from jhmodel.report.changes import (
    ADVERSE,
    BENEFICIAL,
    PropertyCounts,
    compared_variants,
    property_counts,
    schemes,
)
from jhmodel.report.chapters import entries
from jhmodel.report.chapters.entries import at_receptors, by_receptor, each, limit_name, with_limit
from jhmodel.report.chapters.first_page import most_changed
from jhmodel.report.contents import Block, Bullets, Cell, Paragraph, Subheading, TextTable, cells
from jhmodel.report.findings import UNIT, lead_statistic, limits_only
from jhmodel.report.result_maps import change_map, total_map
from jhmodel.report.section_chart import section_picture


def changes(dataset: xr.Dataset) -> Iterator[Block]:
    if not (compared := compared_variants(dataset)):
        return
    reference, lead = dataset.attrs["reference"], lead_statistic(dataset)
    if dataset.sizes["receptor"]:
        rated = (
            f" Its words are the {next(iter(schemes(dataset).values()))['title']}."
            if schemes(dataset)
            else ""
        )
        yield Paragraph(
            f'A change is a variant minus "{reference}", so a positive one is harm. It is also given as a '
            f"percentage of the limit.{rated} {entries.selection_note(dataset)}Every receptor and limit is "
            "in compliance.csv."
        )
        limits = limits_only(at_receptors(dataset))
        yield _by_limit(limits, f"The highest receptor, in {UNIT}", entries.worst_value)
        yield _by_limit(limits.sel(variant=compared), f"The worst change, in {UNIT}", entries.worst_change)
        yield from _side_by_side(entries.shown_receptors(dataset), lead)
        yield from _properties(at_receptors(dataset))
    if dataset["map_value_ug_m3"][:, lead].notnull().any():
        for number, name in enumerate(dataset["variant"].to_numpy()):
            if number:
                yield total_map(dataset, number, lead)
            if name != reference:
                yield change_map(dataset, number, lead)
        if "section_value_ug_m3" in dataset:
            yield from (
                section_picture(dataset, number, lead) for number in range(1, dataset.sizes["variant"])
            )


def _by_limit(limits: xr.Dataset, caption: str, worst: Callable[[xr.Dataset], Cell]) -> TextTable:
    rows = [[limit_name(limit), *map(worst, each(limit, "variant"))] for limit in each(limits, "statistic")]
    return TextTable(caption, cells("Limit", *limits["variant"].to_numpy()), rows)


def _side_by_side(dataset: xr.Dataset, lead: int) -> Iterator[TextTable]:
    """Each receptor in each variant: for the leading limit, the most changed, and all that are exceeded."""
    limited = np.flatnonzero(dataset["limit_ug_m3"].notnull().to_numpy())
    changed = [limited[most_changed(dataset.isel(statistic=limited))]] if len(limited) else []
    exceeded = (dataset["status"] == "exceeded").to_numpy().any(axis=(0, 2))
    reference = dataset.attrs["reference"]
    order = [reference, *compared_variants(dataset)]
    for at in dict.fromkeys([lead, *changed, *np.flatnonzero(exceeded)]):
        statistic = dataset.isel(statistic=at).sel(variant=order)
        without, *others = each(statistic, "variant")
        columns = [[replace(cell, detail="") for cell in entries.judged(without)]]
        for variant in others:
            pairs = zip(entries.judged(variant), entries.changed(variant), strict=True)
            columns.append(
                [
                    replace(total, detail=f"{change.text}, {change.detail}".strip(", "))
                    for total, change in pairs
                ]
            )
        caption = f"{with_limit(statistic)}: totals and changes, in {UNIT}"
        yield TextTable(caption, cells("Receptor", *order), by_receptor(dataset, columns))


def _properties(dataset: xr.Dataset) -> Iterator[Block]:
    for name, grouped in groupby(property_counts(dataset), lambda counts: counts.scheme):
        scheme, all_counts = schemes(dataset)[name], list(grouped)
        yield Subheading(f"Properties by the {scheme['title']}")
        rules = ["A property counts once, by the floor or facade that fares worst."]
        if scheme["count_only_above_limit"]:
            rules.append("Only those above the limit, with or without the variant, count.")
        yield Paragraph(" ".join([*rules, scheme["note"]]).strip())
        for statistic, under_limit in groupby(all_counts, lambda counts: counts.statistic):
            yield from _counts(
                with_limit(dataset.sel(statistic=statistic)), scheme["descriptors"], [*under_limit]
            )


def _counts(limit: str, descriptors: list[str], by_variant: list[PropertyCounts]) -> Iterator[Block]:
    if not any(any(counts.by_rank.values()) for counts in by_variant):
        yield Paragraph("No property is counted.", f"{limit}.")
        return
    least, *words = descriptors
    head = [
        *(Cell(word, BENEFICIAL) for word in words[::-1]),
        Cell(least),
        *(Cell(w, ADVERSE) for w in words),
    ]
    rows = [[Cell(own.variant), *starmap(_count, own.by_rank.items())] for own in by_variant]
    yield TextTable(f"{limit}: numbers of properties", [Cell("Variant"), *head], rows)
    if readings := [Paragraph(text, f"{own.variant}.") for own in by_variant if (text := _readings(own))]:
        yield Bullets(readings)


def _count(rank: int, count: int) -> Cell:
    direction = "" if not (rank and count) else ADVERSE if rank > 0 else BENEFICIAL
    return Cell(f"{count:,}", status=direction)


def _readings(counts: PropertyCounts) -> str:
    """What the scheme's guideline numbers say, of each direction in which a property moves."""
    moved = [
        (word, sign)
        for word, sign in (("Harm", 1), ("Benefit", -1))
        if any(counts.by_rank[sign * rank] for rank in counts.guideline)
    ]
    return " ".join(f"{word} is {counts.reading(sign)}." for word, sign in moved)
