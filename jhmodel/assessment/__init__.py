"""A year or more of hours held against air-quality limits, for a case and its variants."""

from typing import Any

__all__ = ["assess"]


def __getattr__(name: str) -> Any:
    # Late, so that a worker, which needs only to sample plumes, does not import the report.
    if name == "assess":
        from jhmodel.assessment.procedure import assess

        return assess
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
