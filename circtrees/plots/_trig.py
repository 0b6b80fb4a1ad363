"""Pictures of a trigonometric regression."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from circtrees._types import FloatArray
from circtrees.angles import TAU, resultant
from circtrees.errors import plural
from circtrees.plots._circle import break_at_wrap, dress_unrolled
from circtrees.plots._style import DATA, FIT, INK, MUTED, literal, new_figure, tidy
from circtrees.regression import TITLES, TrigFit, covered_arc

_MOST_DOTS = 20_000


def _draw_rows(ax: Axes, fit: TrigFit, x: FloatArray, y: FloatArray) -> None:
    """Every row as a dot, and the outliers as crosses."""
    flagged = fit._state.outliers
    size = float(np.clip(400 / math.sqrt(len(x)), 2, 24))
    style: dict[str, Any] = {"rasterized": len(x) > _MOST_DOTS, "clip_on": False}
    ax.scatter(x[~flagged], y[~flagged], size, DATA, linewidths=0, label="data", **style)
    if flagged.any():
        label = plural(int(flagged.sum()), "outlier")
        ax.scatter(
            x[flagged], y[flagged], size, INK, marker="x", linewidths=1, label=label, **style
        )


def _draw_curve(ax: Axes, fit: TrigFit, which: int) -> None:
    """The fit along one predictor, with the others at their mean directions."""
    state, unit = fit._state, fit._state.design.factors[which].unit or fit.unit
    means = np.array([resultant(theta, state.weights).mu for theta in state.angles])
    grid = unit.start + np.linspace(0, unit.period, 1441)
    angles = np.repeat(means[:, None], len(grid), axis=1)
    angles[which] = unit.to_radians(grid)
    # Each row is moved by what holding the other predictors still would do to it.
    held = np.repeat(means[:, None], fit.n, axis=1)
    held[which] = state.angles[which]
    response = fit.unit.from_radians(np.angle(state.curve(held)) + state.residuals)
    _draw_rows(ax, fit, unit.from_radians(held[which]), response)

    x, y = break_at_wrap(grid, fit.unit.from_radians(np.angle(state.curve(angles))), fit.unit)
    start, length = covered_arc(state.angles[which][state.trusted > 0])
    covered = (np.mod(unit.to_radians(x) - start, TAU) <= length) | (length > 0.95 * TAU)
    ax.plot(x, np.where(covered, y, np.nan), color=FIT, linewidth=2, label="fit")
    if not covered.all():
        ax.plot(x, np.where(covered, np.nan, y), ":", color=FIT, label="beyond the data")
    dress_unrolled(ax.xaxis, unit)
    dress_unrolled(ax.yaxis, fit.unit)
    ax.set(xlim=(grid[0], grid[-1]), ylim=(fit.unit.start, fit.unit.start + fit.unit.period))
    ax.set_xlabel(literal(state.design.factors[which].name))
    adjusted = ", other predictors at their means" if len(means) > 1 else ""
    ax.set_ylabel(literal(fit.response + adjusted))


def _finish(figure: Figure, fit: TrigFit) -> Figure:
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        tidy(ax)
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(
        [*entries.values()], [*entries], loc="outside lower center", ncols=4, frameon=False
    )
    title = f"{fit.formula}: order {fit.order}, {TITLES[fit.method]}"
    figure.suptitle(literal(title), color=INK, wrap=True)
    return figure


def curve(fit: TrigFit) -> Figure:
    """The data, the curve and the outliers, in a panel for each predictor."""
    count = len(fit._state.angles)
    across, down = min(count, 3), math.ceil(count / 3)
    figure = new_figure(2 + 4.5 * across, 0.8 + 4.4 * down)
    for which in range(count):
        _draw_curve(figure.add_subplot(down, across, which + 1), fit, which)
    return _finish(figure, fit)


def diagnostics(fit: TrigFit) -> Figure:
    """Each row's residual, influence, COVRATIO, and the mean circular error without it."""
    table, figure = fit.diagnostics(), new_figure(9, 6.5)
    panels = {
        "residual": f"residual ({fit.unit.name})",
        "influence": "influence",
        "covratio": "COVRATIO",
        "mce_without": "mean circular error without the row",
    }
    for place, (column, label) in enumerate(panels.items(), 1):
        ax = figure.add_subplot(2, 2, place)
        _draw_rows(ax, fit, table.index.to_numpy(), table[column].to_numpy())
        ax.set(xlabel="position in the table", ylabel=label)
    if fit._state.outlier_limit < math.pi:
        for limit in np.array([-1, 1]) * fit._state.outlier_limit * fit.unit.per_radian:
            figure.axes[0].axhline(limit, color=MUTED, linestyle="--", linewidth=1)
    return _finish(figure, fit)


KINDS = {"TrigFit": {"curve": curve, "diagnostics": diagnostics}}
