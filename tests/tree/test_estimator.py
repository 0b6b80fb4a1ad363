"""The tree and the forest as scikit-learn estimators."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import (
    check_regressor_data_not_an_array,
    parametrize_with_checks,
)

import circtrees as ct


def cannot_apply(estimator):
    reasons = {"check_regressor_data_not_an_array": "Its response runs far past a turn."}
    if isinstance(estimator, ct.CircularForest):
        reason = "A subsample takes a weighted row whole, but repeated rows one by one."
        reasons["check_sample_weight_equivalence_on_dense_data"] = reason
    return reasons


@pytest.mark.filterwarnings("ignore::circtrees.errors.CirctreesWarning")
@parametrize_with_checks(
    [ct.CircularTree(), ct.CircularForest(n_estimators=5)], expected_failed_checks=cannot_apply
)
def test_scikit_learns_checks_pass(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore::circtrees.errors.CirctreesWarning")
def test_the_check_whose_response_is_no_angle_passes_when_it_is_wrapped():
    check_regressor_data_not_an_array("CircularTree", ct.CircularTree(wrap=True))


def test_a_column_with_an_empty_name_can_be_used():
    table = ct.simulate_tree(200, random_state=0).rename(columns={"x1": ""})
    tree = ct.CircularTree(max_depth=1).fit(table[["", "x2"]], table["y"])
    assert list(tree.apply(table) == 2) == list(
        table[""] <= tree.to_dict()["nodes"][0]["threshold"]
    )


@pytest.mark.parametrize("scoring", [None, ct.crps_scorer])
def test_a_grid_search_over_a_pipeline_finds_the_true_depth(scoring):
    table = ct.simulate_tree(600, random_state=0)
    X, y = table[["x1", "x2"]], np.degrees(table["y"])
    pipeline = make_pipeline(StandardScaler(), ct.CircularTree(unit="degrees"))
    search = GridSearchCV(pipeline, {"circulartree__max_depth": [0, 1, 2]}, scoring=scoring, cv=3)
    assert search.fit(X, y).best_params_ == {"circulartree__max_depth": 2}
    crps = ct.CircularTree(unit="degrees", max_depth=2).fit(X, y).predict_distribution(X).crps(y)
    assert ct.crps_scorer(search, X, y) == pytest.approx(-crps.mean())


def test_the_formula_and_the_class_give_the_same_tree(mixed, formula):
    by_formula = ct.fit_tree(formula, mixed)
    X = mixed.drop(columns="y")
    by_class = ct.CircularTree(circular={"hour": 24}).fit(X, mixed["y"])
    for other in (
        by_class,
        clone(by_formula).fit(X, mixed["y"]),
        pickle.loads(pickle.dumps(by_class)),
    ):
        assert other.to_dict()["nodes"] == by_formula.to_dict()["nodes"]
    np.testing.assert_array_equal(by_class.predict(mixed.iloc[:, ::-1]), by_formula.predict(X))
    scores = (cross_val_score(tree, X, mixed["y"], cv=3) for tree in (by_formula, by_class))
    np.testing.assert_array_equal(*scores)


def test_an_array_with_text_holds_factors_beside_numbers(cut_error):
    rng = np.random.default_rng(0)
    site, x = rng.choice(["a", "b"], 200), rng.random(200)
    rows = [[s, v] for s, v in zip(site.tolist(), x.tolist(), strict=True)]
    tree = ct.CircularTree().fit(rows, rng.vonmises((site == "a") + 2.0 * (x > 0.5), 9))
    root, child = tree.to_dict()["nodes"][:2]
    assert root["threshold"] == pytest.approx(0.5, abs=cut_error(200, 9, 1))
    assert child["left_levels"] == ["a"]


def test_a_missing_angle_is_refused_unless_dropping_is_asked_for():
    X, y = pd.DataFrame({"x": [1, 2, 3]}), [0.1, np.nan, 0.3]
    with pytest.raises(ct.InputError, match="missing='drop'"):
        ct.CircularTree().fit(X, y)
    assert ct.CircularTree(missing="drop").fit(X, y).rows_.omitted == {"missing y": 1}
