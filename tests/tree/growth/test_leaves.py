"""Trees with richer leaves."""

import numpy as np
import pandas as pd
import pytest

import circtrees as ct
from circtrees.tree import _tree_model


def with_outliers(n, seed):
    rng = np.random.default_rng(seed)
    table = ct.simulate_tree(n, kappa=(40, 40, 25), random_state=rng)
    return table.assign(y=table["y"].mask(rng.random(n) < 0.1, rng.uniform(-np.pi, np.pi, n)))


@pytest.mark.parametrize("family", ["gcpc", "cipc"])
def test_cauchy_leaves_beat_von_mises_leaves_when_a_tenth_are_outliers(
    family, cut_error, assert_forecasts_better
):
    train, test = with_outliers(1500, 0), with_outliers(5000, 1)
    heavy, plain = (ct.fit_tree("y ~ x1 + x2", train, family=f) for f in (family, "vonmises"))
    assert_forecasts_better(heavy, plain, test)
    assert abs(heavy.to_dict()["nodes"][0]["threshold"]) < cut_error(750, 25, 2, outliers=0.1)
    for node, leaf in heavy.leaf_table().iterrows():
        alone = ct.fit_distribution(train["y"][heavy.apply(train) == node], family=family)
        assert leaf["loglik"] == pytest.approx(alone.loglik)


def test_regression_leaves_recover_a_change_in_slope_with_one_split(monte_carlo, cut_error):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(1000, 3)), columns=["x", "z", "noise"])
    slope = np.where(table["z"] > 0.4, -0.5, 0.8)
    table["y"] = rng.vonmises(3 + 2 * np.arctan(slope * table["x"]), 10)
    tree = ct.fit_tree("y ~ z + noise", table, regressors="x")
    assert (tree.n_leaves_, tree.df_) == (2, 7)
    x, leaves = table["x"].to_numpy(), tree.leaf_table()
    turn = 2 * np.arctan(0.8 * x) + 2 * np.arctan(0.5 * x)
    assert abs(tree.to_dict()["nodes"][0]["threshold"] - 0.4) < cut_error(368, 10, turn)
    gradient = 2 * x[:, None] / (1 + np.outer(x, [0.8, -0.5]) ** 2)
    information = 9.5 * leaves["n"].to_numpy() * gradient.var(axis=0)  # 9.5 is kappa A(kappa).
    monte_carlo.assert_near(leaves["x"], [0.8, -0.5], information**-0.5)
    assert tree.predict_distribution(table).logpdf(table["y"]).sum() == pytest.approx(tree.loglik_)
    left = ct.regress("y ~ x", table[tree.apply(table) == 2])
    assert tree.leaf_table().loc[2, "loglik"] == pytest.approx(left.loglik)
    assert np.isnan(tree.predict({"x": [np.nan], "z": [0], "noise": [0]})).all()


@pytest.mark.parametrize("options", [{}, {"vcov": "info"}, {"cluster": "block"}])
def test_the_general_grower_agrees_with_the_compiled_one(mixed, formula, monkeypatch, options):
    table = mixed.assign(block=np.arange(len(mixed)) // 5)
    compiled = ct.fit_tree(formula, table, max_depth=3, **options)
    monkeypatch.setattr(_tree_model, "FamilyLeaves", _Unequal)
    general = ct.fit_tree(formula, table, max_depth=3, **options)
    pd.testing.assert_frame_equal(general.test_table(), compiled.test_table())
    np.testing.assert_array_equal(general.apply(table), compiled.apply(table))


class _Unequal(_tree_model.FamilyLeaves):
    """Von Mises leaves that the compiled path does not recognise."""

    def __eq__(self, other):
        return False
