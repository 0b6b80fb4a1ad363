import pickle
from types import SimpleNamespace

import joblib
import numpy as np
import pandas as pd
import pytest

import circtrees as ct
from benchmarks.study_arcs import covered, new_cluster_cover, published
from circtrees.ensemble import _subforest
from circtrees.tree import Training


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


@pytest.mark.parametrize("shrinkage", [0, 30, "auto"])
def test_a_prediction_is_the_mean_weighted_by_its_neighbours(table, formula, shrinkage):
    weights = np.random.default_rng(0).integers(1, 4, 400)
    options = {"n_estimators": 20, "shrinkage": shrinkage, "random_state": 0}
    forest = ct.fit_forest(formula, table[:400], weights=weights, **options)
    new = table[400:405]
    neighbours, predicted = forest.neighbour_weights(new), forest.predict_distribution(new)
    assert neighbours.min() >= 0
    np.testing.assert_allclose(neighbours.sum(axis=1), 1)
    mean = neighbours @ np.exp(1j * table["y"][:400])
    np.testing.assert_allclose([predicted.direction, forest.predict(new)], [np.angle(mean)] * 2)
    model = forest._model
    moments = model.subforests[0].moments(model.training, forest._query(new, None)[0], 3, 1)
    np.testing.assert_allclose(moments[:, 2], neighbours @ np.exp(3j * table["y"][:400]))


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
        {"min_samples_leaf": "small"},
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


@pytest.mark.parametrize("kind", ["vonmises", "smooth"])
def test_arcs_are_as_short_as_the_errors_allow_where_the_direction_drifts(kind, monte_carlo):
    (X, y), (new, truth) = published(3000, 2), published(4000, 3)
    forest = ct.CircularForest(n_estimators=100, random_state=0).fit(X, y)
    start, end = forest.predict_distribution(new, kind=kind).interval(0.9)
    # The calibration has the error of its 3,000 rows too.
    se = (0.09 * (1 / 3000 + 1 / 4000)) ** 0.5
    monte_carlo.assert_near(covered(truth, (start, end)).mean(), 0.9, se)
    misses = np.abs(np.angle(np.exp(1j * (truth - forest.predict(new)))))
    assert np.median((end - start) % (2 * np.pi)) < 1.1 * 2 * np.quantile(misses, 0.9)


@pytest.mark.slow
def test_arcs_cover_new_clusters_from_only_twelve(monte_carlo):
    covers = [new_cluster_cover(rng, 40) for rng in np.random.default_rng(1).spawn(40)]
    monte_carlo.assert_mean(covers, 0.8, bias=0.02)


def test_errors_of_a_fraction_of_a_degree_get_arcs_as_narrow(monte_carlo):
    rng = np.random.default_rng(0)
    x = rng.integers(4, size=(3000, 1))
    y = rng.vonmises(x[:, 0] - 1.5, 1e6)
    forest = ct.CircularForest(n_estimators=30, shrinkage=0, random_state=0).fit(x[:2000], y[:2000])
    for kind in ("vonmises", "smooth"):
        arcs = forest.predict_distribution(x[2000:], kind=kind).interval(0.8)
        monte_carlo.assert_near(covered(y[2000:], arcs).mean(), 0.8, (0.16 * 0.0015) ** 0.5)


def test_shapes_with_one_mean_vector_are_told_apart():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (2000, 8))
    y = rng.vonmises(np.pi / 3 * (X[:, 0] > 0) + 2 * np.pi / 3 * rng.integers(3, size=2000), 30)
    forest = ct.CircularForest(n_estimators=40, random_state=0).fit(X[:1500], y[:1500])
    gain = forest.predict_distribution(X[1500:], kind="smooth").logpdf(y[1500:]) + np.log(2 * np.pi)
    # Knowing the side gains 1.01 nats, and not knowing it 0.33.
    assert gain.mean() > 0.8


def follower(n):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"before": rng.uniform(0, 360, n), "noise": rng.random(n)})
    return table.assign(after=(table["before"] + np.degrees(rng.vonmises(0.5, 400, n))) % 360)


