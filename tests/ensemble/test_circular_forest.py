import numpy as np
import pandas as pd
import pytest

import circtrees as ct
from circtrees.ensemble._forest_model import _kernel


@pytest.fixture(scope="module")
def table(mixed):
    return mixed.assign(noise=np.random.default_rng(0).normal(size=len(mixed)))


@pytest.fixture(scope="module")
def forest(table, formula):
    return ct.fit_forest(f"{formula} + noise", table[:1000], n_estimators=100, random_state=0)


def test_a_forest_forecasts_better_than_a_tree_and_its_arcs_cover(
    forest, table, formula, monte_carlo
):
    held = table[1000:]
    tree = ct.fit_tree(formula, table[:1000])
    assert forest.score(held, held["y"]) > tree.score(held, held["y"])
    se = forest.predict_distribution(held).crps(held["y"]).std() * (1 / 500 + 1 / 1000) ** 0.5
    monte_carlo.assert_near(forest.oob_score_, forest.score(held, held["y"]), se)
    start, end = forest.predict_distribution(held).interval(0.8)
    monte_carlo.assert_share((held["y"] - start) % (2 * np.pi) <= (end - start) % (2 * np.pi), 0.8)


@pytest.mark.parametrize("shrinkage", [0, 30])
def test_a_prediction_is_the_fit_weighted_by_its_neighbours(table, formula, shrinkage):
    weights = np.random.default_rng(0).integers(1, 4, 400)
    options = {"n_estimators": 20, "shrinkage": shrinkage, "random_state": 0}
    forest = ct.fit_forest(formula, table[:400], weights=weights, **options)
    new = table[400:405]
    neighbours, predicted = forest.neighbour_weights(new), forest.predict_distribution(new)
    assert neighbours.min() >= 0
    np.testing.assert_allclose(neighbours.sum(axis=1), 1)
    np.testing.assert_allclose(predicted.moment(1), neighbours @ np.exp(1j * table["y"][:400]))
    np.testing.assert_allclose(predicted.direction, forest.predict(new))
    smooth = forest.predict_distribution(new, kind="smooth")
    second = neighbours @ np.exp(2j * table["y"][:400]) * _kernel(forest._model.degree)[1]
    np.testing.assert_allclose(smooth.moment(2), second * 400 / 401)


def test_one_whole_tree_with_no_shrinkage_is_the_single_tree():
    table = ct.simulate_tree(45, random_state=0)
    same = {"min_samples_leaf": 5, "trim": 0.1}
    forest = ct.fit_forest(
        "y ~ .", table, n_estimators=1, max_samples=1, max_features=None, shrinkage=0, **same
    )
    tree = ct.fit_tree("y ~ .", table, alpha=1, **same)
    np.testing.assert_allclose(forest.predict(table), tree.predict(table))
    assert np.isnan(forest.oob_prediction_).all()


def test_out_of_bag_predictions_never_see_their_own_cluster():
    rng = np.random.default_rng(0)
    block = np.arange(40).repeat(25)
    rows = pd.DataFrame({"block": block, "x": rng.random(40)[block]})
    rows["y"] = rng.vonmises(rng.uniform(-np.pi, np.pi, 40)[block], 50)
    options = {"n_estimators": 60, "random_state": 0}
    honest = ct.fit_forest("y ~ x", rows, cluster="block", **options)
    assert -honest.oob_score_ == pytest.approx(np.pi / 4, abs=0.03)
    assert honest.predict_distribution(rows).family.kappa.max() < 0.3
    assert "does not clearly beat the uniform" in str(honest)
    assert -ct.fit_forest("y ~ x", rows.sample(frac=1), **options).oob_score_ < 0.15


def test_a_series_without_clusters_draws_a_warning():
    rng = np.random.default_rng(0)
    rows = {"x": rng.random(1000), "y": np.cumsum(rng.normal(0, 0.2, 1000))}
    with pytest.warns(ct.DataWarning, match="cluster="):
        ct.fit_forest("y ~ x", rows, wrap=True, n_estimators=20, random_state=0)


