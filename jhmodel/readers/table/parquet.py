"""The cells of a Parquet file, as text. The EEA delivers its air quality series so."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from jhmodel.errors import InputError
from jhmodel.readers.table.layout import Cells, check_size
from jhmodel.readers.table.numbers import reads_either_way

_BATCH_ROWS = 20_000


def is_parquet(data: bytes) -> bool:
    """Whether the content is that of a Parquet file. A table of text may also start with these letters."""
    return data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:200])


def split_parquet(data: bytes, path: Path) -> Cells:
    """Every column of plain values. Its rows are counted from 1."""
    from arro3.io import read_parquet

    if not data.endswith(b"PAR1"):
        raise InputError(f"{path}: cannot be read as Parquet, as it is cut short. Download it again.")
    try:
        reader = read_parquet(io.BytesIO(data), batch_size=_BATCH_ROWS)
        header = list(reader.schema.names)
        columns: list[list[str]] = [[] for _ in header]
        for batch in reader:
            check_size(len(columns[0]) + batch.num_rows, len(header), path)
            for cells, values in zip(columns, batch.columns, strict=True):
                cells += _texts(values)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the library meets damage with a panic, which is no Exception
        raise InputError(f"{path}: cannot be read as Parquet ({error}). Download it again.") from None
    rows = np.arange(len(columns[0])) + 1
    return Cells(header, [np.array(cells, dtype=object) for cells in columns], rows, None)


def _texts(values: Any) -> list[str]:
    from arro3.core import DataType

    if DataType.is_nested(values.type) or DataType.is_binary(values.type):
        return [""] * len(values)
    cells = [(cell or "").strip() for cell in values.cast(DataType.string()).to_pylist()]
    if DataType.is_numeric(values.type):  # a stored 1.234 is never 1234
        return [cell + "e0" if reads_either_way(cell) else cell for cell in cells]
    return [re.sub(r"(?<=^\d{4}-\d\d-\d\d)T", " ", cell) for cell in cells]
