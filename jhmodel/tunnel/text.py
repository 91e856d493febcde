"""A tool's result as a few lines for the terminal."""

import numpy as np
import pandas as pd
import xarray as xr

from jhmodel.tunnel.summaries import row_key, summary, worst_rows


def number(value: float) -> str:
    """Four significant digits, with an exponent only for extremes."""
    if not np.isfinite(value):
        return "-" if np.isnan(value) else "no limit"
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value + 0.0:.4g}"


def describe(result: xr.Dataset) -> str:
    """The answer first, and then its parts."""
    tools = {
        "profile": _profile,
        "limit-length": _limit_length,
        "fit-diffusion": _fit_diffusion,
        "emission-factors": _emission_factors,
    }
    return "\n".join(tools[result.attrs["tool"]](result))


def _table(frame: pd.DataFrame) -> str:
    return frame.to_string(index=False, float_format=number, na_rep="-")


def _span(values: xr.DataArray) -> str:
    return " to ".join(dict.fromkeys([number(values.min().item()), number(values.max().item())]))


def _profile(result: xr.Dataset) -> list[str]:
    key = row_key(result)
    rows = result.sizes[key]
    lines = [
        f"{result.tunnel}, {result.length_m:g} m: "
        f"air speed {_span(result.air_speed_m_s)} m/s at the entrance, "
        f"diffusion coefficient {_span(result.diffusion_m2_s)} m2/s" + f", in {rows} rows" * (rows > 1)
    ]
    for index, row in enumerate(worst_rows(result)):
        one = result.isel({key: row, "species": index})
        peak = one.peak_ug_m3.item()
        varies = np.ptp(result.peak_ug_m3[:, index].to_numpy()) > 0
        lines += ["", one.species.item() + f", in its worst row ({result.indexes[key][row]})" * bool(varies)]
        if peak > 0:  # a tracer added at the exit has no profile
            where, mean = one.peak_position_m.item(), one.mean_ug_m3.item()
            lines.append(f"  peak {number(peak)} ug/m3 at {where:.0f} m, mean {number(mean)} ug/m3")
        if np.isfinite(limit := one.limit_ug_m3.item()):
            over = int(result.exceeds_limit[:, index].sum())
            verdict = "EXCEEDED" + f" in {over} of {rows} rows" * (rows > 1) if over else "met"
            lines.append(f"  limit {number(limit)} ug/m3: {verdict}")
        fluxes = one.flux_g_s.where(abs(one.flux_g_s) > 1e-9 * abs(one.flux_g_s).max(), 0.0)
        parts = [f"{way.opening.item()} {number(way.item())}" for way in fluxes]
        parts += [f"deposited {number(one.deposited_g_s.item())}"] * bool(one.deposited_g_s)
        if "filtered_g_s" in one and one.filtered_g_s:
            parts.append(f"filtered {number(one.filtered_g_s.item())}")
        lines.append(f"  emitted {number(one.emission_g_s.item())} g/s; leaving, in g/s: {', '.join(parts)}")
    return lines


def _limit_length(result: xr.Dataset) -> list[str]:
    length = result.limiting_length_m.item()
    answer = f"{length:.0f} m, set by {result.governing_species.item()}" if np.isfinite(length) else "any"
    return [f"Longest tunnel without fans: {answer}", "", _table(summary(result))]


def _fit_diffusion(result: xr.Dataset) -> list[str]:
    lines = []
    for label, name, unit in (
        ("diffusion coefficient", "diffusion", "m2_s"),
        ("air speed", "air_speed", "m_s"),
    ):
        best, low, high = (number(result[f"{name}_{part}{unit}"].item()) for part in ("", "low_", "high_"))
        lines.append(f"{label} {best} {unit.replace('_', '/')} (95 %: {low} to {high})")
    lines.append(f"background {number(result.background.item())} {result.unit}".rstrip())
    if np.isfinite(result.recovery):
        lines.append(f"tracer recovered {result.recovery.item():.0%}")
    return [*lines, f"{result.samples.item()} samples, r squared {result.r_squared.item():.3f}"]


def _emission_factors(result: xr.Dataset) -> list[str]:
    columns = ["emission_g_km", "low_g_km", "high_g_km", "emission_g_mile", "mean_ug_m3"]
    return [
        _table(summary(result)[["species", "balance", *columns]]),
        "",
        f"Low and high: air speed within {result.air_speed_error:.0%}, traffic within "
        f"{result.traffic_error:.0%} and concentration within {result.concentration_error:.0%}.",
    ]
