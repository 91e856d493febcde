"""From the sites' pairs to the overall scores, the groups, and the JH paper's Table 2."""

from dataclasses import asdict

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from jhmodel import __version__
from jhmodel.errors import InputError, warn
from jhmodel.evaluation.pairing.pairs import SitePairs
from jhmodel.evaluation.reading import keys
from jhmodel.evaluation.reading.stored_assessment import ANNUAL
from jhmodel.evaluation.scoring import acceptance, measures, quality
from jhmodel.evaluation.scoring.result import Evaluation
from jhmodel.evaluation.settings import EvaluationSettings
from jhmodel.readers.units import PER_POINT, UG_M3

PAPER_UNIT_S_M3 = 1e-4


def _stack(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Join the sites' rows, keeping the order of each column's categories."""
    stacked = pd.concat(frames, ignore_index=True)
    for name in stacked.columns if len(frames) > 1 else ():
        parts = [frame[name] for frame in frames if name in frame]
        if all(isinstance(part.dtype, pd.CategoricalDtype) for part in parts):
            labels = dict.fromkeys(label for part in parts for label in part.cat.categories)
            stacked[name] = pd.Categorical(stacked[name], list(labels))
    values = [name for name in ("observed", "predicted") if name in stacked]
    return stacked[[*stacked.columns.drop(values), *values]]


def through_sites(parts: list[np.ndarray]) -> np.ndarray:
    """Renumber, so that equal numbers at two sites differ."""
    site = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    return keys.identities([site, np.concatenate(parts)], len(site))


def _conditions(
    pairs: pd.DataFrame, case: np.ndarray, block: np.ndarray, unit: str, settings: EvaluationSettings
) -> pd.DataFrame:
    """Each site's scores: in all, by stability, and by wind relative to the jet."""
    tables = []
    for split, column in (("all", None), ("stability", "stability_class"), ("wind", "wind_class")):
        if column is None or column in pairs:
            split_pairs = pairs.assign(condition="all" if column is None else pairs[column], number=case)
            by = ["site", "condition"]
            table = measures.score_groups(split_pairs, by, block, settings.resamples, settings.seed)
            cases = split_pairs.groupby(by, observed=True, dropna=False)["number"].nunique()
            tables.append(table.assign(split=split, cases=cases.to_numpy()).dropna(subset="condition"))
    table = pd.concat(tables).sort_values("site", kind="stable", ignore_index=True)
    scale, suffix = (PAPER_UNIT_S_M3, "1e_4_s_m3") if unit == PER_POINT else (1.0, unit.replace("/", "_"))
    rmse, intercept = f"rmse_{suffix}", f"intercept_{suffix}"
    table[rmse], table[intercept] = table["rmse"] / scale, table["intercept"] / scale
    paper = ["site", "split", "condition", "cases", "n", "r", rmse, intercept, "slope", "fac2", "fb"]
    return table[[*paper, "fac2_low", "fac2_high", "fb_low", "fb_high"]]


def _quality(paired: list[SitePairs], settings: EvaluationSettings) -> pd.DataFrame:
    """The scores of an assessment's annual means. The directive's indicator is one of totals in ug/m3."""
    annual = all(part.covariates.site.averaging == ANNUAL and part.unit == UG_M3 for part in paired)
    if not annual or settings.background is not None:
        return pd.DataFrame()
    parts = []
    for part in paired:
        observed = part.covariates.observed
        kinds = quality.read_kinds(observed.table, quality.DEFAULT_KIND)
        parts.append(part.pairs.assign(kind=kinds[observed.row[part.kept]]))
    return quality.scores_by_species(pd.concat(parts), "observed", "predicted")


def _method(paired: list[SitePairs], settings: EvaluationSettings) -> dict:
    sites = [
        {
            "site": part.covariates.site.name,
            "predicted": str(part.covariates.site.predicted.path),
            "observed": str(part.covariates.site.observed.path),
            "predicted_columns": part.covariates.predicted.headers,
            "observed_columns": part.covariates.observed.headers,
            "keys": part.keys,
            "raised_to_detection_limit": part.raised,
        }
        | ({"averaging": part.covariates.site.averaging} if part.covariates.site.averaging else {})
        for part in paired
    ]
    whole = "pairs" if all(part.covariates.case is None for part in paired) else "runs"
    return {
        "version": __version__,
        "confidence": measures.CONFIDENCE,
        "resampled": f"values of {settings.bootstrap_by}" if settings.bootstrap_by else whole,
        "sites": sites,
        "options": asdict(settings),
    }


# The bootstrap's matrices are small: more threads only wait for each other, for long on a busy machine.
@threadpool_limits.wrap(limits=1, user_api="blas")
def score_sites(paired: list[SitePairs], settings: EvaluationSettings) -> Evaluation:
    """Score the pairs of all sites together."""
    units = list(dict.fromkeys(part.unit.name for part in paired))
    if len(units) > 1:
        raise InputError(
            f"The sites are in different units ({', '.join(unit or 'none' for unit in units)}). "
            "Give their predictions one unit, or score them one at a time."
        )
    pairs, block = _stack([part.pairs for part in paired]), through_sites([part.block for part in paired])
    by = list(settings.by) or (["site"] if len(paired) > 1 and not settings.conditions else [])
    if "species" in pairs and pairs["species"].nunique() > 1:
        names = ", ".join(pairs["species"].dropna().unique())
        warn(f"The overall scores pool several species ({names}). Choose one with `species`.")
        by = list(settings.by) or [*by, "species"]
    x, y = pairs["observed"].to_numpy(), pairs["predicted"].to_numpy()
    overall = pd.Series(measures.score(x, y, block, settings.resamples, settings.seed))
    scores = overall[~overall.index.str.endswith(("_low", "_high"))]
    bounds = {end: [overall[f"{name}_{end}"] for name in measures.LABELS] for end in ("low", "high")}
    groups = conditions = pd.DataFrame()
    if by:
        groups = measures.score_groups(pairs, by, block, settings.resamples, settings.seed)
    if settings.conditions:
        case = through_sites([part.case for part in paired])
        conditions = _conditions(pairs, case, block, units[0], settings)
    dropped = [
        part.dropped.assign(site=part.covariates.site.name) if part.covariates.site.others else part.dropped
        for part in paired
    ]
    return Evaluation(
        scores=scores,
        intervals=pd.DataFrame(bounds, index=list(measures.LABELS)),
        undefined=measures.why_undefined(scores, x, y),
        acceptance=acceptance.judge(scores),
        groups=groups,
        conditions=conditions,
        pairs=pairs,
        dropped=pd.concat(dropped, ignore_index=True),
        unit=units[0],
        method=_method(paired, settings),
        verification=_quality(paired, settings),
    )
