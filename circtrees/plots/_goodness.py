"""The picture of a test of fit."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from circtrees.errors import plural
from circtrees.inference import GoodnessOfFit
from circtrees.plots._style import DATA, FIT, INK, literal, new_figure, tidy

_BARS = 16


def _transforms(test: GoodnessOfFit, *, clockwise: bool | None = None) -> Figure:
    """The rows in arcs of equal fitted probability. The axis is straight, whatever `clockwise`."""
    figure = new_figure(7.5, 4.4)
    ax = figure.add_subplot()
    edges, grid = np.linspace(0, 1, _BARS + 1), np.linspace(0, 1, len(test._cumulative))
    shares = np.diff(np.interp(edges, grid, test._cumulative))
    ax.bar(edges[:-1], shares, 1 / _BARS, align="edge", color=DATA, ec="white", label="observed")
    ax.axhline(1 / _BARS, color=FIT, label="if the shape is right")
    tidy(ax)
    ax.set_xticks(edges[::4], ["opposite", "quartile", "median", "quartile", "opposite"])
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlim=(0, 1), ylabel="share of the rows")
    ax.set_xlabel(f"{_BARS} arcs of equal fitted probability, from opposite the mean direction")
    title = f"The {test.model}, {plural(test.n, 'row')}\n{test._verdict}"
    ax.set_title(literal(title), color=INK)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


KINDS = {"GoodnessOfFit": {"transforms": _transforms}}
