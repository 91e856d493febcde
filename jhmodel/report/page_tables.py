"""The tables of the page, as plain text for the template to escape and lay out."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from jhmodel.report.findings import figure, lead_statistic, limits_only, title
from jhmodel.simulation.budget import BUDGET_VARIABLES, MassBudget

MOST_RECEPTORS = 60
_MOST_COLUMNS = 7  # of numbers, that fit across A4
_M2_PER_HECTARE = 1e4
_CHECK_MEASURES = ("bias", "worst_mean", "worst_peak", "hourly")


@dataclass(frozen=True)
class Cell:
    text: str
    detail: str = ""  # in small type below
    status: str = ""


@dataclass(frozen=True)
class PageTable:
    caption: str
    head: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]


def percent(fraction: float, layout: str = ".1f") -> str:
    return (
        f"{100 * fraction:{layout.replace('.', 'z.')}}\N{NO-BREAK SPACE}%"
        if math.isfinite(fraction)
        else figure(math.nan)
    )


def page_tables(dataset: xr.Dataset) -> dict[str, list[PageTable]]:
    """Each section's tables. One too wide for the paper comes in parts, and an empty one not at all."""
    lead = lead_statistic(dataset)
    shown = _worst_receptors(dataset.drop_dims(["x", "y", "time"]), lead)
    sections = {
        "summary": [_summary(dataset)],
        "compliance": [_compliance(shown, at) for at in range(dataset.sizes["limit_set"])],
        "general": [_general(shown, species) for species in dataset["species"].to_numpy()],
        "variants": [_variant_summary(dataset), *_side_by_side(shown, lead)],
        "shares": [_shares(shown, lead)],
        "tunnels": [_tunnels(dataset)],
        "hours": [_hours(dataset)],
        "capture": [_capture(dataset)],
        "check": [_check(dataset)],
        "budget": [_budget(dataset)],
        "emissions": [_emissions(dataset)],
    }
    return {name: [part for table in tables for part in _parts(table)] for name, tables in sections.items()}


def _parts(table: PageTable) -> Iterator[PageTable]:
    columns = len(table.head) - 1
    if columns and table.rows:
        for chosen in np.array_split(np.arange(1, columns + 1), math.ceil(columns / _MOST_COLUMNS)):
            head, *rows = ([row[at] for at in (0, *chosen)] for row in (table.head, *table.rows))
            yield PageTable(table.caption + (" (continued)" if chosen[0] > 1 else ""), head, rows)


def _each(dataset: xr.Dataset, dimension: str) -> list[xr.Dataset]:
    return [dataset.isel({dimension: at}) for at in range(dataset.sizes[dimension])]


def _cells(*texts: Any) -> list[Cell]:
    return [Cell(str(text)) for text in texts]


def _worst_receptors(dataset: xr.Dataset, lead: int) -> xr.Dataset:
    """Those nearest to any limit, or else the highest, in the order of the user's file."""
    if dataset.sizes["receptor"] <= MOST_RECEPTORS:
        return dataset
    ratio = (dataset["value_ug_m3"] / dataset["limit_ug_m3"]).fillna(0).max(("variant", "statistic"))
    order = np.lexsort((-dataset["value_ug_m3"][0, lead].to_numpy(), -ratio.to_numpy()))
    return dataset.isel(receptor=np.sort(order[:MOST_RECEPTORS]))


def _limit_name(limit: xr.Dataset) -> Cell:
    text = limit["limit_text"].item()
    in_law = "" if text.endswith(" ug/m3") else f", {text.replace('m3', 'm³')}"
    return Cell(title(limit), f"{limit['statistic_set'].item()}{in_law}")


def _judged(limit: xr.Dataset) -> list[Cell]:
    """One variant's value of one statistic at each receptor."""
    level = limit["limit_ug_m3"].item()
    columns = (limit[name].to_numpy() for name in ("value_ug_m3", "exceedances", "status"))
    return [
        Cell(figure(value, level), f"{count:,.0f} above" if count > 0 else "", status)
        for value, count, status in zip(*columns, strict=True)
    ]


def _by_receptor(dataset: xr.Dataset, columns: Sequence[Sequence[Cell]]) -> list[tuple[Cell, ...]]:
    return list(zip(_cells(*dataset["receptor"].to_numpy()), *columns, strict=True))


def _highest(limit: xr.Dataset) -> tuple[Cell, int]:
    """The highest receptor, and how many exceed the limit."""
    values = limit["value_ug_m3"].to_numpy()
    if not np.isfinite(values).any():
        return Cell(figure(math.nan)), 0
    at = int(np.nanargmax(values))
    text, status = figure(values[at], limit["limit_ug_m3"].item()), limit["status"].to_numpy()
    return Cell(text, limit["receptor"].item(at), status[at]), int((status == "exceeded").sum())


