"""Writing files so that a failure leaves the old ones whole, and users' text stays text."""

import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jhmodel.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block succeeds."""
    scratch = path.with_name(f".{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        os.replace(scratch, path)
    except (PermissionError, FileExistsError, NotADirectoryError, IsADirectoryError) as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). "
            "Close any program that has it open, or choose another output folder."
        ) from None
    finally:
        if scratch.exists():
            scratch.unlink()


def refuse_to_replace(paths: Iterable[Path]) -> None:
    """Make sure, before anything is written, that none of these files is there already."""
    for path in paths:
        if os.path.lexists(path):
            raise InputError(f"{path}: already exists, so nothing was written. Choose another folder.")


def guard_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return "'" + value
    return value


def unguard_text(value: str) -> str:
    """Undo `guard_text`, so that our own tables read back as they were."""
    return value[1:] if value.startswith("'") and _FORMULA.match(value) else value


def guard_table(table: "pd.DataFrame") -> "pd.DataFrame":
    """Apply `guard_text` to a table's header and every text cell."""
    guarded = table.copy()
    for name in table.columns:
        if table[name].dtype.kind in "OUT":
            guarded[name] = table[name].map(guard_text)
    return guarded.rename(columns=guard_text)


def write_csv(table: "pd.DataFrame", path: Path) -> None:
    """Write a table as UTF-8 CSV, without its index."""
    with atomic(path) as scratch:
        guard_table(table).to_csv(scratch, index=False, lineterminator="\n")


def write_text(text: str, path: Path) -> None:
    """Write text as UTF-8."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_figure(figure: "Figure", path: Path, dpi: int = 130) -> None:
    """Write a figure in the format that the file's suffix names."""
    with atomic(path) as scratch:
        figure.savefig(scratch, dpi=dpi)
