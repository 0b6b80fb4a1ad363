"""Monte Carlo bounds for what trees estimate."""

import numpy as np
import pytest
from scipy import special, stats


@pytest.fixture(scope="session")
def cut_error(monte_carlo):
    """How far the likeliest cut can be from a true step, by Chernoff's bound.

    There are `density` rows to a unit of the variable. On the two sides they are von Mises with
    this `kappa` and lie `turn` apart, except for a share of `outliers` that look the same on both.
    """

    def bound(density, kappa, turn, outliers=0.0):
        theta = np.linspace(-np.pi, np.pi, 720, endpoint=False)[:, None]
        one, other = (
            (1 - outliers) * np.exp(kappa * (np.cos(theta - mu) - 1)) / special.i0e(kappa)
            + outliers
            for mu in (0, turn)
        )
        overlap = np.sqrt(one * other).mean()
        return np.log(2 / monte_carlo.RISK) / (density * (1 - overlap))

    return bound


@pytest.fixture(scope="session")
def assert_forecasts_better(monte_carlo):
    """One tree's log score on new rows beats another's by more than chance would give."""

    def check(better, worse, table):
        first, second = (
            t.predict_distribution(table).log_score(table["y"]) for t in (better, worse)
        )
        assert np.mean(second - first) > stats.norm.isf(monte_carlo.RISK) * stats.sem(
            second - first
        )

    return check
