"""One site's two tables made into pairs, with an account of every value that is left out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jhmodel.errors import InputError, warn
from jhmodel.evaluation.pairing import conditions, joining, scaling
from jhmodel.evaluation.pairing.covariates import Covariates
from jhmodel.evaluation.reading import keys
from jhmodel.evaluation.reading.readings import Readings
from jhmodel.evaluation.reading.site_tables import SiteTables
from jhmodel.evaluation.reading.stored_assessment import ANNUAL
from jhmodel.evaluation.reading.value_columns import value_columns
from jhmodel.evaluation.settings import EvaluationSettings
from jhmodel.readers.table.numbers import MISSING_CODES
from jhmodel.readers.units import EXAMPLES, Unit, parse_unit

_UNMATCHED, _UNSOLVED = "no prediction", "a blank prediction"
_PERIODS = {"day": "%Y-%m-%d", "month": "%Y-%m", "hour": "%H"}


@dataclass(frozen=True, eq=False)
class SitePairs:
    """A site's pairs, and where they came from."""

    covariates: Covariates
    kept: np.ndarray  # the observations that became pairs
    keys: list[str]  # that joined the tables
    unit: Unit
    pairs: pd.DataFrame
    dropped: pd.DataFrame
    case: np.ndarray  # numbers each pair's case or hour; if the tables name none, each pair stands alone
    block: np.ndarray  # numbers what the bootstrap draws whole
    per_ug_m3: np.ndarray  # takes a run's concentration to the scored unit
    detection_limit: np.ndarray  # in the scored unit; NaN where there is none
    raised: int  # pairs with one value raised to the detection limit


def _left_out(
    readings: Readings, side: str, reasons: dict[str, np.ndarray]
) -> tuple[pd.DataFrame, np.ndarray]:
    """The readings that any of these reasons excludes, each under its first, and the mask of the rest."""
    code = np.select(list(reasons.values()), range(len(reasons)), -1)
    out = code >= 0
    headers = np.array(readings.headers, dtype=object)
    report = {
        "table": side,
        "line": readings.table.lines[readings.row[out]],
        "column": headers[readings.column[out]],
        "reason": np.array(list(reasons), dtype=object)[code[out]],
    }
    return pd.DataFrame(report), ~out


def _read(site: SiteTables, settings: EvaluationSettings) -> tuple[Readings, Readings, list[pd.DataFrame]]:
    """Both tables' values for this site and the chosen species, and what that leaves out."""
    unit = parse_unit(settings.unit) if settings.unit else None
    if settings.unit and not unit:
        raise InputError(f'`unit` is "{settings.unit}". Use one of {EXAMPLES}.')
    named = (settings.background, settings.bootstrap_by, *settings.by, *settings.on)
    taken = [name for name in named if isinstance(name, str)]
    ours, theirs, species = site.predicted, site.observed, settings.species
    predicted = Readings(
        ours, value_columns(ours, theirs, "predicted", settings.predicted_column, species, taken)
    )
    columns = value_columns(theirs, ours, "observed", settings.observed_column, species, taken)
    observed = Readings(theirs, columns, unit)
    joining.read_site_as_receptor(observed, predicted)
    joining.read_site_as_receptor(predicted, observed)
    dropped = []
    for side, readings in (("observed", observed), ("predicted", predicted)):
        reasons = {}
        if readings is observed and observed.has("site") and not predicted.has("site"):
            observed.keep(~keys.is_among(observed.key("site"), site.others, "site"))
            here = keys.is_among(observed.key("site"), [site.name], "site")
            reasons["another site"] = ~here & here.any()
        if species and readings.has("species"):
            reasons["another species"] = ~keys.is_among(readings.key("species"), [species], "species")
            if reasons["another species"].all():
                found = ", ".join(readings.key("species").categories)
                raise InputError(
                    f'{readings.table.path}: has no "{species}". Set `species` to one of: {found}.'
                )
        if reasons:
            report, kept = _left_out(readings, side, reasons)
            dropped.append(report)
            readings.keep(kept)
        if not len(readings):
            raise InputError(f'{readings.table.path}: has no row for "{site.name}". Check its `site` column.')
    return predicted, observed, dropped


def _describe(covariates: Covariates, name: str) -> pd.Categorical | None:
    """A column to group by: a key, a class, a part of the time, or any table's column."""
    if name == "stability_class":
        return conditions.stability_class(covariates)
    if name == "wind_class":
        return conditions.wind_class(covariates)
    if name in keys.ALIASES and (key := covariates.key(name)) is not None:
        return key
    labels = covariates.labels(name)
    if labels is None and name in _PERIODS and (time := covariates.key("time")) is not None:
        periods = pd.Categorical(time.categories.strftime(_PERIODS[name]))
        return periods.take(time.codes, allow_fill=True)
    if labels is not None:
        numbers = pd.to_numeric(labels.categories, errors="coerce")
        if not np.isnan(numbers[labels.categories != ""]).any():
            return labels.reorder_categories(labels.categories[np.argsort(numbers)])
    return labels


def _required(covariates: Covariates, name: str, use: str) -> pd.Categorical:
    column = _describe(covariates, name)
    if column is None:
        raise covariates.no_column(name, use)
    return column


