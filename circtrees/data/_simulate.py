"""Simulated data whose true model is known, after the designs of the circtree vignette."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from circtrees._random import generator
from circtrees._types import RandomState
from circtrees.errors import InputError, check_count
from circtrees.families import VonMises


def simulate_tree(
    n: int = 1000,
    *,
    mu: Sequence[float] = (0, 2, 1),
    kappa: Sequence[float] = (3, 3, 1),
    random_state: RandomState = None,
) -> pd.DataFrame:
    """Three von Mises groups, with `y` in radians.

    `x1` and `x2` are uniform on (-1, 1). The first group is x1 < 0; of the rest,
    the second is x2 < 0 and the third x2 >= 0.
    """
    if np.shape(mu) != (3,) or np.shape(kappa) != (3,):
        raise InputError("mu and kappa need three values each, one for each group.")
    rng = generator(random_state)
    x1, x2 = rng.uniform(-1, 1, check_count("n", n)), rng.uniform(-1, 1, n)
    group = np.where(x1 < 0, 0, np.where(x2 < 0, 1, 2))
    y = VonMises(mu, kappa)[group].sample(random_state=rng)
    return pd.DataFrame({"x1": x1, "x2": x2, "y": y})


def simulate_regression(
    n: int = 1000,
    *,
    beta: Sequence[float] = (3, 5, 2),
    gamma: Sequence[float] = (3, 3),
    random_state: RandomState = None,
) -> pd.DataFrame:
    """A von Mises regression on location and concentration, with `y` in radians.

    mu = 2 atan(beta[0]) + 2 atan(x beta[1:]) and log kappa = gamma[0] + z gamma[1:]. The columns
    `x1`, `x2`, ... hold first x and then z, all normal with mean 0 and standard deviation 0.2.
    """
    b, g = np.asarray(beta, dtype=float), np.asarray(gamma, dtype=float)
    if b.ndim != 1 or g.ndim != 1 or not b.size or not g.size:
        raise InputError("beta and gamma are each an intercept followed by any slopes.")
    rng = generator(random_state)
    columns = rng.normal(0, 0.2, (check_count("n", n), b.size + g.size - 2))
    x, z = np.hsplit(columns, [b.size - 1])
    truth = VonMises(2 * np.arctan(b[0]) + 2 * np.arctan(x @ b[1:]), np.exp(g[0] + z @ g[1:]))
    table = pd.DataFrame(columns, columns=[f"x{j + 1}" for j in range(columns.shape[1])])
    return table.assign(y=truth.sample(random_state=rng))
