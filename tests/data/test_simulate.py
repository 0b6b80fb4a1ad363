import numpy as np
import pandas as pd
import pytest
from scipy import stats

import circtrees as ct


def test_the_three_groups_follow_their_von_mises(monte_carlo):
    table = ct.simulate_tree(6000, mu=(0, 2, -1), kappa=(3, 8, 1), random_state=0)
    groups = {"x1 < 0": (0, 3), "x1 >= 0 and x2 < 0": (2, 8), "x1 >= 0 and x2 >= 0": (-1, 1)}
    for rule, (mu, kappa) in groups.items():
        residuals = np.angle(np.exp(1j * (table.query(rule)["y"] - mu)))
        monte_carlo.assert_follows(residuals, stats.vonmises(kappa).cdf)


def test_the_regression_follows_its_links(monte_carlo):
    table = ct.simulate_regression(5000, random_state=0)
    mu = 2 * np.arctan(3) + 2 * np.arctan(5 * table["x1"] + 2 * table["x2"])
    residuals = np.angle(np.exp(1j * (table["y"] - mu)))
    pit = stats.vonmises.cdf(residuals, np.exp(3 + 3 * table["x3"]))
    monte_carlo.assert_follows(pit, "uniform")


@pytest.mark.parametrize("simulate", [ct.simulate_tree, ct.simulate_regression])
def test_a_seed_repeats_and_a_bad_size_is_refused(simulate):
    pd.testing.assert_frame_equal(simulate(9, random_state=1), simulate(9, random_state=1))
    with pytest.raises(ct.InputError, match="n must be"):
        simulate(0)