def _descriptions(
    covariates: Covariates, chosen: list[str], settings: EvaluationSettings
) -> dict[str, pd.Categorical]:
    """The columns that go with each pair."""
    found = {name: covariates.key(name) for name in (*chosen, "site", "species", "x_m", "y_m", "height_m")}
    if settings.conditions and found["site"] is None:
        found["site"] = covariates.labels("site") if not covariates.observed.site_is_receptor else None
    if covariates.site.others or (found["site"] is None and (settings.conditions or "site" in settings.by)):
        found["site"] = covariates.constant(covariates.site.name)
    if settings.conditions:
        needs = {
            "stability_class": "a column `stability` or `obukhov_m`",
            "wind_class": "a run's portal, or `wind_speed_m_s`, `wind_from_deg` and `portal_bearing_deg`",
        }
        for name, need in needs.items():
            found[name] = _describe(covariates, name)
            if found[name] is None:
                warn(
                    f"{covariates.site.name}: not split by {name.removesuffix('_class')}, which needs {need}."
                )
    found |= {
        name: _required(covariates, name, "to group by") for name in settings.by if found.get(name) is None
    }
    order = dict.fromkeys(["site", *found])
    return {name: column for name in order if (column := found[name]) is not None}


def _warn_of_unpredicted(observed: Readings, chosen: list[str], reasons: pd.Series, out: np.ndarray) -> None:
    """A model fails on its hardest cases first, so scores without them flatter it."""
    for reason in (_UNMATCHED, _UNSOLVED):
        if (rows := out[reasons == reason]).size:
            first = keys.describe(observed.keys(chosen), rows[0])
            warn(
                f"{observed.table.where(observed.row[rows[0]])}: {first} "
                f"has {reason}. The scores leave out such observations ({rows.size} in all)."
            )


def _join(
    site: SiteTables, predicted: Readings, observed: Readings, settings: EvaluationSettings
) -> tuple[list[str], np.ndarray]:
    """The keys that join the tables, and each observation's prediction or -1."""
    if site.predicted is site.observed and len(predicted) == len(observed):
        chosen, found = [name for name in keys.LABELS if predicted.has(name)], np.arange(len(observed))
        if predicted.headers == observed.headers:
            warn(f"{observed.table.path}: {observed.headers[0]} is scored against itself.")
    else:
        chosen = list(settings.on) or joining.choose_keys(predicted, observed)
        if site.averaging == ANNUAL and predicted.has("year") and "year" not in chosen:
            chosen.append("year")
        found = joining.match(predicted, observed, chosen)
        if not settings.on:
            joining.check_spare_keys(predicted, observed, found, chosen)
    return chosen, found


def pair(site: SiteTables, settings: EvaluationSettings) -> SitePairs:
    """Join, convert, subtract the background and apply the detection limit."""
    predicted, observed, dropped = _read(site, settings)
    chosen, found = _join(site, predicted, observed, settings)
    covariates = Covariates(site, predicted, observed, found)
    scale = scaling.choose_scale(covariates, settings)
    observed_factors = scale.factors(observed.unit)
    predicted_factors = scale.factors(predicted.unit.take(found, allow_fill=True))
    background, is_background = scaling.background(covariates, scale, chosen)
    limit = scaling.detection_limit(covariates, scale, observed_factors)
    x = observed.value * observed_factors - background
    y = predicted.value[found] * predicted_factors
    reasons = {
        "the background receptor": is_background,
        "blank": np.isnan(observed.value),
        "a code for a missing value": np.isin(observed.value, MISSING_CODES),
        _UNMATCHED: found < 0,
        _UNSOLVED: (~np.isfinite(predicted.value) | np.isin(predicted.value, MISSING_CODES))[found],
        "no emission": np.isnan(observed_factors * predicted_factors),
        "no background": np.isnan(background),
    }
    if settings.min_distance_m:
        distance_m = conditions.portal_distance_m(covariates)
        reasons["no position"] = np.isnan(distance_m)
        reasons[f"closer than {settings.min_distance_m:g} m to a portal"] = (
            distance_m < settings.min_distance_m
        )
    reasons["below a detection limit that is not given"] = np.isneginf(x) & np.isnan(limit)
    reasons["both values below the detection limit"] = (x < limit) & (y < limit)
    report, kept = _left_out(observed, "observed", reasons)
    if not kept.any():
        counts = ", ".join(f"{reason} ({count})" for reason, count in report["reason"].value_counts().items())
        raise InputError(f"{observed.table.path}: no pair is left to score: {counts}. Check these.")
    _warn_of_unpredicted(observed, chosen, report["reason"], np.flatnonzero(~kept))
    unobserved = np.bincount(found[found >= 0], minlength=len(predicted)) == 0
    spare, _ = _left_out(predicted, "predicted", {"no observation": unobserved})
    for frame, readings, out in ((report, observed, ~kept), (spare, predicted, unobserved)):
        dropped.append(
            frame.assign(
                **{name: key[out] for name, key in readings.keys(chosen).items() if name not in frame}
            )
        )
    pairs = pd.DataFrame(
        {name: key[kept] for name, key in _descriptions(covariates, chosen, settings).items()}
    )
    pairs["observed"], pairs["predicted"] = np.fmax(x, limit)[kept], np.fmax(y, limit)[kept]
    if negative := int((pairs["observed"] < 0).sum()):
        warn(f"{observed.table.path}: negative values are scored as they are ({negative} in all).")
    block = case = np.arange(len(observed)) if covariates.case is None else covariates.case
    if settings.bootstrap_by:
        block = _required(covariates, settings.bootstrap_by, "to resample by").codes
    return SitePairs(
        covariates=covariates,
        kept=kept,
        keys=chosen,
        unit=scale.unit,
        pairs=pairs,
        dropped=pd.concat(dropped, ignore_index=True),
        case=case[kept],
        block=block[kept],
        per_ug_m3=predicted_factors[kept],
        detection_limit=limit[kept],
        raised=int(((x < limit) | (y < limit))[kept].sum()),
    )
