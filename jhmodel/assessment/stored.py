"""assessment.nc: every variable described once, and the file written and opened."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jhmodel.assessment.reuse.check import MEASURES
from jhmodel.errors import InputError
from jhmodel.output import atomic
from jhmodel.readers.netcdf_paths import netcdf_target, open_netcdf
from jhmodel.results.variables import VARIABLES as RUN_VARIABLES

FORMAT = 1
_FORMAT_KEY = "jhmodel_assessment_format"
# CF allows no text as a dimension's own coordinate, so the file keeps these names in `*_name`.
NAMED = (
    "variant",
    "species",
    "statistic",
    "year",
    "receptor",
    "source",
    "tunnel",
    "limit_set",
    "significance_scheme",
)

_UG = "ug m-3"
# Dimensions, unit and meaning. What `run` also stores keeps its description there.
VARIABLES: dict[str, tuple[str, str | None, str]] = {
    "variant_description": ("variant", None, "what the variant changes"),
    "limit_set_title": ("limit_set", None, "title of the set of limits"),
    "limit_set_note": ("limit_set", None, "how the set is applied"),
    "statistic_species": ("statistic", None, "species of the statistic"),
    "statistic_averaging": ("statistic", None, "averaging period of the statistic"),
    "statistic_label": ("statistic", None, "the statistic in words"),
    "statistic_set": ("statistic", None, "set that the limit belongs to; empty if there is no limit"),
    "limit_text": ("statistic", None, "the limit in the unit of the law"),
    "limit_ug_m3": ("statistic", _UG, "the limit"),
    "threshold_ug_m3": ("statistic", _UG, "highest value that meets the limit, with the law's rounding"),
    "limit_years": ("statistic", "1", "years that the limit is a mean of"),
    "min_capture": ("statistic", "1", "data capture that a year needs"),
    "year_hours": ("year", "1", "hours in the year"),
    "background_given": ("species", "1", "1 if a background is given, 0 if it is taken as zero"),
    "background_smoothed": ("species", "1", "1 if the background has no high days or hours of its own"),
    "valid_hours": ("variant species year", "1", "hours with weather, source data and background"),
    "capture": ("variant statistic year", "1", "share of the averaging periods that are valid"),
    "value_ug_m3": (
        "variant statistic receptor",
        _UG,
        "the statistic in the worst year, background included",
    ),
    "exceedances": ("variant statistic receptor", "1", "most periods above the limit in any year"),
    "status": ("variant statistic receptor", None, "met, exceeded, too few data or no limit"),
    "change_ug_m3": ("variant statistic receptor", _UG, "the value minus that of the reference variant"),
    "significance_rank": (
        "variant significance_scheme statistic receptor",
        "1",
        "place of the change among the scheme's descriptors, from 0; negative if beneficial",
    ),
    "receptor_property": ("receptor", None, "the property whose floor or facade the receptor is"),
    "receptor_properties": ("receptor", "1", "how many properties that counts for"),
    "range_low_ug_m3": ("variant statistic receptor", _UG, "low end of the value's range"),
    "range_high_ug_m3": ("variant statistic receptor", _UG, "high end of the value's range"),
    "numerical_low_ug_m3": ("variant statistic receptor", _UG, "low end from reuse and the grid alone"),
    "numerical_high_ug_m3": ("variant statistic receptor", _UG, "high end from reuse and the grid alone"),
    "marginal": ("variant statistic receptor", "1", "1 if the range spans the limit"),
    "range_hours": ("variant", "1", "hours solved again to measure the range"),
    "range_reuse_share": ("variant species receptor", "1", "error of reuse in the sources' mean, either way"),
    "range_grid_share": (
        "variant species receptor",
        "1",
        "error of the grid in the sources' mean, either way",
    ),
    "range_jet_share": ("variant species receptor", "1", "change of the sources' mean with a cautious jet"),
    "yearly_value_ug_m3": ("variant statistic year receptor", _UG, "the statistic in each year"),
    "yearly_exceedances": ("variant statistic year receptor", "1", "periods above the limit in each year"),
    "mean_ug_m3": ("variant species receptor", _UG, "mean of all valid hours, background included"),
    "share_ug_m3": ("variant species source receptor", _UG, "part of that mean first emitted by the source"),
    "concentration_ug_m3": ("variant species receptor time", _UG, "hourly mean, background included"),
    "map_value_ug_m3": ("variant statistic y x", _UG, "the statistic in the worst year, on the map"),
    "map_exceedances": ("variant statistic y x", "1", "most periods above the limit, on the map"),
    "map_share_ug_m3": ("variant species source y x", _UG, "part of the mean from the source, on the map"),
    "calm": ("time", "1", "1 if the hour is calm"),
    "missing": ("variant time", "1", "1 if the hour lacks weather or source data, or did not converge"),
    "cells": ("variant", "1", "cells of the solver's grid"),
    "solved_situations": ("variant", "1", "situations solved, the checked hours among them"),
    "checked_hours": ("variant", "1", "hours solved directly to measure the error of reuse"),
    **{f"reuse_{name}_error": ("variant species", "1", meaning) for name, meaning in MEASURES.items()},
    "checked_direct_ug_m3": ("variant pair", _UG, "first species from the sources in checked hours, direct"),
    "checked_reused_ug_m3": ("variant pair", _UG, "the same by reuse"),
    "emission_g_s": ("variant species source", "g s-1", "mean emission, without re-emission"),
    "budget_emission_g_s": ("variant species", "g s-1", "mean emission into the open air"),
    "budget_outflow_g_s": ("variant species", "g s-1", "mean flux out through the sides and top"),
    "budget_deposition_g_s": ("variant species", "g s-1", "mean dry deposition"),
    "budget_retained_g_s": ("variant species", "g s-1", "mean drawn into tunnels and not given out again"),
    "tunnel_position_m": ("variant tunnel station", "m", "distance from the entrance"),
    "tunnel_mean_ug_m3": ("variant tunnel species station", _UG, "mean profile, without drawn-in exhaust"),
    "tunnel_max_ug_m3": ("variant tunnel species station", _UG, "highest hour, without drawn-in exhaust"),
    "tunnel_limit_ug_m3": ("variant tunnel species", _UG, "the user's limit inside the tunnel"),
    "tunnel_air_speed_m_s": ("variant tunnel", "m s-1", "mean air speed at the entrance, towards the exit"),
    "tunnel_reversed_hours": ("variant tunnel", "1", "hours in which air leaves by the entrance"),
    "monitor_receptor": ("measurement", None, "receptor at which the annual mean was measured"),
    "monitor_species": ("measurement", None, "species that was measured"),
    "monitor_kind": ("measurement", None, "fixed or indicative measurement"),
    "monitor_measured_ug_m3": ("measurement", _UG, "measured annual mean"),
    "monitor_modelled_ug_m3": ("measurement", _UG, "modelled mean, before any adjustment"),
    "monitor_adjusted_ug_m3": ("measurement", _UG, "modelled mean with the sources' NOx adjusted"),
    "monitor_left_out_ug_m3": ("measurement", _UG, "the same with a factor fitted to the other monitors"),
    "place_variant": ("place", "1", "number of the variant that has this source, from 0"),
    "vertex_variant": ("vertex", "1", "number of the variant that has this road, from 0"),
}
# What every file of format 1 holds. Older files lack the variables registered since, so never add to this.
_ALWAYS_STORED = """
    variant_name species_name statistic_name year_name receptor_name source_name tunnel_name limit_set_name
    variant_description limit_set_title limit_set_note statistic_species statistic_averaging statistic_label
    statistic_set limit_text limit_ug_m3 limit_years min_capture year_hours background_given valid_hours
    capture value_ug_m3 exceedances status yearly_value_ug_m3 yearly_exceedances mean_ug_m3 share_ug_m3
    map_value_ug_m3 map_exceedances map_share_ug_m3 calm missing cells solved_situations checked_hours
    reuse_bias_error reuse_worst_mean_error reuse_worst_peak_error reuse_hourly_error
    checked_direct_ug_m3 checked_reused_ug_m3 emission_g_s budget_emission_g_s budget_outflow_g_s
    budget_deposition_g_s budget_retained_g_s tunnel_position_m tunnel_mean_ug_m3 tunnel_max_ug_m3
    tunnel_limit_ug_m3 tunnel_air_speed_m_s tunnel_reversed_hours place_variant vertex_variant
