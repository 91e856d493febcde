"""The small print on a map: whose data it shows, and whether its inputs are still placeholders."""

from collections.abc import Iterable

from matplotlib.axes import Axes

from jhmodel.results.drawing import INK, literal


def draw_credit(axes: Axes, credit: str, assumed_topics: Iterable[str] = ()) -> None:
    """Write it in the map's lower right corner, if there is any."""
    topics = list(assumed_topics)
    lines = [f"Draft: assumed {', '.join(topics)}" if topics else "", credit]
    if any(lines):
        axes.annotate(
            literal(". ".join(filter(None, lines))),
            xy=(1, 0),
            xycoords="axes fraction",
            xytext=(-2, 2),
            textcoords="offset points",
            ha="right",
            va="bottom",
            size=6.5,
            color=INK,
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1.5},
            zorder=20,
        )
