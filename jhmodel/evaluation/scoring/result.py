"""What an evaluation gives."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from jhmodel.evaluation.scoring import printout
from jhmodel.evaluation.scoring.acceptance import overall
from jhmodel.results.spelling import plain

FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """Scores of predictions against observations. NaN marks what is undefined. Print it for a summary."""

    scores: pd.Series  # n, runs, the two means, and each statistic
    intervals: pd.DataFrame  # low and high, for each statistic
    undefined: dict[str, str]  # why a statistic has no value
    acceptance: pd.DataFrame  # a verdict for each criterion
    groups: pd.DataFrame  # scores and intervals of each group; empty without `by`
    conditions: pd.DataFrame  # the JH paper's Table 2; empty unless asked for
    pairs: pd.DataFrame  # keys, observed and predicted, as scored
    dropped: pd.DataFrame  # each value that was left out, with its line and the reason
    unit: str  # of the pairs, the means, RMSE and the intercept
    method: dict[str, Any]  # the inputs and settings, and what was made of them
    # By species, with the modelling quality indicator; empty but for an assessment's annual means.
    verification: pd.DataFrame = field(default_factory=pd.DataFrame)
    # With `fit_jet`: each constant with its interval, and the scores before, after and on runs left out.
    jet_constants: pd.DataFrame = field(default_factory=pd.DataFrame)
    jet_scores: pd.DataFrame = field(default_factory=pd.DataFrame)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the single rows, in plain types for JSON. What is undefined is None."""
        acceptance = {
            setting: {"verdict": overall(rows["verdict"]), "criteria": _records(rows.drop(columns="setting"))}
            for setting, rows in self.acceptance.groupby("setting")
        }
        whole = {
            "format": FORMAT,
            **self.scores.to_dict(),
            "n": int(self.scores["n"]),
            "runs": int(self.scores["runs"]),
            "unit": self.unit,
            "signs": printout.SIGNS,
            "undefined": self.undefined,
            "intervals": {
                name: None if row.hasnans else list(row) for name, row in self.intervals.iterrows()
            },
            "acceptance": acceptance,
            "dropped": _records(printout.count_dropped(self.dropped)),
            "groups": _records(self.groups),
            "conditions": _records(self.conditions),
            "method": self.method,
        }
        if not self.verification.empty:
            whole["verification"] = _records(self.verification)
        if not self.jet_constants.empty:
            whole["jet_constants"] = self.jet_constants.to_dict("index")
            whole["jet_scores"] = self.jet_scores.to_dict("index")
        return plain(whole)

    def __repr__(self) -> str:
        parts = [
            printout.input_lines(self.method, len(self.pairs), self.dropped),
            printout.score_lines(self.scores, self.intervals, self.undefined, self.unit, self.method),
            printout.acceptance_lines(self.acceptance),
        ]
        if not self.verification.empty:
            parts.append(printout.verification_lines(self.verification))
        if not self.groups.empty:
            parts.append(printout.group_lines(self.groups))
        if not self.conditions.empty:
            parts.append(printout.condition_lines(self.conditions, self.unit))
        if not self.jet_constants.empty:
            parts.insert(0, ["Each run is scored with constants of the jet that were fitted without it."])
            parts.append(printout.jet_lines(self.jet_constants, self.jet_scores))
        return "\n\n".join("\n".join(lines) for lines in parts)


def _records(table: pd.DataFrame) -> list[dict]:
    return table.to_dict("records")
