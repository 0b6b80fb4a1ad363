"""From estimates and their information to standard errors, tests, intervals and a table."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, stdtr, stdtrit

from circtrees._types import FloatArray, IntArray
from circtrees.errors import InputError, check_number
from circtrees.inference._result import format_log_p

_SINGULAR = 1e-13
"""The least eigenvalue, at unit diagonal, of an information that is more than rounding error."""


def invert_information(information: FloatArray) -> FloatArray:
    """The covariance, with NaN for each coefficient that the information does not determine.

    There is no pseudo-inverse in disguise: a coefficient that takes part in a flat or rising
    direction of the likelihood gets NaN. The caller should tell the user.
    """
    covariance = np.full(information.shape, np.nan)
    diagonal = np.diag(information)
    usable = np.flatnonzero(np.isfinite(diagonal) & (diagonal > 0))
    block = information[usable[:, None], usable]
    if not len(usable) or not np.isfinite(block).all():
        return covariance
    root = np.sqrt(diagonal[usable])
    scale = root[:, None] * root
    values, vectors = np.linalg.eigh((block + block.T) / (2 * scale))
    firm = values > _SINGULAR
    inverse = (vectors[:, firm] / values[firm]) @ vectors[:, firm].T / scale
    loose = (vectors[:, ~firm] ** 2).sum(axis=1) > 1e-10
    inverse[loose] = inverse[:, loose] = np.nan
    covariance[usable[:, None], usable] = inverse
    return covariance


def sandwich(
    covariance: FloatArray,
    scores: FloatArray,
    weights: FloatArray,
    cluster: IntArray | None = None,
) -> FloatArray:
    """The covariance that holds when the model is wrong, or rows in a cluster are dependent.

    `covariance` is the inverse information and `scores` has one unweighted row per row of data.
    Weights count as repeated rows. G clusters, coded from 0, bring the factor G / (G - 1).
    """
    if cluster is None:
        meat = (scores.T * weights) @ scores
    else:
        count = np.count_nonzero(np.bincount(cluster))
        if count < 2:
            raise InputError(
                "All rows are in one cluster, which leaves nothing to measure error by. "
                "Pass a cluster with several values, or none."
            )
        sums = np.array([np.bincount(cluster, column * weights) for column in scores.T])
        meat = sums @ sums.T * (count / (count - 1))
    unknown = np.isnan(np.diag(covariance))
    bread = np.nan_to_num(covariance)
    return np.where(unknown | unknown[:, None], np.nan, bread @ meat @ bread)


def standard_errors(covariance: FloatArray) -> FloatArray:
    """The roots of the diagonal; NaN stays NaN."""
    return np.sqrt(np.maximum(np.diag(covariance), 0))


def coefficient_table(
    names: Sequence[str], estimates: FloatArray, se: FloatArray, dof: FloatArray | None = None
) -> pd.DataFrame:
    """The columns `estimate`, `se`, `z` and `p`: two-sided Wald tests against zero.

    With `dof`, which is then a column too, `z` is referred to Student's t.
    """
    z = np.divide(estimates, se, out=np.full(len(names), np.nan), where=se > 0)
    p = 2 * stdtr(np.inf if dof is None else dof, -np.abs(z))
    table = pd.DataFrame({"estimate": estimates, "se": se, "z": z, "p": p}, index=list(names))
    return table if dof is None else table.assign(dof=dof)


def critical_value(level: float, dof: Any = None) -> Any:
    """How many standard errors reach to either end of an interval: by the normal, or by t."""
    upper = (1 + check_number("level", level, 0, 1, exclusive=True)) / 2
    return stdtrit(np.inf if dof is None else dof, upper)


def wald_intervals(
    names: Sequence[str],
    estimates: FloatArray,
    se: FloatArray,
    level: float = 0.95,
    dof: FloatArray | None = None,
) -> pd.DataFrame:
    """The columns `low` and `high`. Angles are not wrapped."""
    half = critical_value(level, dof) * se
    return pd.DataFrame({"low": estimates - half, "high": estimates + half}, index=list(names))


def format_table(table: pd.DataFrame) -> str:
    """Any table as aligned text, with `-` for NaN.

    Beside a column `z`, the column `p` is printed from it, so that it never underflows to 0.
    """
    columns = [["", *map(str, table.index)]]
    for name in table.columns:
        if name == "p" and "dof" in table.columns:
            cells = [format_log_p(math.log(max(p, 1e-300))) for p in table["p"]]
        elif name == "p" and "z" in table.columns:
            cells = [format_log_p(math.log(2) + log_ndtr(-abs(z))) for z in table["z"]]
        else:
            cells = [
                _cell(value, {"z": ".2f", "dof": ".1f"}.get(name, "#.5g")) for value in table[name]
            ]
        columns.append([str(name), *cells])
    widths = [max(map(len, column)) for column in columns]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
        for row in zip(*columns, strict=True)
    )


def _cell(value: object, spec: str) -> str:
    if not isinstance(value, float):
        return str(value)
    return "-" if math.isnan(value) else format(value, spec).removesuffix(".")
