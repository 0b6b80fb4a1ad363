"""Pictures of samples: roses side by side, and the pairs behind a correlation."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes

from circtrees._types import FloatArray
from circtrees.angles import TAU, Unit
from circtrees.data import level_name
from circtrees.errors import InputError, plural
from circtrees.inference import Correlation, Description, HypothesisTest, Summaries
from circtrees.plots._circle import draw_rose, dress_polar, dress_unrolled
from circtrees.plots._style import FIT, INK, SERIES, literal, new_figure, tidy
from circtrees.report import format_pvalue

_MOST_ROSES = 60
_PANEL = 2.9


def _roses(
    shares: FloatArray, titles: Sequence[str], heading: str, unit: Unit, clockwise: bool | None
) -> tuple[Figure, list[PolarAxes], float]:
    """A rose for each row of shares, all on one scale; and the radius of the longest petal."""
    if len(shares) > _MOST_ROSES:
        raise InputError(
            f"There are {len(shares):,} groups, and a picture holds at most {_MOST_ROSES} roses. "
            "Draw some of them, or merge groups."
        )
    across = len(shares) if len(shares) <= 4 else math.ceil(math.sqrt(1.3 * len(shares)))
    down, side = math.ceil(len(shares) / across), _PANEL if across > 1 else 4.8
    figure = new_figure(max(side * across, 5.6), (side + 0.45) * down + 0.7)
    petals = shares * shares.shape[1] / TAU
    rim, panels = math.sqrt(petals.max()), []
    for i, (rose, title) in enumerate(zip(petals, titles, strict=True)):
        ax = dress_polar(
            figure.add_subplot(down, across, i + 1, projection="polar"), unit, clockwise
        )
        draw_rose(ax, rose)
        ax.set_ylim(0, 1.1 * rim)
        ax.set_title(literal(title), color=INK, fontsize="medium")
        panels.append(ax)
    figure.suptitle(literal(heading), color=INK, wrap=True)
    return figure, panels, rim


def _described(result: Description | Summaries, *, clockwise: bool | None = None) -> Figure:
    """Each group's rose, its mean vector, whose length is 1 at the arc, and the mean's interval."""
    found = result._summaries if isinstance(result, Description) else result
    unit, columns, titles = found.unit, found.columns, []
    for label, n, p in zip(found.labels, columns["n"], columns["pvalue"], strict=True):
        test = "" if math.isnan(p) else f", uniformity p {format_pvalue(p)}"
        titles.append(f"{level_name(label)}\n" * (found.by is not None) + plural(n, "row") + test)
    heading = found.response + ("" if found.by is None else f" by {found.by}")
    figure, panels, rim = _roses(found.petals, titles, heading, unit, clockwise)
    means, lows, highs = (unit.to_radians(columns[name]) for name in ("mean", "low", "high"))
    lengths, radius = columns["resultant"], 1.05 * rim
    for ax, mean, length, low, high in zip(panels, means, lengths, lows, highs, strict=True):
        vector = ax.plot([mean, mean], [0, length * radius], color=INK, linewidth=1.8)
        arc = low + np.linspace(0, (high - low) % TAU, 90)
        interval = ax.plot(arc, np.full(len(arc), radius), color=FIT, linewidth=3)
    labels = ["mean vector", f"{100 * found.level:g}% interval of the mean"]
    figure.legend(vector + interval, labels, loc="outside lower center", ncols=2, frameon=False)
    return figure


def _tested(test: HypothesisTest, *, clockwise: bool | None = None) -> Figure:
    """The rose of each sample. One sample alone has the uniform density drawn over it."""
    heading = f"{test.title}\n{test._verdict}"
    figure, panels, _ = _roses(test._petals, test.samples, heading, test.unit, clockwise)
    if len(panels) == 1:
        circle = np.linspace(0, TAU, 361)
        panels[0].plot(circle, np.full(len(circle), TAU**-0.5), color=FIT, label="uniform")
        figure.legend(loc="outside lower center", frameon=False)
    return figure


def _along(axis: Axis, theta: FloatArray, unit: Unit, name: str) -> tuple[FloatArray, list[float]]:
    """Dress a straight axis for angles, and give them in their unit with that unit's range."""
    dress_unrolled(axis, unit)
    axis.set_label_text(literal(f"{name} ({unit.name})"))
    return unit.from_radians(theta), [unit.start, unit.start + unit.period]


def _pairs(result: Correlation) -> Figure:
    """One member of each pair against the other."""
    figure = new_figure(6, 5.4)
    ax = figure.add_subplot()
    first, second = result._pairs.T
    x, limits = _along(ax.xaxis, first, result.unit, result._names[0])
    ax.set(xlim=limits, ylabel=literal(result._names[1]))
    if result._second_unit is not None:
        second, limits = _along(ax.yaxis, second, result._second_unit, result._names[1])
        ax.set(ylim=limits)
    alpha = float(np.clip(12 / math.sqrt(len(x) + 1), 0.2, 0.9))
    ax.scatter(x, second, 16, SERIES[1], alpha=alpha, linewidths=0, clip_on=False)
    shown = f"{len(x):,} of " * (len(x) < result.n) + plural(result.n, "pair")
    ax.set_title(f"{result.title}, {shown}\n{result._verdict}", color=INK)
    tidy(ax)
    return figure


KINDS = {
    "Description": {"roses": _described},
    "Summaries": {"roses": _described},
    "HypothesisTest": {"roses": _tested},
    "Correlation": {"pairs": _pairs},
}
