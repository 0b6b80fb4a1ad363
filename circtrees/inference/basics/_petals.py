"""The petals of a rose diagram."""

import numpy as np

from circtrees._types import FloatArray
from circtrees.angles import TAU, Unit, sector
from circtrees.data import Groups
from circtrees.errors import InputError


def petal_shares(
    theta: FloatArray, weights: FloatArray, unit: Unit, step: float | None
) -> FloatArray:
    """The share of the weight in each petal of a rose. Each holds as many steps of any rounding."""
    count = unit.sectors
    if step is not None:
        steps = round(TAU / step)
        fitting = (k for k in range(36, 11, -1) if steps % k == 0)
        count = steps if steps <= 48 else next(fitting, 36)
    return np.bincount(sector(theta, count), weights, count) / weights.sum()


def petals_of(groups: Groups, unit: Unit) -> FloatArray:
    """A rose for each group, as the share of its weight in each petal."""
    step = groups.rows.step
    return np.array([petal_shares(s.theta, s.weights, unit, step) for s in groups.samples])


def check_petals(petals: FloatArray, count: int) -> None:
    """Refuse an array that is not a rose for each of so many samples."""
    if petals.ndim != 2 or len(petals) != count or not petals.size or not (petals >= 0).all():
        raise InputError("There must be a rose for each sample.")
