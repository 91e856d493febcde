"""Each variant against the reference: the change at every receptor, and how much it matters."""

import numpy as np

from jhmodel.assessment.study import Study


def change_variables(study: Study, without: np.ndarray, with_scheme: np.ndarray) -> dict[str, np.ndarray]:
    """From the reference's and a variant's values as `[statistic, receptor]`, the change and its ranks."""
    ranks = np.full((len(study.schemes), *without.shape), np.nan, np.float32)
    for number, scheme in enumerate(study.schemes.values()):
        for at, statistic in enumerate(study.criteria.statistics):
            if scheme.applies_to(statistic):
                ranks[number, at] = scheme.rate(without[at], with_scheme[at], statistic.limit_ug_m3)
    return {"change_ug_m3": with_scheme - without, "significance_rank": ranks}


def property_variables(study: Study) -> dict[str, np.ndarray]:
    """Which property each receptor belongs to, and how many that counts for."""
    names, counts = study.case.receptors["property"], study.case.settings.assessment.properties
    return {
        "receptor_property": names.to_numpy(),
        "receptor_properties": np.array([counts.get(name, 1) for name in names], int),
    }
