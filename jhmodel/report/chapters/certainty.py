"""How sure the results are: against monitors, and by the range that the model can measure itself."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from jhmodel.evaluation.monitors.chart import draw_verification
from jhmodel.evaluation.monitors.verification import stored_verification
from jhmodel.report.chapters import entries
from jhmodel.report.chapters.entries import by_receptor, each, shown_receptors, with_limit
from jhmodel.report.contents import Block, Cell, Paragraph, Picture, Subheading, TextTable, bullets, cells
from jhmodel.report.findings import UNIT, counted, lead_species, lead_statistic, percent


def certainty(dataset: xr.Dataset) -> Iterator[Block]:
    verification = stored_verification(dataset)
    if verification:
        yield Subheading("Against monitors")
        yield from map(Paragraph, verification.paragraphs())
        yield _as_table("Measured and modelled annual means", verification.monitor_table())
        yield _as_table("The model's error at the monitors", verification.score_table())
        yield Picture.of(draw_verification(verification), "Each monitor's annual mean.", small=True)
    else:
        yield Paragraph("These results have not been compared with measurements at this site.")
    if "range_low_ug_m3" in dataset:
        yield from _ranges(dataset)


def _as_table(caption: str, frame: pd.DataFrame) -> TextTable:
    """The first two columns name a row together."""
    head, *rows = ([Cell(row[0], row[1]), *cells(*row[2:])] for row in (frame.columns, *frame.to_numpy()))
    return TextTable(caption, head, rows)


def _ranges(dataset: xr.Dataset) -> Iterator[Block]:
    yield Subheading("The range of each value")
    sample = counted(int(dataset["range_hours"].max()), "hour")
    yield Paragraph("Each value has a range, from three things that the model can measure of itself:")
    yield bullets(
        [
            "Reuse. Hours that were interpolated from others are compared with the same hours solved "
            "directly.",
            f"The grid. A sample of {sample} was solved again with half as many cells again along each "
            "axis, and the difference is extrapolated to cells of no size.",
            "The portal jet. The same hours were solved with a jet that takes in half as much air and has "
            "half the buoyancy. That choice is a judgement, since no measurement bounds the jet.",
        ]
    )
    yield Paragraph(
        "The errors of traffic, emission factors, background, weather and NO2 chemistry, the difference "
        "between one year and another, and all that the model's physics lacks. These are often larger. The "
        "range is no confidence interval, and a verdict that is not marginal can still be wrong.",
        "The range leaves out:",
    )
    yield _parts_of_range(entries.at_receptors(dataset))
    shown = shown_receptors(dataset)
    marginal = np.flatnonzero(shown["marginal"].any(("variant", "receptor")).to_numpy())
    for at in dict.fromkeys([lead_statistic(dataset), *marginal]):
        statistic = shown.isel(statistic=at)
        columns = [
            [
                replace(cell, detail=entries.value_range(one))
                for cell, one in zip(
                    entries.judged(variant), each(variant[_OF_A_RANGE], "receptor"), strict=True
                )
            ]
            for variant in each(statistic, "variant")
        ]
        caption = f"{with_limit(statistic)}: values and ranges, in {UNIT}"
        yield TextTable(caption, cells("Receptor", *shown["variant"].to_numpy()), by_receptor(shown, columns))


_OF_A_RANGE = ["range_low_ug_m3", "range_high_ug_m3", "threshold_ug_m3"]


def _parts_of_range(dataset: xr.Dataset) -> TextTable:
    species, rows = lead_species(dataset), []
    if dataset["range_jet_share"].sel(species=species).isnull().all():  # NO2 has the errors of NOx
        species = next((name for name in dataset["species"].values if name.casefold() == "nox"), species)
    for variant in each(dataset.isel(statistic=lead_statistic(dataset)).sel(species=species), "variant"):
        if (worst := entries.highest(variant)) is not None:
            reuse, grid, jet = (worst[f"range_{name}_share"].item() for name in ("reuse", "grid", "jet"))
            either_way = (
                f"±{percent(share)}" if np.isfinite(share) else "not measured" for share in (reuse, grid)
            )
            rows.append(
                cells(variant["variant"].item(), worst["receptor"].item(), *either_way, percent(jet, "+.1f"))
            )
    caption = (
        f"What makes the range at the highest receptor, as shares of the mean {species} that the sources add"
    )
    return TextTable(
        caption, cells("Variant", "Receptor", "Reuse", "Grid", "Cautious jet"), rows, worded=(1,)
    )
