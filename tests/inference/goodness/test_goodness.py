import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import circtrees as ct
from benchmarks.study_goodness import cases

CASES = cases()
pytestmark = pytest.mark.filterwarnings("ignore::circtrees.errors.FitWarning")


def pvalues(name, count):
    return np.array([CASES[name](rng).pvalue for rng in np.random.default_rng(1).spawn(count)])


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("size, fit, n = 300", 300),
        ("size, fit, n = 5000, 16 steps", 150),
        ("size, fit, n = 300, weights", 150),
        ("size, fit, n = 600, 30 clusters", 150),
        ("size, fit, gvm, n = 300, 16 steps", 60),
        ("size, regression, n = 300, 16 steps", 60),
        ("size, tree, n = 300", 100),
        ("size, mixture, n = 300", 60),
    ],
)
@pytest.mark.slow
def test_a_right_model_gets_even_p_values(name, count, monte_carlo):
    found = pvalues(name, count)
    monte_carlo.assert_share(found < 0.05, 0.03, 0.07)
    monte_carlo.assert_share(found < 0.5, 0.45, 0.55)


@pytest.mark.parametrize("model", ["fit", "regression", "tree"])
def test_two_modes_are_seen_through_rounding(model):
    assert np.median(pvalues(f"power, {model}, n = 300, 16 steps", 9)) < 0.05


def watson(theta):
    """The textbook statistic, with SciPy's fit and distribution function."""
    kappa, mu, _ = stats.vonmises.fit(theta, fscale=1)
    u, n = np.sort(stats.vonmises.cdf(theta, kappa, mu) % 1), len(theta)
    return ((u - (np.arange(n) + 0.5) / n) ** 2).sum() - n * (u.mean() - 0.5) ** 2 + 1 / (12 * n)


def test_the_statistic_is_watsons_and_the_p_value_that_of_a_bootstrap(monte_carlo):
    rng = np.random.default_rng(4)
    theta = rng.vonmises(0.9 * (rng.random(200) < 0.3), 6)
    test = ct.goodness_of_fit(fit := ct.fit_distribution(theta))
    # The cells and the first 16 harmonics leave out a little that is only noise.
    assert test.statistic == pytest.approx(watson(theta), abs=0.01)
    drawn = fit.distribution.sample((1000, 200), random_state=0)
    exceeds = [watson(sample) > watson(theta) for sample in drawn]
    monte_carlo.assert_share(exceeds, test.pvalue / 1.5, test.pvalue * 1.5)


@settings(max_examples=10)
@given(st.floats(-3, 3), st.sampled_from(["vonmises", "gvm"]))
def test_the_test_ignores_where_zero_is_and_any_offset(turn, family):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"y": rng.vonmises(0, 2, 200), "x": 1.0, "by": rng.uniform(-3, 3, 200)})
    plain = ct.goodness_of_fit(ct.fit_distribution(table["y"] + turn, family, wrap=True))
    options = {"family": family, "max_depth": 0, "wrap": True}
    tree = ct.goodness_of_fit(ct.fit_tree("y ~ by", table, **options))
    moved = ct.goodness_of_fit(ct.fit_tree("I(y + by) ~ by", table, offset="by", **options))
    assert moved.statistic == pytest.approx(tree.statistic, rel=1e-6)
    assert plain.statistic == pytest.approx(tree.statistic, rel=1e-6 if family != "gvm" else 0.1)


def test_counts_are_repeated_rows():
    degrees = np.round(np.degrees(np.random.default_rng(0).vonmises(1, 2, 900)), -1) % 360
    values, counts = np.unique(degrees, return_counts=True)
    rows, counted = (
        ct.goodness_of_fit(ct.fit_distribution(angles, unit="degrees", weights=weights))
        for angles, weights in ((degrees, None), (values, counts))
    )
    assert (counted.step, counted.pvalue) == (10, pytest.approx(rows.pvalue))


def test_a_saved_regression_keeps_its_clusters_and_an_older_one_asks_for_them(tmp_path):
    table = ct.simulate_regression(200, random_state=0).assign(bird=np.arange(200) % 20)
    ct.save(fit := ct.regress("y ~ x1", table, cluster="bird"), tmp_path / "fit.json")
    test = ct.goodness_of_fit(ct.load(tmp_path / "fit.json"))
    assert (test.n_clusters, test.pvalue) == (20, ct.goodness_of_fit(fit).pvalue)
    old = ct.load(Path(__file__).parents[2] / "storage/saved/v1-more/regression_large.json")
    with pytest.raises(ct.InputError, match="kept no clusters"):
        ct.goodness_of_fit(old)
    assert ct.goodness_of_fit(old, cluster=np.arange(old.n) % 25).n_clusters == 25


def test_what_cannot_be_tested_is_refused():
    table = ct.simulate_tree(200, random_state=0)
    fit, tree = ct.fit_distribution(table["y"]), ct.fit_tree("y ~ x1", table)
    for model, options, message in [
        (pickle.loads(pickle.dumps(tree)), {}, "Grow it again"),
        (ct.kde(table["y"]), {}, "no test of fit for a KernelDensity"),
        (ct.fit_distribution([0.1, 0.7] * 20), {}, "only 2 values"),
        (fit, {"cluster": [1, 2]}, "each of the 200 rows"),
        (fit, {"cluster": [1] * 200}, "one cluster"),
    ]:
        with pytest.raises(ct.InputError, match=message):
            ct.goodness_of_fit(model, **options)


def test_a_series_and_few_clusters_are_noted():
    rng = np.random.default_rng(0)
    fit = ct.fit_distribution(np.repeat(rng.vonmises(0, 2, 40), 10) + rng.normal(0, 0.1, 400))
    assert "time series" in " ".join(ct.goodness_of_fit(fit).notes)
    assert "only 4 clusters" in " ".join(
        ct.goodness_of_fit(fit, cluster=np.arange(400) // 100).notes
    )
