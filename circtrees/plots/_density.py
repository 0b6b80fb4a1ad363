"""Pictures of a kernel density and of the criterion that chose its bandwidth."""

import math

import numpy as np
from matplotlib.figure import Figure

from circtrees._types import FloatArray
from circtrees.angles import TAU
from circtrees.density import Bandwidth, KernelDensity, Overlap
from circtrees.errors import InputError, check_number, plural
from circtrees.inference import petal_shares
from circtrees.plots._circle import draw_rose, dress_polar, dress_unrolled
from circtrees.plots._style import DATA, FIT, GRID, INK, SERIES, literal, new_figure, tidy


def _petals(density: KernelDensity) -> FloatArray:
    """A histogram per radian. Rounded angles get petals that each hold as many steps."""
    theta, weights, unit = density._mixture.theta, density._mixture.weights, density.unit
    step = None if density.step is None else density.step / unit.per_radian
    shares = petal_shares(theta, weights, unit, step)
    return shares * len(shares) / TAU


def _curve(density: KernelDensity) -> tuple[FloatArray, FloatArray]:
    """Angles over the unit's range, close enough to trace the kernel, and the density there."""
    points = int(np.clip(25 * math.sqrt(density.kappa), 720, 20_000)) + 1
    angles = density.unit.start + np.linspace(0, density.unit.period, points)
    return angles, density._mixture.series(angles / density.unit.per_radian)


def _title(density: KernelDensity) -> str:
    return literal(f"{density.response}: {plural(density.n, 'row')}, κ = {density.kappa:.4g}")


def _band(
    density: KernelDensity, angles: FloatArray, level: float
) -> tuple[FloatArray, FloatArray]:
    return density.band(angles, level=level, n_boot=300, random_state=0)


def rose(
    density: KernelDensity, *, level: float | None = 0.95, clockwise: bool | None = None
) -> Figure:
    """The density over a rose of the data, in a confidence band unless `level` is None."""
    figure = new_figure(5.6, 6)
    ax = dress_polar(figure.add_subplot(projection="polar"), density.unit, clockwise)
    draw_rose(ax, _petals(density))
    angles, heights = _curve(density)
    theta = angles / density.unit.per_radian
    ax.plot(theta, np.sqrt(heights), color=FIT, linewidth=1.8, label="kernel density")
    if level is not None:
        low, high = np.sqrt(_band(density, angles, level))
        label = f"{100 * level:g}% band"
        ax.fill_between(theta, low, high, color=FIT, alpha=0.2, linewidth=0, label=label, zorder=2)
    ax.set_ylim(bottom=0)
    ax.set_title(_title(density), color=INK)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def unrolled(density: KernelDensity, *, level: float | None = 0.95) -> Figure:
    """The same on straight axes, where heights are easier to read."""
    figure, unit = new_figure(7.5, 4), density.unit
    ax = figure.add_subplot()
    petals = _petals(density)
    width = unit.period / len(petals)
    centres = np.arange(-len(petals), len(petals) + 1) * width
    ax.bar(centres, np.resize(petals, len(centres)), width, color=DATA, edgecolor="white")
    angles, heights = _curve(density)
    ax.plot(angles, heights, color=FIT, linewidth=1.8, label="kernel density")
    if level is not None:
        low, high = _band(density, angles, level)
        label = f"{100 * level:g}% band"
        ax.fill_between(angles, low, high, color=FIT, alpha=0.2, linewidth=0, label=label, zorder=2)
    dress_unrolled(ax.xaxis, unit)
    ax.set(xlim=(angles[0], angles[-1]), xlabel=unit.name, ylabel=f"density per {unit.radian}")
    ax.set_title(_title(density), color=INK)
    tidy(ax)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def criterion(result: Bandwidth | KernelDensity) -> Figure:
    """The cross-validation criterion against kappa, with its minimum marked."""
    search = result.bandwidth if isinstance(result, KernelDensity) else result
    if search is None:
        raise InputError(
            "This bandwidth was not cross-validated, so it has no criterion to draw. "
            "Fit with bandwidth='lscv_g' or 'likelihood'."
        )
    figure, curve = new_figure(6.4, 4), search.curve
    ax = figure.add_subplot()
    ax.plot(curve.index, curve.to_numpy(), color=INK, linewidth=1.6)
    where = "at the bound" if search.at_bound else "minimum"
    label = f"{where}: κ = {search.kappa:.4g}"
    ax.plot(search.kappa, search.objective, "o", color=FIT, label=label, clip_on=False)
    if len(search._other_minima):
        ax.plot(*search._other_minima.T, "o", color=FIT, fillstyle="none", label="local minimum")
    if search.upper > 10 * (search.lower + 1):
        ax.set_xscale("symlog", linthresh=1)
    ax.set(xlim=(search.lower, search.upper), xlabel="κ (larger is sharper)", ylabel="criterion")
    ax.set_title(f"Bandwidth by {search._title}", color=INK)
    ax.legend(frameon=False)
    tidy(ax)
    return figure


def shared_area(overlap: Overlap, *, centre: float | None = None) -> Figure:
    """Both densities, with the area that they share. `centre` is the angle in the middle."""
    figure, unit = new_figure(7.5, 4.2), overlap.unit
    ax = figure.add_subplot()
    angles = _curve(max(overlap.densities, key=lambda density: density.kappa))[0]
    start = unit.start
    if centre is not None:
        start = check_number("centre", centre) - unit.period / 2
        angles = angles + start + unit.period / 2 - angles.mean()
    dress_unrolled(ax.xaxis, unit, start)
    heights = [density._mixture.series(angles / unit.per_radian) for density in overlap.densities]
    for density, height, colour in zip(overlap.densities, heights, SERIES, strict=False):
        label = literal(f"{density.response}, {plural(density.n, 'row')}")
        ax.plot(angles, height, color=colour, linewidth=1.8, label=label)
    ax.fill_between(angles, np.minimum(*heights), color=GRID, label="overlap")
    ax.set(xlim=angles[[0, -1]], xlabel=unit.name, ylabel=f"density per {unit.radian}")
    ax.set_ylim(bottom=0)
    ax.set_title(overlap._verdict, color=INK)
    tidy(ax)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


KINDS = {
    "KernelDensity": {"rose": rose, "unrolled": unrolled, "criterion": criterion},
    "Bandwidth": {"criterion": criterion},
    "Overlap": {"unrolled": shared_area},
}
