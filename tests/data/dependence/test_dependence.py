import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

import circtrees as ct
from circtrees.data import Dependence

RNG = np.random.default_rng(0)
X = RNG.normal(size=40)
ONES = np.ones(40)


def test_the_sandwich_of_a_mean_is_its_usual_variance_and_clusters_undo_copies():
    scores = (X - X.mean())[:, None]
    assert_allclose(Dependence(X, ONES).sandwich(scores).meat / 40**2, X.var() / 40)
    copies = Dependence(np.tile(X, 3), np.ones(120), cluster=np.arange(120) % 40)
    for found in (copies.sandwich, copies.sandwich_of_means):
        assert_allclose(found(np.tile(scores, (3, 1))).meat / 120**2, X.var(ddof=1) / 40)
    assert_allclose(copies.sandwich_of_means(np.tile(scores, (3, 1))).dof, 39)
    with pytest.raises(ct.InputError, match="one cluster"):
        Dependence(X, ONES, cluster=np.zeros(40, dtype=int)).sandwich(scores)


def test_effective_sizes_follow_the_type_of_the_weights_and_not_their_mean():
    weights = np.tile([0.5, 1.5], 20)
    assert Dependence(X, weights).effective_size == 40
    assert Dependence(X, weights, sampling=True).effective_size == pytest.approx(40 / 1.25)
    copies = Dependence(np.tile(X, 5), np.ones(200), cluster=np.arange(200) % 40)
    assert (copies.effective_size, copies.effective_units) == pytest.approx((39, 40))


@pytest.mark.filterwarnings("ignore:The weights hold fractions")
def test_frequency_weights_that_average_one_are_not_taken_for_sampling_weights():
    theta, weights = RNG.vonmises(0, 2, 200), RNG.lognormal(size=200)
    weights /= weights.mean()
    fits = (
        ct.fit_distribution(theta, weights=weights * k, weight_type="frequency")
        for k in (1, 1.0001)
    )
    first, second = (ct.goodness_of_fit(fit).pvalue for fit in fits)
    assert first == pytest.approx(second, rel=1e-2)


@given(st.lists(st.integers(0, 30), min_size=4, max_size=60), st.integers(0, 99))
def test_folds_and_resamples_keep_clusters_whole(labels, seed):
    cluster, rng = np.unique(labels, return_inverse=True)[1], np.random.default_rng(seed)
    weights = rng.uniform(1, 2, len(cluster))
    rows = Dependence(0 * weights, weights, cluster=cluster)
    times, fold = np.rint(rows.bootstrap(rng) / weights), rows.folds(3, rng)
    for values in (times, fold, rows.folds(3), rows.subsample(0.5, rng)):
        assert len(set(zip(cluster, values, strict=True))) == rows.n_clusters
    first = np.unique(cluster, return_index=True)[1]
    assert times[first].sum() == rows.n_clusters
    assert np.ptp(np.bincount(fold[first], minlength=3)) <= 1


def test_a_bootstrap_of_counts_draws_their_repeats(monte_carlo):
    rows, rng = Dependence(X[:2], np.array([30.0, 70.0])), np.random.default_rng(1)
    drawn = np.array([rows.bootstrap(rng)[0] for _ in range(2000)])
    monte_carlo.assert_mean((drawn - 30) ** 2, 100 * 0.3 * 0.7)


@pytest.mark.parametrize("order", [np.sort, lambda values: values], ids=["sorted", "shuffled"])
@pytest.mark.parametrize("step", [0.1, 1, 22.5])
def test_the_rounding_step_is_found_in_a_large_sample(step, order):
    theta = order(np.random.default_rng(2).vonmises(0, 1, 50_000))
    rounded = np.radians(np.round(np.degrees(theta) / step) * step)
    assert Dependence(theta, np.ones(len(theta))).step is None
    assert np.degrees(Dependence(rounded, np.ones(len(theta))).step) == pytest.approx(step)


CALLS = {
    "describe": lambda y, **more: ct.describe(y, **more),
    "uniformity": lambda y, **more: ct.uniformity_test(y, **more),
    "fit": lambda y, **more: ct.fit_distribution(y, **more),
    "families": lambda y, **more: ct.compare_families(y, ["vonmises", "cipc"], **more),
    "location": lambda y, **more: ct.location_test(y, mu=0, family="vonmises", **more),
    "mixture": lambda y, **more: ct.fit_mixture(y, 1, **more),
    "density": lambda y, **more: ct.kde(y, **more),
    "regression": lambda y, **more: ct.regress("y ~ 1", {"y": y}, **more),
    "tree": lambda y, **more: ct.fit_tree("y ~ x", {"y": y, "x": np.arange(180) % 7}, **more),
}


@pytest.mark.parametrize("name", CALLS)
def test_every_function_finds_nine_clusters_too_few_and_says_so_once(name):
    theta = np.random.default_rng(3).vonmises(0, 3, 180)
    assert not CALLS[name](theta, cluster=np.arange(180) % 10).notes
    with pytest.warns(ct.CirctreesWarning, match="only 9 clusters") as caught:
        result = CALLS[name](theta, cluster=np.arange(180) % 9)
    assert len(caught) == " ".join(str(result).split()).count("only 9 clusters") == 1
    assert isinstance(caught[0].message, ct.DataWarning)
    assert isinstance(caught[0].message, ct.FitWarning)
