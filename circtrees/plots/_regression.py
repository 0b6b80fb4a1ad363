"""Pictures of a regression: what each predictor does, and whether the model fits."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from scipy.special import ndtri

from circtrees._types import FloatArray
from circtrees.angles import Unit, resultant, wrap
from circtrees.data import as_timestamps, columns_in, level_name, resolve
from circtrees.errors import DataWarning, check_number
from circtrees.families import Distribution
from circtrees.plots._circle import (
    CIRCLE,
    break_at_wrap,
    clear_start,
    draw_density,
    draw_rose,
    dress_polar,
    dress_unrolled,
    from_start,
    petal_density,
)
from circtrees.plots._style import DATA, FIT, INK, MUTED, literal, new_figure, tidy
from circtrees.regression import RegressionFit, shown_rows

_MOST_PANELS = 12
_MOST_LEVELS = 20
_GRID = 301
_DOTS: dict[str, Any] = {"s": 9, "color": DATA, "linewidth": 0, "rasterized": True}


def _draw_band(
    ax: Axes, x: FloatArray, angles: FloatArray, half_width: FloatArray, unit: Unit
) -> None:
    """A band round a curve of angles. It is drawn once for each turn, and the panel cuts it off."""
    known = np.isfinite(angles)
    if not known.any():
        return
    x, half = x[known], np.minimum(half_width[known], unit.period / 2)
    middle = np.unwrap(angles[known], period=unit.period)
    turns = np.floor((middle - unit.start) / unit.period)
    for turn in range(int(turns.min()) - 2, int(turns.max()) + 2):
        centre = middle - turn * unit.period
        ax.fill_between(x, centre - half, centre + half, color=FIT, alpha=0.2, linewidth=0)


def _is_discrete(fit: RegressionFit, values: pd.Series) -> bool:
    factors = (f for design in fit._schema.designs for f in design.factors if f.levels)
    labelled = any(values.name in columns_in(factor.expression) for factor in factors)
    count = values.nunique()
    return values.dtype.kind not in "iuf" or count <= 2 or (labelled and count <= _MOST_LEVELS)


def _typical(values: pd.Series) -> Any:
    """The middle number or the commonest label: always a value that occurs."""
    if values.dtype.kind in "iuf":
        return np.sort(values.dropna())[values.count() // 2]
    return values.value_counts().index[0]


def _is_shaded(fit: RegressionFit) -> bool:
    """Whether the fit may have several modes, which one curve of directions would hide."""
    return (fit.harmonics or 0) > 1


def _shade(ax: Axes, along: FloatArray, fitted: Distribution, start: float) -> None:
    """The density at each place, each column scaled to its own peak."""
    unit = fitted.unit
    angles = start + unit.period * (np.arange(240) + 0.5) / 240
    logs = fitted.logpdf(from_start(angles, unit.start, unit)[:, None])
    colours = LinearSegmentedColormap.from_list("density", ["white", FIT])
    ax.pcolormesh(
        along,
        angles,
        np.exp(logs - logs.max(axis=0)),
        cmap=colours,
        vmin=0,
        vmax=1.3,
        rasterized=True,
    )


def _angles_shown(fit: RegressionFit, table: pd.DataFrame) -> FloatArray:
    """The angles of the rows in the picture, less any offset, in the unit."""
    if fit._schema.offset is None:
        return fit.unit.from_radians(fit._fitted_rows.theta[shown_rows(fit.n)])
    return fit.predict(table, offset=0) + fit.residuals()[shown_rows(fit.n)]


def _effect(
    ax: Axes,
    fit: RegressionFit,
    table: pd.DataFrame,
    name: str,
    level: float,
    seen: FloatArray,
    start: float,
) -> None:
    unit, values = fit.unit, table[name]
    typical = {column: _typical(table[column]) for column in table}

    dated = [f for f in fit._layout.location.factors if f.name == name and f.origin is not None]
    if dated:
        values = pd.Series(dated[0].values(fit._schema.table(table)[name], False), name=name)
        ax.xaxis_date()
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))

    def varied(points: Any) -> pd.DataFrame:
        return pd.DataFrame({**typical, name: as_timestamps(np.array(points)) if dated else points})

    discrete = _is_discrete(fit, values)
    if discrete:
        grid: Any = pd.factorize(values.value_counts().index[:_MOST_LEVELS], sort=True)[1]
    else:
        grid = np.linspace(values.min(), values.max(), _GRID)
        factors = (f for f in fit._layout.location.factors if f.levels)
        if any(name in columns_in(factor.expression) for factor in factors):
            grid = np.unique(values)
    along, spots = grid, values.to_numpy()
    if discrete:
        along, places = np.arange(len(grid)), grid.get_indexer(values)
        jitter = np.random.default_rng(0).uniform(-0.25, 0.25, len(places))
        spots = np.where(places >= 0, places + jitter, np.nan)
        labels = [literal(level_name(value)[:24]) for value in grid]
        ax.set_xticks(along, labels, rotation=90 * (len("".join(labels)) > 30))
    if _is_shaded(fit):
        _shade(ax, along, fit.predict_distribution(varied(grid), offset=0), start)
        faint = {**_DOTS, "s": 3, "color": INK, "alpha": 0.5}
        ax.scatter(spots, from_start(seen, start, unit), **faint)
    else:
        arcs = fit.residuals()[shown_rows(fit.n)]
        partial = fit.predict(varied(values), offset=0) + arcs
        ax.scatter(spots, from_start(partial, start, unit), **_DOTS)
        band = fit.predict_band(varied(grid), level=level, offset=0)
        direction = from_start(band["direction"], start, unit)
        half = (band["high"].to_numpy() - direction) % unit.period
        for turn in (-unit.period, 0, unit.period) if discrete else ():
            ax.errorbar(along, direction + turn, half, fmt="o", color=FIT, capsize=4)
        if not discrete:
            _draw_band(ax, grid, direction, half, unit)
            ax.plot(*break_at_wrap(grid, direction, unit, start), color=FIT, linewidth=1.8)
    some = discrete and len(grid) < values.nunique()
    ax.set_xlabel(literal(name) + f": the {len(grid)} commonest of {values.nunique():,}" * some)


def effects(
    fit: RegressionFit,
    *,
    columns: str | Sequence[str] | None = None,
    level: float = 0.95,
    clockwise: bool | None = None,
) -> Figure:
    """The direction against each predictor, the others being held at a typical value.

    The band is a confidence band, and each dot is the curve plus one row's residual. With
    several harmonics, the shade is the fitted density and each dot is a row's angle.
    """
    check_number("level", level, 0, 1, exclusive=True)
    table, unit = fit._fitted_rows.table(), fit.unit
    names = every = fit._layout.location.columns
    if columns is not None:
        asked = [columns] if isinstance(columns, str) else columns
        names = [str(resolve(name, every)) for name in asked]
    if not names:
        return residuals(fit, clockwise=clockwise)
    shown = names if columns is not None else names[:_MOST_PANELS]
    across = len(shown) if len(shown) <= 3 else 2 if len(shown) == 4 else 3
    down = math.ceil(len(shown) / across)
    figure = new_figure(max(3.8 * across, 6), 3.1 * down + 0.9)
    # These are the training rows, and the fit has said what there is to say of them.
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        seen = _angles_shown(fit, table)
        start = clear_start(seen, unit)
        axes = [figure.add_subplot(down, across, place + 1) for place in range(len(shown))]
        for ax, name in zip(axes, shown, strict=True):
            _effect(ax, fit, table, name, level, seen, start)
    for place, ax in enumerate(axes):
        tidy(ax)
        dress_unrolled(ax.yaxis, unit, start)
        ax.set_ylim(start, start + unit.period)
        if place % across == 0:
            less = "" if fit._schema.offset is None else " less the offset"
            ax.set_ylabel(literal(f"{fit.response}{less} ({unit.name})"))
    rest = f"; first {len(shown)} of {len(names)} predictors" if shown != names else ""
    key = "the fitted density, under the angles" if _is_shaded(fit) else f"{level:.0%} confidence"
    figure.suptitle(f"{literal(fit.formula[:90])}\n{key}{rest}", fontsize=10)
    return figure


def residuals(fit: RegressionFit, *, clockwise: bool | None = None) -> Figure:
    """Quantile residuals against the fit and the normal, and a rose of the circular ones."""
    training, unit, shown = fit._fitted_rows, fit.unit, shown_rows(fit.n)
    scores, weights = fit.residuals("quantile"), training.dependence.weights
    figure = new_figure(11, 3.9)
    trend, normal = figure.add_subplot(1, 3, 1), figure.add_subplot(1, 3, 2)
    # The axis is centred on the fitted directions, so that the wrap does not part them.
    directions = training.fitted[shown].location
    middle = float(unit.from_radians(centre := resultant(directions).mu))
    trend.scatter(middle + wrap(directions - centre) * unit.per_radian, scores[shown], **_DOTS)
    trend.axhline(0, color=FIT)
    trend.xaxis.set_major_formatter(lambda at, _: f"{unit.from_radians(at / unit.per_radian):.4g}")
    trend.set(xlabel=f"fitted direction ({unit.name})", ylabel="quantile residual")

    order = np.argsort(scores)
    expected = ndtri((np.cumsum(weights[order]) - weights[order] / 2) / weights.sum())
    # Even steps along the axis keep every point in the tails, which is where a model fails.
    kept = np.unique(np.round(expected, 3), return_index=True)[1]
    normal.scatter(expected[kept], scores[order][kept], **_DOTS)
    normal.axline((0, 0), slope=1, color=FIT)
    normal.set(xlabel="normal quantile", ylabel="quantile residual")
    for ax in (trend, normal):
        tidy(ax)

    rose = dress_polar(figure.add_subplot(1, 3, 3, projection="polar"), unit, clockwise)
    draw_rose(rose, petal_density(fit.residuals() / unit.per_radian, weights, unit))
    some = shown[:: max(len(shown) // 300, 1)]
    fitted = training.fitted[some]
    density = fitted.pdf(fitted.location + CIRCLE[:, None])
    draw_density(rose, np.average(density, axis=1, weights=weights[some]))
    rose.set_xlabel("circular residuals, and the model's density", color=MUTED)
    figure.suptitle(literal(fit.formula[:120]), fontsize=10)
    return figure


KINDS = {"RegressionFit": {"effects": effects, "residuals": residuals}}
