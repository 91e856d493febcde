"""Roughness lengths of land-cover classes: the tables that are built in, and the user's own.

The built-in lengths are the default tables of DTU Wind Energy's WindKit 2.2.0.
"""

from pathlib import Path

import numpy as np

from jhmodel.errors import InputError
from jhmodel.readers.table import read_table

WATER_M = 0.0002  # stands in for the 0 by which those tables, and maps made for WAsP, mark water
ROUGHEST_M = 5.0

# fmt: off
_CORINE_M = {
    111: 1.0, 112: 0.8, 121: 0.7, 122: 0.1, 123: 0.5, 124: 0.01,  # towns, industry and transport
    131: 0.3, 132: 0.3, 133: 0.3, 141: 0.8, 142: 0.2,  # quarries, dumps, building sites, parks
    211: 0.05, 212: 0.03, 213: 0.03, 221: 0.3, 222: 0.4, 223: 0.4, 231: 0.03,  # crops and pasture
    241: 0.1, 242: 0.15, 243: 0.2, 244: 0.5,  # mixed farmland
    311: 1.0, 312: 1.2, 313: 1.1,  # forest
    321: 0.03, 322: 0.05, 323: 0.07, 324: 0.4,  # grass, heath and scrub
    331: 0.003, 332: 0.05, 333: 0.03, 334: 0.2, 335: 0.005,  # sand, rock, burnt land and ice
    411: 0.05, 412: 0.03, 421: 0.02, 422: 0.005, 423: WATER_M,  # wetland
    511: WATER_M, 512: WATER_M, 521: WATER_M, 522: WATER_M, 523: WATER_M,
}
# fmt: on
_WORLDCOVER_M = {
    10: 1.5,  # trees
    20: 0.3,  # shrubs
    30: 0.03,  # grass
    40: 0.1,  # crops
    50: 0.5,  # built-up land
    60: 0.005,  # bare land
    70: 0.003,  # snow and ice
    80: WATER_M,
    90: 0.1,  # wetland
    95: 0.7,  # mangroves
    100: 0.01,  # moss and lichen
}
# CORINE's rasters number the same 44 classes from 1.
BUILT_IN_M = {"worldcover": _WORLDCOVER_M, "corine": _CORINE_M | dict(enumerate(_CORINE_M.values(), 1))}

_CLASS_NAMES = ("class", "code", "value", "id")
_LENGTH_NAMES = ("roughness_m", "z0_m", "roughness_length_m", "roughness", "roughness_length", "z0")


def read_classes(path: Path) -> dict[int, float]:
    """The roughness length of each class in a table with the columns `class` and `roughness_m`."""
    table = read_table(path, expect=(*_CLASS_NAMES, *_LENGTH_NAMES))
    class_column, length_column = table.require(*_CLASS_NAMES), table.require(*_LENGTH_NAMES)
    if table.units[length_column] not in ("", "m"):
        raise InputError(f"{path}: its roughness is in {table.units[length_column]}. Give it in metres.")
    classes, lengths_m = table.numbers(class_column), table.numbers(length_column)
    first_rows = np.unique(classes, return_index=True)[1]
    faults = (
        (class_column, classes % 1 != 0, "a class must be a whole number"),
        (class_column, ~np.isin(np.arange(len(table)), first_rows), "this class is there twice"),
        (
            length_column,
            ~((lengths_m >= 0) & (lengths_m <= ROUGHEST_M)),
            f"must be from 0 to {ROUGHEST_M:g} m",
        ),
    )
    for column, wrong, rule in faults:
        if wrong.any():
            raise InputError(f"{table.where(int(wrong.argmax()), column)}: {rule}. Correct it.")
    return dict(zip(classes.astype(int).tolist(), lengths_m.tolist(), strict=True))