def _summary(dataset: xr.Dataset) -> PageTable:
    pixel_m2 = float(dataset["x"][1] - dataset["x"][0]) ** 2
    rows = []
    for limit in _each(limits_only(dataset.isel(variant=0)), "statistic"):
        level, on_map = limit["limit_ug_m3"].item(), limit["map_value_ug_m3"].to_numpy()
        area = (on_map > level).sum() * pixel_m2 / _M2_PER_HECTARE if np.isfinite(on_map).any() else math.nan
        highest, count = _highest(limit)
        exceeding = count if highest.status in ("met", "exceeded") else figure(math.nan)
        rows.append(
            [
                _limit_name(limit),
                Cell(figure(level)),
                highest,
                *_cells(exceeding, figure(area) if math.isnan(area) else f"{area:,.2f}"),
            ]
        )
    head = [Cell("Limit"), Cell("Level"), Cell("Highest receptor"), Cell("Receptors exceeding")]
    caption = "The base case against each limit, in µg/m³"
    return PageTable(caption, [*head, Cell("Area above, ha", "roads included")], rows)


def _compliance(dataset: xr.Dataset, at: int) -> PageTable:
    base = dataset.isel(
        variant=0, statistic=dataset["statistic_set"].to_numpy() == dataset["limit_set"].item(at)
    )
    limits = _each(base, "statistic")
    head = [Cell(title(limit), f"limit {figure(limit['limit_ug_m3'].item())}") for limit in limits]
    caption = f"{dataset['limit_set_title'].item(at)}, in µg/m³"
    return PageTable(caption, [Cell("Receptor"), *head], _by_receptor(base, [*map(_judged, limits)]))


def _general(dataset: xr.Dataset, species: str) -> PageTable:
    wanted = (dataset["statistic_species"] == species) & dataset["limit_ug_m3"].isnull()
    statistics = _each(dataset.isel(variant=0, statistic=wanted.to_numpy()), "statistic")
    head = _cells("Receptor", *(statistic["statistic_label"].item() for statistic in statistics))
    return PageTable(f"{species}, in µg/m³", head, _by_receptor(dataset, [*map(_judged, statistics)]))


def _variant_summary(dataset: xr.Dataset) -> PageTable:
    rows = []
    for limit in _each(limits_only(dataset), "statistic") if dataset.sizes["receptor"] else ():
        found = map(_highest, _each(limit, "variant"))
        cells = [Cell(cell.text, f"{n} exceeding" if n else "", cell.status) for cell, n in found]
        rows.append([_limit_name(limit), Cell(figure(limit["limit_ug_m3"].item())), *cells])
    head = _cells("Limit", "Level", *dataset["variant"].to_numpy())
    return PageTable("The highest receptor in each variant, in µg/m³", head, rows)


def _side_by_side(dataset: xr.Dataset, lead: int) -> Iterator[PageTable]:
    """Each receptor in each variant, for the leading statistic and every limit that is exceeded."""
    exceeded = (dataset["status"] == "exceeded").to_numpy().any(axis=(0, 2))
    for at in dict.fromkeys([lead, *np.flatnonzero(exceeded)]):
        statistic = dataset.isel(statistic=at)
        values = statistic["value_ug_m3"].to_numpy()
        changes = values / np.where(values[0] > 0, values[0], np.nan) - 1
        columns = [
            [
                Cell(cell.text, percent(change, "+.1f") if number else "", cell.status)
                for cell, change in zip(_judged(variant), changes[number], strict=True)
            ]
            for number, variant in enumerate(_each(statistic, "variant"))
        ]
        level = statistic["limit_ug_m3"].item()
        limit = "" if math.isnan(level) else f"; {statistic['statistic_set'].item()} limit {figure(level)}"
        head = _cells("Receptor", *dataset["variant"].to_numpy())
        yield PageTable(f"{title(statistic)}, in µg/m³{limit}", head, _by_receptor(dataset, columns))


def _shares(dataset: xr.Dataset, lead: int) -> PageTable:
    species = dataset["statistic_species"].item(lead)
    base = dataset.isel(variant=0).sel(species=species)
    shares, total = base["share_ug_m3"].to_numpy(), base["mean_ug_m3"].to_numpy()
    present = shares.any(axis=1)
    columns = [
        [
            Cell(figure(part), percent(part / whole) if whole else "")
            for part, whole in zip(row, total, strict=True)
        ]
        for row in shares[present]
    ]
    head = _cells("Receptor", "Total", *base["source"].to_numpy()[present])
    caption = f"Mean {species} of the base case by source, in µg/m³"
    return PageTable(caption, head, _by_receptor(base, [_cells(*map(figure, total)), *columns]))


