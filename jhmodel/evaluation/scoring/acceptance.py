"""Hanna and Chang's (2012) criteria for an acceptable dispersion model, as secondary sources quote them."""

import numpy as np
import pandas as pd

# |FB|, NMSE and NAD must lie below their limits, and Factor 2 above its own.
LIMITS = {
    "rural": {"fb": 0.3, "nmse": 3.0, "fac2": 0.5, "nad": 0.3},
    "urban": {"fb": 0.67, "nmse": 6.0, "fac2": 0.3, "nad": 0.5},
}
_TESTS = {"fb": "|FB| <", "nmse": "NMSE <", "fac2": "Factor 2 >", "nad": "NAD <"}


def judge(scores: pd.Series) -> pd.DataFrame:
    """One row for each criterion, whose verdict is "passed", "failed" or "undefined"."""
    rows = []
    for setting, limits in LIMITS.items():
        for name, limit in limits.items():
            value = scores[name]
            met = value > limit if name == "fac2" else abs(value) < limit
            verdict = "undefined" if np.isnan(value) else "passed" if met else "failed"
            rows.append((setting, name, f"{_TESTS[name]} {limit:g}", value, verdict))
    return pd.DataFrame(rows, columns=["setting", "statistic", "criterion", "value", "verdict"])


def overall(verdicts: pd.Series) -> str:
    """One failure fails a setting, and it passes only if every criterion does."""
    return next((verdict for verdict in ("failed", "undefined") if (verdicts == verdict).any()), "passed")
