"""The spread of predictions, from rows that the fit has not seen."""

import numpy as np
import pytest

import circtrees as ct
from circtrees.regression.trig._held_out import held_out_curve


def kappa(table, **options):
    return ct.trig_regress("v ~ u", table, **options).predict_distribution(table[:1]).family.kappa


@pytest.mark.parametrize("method", ["ls", "huber"])
@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.filterwarnings("ignore:The rows have only 5 clusters")
def test_each_row_is_predicted_as_by_a_fit_without_its_cluster(simulate, method, size):
    table, groups = simulate(0, 15, kappa_u=0), np.arange(15) // size
    cluster, rng = groups if size > 1 else None, np.random.default_rng(0)
    state = ct.trig_regress("v ~ u", table, method=method, cluster=cluster)._state
    g = held_out_curve(state.linearised, state.estimator, rng)
    for out in (groups == 0, groups == 4):
        expected = ct.trig_regress("v ~ u", table[~out], method=method).predict(table[out])
        np.testing.assert_allclose(np.angle(g[out]), expected, atol=1e-4)


@pytest.mark.parametrize("method", ["ls", "huber"])
def test_frequency_weights_predict_as_repeated_rows(simulate, method):
    table, counts = simulate(0, 15, kappa_u=0), np.arange(15) % 3 + 1
    repeated = kappa(table.loc[table.index.repeat(counts)], method=method)
    assert kappa(table, method=method, weights=counts) == pytest.approx(repeated, rel=1e-3)


def test_outliers_do_not_widen_the_arcs_of_a_robust_fit(simulate, monte_carlo):
    table = simulate(1, 90, outliers="vertical", share=0.2)
    monte_carlo.assert_near(np.log(kappa(table) * 0.03), 0, (2 / 72) ** 0.5)
    assert kappa(table, method="ls") < 10
