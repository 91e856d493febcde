"""Schemes that say how much a change at a receptor matters, ours and the user's."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, model_validator

from jhmodel.assessment.compliance.averaging import Averaging, Statistic
from jhmodel.case.document import read_document, validate
from jhmodel.case.section import Section
from jhmodel.errors import InputError
from jhmodel.inputs.species import find_species

BUILT_IN_SCHEMES = Path(__file__).with_name("significance.toml")
_DECIMALS = 4  # of a percentage that are kept, so that single precision moves nothing across an edge


class SignificanceScheme(Section):
    """A table of descriptors: a row for each band of the total, and a column for each band of the change."""

    title: str = ""
    note: str = ""
    averaging: tuple[Averaging, ...] = ("year",)
    species: tuple[str, ...] = ()  # none means all
    descriptors: tuple[str, ...] = Field(min_length=2)  # from the least, which has no direction
    change_percent: tuple[NonNegativeFloat, ...] = Field(min_length=1)
    total_percent: tuple[NonNegativeFloat, ...] = ()
    table: tuple[tuple[str, ...], ...]
    round_percent: bool = False  # to whole numbers, halves upwards
    count_only_above_limit: bool = False
    guideline_properties: dict[str, tuple[NonNegativeInt, NonNegativeInt]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in ("change_percent", "total_percent"):
            if any(low >= high for low, high in pairwise(getattr(self, name))):
                raise ValueError(f"{name} must rise from each edge to the next")
        rows, columns = len(self.total_percent) + 1, len(self.change_percent) + 1
        if [len(row) for row in self.table] != [columns] * rows:
            raise ValueError(f"with these edges, table needs {rows} rows of {columns} descriptors")
        for word in (*(word for row in self.table for word in row), *self.guideline_properties):
            if word not in self.descriptors:
                raise ValueError(f'"{word}" is not among the descriptors. Add it, or correct it')
        return self

    def applies_to(self, statistic: Statistic) -> bool:
        of_species = not self.species or find_species(statistic.species, self.species) is not None
        return bool(statistic.limit_set) and statistic.averaging in self.averaging and of_species

    def rate(self, without: np.ndarray, with_scheme: np.ndarray, limit: float) -> np.ndarray:
        """Each change's place among the descriptors: positive if adverse, NaN where a value is missing.

        The row is that of the higher total: the one with the scheme if it rises, and without if it falls.
        """
        change = with_scheme - without
        column = np.searchsorted(self.change_percent, self._percent(np.abs(change), limit))
        row = np.searchsorted(self.total_percent, self._percent(np.maximum(without, with_scheme), limit))
        places = np.array([[self.descriptors.index(word) for word in words] for words in self.table])
        return np.sign(change) * places[row, column] + 0.0  # the sum clears the sign of a zero

    def _percent(self, value: np.ndarray, limit: float) -> np.ndarray:
        percent = np.round(100 * value / limit, _DECIMALS)
        return np.floor(percent + 0.5) if self.round_percent else percent


class SignificanceFile(Section):
    format: Literal[1] = 1
    schemes: dict[str, SignificanceScheme]


def load_schemes(names: Sequence[str], own_file: Path | None, where: str) -> dict[str, SignificanceScheme]:
    """The named schemes. One in the user's file takes the place of a built-in one of that name."""
    known: dict[str, SignificanceScheme] = {}
    for path in filter(None, (BUILT_IN_SCHEMES, own_file)):
        known |= validate(SignificanceFile, read_document(path)[1], path).schemes
    for name in names:
        if name not in known:
            raise InputError(
                f'{where}: there is no scheme of significance named "{name}". '
                f"Use one of {', '.join(known)}, or define it in a significance_file."
            )
    return {name: known[name].model_copy(update={"title": known[name].title or name}) for name in names}
