"""How users' names are spelt in file names, and results in JSON."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

_LONGEST_WORD = 30
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # on Windows


def file_stem(words: Iterable[str], taken: Iterable[str]) -> str:
    """A name made of these words that is safe in a path, and differs from those taken in any letter case."""
    stem = "-".join(re.sub(r"[^\w.+-]+", "_", word)[:_LONGEST_WORD] for word in words).lstrip(".")
    used = {name.casefold() for name in taken}
    while stem.casefold() in used:
        stem += "_"
    return stem


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """For each of the user's names, one that is safe in a path and differs from the others in any case."""
    stems: dict[str, str] = {}
    for name in map(str, names):
        stem = re.sub(r"[^\w+-]+", "_", name.replace(".", ""))[:50].strip("_") or "unnamed"
        while _RESERVED.fullmatch(stem) or stem.casefold() in map(str.casefold, stems.values()):
            stem += "_"
        stems[name] = stem
    return stems


def plain(value: Any) -> Any:
    """A value, list or dict in the types of JSON. What is undefined or infinite becomes None."""
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if pd.isna(value) or value in (math.inf, -math.inf):
        return None
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    return value.item() if isinstance(value, np.generic) else value
