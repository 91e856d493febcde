"""Copies of the model's inputs that differ in one field each."""

from dataclasses import fields, is_dataclass, replace

import numpy as np


def changed_copies(value, path):
    """For each number, text and flag in a value: its path, and a copy in which it alone differs, or None."""
    if is_dataclass(value):
        for field in fields(value):
            for leaf, other in changed_copies(getattr(value, field.name), f"{path}.{field.name}"):
                yield leaf, None if other is None else replace(value, **{field.name: other})
    elif isinstance(value, tuple) and value:
        for at, item in enumerate(value):
            for leaf, other in changed_copies(item, f"{path}[{at}]"):
                yield leaf, None if other is None else (*value[:at], other, *value[at + 1 :])
    elif isinstance(value, np.ndarray) and value.size:
        other = value.astype(float)
        other.flat[-1] += 0.05
        yield path, other
    elif isinstance(value, bool):
        yield path, not value
    elif isinstance(value, int | float):
        yield path, 1.1 * value + 0.05
    elif isinstance(value, str):
        yield path, "E"
    else:
        yield path, None  # left empty, so this situation cannot show that it is noticed
