"""The global minimum of a smooth criterion over a range of concentrations."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from circtrees._types import FloatArray

Criterion = Callable[[FloatArray], FloatArray]

_NODES = chebyshev.chebpts2(11)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_TO_SLOPE = chebyshev.chebder(_TO_SERIES)
_VALLEYS = 5


@dataclass(frozen=True, eq=False)
class Minimum:
    """The best concentration, the criterion there, and the curve that was searched."""

    kappa: float
    objective: float
    kappas: FloatArray
    values: FloatArray
    other_minima: FloatArray
    """A row of (kappa, objective) for each other minimum inside the range, best first."""


def global_minimum(
    criterion: Criterion, lower: float, upper: float, *, shift: float = 1.0, spacing: float = 0.05
) -> Minimum:
    """Scan evenly in log(kappa + shift), then solve in each of the deepest valleys.

    A valley is interpolated by a polynomial, whose slope has a root that is good to many more
    digits than a comparison of values could give.
    """
    span = math.log1p((upper - lower) / (lower + shift))
    grid = np.linspace(0, span, max(math.ceil(span / spacing), 16) + 1)

    def kappa_at(position: FloatArray) -> FloatArray:
        return np.clip(lower + (lower + shift) * np.expm1(position), lower, upper)

    kappas = kappa_at(grid)
    kappas[-1] = upper
    values = criterion(kappas)
    padded = np.concatenate([[np.inf], values, [np.inf]])
    valleys = np.flatnonzero((values <= padded[:-2]) & (values <= padded[2:]))
    minima = []
    for valley in valleys[np.argsort(values[valleys], kind="stable")[:_VALLEYS]]:
        kappa, objective = float(kappas[valley]), float(values[valley])
        left, right = grid[max(valley - 1, 0)], grid[min(valley + 1, len(grid) - 1)]
        middle, half = (left + right) / 2, (right - left) / 2
        heights = criterion(kappa_at(middle + half * _NODES))
        roots = chebyshev.chebroots(_TO_SLOPE @ (heights - heights.min()))
        for root in roots.real[(roots.imag == 0) & (np.abs(roots) < 1 - 1e-6)]:
            height = float(chebyshev.chebval(root, _TO_SERIES @ heights))
            if height < objective - 1e-14 * abs(objective):
                kappa, objective = float(kappa_at(middle + half * root)), height
        minima.append((objective, kappa))
    (objective, kappa), *others = sorted(minima)
    other_minima = np.array([(k, height) for height, k in others if lower < k < upper]).reshape(
        -1, 2
    )
    return Minimum(kappa, objective, kappas, values, other_minima)
