"""The likelihood-ratio test of one regression against another that contains it."""

from typing import TYPE_CHECKING

import numpy as np

from circtrees._types import FloatArray
from circtrees.errors import FitWarning, InputError, warn
from circtrees.inference import LikelihoodRatioTest

if TYPE_CHECKING:
    from circtrees.regression._result import RegressionFit


def _spans(large: FloatArray, small: FloatArray) -> bool:
    if not small.shape[1] or not large.shape[1]:
        return not small.shape[1]
    large, small = (m / np.maximum(np.linalg.norm(m, axis=0), 1e-300) for m in (large, small))
    return bool(np.linalg.norm(small - large @ np.linalg.lstsq(large, small)[0]) < 1e-7)


def _matrices(fit: "RegressionFit") -> tuple[FloatArray, FloatArray, FloatArray]:
    """The location's columns as fitted and with the intercept, and those after the `|`."""
    table, layout = fit._fitted_rows.table(), fit._specification
    z = layout.z(table)
    constant = np.ones((len(table), int(layout.has_constant_shape)))
    return layout.x(table), layout.location.matrix(table), constant if z is None else z


def _check_nested(small: "RegressionFit", large: "RegressionFit") -> None:
    same_family = small.family == large.family or (small.family, large.family) == ("cipc", "gcpc")
    offsets = small._specification.offset == large._specification.offset
    linked, whole, shape = map(_spans, _matrices(large), _matrices(small))
    if not (same_family and offsets and whole and shape and small.df < large.df):
        raise InputError(
            f"The fits are not nested: {_label(large)} must hold every term of {_label(small)} "
            "and more, with the same offset and family (or the GCPC against the CIPC). "
            "Compare their aic instead."
        )
    if not linked:
        warn(
            "The fits are only nearly nested: inside the link, the columns of one differ from the "
            "other's by a constant, as x and bs(x) do. Take the p-value as a guide, or use aic.",
            FitWarning,
        )


def _label(fit: "RegressionFit") -> str:
    return f"{fit.formula!r} ({fit.family})"


def compare(one: "RegressionFit", other: "RegressionFit") -> LikelihoodRatioTest:
    """The smaller fit is the null hypothesis, in whichever order they come."""
    small, large = sorted((one, other), key=lambda fit: fit.df)
    a, b = small._fitted_rows, large._fitted_rows
    same = small.n == large.n and np.allclose(np.exp(1j * a.theta), np.exp(1j * b.theta))
    if not (same and np.allclose(a.row_weights, b.row_weights)):
        raise InputError(
            f"The fits must be of the same rows, angles and weights, but one has {small.rows} and "
            f"the other {large.rows}. Drop the rows that either lacks, and fit both again."
        )
    _check_nested(small, large)
    if large.loglik < small.loglik - 1e-4:
        warn(
            "The larger fit has the lower likelihood, so it may not be at its highest maximum. "
            "Fit it again, with the other's params as start.",
            FitWarning,
        )
    if small.n_clusters or large.n_clusters:
        warn(
            "A likelihood ratio takes the rows as independent, so with clusters its p-value is too "
            "small. Use the clustered z and p of the larger fit.",
            FitWarning,
        )
    null = f"{_label(small)} is enough, against {_label(large)}"
    df = large.df - small.df
    return LikelihoodRatioTest(
        "Nested regressions", null, large.loglik, small.loglik, df, large.unit, large.rows
    )
