"""A trigonometric regression as text."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from circtrees.errors import plural
from circtrees.inference import format_table
from circtrees.regression.trig._estimator import TITLES
from circtrees.regression.trig._state import State

if TYPE_CHECKING:
    from circtrees.regression.trig._fit import TrigFit

_OUTLIERS_SHOWN = 10


def describe(fit: "TrigFit") -> str:
    state, tried = fit._state, len(fit.cv_errors)
    chosen = f" (cross-validated from 1 to {tried})" if tried else ""
    how = "cos and sin together" if fit.joint else "cos and sin apart"
    units = ", ".join(f"{p.label} in {p.unit.name}" for p in state.basis.predictors)
    lines = [
        f"Trigonometric regression: {fit.formula}",
        f"Order {fit.order}{chosen}, by {TITLES[fit.method]}, {how}",
        f"{fit.rows}; {fit.response} in {fit.unit.name}, {units}",
        "",
        format_table(fit.table),
        "",
        f"Standard errors: {_error_source(state)}.",
        f"A(kappa), the mean cosine of the residuals: {fit.mean_cosine:.4f}.",
        textwrap.fill(_outliers(fit), 100),
        *(textwrap.fill(f"Note: {note}", 100) for note in (*fit.notes, *_piles(state))),
    ]
    return "\n".join(lines)


def _error_source(state: State) -> str:
    source = f"bootstrap, {state.n_boot:,} resamples" if state.estimator.trims else "sandwich"
    if state.cluster is None:
        return source
    return f"{source}, in {plural(state.cluster.max() + 1, 'cluster')}"


def _outliers(fit: "TrigFit") -> str:
    state, count = fit._state, len(fit.outliers)
    limit = f"{state.outlier_limit * fit.unit.per_radian:.3g}"
    if state.outlier_limit >= np.pi:
        return "No outlier can be told in so wide a scatter."
    if not count:
        return f"No outliers: every residual is within {limit}."
    worst = np.argsort(-np.abs(state.residuals))[: min(count, _OUTLIERS_SHOWN)]
    labels = (state.positions if fit._lines is None else fit._lines)[worst]
    where = ("at position" if fit._lines is None else "on line") + "s" * (count > 1)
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
