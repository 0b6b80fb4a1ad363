"""The likelihood-ratio test of one regression against another that contains it."""

from typing import NamedTuple

import numpy as np

from circtrees._types import FloatArray
from circtrees.errors import InputError, Note
from circtrees.inference import LikelihoodRatioTest, ratio_fields
from circtrees.regression._fitted_rows import FittedRows
from circtrees.regression._layout import CoefficientLayout


class Compared(NamedTuple):
    """What is compared of a fit."""

    layout: CoefficientLayout
    rows: FittedRows
    loglik: float

    @property
    def df(self) -> int:
        return len(self.layout.names)

    def __str__(self) -> str:
        order = f" of order {self.layout.harmonics}" if self.layout.harmonics else ""
        return f"{self.layout.schema.formula!r} ({self.layout.family}{order})"


def _spans(large: FloatArray, small: FloatArray) -> bool:
    if not small.shape[1] or not large.shape[1]:
        return not small.shape[1]
    large, small = (m / np.maximum(np.linalg.norm(m, axis=0), 1e-300) for m in (large, small))
    return bool(np.linalg.norm(small - large @ np.linalg.lstsq(large, small)[0]) < 1e-7)


def _matrices(fit: Compared) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The location's columns as fitted and with the intercept, and those after the `|`."""
    table, layout = fit.rows.table(), fit.layout
    z = layout.z(table)
    constant = np.ones((len(table), len(layout.link.shapes[:1])))
    return layout.x(table), layout.schema.matrix(table), constant if z is None else z


def _check_nested(small: Compared, large: Compared) -> list[Note]:
    same_family = small.layout.family in (large.layout.family, *large.layout.link.family._contains)
    links = large.layout.link.contains(small.layout.link) or not (
        small.layout.location.slopes or small.layout.link.projected
    )
    offsets = small.layout.schema.offset == large.layout.schema.offset
    linked, whole, shape = map(_spans, _matrices(large), _matrices(small))
    if not (same_family and links and offsets and whole and shape and small.df < large.df):
        raise InputError(
            f"The fits are not nested: {large} must hold every term of {small} "
            "and more, with the same offset, link and family (or the GCPC against the CIPC). "
            "Compare their aic instead."
        )
    return [
        Note(
            "nearly_nested",
            "The fits are only nearly nested: inside the link, the columns of one differ from the "
            "other's by a constant, as x and bs(x) do. Take the p-value as a guide, or use aic.",
        )
    ] * (not linked and not large.layout.link.linear)


def compare(one: Compared, other: Compared) -> LikelihoodRatioTest:
    """The smaller fit is the null hypothesis, in whichever order they come."""
    small, large = sorted((one, other), key=lambda fit: fit.df)
    a, b = small.rows.dependence, large.rows.dependence
    first, second = small.layout.schema, large.layout.schema
    same = len(a.theta) == len(b.theta) and np.allclose(np.exp(1j * a.theta), np.exp(1j * b.theta))
    if not (same and np.allclose(a.weights, b.weights)):
        raise InputError(
            f"The fits must be of the same rows, angles and weights, but one has {first.rows} and "
            f"the other {second.rows}. Drop the rows that either lacks, and fit both again."
        )
    notes = _check_nested(small, large)
    if large.loglik < small.loglik - 1e-4:
        notes.append(
            Note(
                "lower_maximum",
                "The larger fit has the lower likelihood, so it may not be at its highest maximum. "
                "Fit it again, with the other's params as start.",
            )
        )
    if not (a.independent and b.independent):
        notes.append(
            Note(
                "dependent",
                "A likelihood ratio takes the rows as independent, so with clusters or sampling "
                "weights its p-value is too small. Use the z and p of the larger fit.",
            )
        )
    return LikelihoodRatioTest(
        title="Nested regressions",
        null=f"{small} is enough, against {large}",
        unit=second.unit,
        rows=second.rows,
        notes=tuple(notes),
        **ratio_fields(large.loglik, small.loglik, large.df - small.df),
    )._warned()