"""
_RENAMED = {"source": "place", "row": "time"}


def described(arrays: dict[str, Any]) -> dict[str, xr.Variable]:
    """Arrays as variables with their dimensions and attributes; those of one variant lack that dimension."""
    variables = {}
    for name, values in arrays.items():
        if name in VARIABLES:
            names, units, meaning = VARIABLES[name]
            dimensions, more = names.removeprefix("variant").split(), {}
        else:
            spec = RUN_VARIABLES[name]
            dimensions = [_RENAMED.get(dimension, dimension) for dimension in spec.dimensions]
            units, meaning, more = spec.units, spec.description, spec.attributes
        data = np.asarray(values, object if units is None else None)
        if units is not None and data.dtype.kind in "bi":
            data = data.astype(np.int32)
        attributes = {"long_name": meaning, **more} | ({"units": units} if units else {})
        variables[name] = xr.Variable(dimensions, data, attributes)
    return variables


def write_assessment(dataset: xr.Dataset, path: Path) -> None:
    """Write CF NetCDF. Variables with no values, as when there are no receptors, are written empty."""
    named = [name for name in NAMED if name in dataset.coords]
    names = {
        f"{name}_name": (name, dataset[name].to_numpy().astype(object), {"long_name": f"name of the {name}"})
        for name in named
    }
    stored = dataset.drop_vars(named).assign_coords(names).assign_attrs({_FORMAT_KEY: np.int32(FORMAT)})
    encoding: dict[Any, dict[str, Any]] = {}
    for name, variable in stored.variables.items():
        if variable.dtype.kind == "O":
            stored[name] = variable.astype(str)
        elif variable.dtype.kind == "f" and variable.ndim > 1:
            encoding[name] = {"zlib": True, "complevel": 1}
    start = f"{dataset.indexes['time'][0]:%Y-%m-%d} 00:00:00"
    encoding |= {name: {"_FillValue": None} for name in ("x", "y")}
    encoding["time"] = {"units": f"seconds since {start}", "dtype": "f8", "_FillValue": None}
    with atomic(path) as scratch, netcdf_target(scratch) as target:
        stored.to_netcdf(target, engine="netcdf4", encoding=encoding)


def open_assessment(path: Path) -> xr.Dataset:
    """Read a stored assessment, so that `.sel(variant=..., statistic=..., receptor=...)` takes names."""
    try:
        with open_netcdf(path) as opened:
            stored = opened.load()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as NetCDF ({error}). Give an assessment.nc.") from None
    if (found := stored.attrs.pop(_FORMAT_KEY, None)) != FORMAT:
        what = "is not a stored assessment" if found is None else f"has format {found}"
        raise InputError(f"{path}: {what}, and this jhmodel reads format {FORMAT}. Assess the case again.")
    if lost := set(_ALWAYS_STORED.split()).difference(stored.variables):
        raise InputError(f"{path}: lacks the variable {min(lost)}. Assess the case again.")
    named = [name for name in NAMED if f"{name}_name" in stored.variables]
    names = {name: stored[f"{name}_name"].to_numpy().astype(object) for name in named}
    return stored.drop_vars([f"{name}_name" for name in named]).assign_coords(names).drop_encoding()
