"""report.html: one file that needs no network and no scripts, for the screen and for A4."""

import base64
import io
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from jhmodel import __version__
from jhmodel.output import write_figure, write_text
from jhmodel.report import charts, findings, page_tables, result_maps
from jhmodel.results.drawing import any_script
from jhmodel.results.folder import PAGE

_DPI = 120


def write_page(dataset: xr.Dataset, folder: Path) -> None:
    """Write the page, and beside it each of its maps as a picture."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("jhmodel.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "figure": findings.figure,
        "percent": page_tables.percent,
        "count": lambda n: f"{int(n):,}",
    }
    with any_script():
        pictures = _pictures(dataset, folder / "maps")
    page = templates.get_template(PAGE).render(pictures | _text(dataset), **dataset.attrs)
    write_text(page, folder / PAGE)


def _address(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _embedded(figure: Figure | None) -> str | None:
    if figure is None:
        return None
    figure.savefig(buffer := io.BytesIO(), dpi=_DPI)
    return _address(buffer.getvalue())


def _saved(drawn: Iterable[result_maps.Map], folder: Path) -> list[dict[str, str]]:
    saved = []
    for each in drawn:
        write_figure(each.figure, path := folder / f"{each.stem}.png", _DPI)
        saved.append({"caption": each.caption, "image": _address(path.read_bytes())})
    return saved


def _pictures(dataset: xr.Dataset, folder: Path) -> dict[str, Any]:
    base = dataset.isel(variant=0)
    species = dataset["statistic_species"].item(findings.lead_statistic(dataset))
    profiles = []
    for tunnel in dataset["tunnel"].to_numpy():
        inside = dataset.sel(tunnel=tunnel)
        # The species that the user limits, or else the first that the tunnel holds.
        limited = inside["tunnel_limit_ug_m3"].notnull().any("variant").to_numpy()
        held = np.flatnonzero((inside["tunnel_max_ug_m3"] > 0).any(("variant", "station")).to_numpy())
        for name in dataset["species"].to_numpy()[limited if limited.any() else held[:1]]:
            image = _embedded(charts.tunnel_profiles(dataset, tunnel, name))
            profiles.append({"caption": f"{name} along the tunnel {tunnel}.", "image": image})
    first_emitted = dataset["species"].item(int(base["budget_emission_g_s"].notnull().to_numpy().argmax()))
    return {
        "base_maps": _saved(result_maps.base_maps(dataset), folder),
        "variant_maps": _saved(result_maps.variant_maps(dataset), folder),
        "wind_rose": _embedded(charts.wind_rose(dataset)),
        "share_bars": _embedded(charts.share_bars(base, species) if dataset.sizes["receptor"] else None),
        "profiles": profiles,
        "check_scatter": _embedded(charts.check_scatter(base, first_emitted)),
    }


def _text(dataset: xr.Dataset) -> dict[str, Any]:
    base, times = dataset.isel(variant=0), dataset.indexes["time"]
    used = base["missing"].to_numpy() == 0
    variants = [dataset.sel(variant=name) for name in dataset["variant"].to_numpy()]
    limit_sets = [
        {
            "name": name,
            "title": dataset["limit_set_title"].item(at),
            "note": dataset["limit_set_note"].item(at),
            "verdicts": [findings.verdict(variant, name) for variant in variants],
        }
        for at, name in enumerate(dataset["limit_set"].to_numpy())
    ]
    return {
        "version": __version__,
        "period": f"{times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}",
        "years": list(dataset["year"].to_numpy()),
        "hours": {
            "all": int(dataset["year_hours"].sum()),
            "used": used.sum(),
            "calm": dataset["calm"].to_numpy()[used].sum(),
        },
        "mean_speed_m_s": float(dataset["anemometer_wind_speed_m_s"][used].mean()),
        "variants": [
            {"name": v["variant"].item(), "description": v["variant_description"].item()} for v in variants
        ],
        "limit_sets": limit_sets,
        "receptor_count": dataset.sizes["receptor"],
        "most_receptors": page_tables.MOST_RECEPTORS,
        "reused": bool(dataset["checked_hours"].any()),
        "frame": dataset["crs"].attrs.get("projected_crs_name", "as given") if "crs" in dataset else "local",
        "terrain_range_m": (float(dataset["terrain_m"].min()), float(dataset["terrain_m"].max())),
        "cells": int(base["cells"]),
        "checksums": json.loads(dataset.attrs["input_sha256"]),
        "tables": page_tables.page_tables(dataset),
    }