@pytest.mark.filterwarnings("ignore:.* is missing in new rows")
def test_an_angle_that_follows_another_is_forecast_nearly_as_well_as_by_the_truth():
    table, formula = follower(1200), "after ~ circular(before, 360) + noise"
    forest = ct.fit_forest(formula, table[:200], unit="degrees", n_estimators=60, random_state=0)
    new = table[200:].assign(noise=lambda t: t["noise"].mask(t.index % 9 == 0))
    best = ct.families.VonMises(np.radians(new["before"]) + 0.5, 400).crps(np.radians(new["after"]))
    assert -forest.score(new, new["after"]) < 1.15 * np.degrees(best.mean())
    assert "turned by a linear fit" in str(forest)
    np.testing.assert_allclose(forest.neighbour_weights(new[:3]).sum(axis=1), 1)
    assert forest.permutation_importance().index[0] == "before"


def test_a_linear_fit_to_few_clusters_does_not_flatter_the_out_of_bag_error():
    rng, day = np.random.default_rng(0), np.arange(600) // 50
    table = pd.DataFrame(rng.random((12, 9))[day], columns=list("abcdefghi"))
    table = table.assign(day=day, hour=rng.uniform(0, 24, 600))
    table["y"] = rng.vonmises(table["hour"] * np.pi / 12 + rng.normal(0, 0.5, 12)[day], 100)
    formula = "y ~ circular(hour, 24) + " + " + ".join("abcdefghi")
    forest = ct.fit_forest(formula, table, cluster="day", n_estimators=40, random_state=0)
    oracle = ct.fit_distribution(table["y"] - table["hour"] * np.pi / 12, wrap=True)
    assert -forest.oob_score_ > oracle.distribution.family.crps(oracle._dependence.theta).mean()


def test_a_forecast_is_the_same_alone_in_a_batch_uncached_and_unpickled(forest, table, monkeypatch):
    new = table[1000:1020]

    def logs(model, rows):
        return model.predict_distribution(rows, kind="smooth").logpdf(rows["y"])

    size, together = len(pickle.dumps(forest)), logs(forest, new)
    assert len(pickle.dumps(forest)) == size
    np.testing.assert_allclose(logs(forest, new[3:4]), together[3:4], rtol=1e-12)
    monkeypatch.setattr(_subforest, "_MOST_KEPT", 0)
    np.testing.assert_array_equal(logs(pickle.loads(pickle.dumps(forest)), new), together)
    assert logs(forest, new[:0]).shape == (0,)


def test_an_offset_turns_the_smooth_forecast(table):
    options = {"n_estimators": 10, "random_state": 0}
    forest = ct.fit_forest("y ~ x", table, offset=np.zeros(len(table)), **options)
    plain, moved = (
        forest.predict_distribution(table[:4], kind="smooth", offset=by) for by in (0, 1)
    )
    np.testing.assert_allclose(moved.logpdf(1.5), plain.logpdf(0.5))


def test_automatic_sizes_follow_the_rows_and_given_ones_are_kept():
    def plan(n, cluster=None, **options):
        ones = np.ones(n)
        training = Training(
            ones, ones, False, cluster, columns=None, kinds=np.zeros(9), regressors=None
        )
        found = ct.CircularForest(**options)._plan(SimpleNamespace(variables=()), training)
        return found.count, round(found.share, 3), found.rules.least_leaf, found.most_tried

    assert plan(5000) == (500, 0.632, 5, 9)
    assert plan(200_000) == (100, 0.2, 10, 9)
    assert plan(200_000, np.arange(200_000) % 12)[1::2] == (0.632, 3)
    given = {"n_estimators": 7, "max_samples": 0.9, "min_samples_leaf": 2, "max_features": "sqrt"}
    assert plan(200_000, **given) == (7, 0.9, 2, 3)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_joblibs_multiprocessing_backend_grows_the_same_forest(table):
    options = {"n_estimators": 4, "n_jobs": 2, "random_state": 0}
    on_threads = ct.fit_forest("y ~ x + site", table, **options)
    with joblib.parallel_config(backend="multiprocessing"):
        found = ct.fit_forest("y ~ x + site", table, **options).predict(pd.concat([table] * 2))
    np.testing.assert_array_equal(found[: len(table)], on_threads.predict(table))
