"""Simulated data whose true model is known, after the designs of the circtree vignette."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from circtrees._random import simulation_generator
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
    """Simulate three von Mises groups that a tree with two splits separates.

    The first group has `x1 < 0`. Of the other rows, the second group has `x2 < 0` and the third has
    `x2 >= 0`.

    Parameters
    ----------
    n : int, default=1000
        The number of rows.
    mu : sequence of 3 floats, default=(0, 2, 1)
        The mean direction of each group, in radians.
    kappa : sequence of 3 floats, default=(3, 3, 1)
        The concentration of each group.
    random_state : int or numpy.random.Generator, default=None
        The seed or generator of the random numbers. None gives different numbers on each call.

    Returns
    -------
    pandas.DataFrame
        The variables `x1` and `x2`, which are uniform from -1 to 1, and the angle `y` in radians.

    See Also
    --------
    circtrees.fit_tree : Recover the groups.

    References
    ----------
    .. [1] Lang, M. N. *Circular Regression Models and Regression Trees with circtree.* Vignette of
       the R package circtree.

    Examples
    --------
    >>> import circtrees as ct
    >>> ct.simulate_tree(3, random_state=0).round(2)
         x1    x2     y
    0  0.27 -0.97  2.77
    1 -0.46  0.63 -0.03
    2 -0.92  0.83 -0.29
    """
    if np.shape(mu) != (3,) or np.shape(kappa) != (3,):
        raise InputError("mu and kappa need three values each, one for each group.")
    rng = simulation_generator(random_state)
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
    r"""Simulate a von Mises regression on both direction and concentration.

    Parameters
    ----------
    n : int, default=1000
        The number of rows.
    beta : sequence of float, default=(3, 5, 2)
        The intercept of the direction, followed by any slopes.
    gamma : sequence of float, default=(3, 3)
        The intercept of the log concentration, followed by any slopes.
    random_state : int or numpy.random.Generator, default=None
        The seed or generator of the random numbers. None gives different numbers on each call.

    Returns
    -------
    pandas.DataFrame
        The columns `x1`, `x2` and so on, and the angle `y` in radians. There is a column for each
        slope of `beta`, and then one for each slope of `gamma`. All are normal with mean 0 and
        standard deviation 0.2.

    See Also
    --------
    circtrees.regress : Recover the coefficients, by default with the formula "y ~ x1 + x2 | x3".

    Notes
    -----
    With :math:`x` the columns for `beta` and :math:`z` those for `gamma`, the angle is von Mises
    with

    .. math::

        \mu = 2 \arctan \beta_0 + 2 \arctan(x^T \beta)

    .. math::

        \log \kappa = \gamma_0 + z^T \gamma

    References
    ----------
    .. [1] Lang, M. N. *Circular Regression Models and Regression Trees with circtree.* Vignette of
       the R package circtree.

    Examples
    --------
    >>> import circtrees as ct
    >>> ct.simulate_regression(3, random_state=0).round(2)
         x1    x2    x3     y
    0  0.03 -0.03  0.13  2.63
    1  0.02 -0.11  0.07  2.18
    2  0.26  0.19 -0.14 -1.66
    """
    b, g = np.asarray(beta, dtype=float), np.asarray(gamma, dtype=float)
    if b.ndim != 1 or g.ndim != 1 or not b.size or not g.size:
        raise InputError("beta and gamma are each an intercept followed by any slopes.")
    rng = simulation_generator(random_state)
    columns = rng.normal(0, 0.2, (check_count("n", n), b.size + g.size - 2))
    x, z = np.hsplit(columns, [b.size - 1])
    truth = VonMises(2 * np.arctan(b[0]) + 2 * np.arctan(x @ b[1:]), np.exp(g[0] + z @ g[1:]))
    table = pd.DataFrame(columns, columns=[f"x{j + 1}" for j in range(columns.shape[1])])
    return table.assign(y=truth.sample(random_state=rng))
