"""The worst receptor against the design key."""

import textwrap

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jhmodel.results.drawing import FAINT_INK, INK, literal
from jhmodel.sizing.outcome import Sizing

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")  # Okabe and Ito's
_LINE_LENGTH = 100


def draw_sizing(sizing: Sizing) -> Figure:
    """The limits that come nearest to deciding, each at its worst receptor, as a share of the limit."""
    figure = Figure(figsize=(8, 5.6), layout="constrained")
    axes = figure.add_subplot()
    curves = 100 * sizing.curve
    excess = curves.sub(curves.max(axis=1), axis=0).max()  # zero for a limit that is somewhere the worst
    shown = (excess + 1e-6 * curves.max()).nlargest(len(_COLOURS)).index
    for name, colour in zip(shown, _COLOURS, strict=False):
        axes.plot(curves.index, curves[name], color=colour, linewidth=1.6, label=literal(f" {name}"))
    worst = 100 * sizing.trials.groupby("value")["ratio"].max()
    label = " Assessed in full; the lines are estimates"
    axes.scatter(worst.index, worst, 26, INK, label=label, zorder=4, clip_on=False)
    axes.axhline(100, color=INK, linewidth=1, dashes=(5, 3), label=" The limit")
    if sizing.value is not None:
        axes.axvline(sizing.value, color=FAINT_INK, linewidth=0.9, label=f" Sized: {sizing.value:g}")
    axes.set(xlim=sorted(sizing.between), ylim=(0, max(115, 1.08 * curves.to_numpy().max())))
    axes.set(xlabel=literal(sizing.key), ylabel="Worst value (% of its limit)")
    axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10], integer=isinstance(sizing.step, int)))
    axes.tick_params(labelsize=9, colors=FAINT_INK)
    axes.grid(color="#e6eaee")
    axes.set_axisbelow(True)
    notes = [sizing.finding.replace("ug/m3", "µg/m³")]
    notes += [] if sizing.monotonic else ["The response is not monotonic"]
    notes += ["Indicative only: too few data"] if sizing.indicative else []
    axes.set_title(
        literal(textwrap.fill(". ".join(notes) + ".", _LINE_LENGTH)), size=9, color=INK, loc="left"
    )
    figure.suptitle(literal(sizing.headline), size=11, weight="bold", color=INK, wrap=True)
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=8.5)
    return figure
