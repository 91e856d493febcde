"""Whether `assess` would take a case, and what it would cost."""

from dataclasses import replace
from typing import Any

import numpy as np

from jhmodel.assessment.procedure import DEFAULT_SCHEME
from jhmodel.assessment.study import Study, prepare
from jhmodel.assessment.uncertainty import REFINEMENT
from jhmodel.assessment.variants import BASE, Variant, load_variants
from jhmodel.case.load import Case
from jhmodel.errors import InputError, warn
from jhmodel.inspection.cost import plumes_a_row, sampled_operations
from jhmodel.physics.grid import plan_grid
from jhmodel.simulation.fingerprint import fingerprint
from jhmodel.simulation.machine import PROCESS_BYTES
from jhmodel.simulation.sources import Inventory


def assessment_facts(case: Case) -> tuple[dict[str, Any], list[Variant]]:
    """The fact `assessment`, if the case may be meant for `assess`, and the variants that could be loaded.

    What `assess` would refuse is only a warning here, since `run` may still take the case.
    """
    asked = bool({"assessment", "variant"} & case.settings.model_fields_set)
    variants = [Variant(BASE, "", case)]
    if not asked and not (case.weather.key == "time" and case.species):
        return {}, variants
    try:
        study = prepare(case)
    except InputError as error:
        problems = [str(error)]
    else:
        return {"assessment": _facts(study)}, study.variants
    # The first problem may be only the weather, which is often the last thing to arrive.
    try:
        variants = load_variants(case)
    except InputError as error:
        problems = list(dict.fromkeys([*problems, str(error)]))
    for problem in problems:
        warn(f"`assess` would refuse this case: {problem}")
    return {"assessment": {"ready": False, "problems": problems}}, variants


def _facts(study: Study) -> dict[str, Any]:
    case, section = study.case, study.case.settings.assessment
    scheme = case.settings.solver.scheme or DEFAULT_SCHEME
    solved: list[tuple] = []
    situations, seconds = 0, 0.0
    for variant, site in zip(study.variants, study.sites, strict=True):
        sources, hours = Inventory(variant.case), np.flatnonzero(~variant.case.missing)
        operations = sampled_operations(sources, hours)
        # Variants that differ only in what they emit share their solves.
        if (air := (fingerprint(site), [each.situation for each in operations])) in solved:
            continue
        solved.append(air)
        most = len(hours) if section.solve_every_hour else section.max_situations + section.check_hours
        count = min(len(hours), most)
        # The range solves a sample on a finer grid, with a cautious jet, and as it is if it was reused.
        sampled = min(section.range_hours, len(hours)) if len(site.receptors_m) else 0
        plain = count + sampled * (1 + (count < len(hours)))
        finer = plan_grid(replace(site, refinement=REFINEMENT * site.refinement))
        situations += plain + sampled
        one_plume_s = plain * plan_grid(site).seconds(scheme) + sampled * finer.seconds(scheme)
        seconds += one_plume_s * plumes_a_row(sources, operations)
    return {
        "ready": True,
        "variants": [variant.name for variant in study.variants],
        "limits": list(study.limit_sets),
        "no2_method": section.no2_method,
        "scheme": scheme,
        "situations": situations,
        "memory_bytes": max(plan_grid(site).memory_bytes for site in study.sites) + PROCESS_BYTES,
        "seconds": seconds,
    }
