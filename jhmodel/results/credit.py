"""The small print on a map: whose data it shows, and whether its inputs are still placeholders."""

from collections.abc import Iterable

from matplotlib.axes import Axes

from jhmodel.results.drawing import INK, literal


def draw_credit(axes: Axes, credit: str, assumed_topics: Iterable[str] = ()) -> None:
    """Write it under the map, clear of its key, if there is any."""
    topics = list(assumed_topics)
    lines = [f"Draft: assumed {', '.join(topics)}" if topics else "", credit]
    if any(lines):
        axes.annotate(
            literal(". ".join(filter(None, lines))),
            xy=(0, 0),
            xycoords="axes fraction",
            xytext=(0, -34),
            textcoords="offset points",
            ha="left",
            va="top",
            size=6.5,
            color=INK,
        )