def test_the_smooth_distribution_has_both_modes_of_a_land_and_sea_breeze():
    rng = np.random.default_rng(0)
    x = rng.random(3000)
    sea = rng.random(3000) < np.where(x > 0.5, 0.5, 1)
    degrees = np.round(np.degrees(rng.vonmises(np.where(sea, 1.5, -1.6), 12)), -1)
    forest = ct.fit_forest(
        "y ~ x", {"x": x, "y": degrees}, unit="degrees", n_estimators=40, random_state=0
    )
    grid = np.arange(360.0)
    smooth = forest.predict_distribution({"x": [0.2, 0.8]}, kind="smooth")
    density = smooth.pdf(grid[:, None])
    assert density[:180].argmax(axis=0) == pytest.approx([86, 86], abs=15)
    assert 180 + density[180:, 1].argmax() == pytest.approx(268, abs=15)
    assert smooth.probability(220, 320) == pytest.approx([0, 0.5], abs=0.08)
    assert (density[[0, 180]] < 0.02).all()
    np.testing.assert_allclose(density.mean(axis=0) * 2 * np.pi, 1)
    np.testing.assert_allclose(smooth.cdf(smooth.ppf(0.3)), 0.3)
    scores = [
        forest.oob_distribution(kind=k).log_score(degrees).mean() for k in ("smooth", "vonmises")
    ]
    assert scores[0] < scores[1] - 0.2


def test_a_noise_variable_has_no_importance(forest, table):
    for ranking in (forest.permutation_importance(), forest.permutation_importance(table[1000:])):
        importance = ranking["importance"]
        assert importance.index[0] == "x"
        assert abs(importance["noise"]) < 0.02 * importance["x"]


def test_partial_dependence_recovers_the_true_steps(forest):
    x, site = (forest.partial_dependence(name)["direction"] for name in ("x", "site"))
    assert x.iloc[-3] - x.iloc[2] == pytest.approx(1.2, abs=0.2)
    assert site["b"] - site["a"] == pytest.approx(0.9, abs=0.2)
    with pytest.raises(ct.InputError, match="Did you mean 'hour'"):
        forest.partial_dependence("hours")


def test_rare_and_unseen_levels_predict(table):
    rare = table.assign(site=table["site"].mask(table.index == 0, "once"))
    forest = ct.fit_forest("y ~ site + x", rare, n_estimators=20, random_state=0)
    with pytest.warns(ct.DataWarning, match="not seen in 1 row: 'never'"):
        found = forest.predict({"site": ["once", "never", None], "x": [0, 0, None]})
    assert np.isfinite(found).all()
    assert forest.predict(rare[:0]).shape == (0,)


def test_threads_give_the_very_same_forest(table, formula):
    one, two, other = (
        ct.fit_forest(formula, table, n_estimators=12, n_jobs=jobs, random_state=seed)
        for jobs, seed in ((1, 0), (2, 0), (1, 1))
    )
    many = pd.concat([table] * 2)
    np.testing.assert_array_equal(one.predict(many), two.predict(many))
    assert (one.predict(table) != other.predict(table)).all()


def test_the_progress_bar_goes_to_standard_error(table, formula, capsys):
    ct.fit_forest(formula, table, n_estimators=3, progress=True)
    printed = capsys.readouterr()
    assert (printed.out, "3/3" in printed.err) == ("", True)


@pytest.mark.parametrize(
    "options",
    [
        {"n_estimators": 0},
        {"max_features": "half"},
        {"max_samples": 2},
        {"shrinkage": -1},
        {"n_jobs": 0},
    ],
)
def test_a_bad_option_is_named(table, options):
    with pytest.raises(ct.InputError, match=next(iter(options))):
        ct.fit_forest("y ~ x", table, **options)


def test_with_sampling_weights_leaves_count_rows_whatever_the_scale(mixed, formula):
    weights = np.random.default_rng(0).lognormal(0, 1.5, len(mixed))
    options = {"weight_type": "sampling", "n_estimators": 1, "max_samples": 1, "shrinkage": 0}
    small, large = (
        ct.fit_forest(formula, mixed, weights=weights * scale, random_state=0, **options)
        for scale in (2.0**-20, 2.0**20)
    )
    np.testing.assert_allclose(small.predict(mixed), large.predict(mixed))
    rows = np.count_nonzero(small.neighbour_weights(mixed), axis=1)
    assert rows.min() == 5
    assert np.median(rows) < 10
