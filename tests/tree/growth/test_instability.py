"""The tests, against their definitions written plainly, and their size under no signal."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import circtrees as ct


def scores_of(y):
    kappa, mu, _ = stats.vonmises.fit(y, fscale=1)
    a = special.i1(kappa) / special.i0(kappa)
    scores = np.column_stack([kappa * np.sin(y - mu), np.cos(y - mu) - a])
    return scores, np.diag([kappa * a, 1 - a / kappa - a * a])


def sup_lm(scores, x, covariance, edge):
    n, ordered = len(x), np.sort(x)
    sums = np.cumsum(scores[np.argsort(x)], axis=0)
    return max(
        sums[i - 1] @ np.linalg.solve(covariance, sums[i - 1]) * n / (i * (n - i))
        for i in range(edge, n - edge + 1)
        if ordered[i - 1] < ordered[i]
    )


@pytest.fixture(scope="module")
def sample():
    rng = np.random.default_rng(2)
    x = rng.normal(size=400)
    return pd.DataFrame(
        {
            "x": x,
            "tied": np.round(x + rng.normal(size=400)),
            "level": rng.choice(list("abcd"), 400),
            "block": rng.integers(40, size=400),
            "y": rng.vonmises(0.3 * x, 2),
        }
    )


@pytest.mark.parametrize("variable", ["x", "tied"])
@pytest.mark.parametrize("vcov", ["opg", "info", "sandwich"])
@pytest.mark.parametrize("tested", [[0, 1], [0], [1]])
def test_sup_lm_is_the_largest_scaled_sum_between_distinct_values(sample, variable, vcov, tested):
    scores, information = scores_of(sample["y"].to_numpy())
    outer = scores.T @ scores / len(scores)
    covariance = {
        "opg": outer,
        "info": information,
        "sandwich": information @ np.linalg.inv(outer) @ information,
    }[vcov][np.ix_(tested, tested)]
    names = [["mu", "kappa"][i] for i in tested]
    tree = ct.fit_tree(f"y ~ {variable}", sample, trim=0.15, test_params=names, vcov=vcov)
    expected = sup_lm(scores[:, tested], sample[variable].to_numpy(), covariance, 60)
    assert tree.test_table().loc[variable, "statistic"] == pytest.approx(expected, rel=1e-7)


def test_a_factor_is_tested_by_chi_square_and_p_is_adjusted_for_the_variables(sample):
    scores, _ = scores_of(sample["y"].to_numpy())
    precision = np.linalg.inv(scores.T @ scores / len(scores))
    parts = [scores[sample["level"] == level] for level in "abcd"]
    statistic = sum(part.sum(0) @ precision @ part.sum(0) / len(part) for part in parts)
    row = ct.fit_tree("y ~ x + level + one", sample.assign(one=1)).test_table().loc["level"]
    assert row["statistic"] == pytest.approx(statistic)
    assert row["p"] == pytest.approx(stats.chi2.sf(statistic, 6))
    assert row["p_adjusted"] == pytest.approx(1 - (1 - row["p"]) ** 2)
    plain = ct.fit_tree("y ~ x + level", sample, bonferroni=False).test_table()
    assert plain.loc["level", "p_adjusted"] == pytest.approx(row["p"])


def test_with_rare_levels_the_p_value_is_within_twice_that_of_permutations(monte_carlo):
    rng = np.random.default_rng(0)
    level = np.repeat(np.arange(22), [200, 100, 50, 20, 10, 4, *[2] * 6, *[1] * 10])
    y = rng.vonmises(0, 20, len(level))
    y[[0, 210, 310, 360, 5, 15, 25, -1]] = [1, 2, 4, 5, 1.5, 1, 5, 3]  # The last is a level alone.
    scores, _ = scores_of(y)
    scores = scores @ np.linalg.cholesky(np.linalg.inv(scores.T @ scores / len(y)))
    member = (level[:, None] == np.arange(22)) / np.sqrt(np.bincount(level))
    dealt = [np.sum((member.T @ rng.permutation(scores)) ** 2) for _ in range(4000)]
    row = ct.fit_tree("y ~ C(level)", {"level": level, "y": y}).test_table().loc["level"]
    assert row["statistic"] == pytest.approx(np.sum((member.T @ scores) ** 2))
    assert stats.chi2.sf(row["statistic"], 42) < 1e-3
    monte_carlo.assert_share(dealt >= row["statistic"], row["p"] / 2, row["p"] * 2)


def test_a_circular_variable_is_tested_on_two_harmonics_of_its_ranks(sample):
    scores, _ = scores_of(sample["y"].to_numpy())
    angle = 2 * np.pi * stats.rankdata(sample["block"]) / len(sample)
    waves = np.column_stack([f(k * angle) for k in (0, 1, 2) for f in (np.cos, np.sin)])
    fitted = waves @ np.linalg.lstsq(waves, scores)[0]
    statistic = np.trace(np.linalg.solve(scores.T @ scores / len(scores), fitted.T @ fitted))
    row = ct.fit_tree("y ~ circular(block, 40)", sample).test_table().loc["block"]
    assert row["statistic"] == pytest.approx(statistic)
    assert row["p"] == pytest.approx(stats.chi2.sf(statistic, 8))


def test_variables_are_ranked_when_their_p_values_underflow():
    rng = np.random.default_rng(0)
    strong = rng.random(20_000)
    table = pd.DataFrame({"weak": strong + rng.normal(0, 0.2, 20_000), "strong": strong})
    tree = ct.CircularTree(max_depth=1).fit(table, rng.vonmises(2.0 * (strong > 0.5), 8))
    assert (tree.test_table()["p"] == 0).all()
    assert tree.to_dict()["nodes"][0]["variable"] == "strong"


def test_a_variable_that_is_mostly_one_value_can_still_split():
    rng = np.random.default_rng(0)
    rain = np.where(rng.random(1000) < 0.05, rng.exponential(size=1000), 0)
    tree = ct.CircularTree().fit(rain[:, None], rng.vonmises(2.0 * (rain > 0), 5))
    assert tree.to_dict()["nodes"][0]["threshold"] == 0


KINDS = {
    "continuous": (lambda rng, n: rng.random(n), {}),
    "5 values": (lambda rng, n: rng.integers(5, size=n), {}),
    "20 levels": (lambda rng, n: rng.integers(20, size=n), {"categorical": [0]}),
    "circular": (lambda rng, n: rng.uniform(0, 24, n), {"circular": {0: 24}}),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_with_no_signal_about_one_tree_in_twenty_splits(kind, monte_carlo):
    draw, options = KINDS[kind]
    rng, tree = np.random.default_rng(1), ct.CircularTree(max_depth=1, **options)
    split = [
        tree.fit(draw(rng, 500)[:, None], rng.vonmises(1, 2, 500)).n_leaves_ > 1
        for _ in range(1500)
    ]
    monte_carlo.assert_share(split, 0.04, 0.05)  # The limits are a little cautious at this size.


def test_clusters_keep_repeated_rows_from_passing_for_signal(monte_carlo):
    rng, tree = np.random.default_rng(1), ct.CircularTree(max_depth=1)
    cluster, split = np.arange(500).repeat(10), []
    for _ in range(300):
        X, y = rng.random((500, 1))[cluster], rng.vonmises(1, 2, 500)[cluster]
        split.append(tree.fit(X, y, cluster=cluster).n_leaves_ > 1)
    monte_carlo.assert_share(split, 0.05)
    with pytest.warns(ct.DataWarning, match="neighbouring rows are correlated.*cluster="):
        assert tree.fit(X, y).n_leaves_ > 1