def _tunnels(dataset: xr.Dataset) -> PageTable:
    rows = [
        [
            Cell(one["tunnel"].item(), one["variant"].item()),
            *_cells(
                f"{float(one['tunnel_position_m'][-1]):,.0f}", figure(one["tunnel_air_speed_m_s"].item())
            ),
            Cell(f"{one['tunnel_reversed_hours'].item():,.0f}"),
        ]
        for tunnel in _each(dataset, "tunnel")
        for one in _each(tunnel, "variant")
        if one["tunnel_air_speed_m_s"].notnull()
    ]
    head = _cells("Tunnel", "Length, m", "Mean air speed, m/s", "Hours of reversed flow")
    return PageTable("Air flow at each tunnel's entrance", head, rows)


def _hours(dataset: xr.Dataset) -> PageTable:
    rows = []
    for year in _each(dataset.isel(variant=0), "year"):
        hours = int(year["year_hours"])
        valid = [Cell(f"{count:,}", f"{hours - count:,} missing") for count in year["valid_hours"].to_numpy()]
        rows.append([*_cells(year["year"].item(), f"{hours:,}"), *valid])
    head = _cells("Year", "Hours", *dataset["species"].to_numpy())
    return PageTable("Hours of the base case with weather, source data and background", head, rows)


def _capture(dataset: xr.Dataset) -> PageTable:
    rows = []
    for limit in _each(limits_only(dataset.isel(variant=0)), "statistic"):
        needed, captures = limit["min_capture"].item(), limit["capture"].to_numpy()
        cells = [Cell(percent(each), "", "" if each >= needed else "too few data") for each in captures]
        full, wanted = int((captures >= needed).sum()), int(limit["limit_years"])
        short = f"only {full} of {wanted} years" if 0 < full < wanted else ""
        rows.append([_limit_name(limit), Cell(percent(needed), short), *cells])
    head = _cells("Limit", "Needed", *dataset["year"].to_numpy())
    return PageTable("Data capture: the share of each limit's hours or days that are valid", head, rows)


def _check(dataset: xr.Dataset) -> PageTable:
    rows = []
    for variant in _each(dataset, "variant"):
        errors = [variant[f"reuse_{name}_error"].dropna("species").to_numpy() for name in _CHECK_MEASURES]
        worst = [each[np.abs(each).argmax()] if len(each) else math.nan for each in errors]
        counts = (f"{int(variant[name]):,}" for name in ("solved_situations", "checked_hours"))
        rows.append(
            _cells(variant["variant"].item(), *counts, percent(worst[0], "+.1f"), *map(percent, worst[1:]))
        )
    head = [
        *_cells("Variant", "Situations solved", "Hours checked"),
        Cell("Bias", "of the mean"),
        Cell("Mean", "worst point"),
        Cell("Highest hour", "worst point"),
        Cell("Single hours", "mean error"),
    ]
    return PageTable("Reused against directly solved hours, for the worst species", head, rows)


def _budget(dataset: xr.Dataset) -> PageTable:
    rows = []
    for one in (each for variant in _each(dataset, "variant") for each in _each(variant, "species")):
        terms = [one[name].item() for name in BUDGET_VARIABLES]
        if terms[0] > 0:
            error = percent(float(MassBudget(*terms).imbalance), "+.2f")
            rows.append(
                [Cell(one["species"].item(), one["variant"].item()), *_cells(*map(figure, terms), error)]
            )
    head = _cells("Species", "Emitted", "Carried out", "Deposited", "Lost to tunnels", "Imbalance")
    return PageTable("Mean mass budget of the open air, in g/s", head, rows)


def _emissions(dataset: xr.Dataset) -> PageTable:
    base = dataset.isel(variant=0)
    rows = [
        _cells(f"{source['source'].item()}, g/s", *map(figure, source["emission_g_s"].to_numpy()))
        for source in _each(base, "source")
        if (source["emission_g_s"] > 0).any()
    ]
    levels = base["map_share_ug_m3"][:, -1, 0, 0].to_numpy()
    given = zip(levels, base["background_given"].to_numpy(), strict=True)
    rows.append(
        _cells("background, µg/m³", *(figure(level) if known else "not given" for level, known in given))
    )
    return PageTable(
        "Mean emissions into the open air, and mean background",
        _cells("Source", *base["species"].values),
        rows,
    )
