"""What a trigonometric regression says of its outliers."""

import textwrap

import numpy as np

from circtrees._types import IntArray
from circtrees.errors import plural
from circtrees.regression.trig._state import State
from circtrees.report import note_lines

_OUTLIERS_SHOWN = 10


def describe_outliers(state: State, lines: IntArray | None) -> list[str]:
    """`lines` gives each row's line in its file, where that is known."""
    return [textwrap.fill(_outliers(state, lines), 100), *note_lines(tuple(_piles(state)))]


def _outliers(state: State, lines: IntArray | None) -> str:
    count = int(state.outliers.sum())
    limit = f"{state.outlier_limit * state.schema.unit.per_radian:.3g}"
    if state.outlier_limit >= np.pi:
        return "No outlier can be told in so wide a scatter."
    if not count:
        return f"No outliers: every residual is within {limit}."
    worst = np.argsort(-np.abs(state.residuals))[: min(count, _OUTLIERS_SHOWN)]
    labels = (state.positions if lines is None else lines)[worst]
    where = ("at position" if lines is None else "on line") + "s" * (count > 1)
    return (
        f"{plural(count, 'outlier')} with a residual beyond {limit}, "
        f"{'the furthest ' * (count > len(worst))}{where} {', '.join(map(str, labels))}."
    )


def _piles(state: State) -> list[str]:
    """Sines and cosines pile up near 1 and -1, and a trimmed fit of one alone can settle there."""
    if state.estimator.joint or state.estimator.method not in ("lts", "lms", "mm"):
        return []
    return [
        f"The fit of {component} is level at {constant:.2f}, where its values pile up. "
        "The joint fit is not drawn to such a pile."
        for component, (constant, *slopes) in zip(("cos", "sin"), state.coefficients, strict=True)
        if abs(constant) > 0.8 and np.abs(slopes).sum() < 0.05
    ]
