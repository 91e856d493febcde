"""A digest of the source that a module's kernels can depend on: its own, and all that it imports."""

import hashlib
import re
from functools import cache
from importlib.resources import files

PACKAGE = "jhmodel"
_IMPORT = re.compile(rf"^\s*(?:from ({PACKAGE}[\w.]*) import (\([^)]*\)|.*)|import ({PACKAGE}[\w.]*))", re.M)


@cache
def _source(module: str) -> str:
    """A module's text; empty for a name that is no module below the package's root."""
    package, _, inner = module.partition(".")
    if package != PACKAGE or not inner:
        return ""
    stem = inner.replace(".", "/")
    for path in (files(PACKAGE) / f"{stem}.py", files(PACKAGE) / stem / "__init__.py"):
        if path.is_file():
            return path.read_text(encoding="utf-8")
    return ""


def _imported(module: str) -> set[str]:
    names = set()
    for parent, members, whole in _IMPORT.findall(_source(module)):
        names |= {parent or whole, *(f"{parent}.{member}" for member in re.findall(r"\w+", members))}
    return {name for name in names if _source(name)}


@cache
def source_digest(module: str) -> str:
    """Eight hex digits that change when the module, or any module that it imports in turn, does."""
    reached, waiting = set(), {module}
    while waiting:
        name = waiting.pop()
        reached.add(name)
        waiting |= _imported(name) - reached
    text = "".join(_source(name) for name in sorted(reached))
    return hashlib.sha256(text.encode()).hexdigest()[:8]
