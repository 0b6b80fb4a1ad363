"""Pictures of Bayesian results: the predictive check, and the tree with credible arcs."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from circtrees._random import generator
from circtrees._types import FloatArray, RandomState
from circtrees.angles import TAU, Unit, wrap
from circtrees.bayes import BayesianResult, LeafPosterior, mean_direction, repeated
from circtrees.errors import plural
from circtrees.plots._circle import draw_rose, dress_polar, petal_density
from circtrees.plots._posterior_draws import posterior, trace
from circtrees.plots._posterior_mixture import density
from circtrees.plots._style import DATA, FIT, INK, new_figure, tidy
from circtrees.plots._tree import Overlay, draw_tree

_COPIES = 200
_MOST_ROWS = 20_000


def _band(copies: FloatArray, weights: FloatArray, unit: Unit) -> FloatArray:
    """The 5%, 50% and 95% points of each petal over the simulated copies."""
    return np.quantile([petal_density(c, weights, unit) for c in copies], [0.05, 0.5, 0.95], axis=0)


def _predictive(
    result: BayesianResult, *, clockwise: bool | None = None, random_state: RandomState = 0
) -> Figure:
    """The angles, and their residuals, beside those of data simulated from the posterior."""
    rng, data, unit = generator(random_state), repeated(result._data), result.unit
    total = len(data.theta)
    rows = rng.permutation(total)[:_MOST_ROWS]
    theta, weights = data.theta[rows], data.weights[rows]
    family = result._components(result._thinned(_COPIES), data.inputs[rows])
    copies = family.sample(-(-_COPIES // family.shape[1]), rng).transpose(0, 2, 1)
    copies = copies.reshape(-1, len(rows))
    centre = mean_direction(np.broadcast_to(family.location, family.shape), 1)

    figure = new_figure(10.5, 4.8)
    grid = figure.add_gridspec(1, 2, width_ratios=[4.4, 6.1])
    circle = dress_polar(figure.add_subplot(grid[0], projection="polar"), unit, clockwise)
    draw_rose(circle, petal_density(theta, weights, unit))
    band = np.sqrt(_band(copies, weights, unit))
    low, middle, high = np.column_stack([band, band[:, 0]])
    around = np.linspace(0, TAU, len(low))
    circle.fill_between(around, low, high, color=FIT, alpha=0.25, lw=0, zorder=3)
    circle.plot(around, middle, color=FIT, lw=1.2, zorder=3)
    circle.set_ylim(bottom=0)

    residuals, simulated = (wrap(angles - centre) * unit.per_radian for angles in (theta, copies))
    reach = max(np.quantile(np.abs(simulated), 0.995), np.abs(residuals).max())
    edges = np.linspace(-reach, reach, 32)
    shares = [np.histogram(r, edges, weights=weights)[0] / weights.sum() for r in simulated]
    low, middle, high = np.quantile(shares, [0.05, 0.5, 0.95], axis=0)
    ax = figure.add_subplot(grid[1])
    ax.hist(residuals, list(edges), weights=weights / weights.sum(), color=DATA, label="data")
    label = "90% of simulated copies"
    ax.stairs(high, edges, baseline=low, fill=True, color=FIT, alpha=0.25, lw=0, label=label)
    ax.stairs(middle, edges, baseline=None, color=FIT, lw=1.2, label="their median")
    ax.set(xlabel=f"angle less its predicted direction ({unit.name})", ylabel="share of rows")
    tidy(ax)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    shown = plural(total, "row") if total == len(rows) else f"{len(rows):,} of {total:,} rows"
    figure.suptitle(f"Predictive check, {shown}", color=INK)
    return figure


def _tree(result: LeafPosterior, *, level: float = 0.95, **options: Any) -> Figure:
    unit, arcs, labels = result.unit, {}, {}
    for node, leaf in result.leaf_table(level).to_dict("index").items():
        start, end = unit.to_radians([leaf["mu_low"], leaf["mu_high"]])
        arcs[node] = float(start), float(end)
        labels[node] = [
            f"n = {leaf['n']:,.10g}",
            f"μ = {unit.format(leaf['mu'])}",
            f"({unit.format(leaf['mu_low'])} to {unit.format(leaf['mu_high'])})",
            f"κ = {leaf['kappa']:.3g}",
            f"({leaf['kappa_low']:.3g} to {leaf['kappa_high']:.3g})",
        ]
    caption = f"Blue arcs and brackets are {100 * level:g}% credible, conditional on the splits."
    if result.held_out:
        caption += " They come from the held-out rows, and the roses from the tree's own."
    return draw_tree(result._spec.tree, Overlay(arcs, labels, caption), **options)


_OF_DRAWS = {"posterior": posterior, "trace": trace}
KINDS = {
    "Posterior": {**_OF_DRAWS, "predictive": _predictive},
    "LeafPosterior": {"tree": _tree, **_OF_DRAWS, "predictive": _predictive},
    "MixturePosterior": {"density": density, **_OF_DRAWS, "predictive": _predictive},
    "InferenceData": _OF_DRAWS,
    "DataTree": _OF_DRAWS,
}
