"""The EMEP/EEA guidebook's table of hot exhaust coefficients (chapter 1.A.3.b.i-iv, appendix 4)."""

from dataclasses import dataclass

import numpy as np

from jhmodel.errors import InputError
from jhmodel.readers.table import Table

# Each label or number by the names that its column has in the EEA's workbook and in common copies of it.
LABELS = {
    "category": ("category", "vehicle"),
    "fuel": ("fuel",),
    "segment": ("segment",),
    "euro_standard": ("euro_standard", "euro"),
    "technology": ("technology",),
}
_COEFFICIENTS = (
    *(("alpha",), ("beta",), ("gamma",), ("delta",)),
    *(("epsilon",), ("zita", "zeta"), ("hta", "eta")),
)
_SLOWEST, _FASTEST = ("min_speed_km_h", "v_min_kmh"), ("max_speed_km_h", "v_max_kmh")
_REDUCTION = ("reduction_factor_percent", "reduction_factor", "rf")
EXPECTED = ("pollutant", *(name for names in (*LABELS.values(), *_COEFFICIENTS) for name in names))


@dataclass(frozen=True, eq=False)
class CoefficientTable:
    """One entry a row. A label is "" and a slope or load NaN where the row holds for any."""

    table: Table
    labels: dict[str, np.ndarray]  # those of `LABELS` that the table has
    pollutant: np.ndarray
    mode: np.ndarray
    slope_percent: np.ndarray
    load: np.ndarray  # from 0 to 1
    speeds_km_h: np.ndarray  # [row, (lowest, highest)]
    coefficients: np.ndarray  # [row, (alpha, beta, gamma, delta, epsilon, zita, hta)]
    reduction: np.ndarray  # as a fraction
    check: np.ndarray  # [row, (speed, factor)]: the table's own worked value, or NaN


def is_coefficient_table(table: Table) -> bool:
    return all(table.find(*names) for names in _COEFFICIENTS)


def read_coefficients(table: Table) -> CoefficientTable:
    """Find the columns, and settle which of them are in per cent."""
    if not is_coefficient_table(table):
        raise InputError(
            f"{table.path}: is not the guidebook's table, which has the columns Alpha to Hta. In the EEA's "
            'workbook, set sheet = "HOT_EMISSIONS_PARAMETERS". A table of your own factors needs no `fleet`.'
        )

    def numbers(*names: str) -> np.ndarray:
        return table.numbers(table.require(*names))

    def optional(*names: str) -> np.ndarray:
        return numbers(*names) if table.find(*names) else np.full(len(table), np.nan)

    def text(*names: str) -> np.ndarray:
        return table.text(table.require(*names)).to_numpy(object)

    table.require(*LABELS["category"])
    slope, load = optional("road_slope", "slope"), optional("load")
    reduction = np.nan_to_num(numbers(*_REDUCTION))
    # The heading says per cent, but some editions hold fractions. No fraction is above 1, or below -20.
    in_percent = reduction.max() > 1 or reduction.min() < -20
    return CoefficientTable(
        table=table,
        labels={key: text(*names) for key, names in LABELS.items() if table.find(*names)},
        pollutant=text("pollutant"),
        mode=text("mode") if table.find("mode") else np.full(len(table), "", object),
        slope_percent=(slope if (abs(slope) >= 1).any() else 100 * slope).round(6),
        load=load / 100 if (load > 1).any() else load,
        speeds_km_h=np.column_stack([numbers(*_SLOWEST), numbers(*_FASTEST)]),
        coefficients=np.column_stack([numbers(*names) for names in _COEFFICIENTS]),
        reduction=reduction / 100 if in_percent else reduction,
        check=_worked_values(table),
    )


def _worked_values(table: Table) -> np.ndarray:
    """The workbook works each row out at one speed, which stands in the column before the result."""
    results = [number for number, name in enumerate(table.columns) if name.startswith("ef_g_km")]
    try:
        if results and results[0]:
            return np.column_stack([table.numbers(table.columns[results[0] + side]) for side in (-1, 0)])
    except InputError:  # the columns are only a check
        pass
    return np.full((len(table), 2), np.nan)
