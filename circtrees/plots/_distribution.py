"""Pictures of distributions, their fits, their tests and their profile likelihoods."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import chi2

from circtrees._types import FloatArray
from circtrees.angles import RADIANS, TAU, Unit, resultant, sector
from circtrees.errors import InputError, plural
from circtrees.families import Distribution, Family, Parametric
from circtrees.inference import (
    DistributionFit,
    FamilyComparison,
    LikelihoodRatioTest,
    ProfileInterval,
    SampleTest,
    greatest_drop,
    main_modes,
)
from circtrees.latent import MixtureFit
from circtrees.plots._circle import CIRCLE, draw_rose, dress_polar, dress_unrolled, petal_density
from circtrees.plots._style import DATA, FIT, INK, MUTED, SERIES, literal, new_figure, tidy

_MOST_PANELS = 12
_TALLEST_STACK = 25


@dataclass(frozen=True)
class Scene:
    """Labelled densities, over the angles and weights of `sample` where there is one."""

    title: str
    unit: Unit
    curves: dict[str, Family]
    sample: tuple[FloatArray, FloatArray] | None = None
    shares: tuple[float, ...] = ()
    """For a mixture and then its components, the mass under each curve."""

    def outlines(self, start: float) -> Iterator[tuple[FloatArray, FloatArray, dict[str, Any]]]:
        """Each curve over one turn from `start`, and the style to draw it in."""
        for i, (label, family) in enumerate(self.curves.items()):
            theta, density = _outline(family, start)
            style = {"label": literal(label), **_style(i)}
            if self.shares:
                density = density * self.shares[i]
                style |= {"zorder": 5, "linestyle": "--" if i < len(SERIES) else ":"} if i else {}
            yield theta, density, style


def _mixture_scene(fit: MixtureFit) -> Scene:
    curves: dict[str, Family] = {"mixture": fit._fitted}
    for i, (label, (weight, _, direction, *_)) in enumerate(fit.table.iterrows()):
        name = label if label == "uniform" else f"{label}: at {fit.unit.format(direction)}"
        curves[f"{name}, {weight:.0%}"] = fit._fitted.components[i]
    title = f"{fit.response}, {plural(fit.n, 'row')}: {fit._title}"
    return Scene(
        title,
        fit.unit,
        curves,
        (fit._dependence.theta, fit._dependence.weights),
        (1.0, *fit._fitted.weights),
    )


def _scene(result: Any) -> Scene:
    if isinstance(result, MixtureFit):
        return _mixture_scene(result)
    if isinstance(result, DistributionFit | FamilyComparison):
        fits = result.fits if isinstance(result, FamilyComparison) else (result,)
        curves: dict[str, Family] = {f"{f._kind.title}, AIC {f.aic:.1f}": f._fitted for f in fits}
        return Scene(
            f"{fits[0].response}, {plural(result.n, 'row')}",
            result.unit,
            curves,
            (fits[0]._dependence.theta, fits[0]._dependence.weights),
        )
    family, unit = (result, RADIANS) if isinstance(result, Family) else (result.family, result.unit)
    name, rows = type(family).__name__, list(np.ndindex(family.shape))
    if not isinstance(family, Parametric):  # The name of a series or a mixture is private.
        name = "Predicted distribution"
    if len(rows) > _MOST_PANELS:
        name += f": {_MOST_PANELS} of {len(rows):,} rows"
        rows = [rows[i] for i in np.linspace(0, len(rows) - 1, _MOST_PANELS).astype(int)]
    curves = {f"row {', '.join(map(str, row))}" if row else name: family[row] for row in rows}
    curves = {label: one for label, one in curves.items() if not np.isnan(one.logpdf(0.0))}
    if not curves:
        raise InputError("There is no distribution to draw: every row is missing.")
    return Scene(name, unit, curves)


def _outline(family: Family, start: float) -> tuple[FloatArray, FloatArray]:
    """The density over one turn from `start`, with extra points where the mass is."""
    crowded = np.append(CIRCLE, family.ppf(np.linspace(0.001, 0.999, 301)))
    theta = start + np.concatenate([[0], np.sort((crowded - start) % TAU), [TAU]])
    return theta, family.pdf(theta)


def _style(index: int) -> dict[str, Any]:
    return {
        "color": SERIES[index % len(SERIES)],
        "linewidth": 1.2 if index else 2.0,
        "linestyle": "--" if index >= len(SERIES) else "-",
        "zorder": 3 if index else 4,
    }


def _draw_polar(ax: Any, scene: Scene, clockwise: bool | None) -> None:
    dress_polar(ax, scene.unit, clockwise)
    if scene.sample is not None:
        draw_rose(ax, petal_density(*scene.sample, scene.unit))
    for theta, density, style in scene.outlines(0.0):
        ax.plot(theta, np.sqrt(density), **style)
    ax.set_ylim(bottom=0)


def _draw_unrolled(ax: Axes, scene: Scene) -> None:
    unit = scene.unit
    if scene.sample is not None:
        petals = petal_density(*scene.sample, unit)
        width = unit.period / len(petals)
        centres = np.arange(-len(petals), len(petals) + 1) * width
        ax.bar(centres, np.resize(petals, len(centres)), width, color=DATA, edgecolor="white")
    for theta, density, style in scene.outlines(unit.start):
        ax.plot(theta * unit.per_radian, density, **style)
    _dress_line(ax, unit, f"angle ({unit.name})")
    ax.set(ylabel=f"density per {unit.radian}", ylim=(0, None))


def _dress_line(ax: Axes, unit: Unit, label: str) -> None:
    tidy(ax)
    dress_unrolled(ax.xaxis, unit)
    ax.set(xlim=(unit.start, unit.start + unit.period), xlabel=literal(label))


def _add_legend(figure: Figure, most_columns: int) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=most_columns, frameon=False)


def _densities(panels: tuple[str, ...], result: Any, *, clockwise: bool | None = None) -> Figure:
    return draw_scene(_scene(result), panels, clockwise)


def draw_scene(scene: Scene, panels: tuple[str, ...], clockwise: bool | None) -> Figure:
    widths = [4.6 if panel == "polar" else 6.4 for panel in panels]
    figure = new_figure(max(sum(widths), 5.6), 5.0)
    grid = figure.add_gridspec(1, len(panels), width_ratios=widths)
    for i, panel in enumerate(panels):
        if panel == "polar":
            _draw_polar(figure.add_subplot(grid[i], projection="polar"), scene, clockwise)
        else:
            _draw_unrolled(figure.add_subplot(grid[i]), scene)
    figure.suptitle(literal(scene.title), color=INK)
    if scene.sample is not None or len(scene.curves) > 1:
        _add_legend(figure, 3 if len(panels) > 1 else 2)
    return figure


def _data(result: DistributionFit | FamilyComparison, *, clockwise: bool | None = None) -> Figure:
    """Dots stacked round the circle, with the resultant and the fitted location."""
    fit = result.best if isinstance(result, FamilyComparison) else result
    figure = new_figure(5.6, 6.0)
    ax = dress_polar(figure.add_subplot(projection="polar"), fit.unit, clockwise)
    mass = np.bincount(sector(fit._dependence.theta, 144), fit._dependence.weights, 144)
    per_dot = max(math.ceil(mass.max() / _TALLEST_STACK), 1) if mass.max() >= 1 else mass.max()
    stacks = np.ceil(mass / per_dot - 1e-9).astype(int)
    radii = 1.04 + 0.035 * np.concatenate([np.arange(height) for height in stacks])
    reach = radii.max() + 0.08
    where = np.repeat(np.arange(144) * TAU / 144, stacks)
    label = "one row" if per_dot == 1 else f"up to {per_dot:,.3g} rows"
    ax.scatter(where, radii, s=(5.2 / reach) ** 2, color=SERIES[1], linewidths=0, label=label)
    ax.plot(CIRCLE, np.ones_like(CIRCLE), color=MUTED, linewidth=1)
    mean, name, spokes = (
        resultant(fit._dependence.theta, fit._dependence.weights),
        "location",
        fit._maxima[:1, 0],
    )
    if fit.harmonics:
        name, spokes = "modes", np.array(main_modes(fit._repeated(1))[0])[:, 0]
    places = ", ".join(map(fit.unit.format, fit.unit.from_radians(spokes)))
    lines = spokes.repeat(3)[:-1], np.tile([0, 1, np.nan], len(spokes))[:-1]
    ax.plot(*lines, color=FIT, linewidth=1.5, label=f"{fit._kind.title} {name} {places}")
    length = 1 - mean.variance
    ax.plot([mean.mu] * 2, [0, length], color=INK, linewidth=3, label=f"resultant {length:.2f}")
    ax.set_ylim(0, reach)
    figure.suptitle(literal(_scene(fit).title), color=INK)
    _add_legend(figure, 3)
    return figure


def _interval(interval: ProfileInterval, *, clockwise: bool | None = None) -> Figure:
    """The likelihood against the location. The axis is straight, so `clockwise` has no effect."""
    unit, drop = interval.unit, greatest_drop(interval.level)
    figure = new_figure(7.5, 4.4)
    ax = figure.add_subplot()
    grid = interval._grid % TAU
    order, turns = np.argsort(grid), TAU * np.arange(-2, 2)[:, None]
    falls = interval._curve[order] - interval.loglik
    ax.plot((grid[order] + turns).ravel() * unit.per_radian, np.tile(falls, 4), color=FIT)
    for start, width in interval._arcs:
        for turn in turns.ravel() + start % TAU:
            ends = turn * unit.per_radian, (turn + width) * unit.per_radian
            ax.axvspan(*ends, color=DATA, alpha=0.5, linewidth=0)
    ax.axhline(-drop, color=MUTED, linestyle="--", linewidth=1)
    name = f"{interval.parameter} ({unit.name})"
    if len(interval._arcs) == 1 and interval.width < unit.period / 8:
        tidy(ax)
        start = interval.estimate - (interval.estimate - interval.arcs[0][0]) % unit.period
        ax.set(xlim=start + interval.width * np.array([-0.75, 1.75]), xlabel=literal(name))
        ax.xaxis.set_major_formatter(
            lambda x, _: interval._text(float(unit.from_radians(x / unit.per_radian)))
        )
    else:
        _dress_line(ax, unit, name)
    depth = min(max(-falls.min(), 1.3 * drop) * 1.05, max(6 * drop, 4))
    ax.set(ylabel="log-likelihood, from its maximum", ylim=(-depth, 0.06 * depth))
    ax.set_title(
        f"{100 * interval.level:g}% interval: {interval._arcs_text()}", color=INK, wrap=True
    )
    return figure


def _profile(
    result: DistributionFit | FamilyComparison,
    *,
    level: float = 0.95,
    method: str = "profile",
    clockwise: bool | None = None,
) -> Figure:
    fit = result.best if isinstance(result, FamilyComparison) else result
    return _interval(fit.profile_interval(level, method=method))


def _test(test: LikelihoodRatioTest, *, clockwise: bool | None = None) -> Figure:
    """Each sample under both hypotheses, or else the statistic against its null distribution."""
    title = f"{test.title}\nlikelihood ratio {test.statistic:.2f} on {test.df} df, p = "
    title += test._pvalue_text()
    if not isinstance(test, SampleTest):
        figure = _reference_distribution(test)
    else:
        shown = list(zip(test.fits.items(), test._null_fits, strict=True))[:_MOST_PANELS]
        if len(shown) < len(test.fits):
            title += f"; the first {len(shown)} of {len(test.fits):,} samples"
        columns = min(len(shown), 4)
        lines = math.ceil(len(shown) / columns)
        figure = new_figure(max(3.6 * columns, 5.6), 3.7 * lines + 1.2)
        for i, ((label, fit), null) in enumerate(shown, start=1):
            ax = figure.add_subplot(lines, columns, i, projection="polar")
            curves: dict[str, Family] = {"free fit": fit._fitted, test.null: null}
            _draw_polar(
                ax,
                Scene(label, test.unit, curves, (fit._dependence.theta, fit._dependence.weights)),
                clockwise,
            )
            ax.set_title(literal(f"{label}, {plural(fit.n, 'row')}"), color=INK, fontsize=10)
        _add_legend(figure, 2)
    figure.suptitle(literal(title), color=INK)
    return figure


def _reference_distribution(test: LikelihoodRatioTest) -> Figure:
    figure = new_figure(7.0, 4.4)
    ax = figure.add_subplot()
    reach = max(chi2.isf(1e-3, test.df), 1.1 * test.statistic)
    x = np.geomspace(chi2.ppf(1e-3, test.df), reach, 600)
    ax.plot(x, chi2.sf(x, test.df), color=SERIES[1], label=f"chi-squared on {test.df} df")
    ax.axvline(test.statistic, color=FIT, label="observed")
    tidy(ax)
    ax.set(xlabel="likelihood ratio", ylabel="chance of a larger one", xlim=(0, reach), ylim=(0, 1))
    _add_legend(figure, 2)
    return figure


_DENSITIES: dict[str, Callable[..., Figure]] = {
    "density": partial(_densities, ("polar", "unrolled")),
    "polar": partial(_densities, ("polar",)),
    "unrolled": partial(_densities, ("unrolled",)),
}
_FITS = {**_DENSITIES, "data": _data, "profile": _profile}
KINDS: dict[str, dict[str, Callable[..., Figure]]] = {
    Family.__name__: _DENSITIES,
    Distribution.__name__: _DENSITIES,
    "DistributionFit": _FITS,
    "FamilyComparison": _FITS,
    "MixtureFit": _DENSITIES,
    "ProfileInterval": {"profile": _interval},
    "LikelihoodRatioTest": {"test": _test},
}
