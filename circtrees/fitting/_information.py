"""From an information matrix to a covariance, with NaN for what it does not determine."""

from typing import Any

import numpy as np

from circtrees._types import FloatArray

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


def transformed(matrix: FloatArray, covariance: FloatArray, unknown: Any = None) -> FloatArray:
    """M V M', with NaN only for what rests on a coefficient that is NaN, or is `unknown`."""
    lost = np.abs(matrix) @ np.isnan(np.diag(covariance)) > 0
    lost = lost if unknown is None else lost | unknown
    return np.where(lost | lost[:, None], np.nan, matrix @ np.nan_to_num(covariance) @ matrix.T)


def sandwiched(bread: FloatArray, meat: FloatArray) -> FloatArray:
    """The covariance that holds though the model is wrong. `bread` is the inverse information."""
    return transformed(np.nan_to_num(bread), meat, np.isnan(np.diag(bread)))
