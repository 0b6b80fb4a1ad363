"""The picture of a Bayesian mixture: its density and components, with a credible band."""

import numpy as np
from matplotlib.figure import Figure

from circtrees.angles import TAU
from circtrees.bayes import MixturePosterior
from circtrees.errors import check_number, plural
from circtrees.families import Family
from circtrees.plots._distribution import Scene, draw_scene
from circtrees.plots._style import FIT

_DRAWS = 1000
_CURVE_DRAWS = 100  # Enough for a mean, and a curve's cost grows with them.


def density(
    result: MixturePosterior, *, level: float = 0.95, clockwise: bool | None = None
) -> Figure:
    """The posterior mean of the density and of each component, over the angles."""
    level = check_number("level", level, 0, 1, exclusive=True)
    unit, mixtures = result.unit, result._spec.mixtures(result._thinned(_DRAWS))
    few, weights = result._spec.mixtures(result._thinned(_CURVE_DRAWS)), mixtures.weights.mean(0)
    curves: dict[str, Family] = {"mixture": few.pooled()}
    for i, label in enumerate(result._spec.labels):
        name = label if label == "uniform" else f"{label}: at {unit.format(result.params.iloc[i])}"
        curves[f"{name}, {weights[i]:.0%}"] = few.pooled(i)
    title = f"{result.response}, {plural(result.n, 'row')}: {result._title}"
    if result._sampled:
        title += f", with a {100 * level:g}% credible band"
    sample = result._data.theta, result._data.weights
    scene = Scene(title, unit, curves, sample, (1.0, *weights))
    figure = draw_scene(scene, ("polar", "unrolled"), clockwise)
    theta = unit.start / unit.per_radian + np.linspace(0, TAU, 721)
    ends = np.quantile(mixtures.pdf(theta[:, None]), [(1 - level) / 2, (1 + level) / 2], axis=1)
    circle, line = figure.axes
    circle.fill_between(theta, *np.sqrt(ends), color=FIT, alpha=0.2, lw=0, zorder=3)
    line.fill_between(theta * unit.per_radian, *ends, color=FIT, alpha=0.2, lw=0, zorder=3)
    circle.set_ylim(0, max(circle.get_ylim()[1], 1.03 * np.sqrt(ends.max())))
    line.set_ylim(0, max(line.get_ylim()[1], 1.03 * ends.max()))
    return figure
