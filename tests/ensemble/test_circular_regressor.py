import math
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils.estimator_checks import parametrize_with_checks

import circtrees as ct
from benchmarks.study_arcs import animals, covered, published


@pytest.mark.filterwarnings("ignore::circtrees.errors.CirctreesWarning")
@parametrize_with_checks([ct.CircularRegressor(Ridge(), wrap=True)])
def test_scikit_learns_checks_pass(estimator, check):
    check(estimator)


def test_the_direction_is_that_of_the_two_fits_in_any_unit():
    X, y = published(300, 0)
    x, s = (LinearRegression().fit(X, f(y)).predict(X) for f in (np.cos, np.sin))
    model = ct.CircularRegressor(LinearRegression(), unit="hours").fit(X, y * 12 / np.pi % 24)
    np.testing.assert_allclose(model.predict(X), np.arctan2(s, x) * 12 / np.pi % 24)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(model)).predict(X), model.predict(X))


def test_arcs_cover_though_the_learner_overfits_and_its_vectors_pass_one(monte_carlo):
    (X, y), (new, truth) = published(1500, 0), published(4000, 1)
    learner = HistGradientBoostingRegressor(max_iter=20, learning_rate=0.5, min_samples_leaf=2)
    model = ct.CircularRegressor(learner).fit(X[:, :3], y)
    assert np.abs(model._vectors(new[:, :3])).max() > 1
    arcs = [
        model.predict_distribution(new[:, :3], kind=k).interval(0.8) for k in ("smooth", "vonmises")
    ]
    for one in (*arcs, model.predict_interval(new[:, :3], 0.8)):
        se = (0.16 * (1 / 1500 + 1 / 4000)) ** 0.5
        monte_carlo.assert_near(covered(truth, one).mean(), 0.8, se, bias=0.01)


def test_heavy_tails_and_unequal_spreads_are_followed(monte_carlo):
    rng = np.random.default_rng(0)
    wide = rng.integers(2, size=(12_000, 1))
    y = ct.families.CIPC(1 + wide[:, 0], 12 - 10 * wide[:, 0]).sample(random_state=rng)
    model = ct.CircularRegressor(LinearRegression()).fit(wide[:8000], y[:8000])
    inside = covered(y[8000:], model.predict_distribution(wide[8000:]).interval(0.5))
    for side in (0, 1):
        se = (0.25 * (1 / 4000 + 1 / 2000)) ** 0.5
        monte_carlo.assert_near(inside[wide[8000:, 0] == side].mean(), 0.5, se)


@pytest.mark.filterwarnings("ignore:Residuals of neighbouring")
def test_clusters_are_kept_whole_so_that_arcs_cover_new_ones(monte_carlo):
    covers = []
    for rng in np.random.default_rng(0).spawn(25):
        seen, new = animals(rng, 25, 20), animals(rng, 300, 1)
        model, X = ct.CircularRegressor(KNeighborsRegressor(15)), seen[["size"]]
        fits = (model.fit(X, seen["y"], cluster=by) for by in (seen["animal"], None))
        covers.append(
            [covered(new["y"], f.predict_interval(new[["size"]], 0.8)).mean() for f in fits]
        )
    whole, mixed = np.transpose(covers)
    monte_carlo.assert_mean(whole, 0.8, bias=0.01)
    assert mixed.mean() < 0.7


def test_too_few_rows_for_the_level_give_the_whole_circle():
    X, y = published(12, 0)
    model = ct.CircularRegressor(Ridge(), unit="degrees").fit(X, np.degrees(y))
    start, end = model.predict_interval(X, 0.95)
    np.testing.assert_allclose(end - start, 360)


def test_a_pipeline_on_a_sorted_frame_can_be_searched_printed_and_drawn(mixed, tmp_path):
    table = mixed.dropna().sort_values("hour")
    steps = make_column_transformer((OneHotEncoder(), ["site"]), remainder="passthrough")
    model = ct.CircularRegressor(make_pipeline(steps, Ridge()))
    search = GridSearchCV(model, {"estimator__ridge__alpha": [1, 1e6]}, cv=3)
    best = search.fit(table[["site", "x"]], table["y"]).best_estimator_
    assert best.estimator[-1].alpha == 1
    assert f"{len(table):,} rows" in str(best)
    assert ct.plot(best).axes[0].get_title("left") == "Calibration, out of fold"
    with pytest.raises(ct.InputError, match=r"another library.*pickle"):
        ct.save(best, tmp_path / "model.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("estimator", "change", "message"),
    [
        (Ridge, {}, "must be a scikit-learn regressor"),
        (LogisticRegression(), {}, "must be a scikit-learn regressor"),
        (KNeighborsRegressor(), {"sample_weight": np.ones(30)}, "takes no sample_weight"),
        (Ridge(), {"y": [math.nan] + [1.0] * 29}, "NaN in 1 row"),
        (Ridge(), {"y": np.arange(30.0) * 12}, "degrees"),
        (Ridge(), {"y": np.ones(29)}, "one angle for each row"),
        (Ridge(), {"cluster": pd.Series(["a"] * 30)}, "1 cluster"),
        (Ridge(), {"cluster": "animal"}, "not their name"),
    ],
)
def test_bad_input_is_refused_with_its_cause(estimator, change, message):
    X, y = published(30, 0)
    with pytest.raises(ct.InputError, match=message):
        ct.CircularRegressor(estimator).fit(**({"X": X, "y": y} | change))
