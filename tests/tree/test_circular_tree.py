import json
import shutil
import subprocess

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import circtrees as ct


def shape_of(tree, *ignored):
    keys = {"n", "variable", "threshold", "left_levels", "arc", "missing", "children"}
    return [{k: node.get(k) for k in keys - set(ignored)} for node in tree.to_dict()["nodes"]]


def values_of(tree, key):
    return np.array([node[key] for node in tree.to_dict()["nodes"]])


def assert_matches_r(ours, theirs):
    assert set(theirs) <= set(ours)
    assert ours["loglik"] == pytest.approx(theirs["loglik"], abs=1e-6)
    for mine, other in zip(ours["nodes"], theirs["nodes"], strict=True):
        assert set(other) <= set(mine)
        for key in set(other) - {"p_adjusted"}:
            assert mine[key] == pytest.approx(other[key], abs=1e-6), (other["id"], key)


def test_three_groups_give_the_reference_tree(shared):
    tree = ct.fit_tree("y ~ x1 + x2", shared.table("three_groups.csv"))
    assert_matches_r(tree.to_dict(), shared.reference("tree_three_groups.json"))
    assert (round(tree.loglik_, 3), tree.df_) == (-1140.111, 8)


@pytest.mark.parametrize("seed", [1, 2])
def test_untied_data_gives_the_tree_of_partykit(pytestconfig, tmp_path, seed):
    script = pytestconfig.rootpath / "benchmarks" / "r" / "mob.R"
    probe = ["Rscript", "-e", "library(partykit); library(jsonlite)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("R with partykit is absent")
    rng = np.random.default_rng(seed)
    table = ct.simulate_tree(700, random_state=seed).assign(site=rng.choice(list("abcd"), 700))
    table["y"] += 1.2 * table["site"].isin(["a", "d"] if seed == 1 else ["b", "c", "d"])
    table[["y", "x1", "x2", "site"]].to_csv(tmp_path / "rows.csv", index=False)
    theirs = json.loads(subprocess.check_output(["Rscript", script, tmp_path / "rows.csv", "3"]))
    assert any("left_levels" in node for node in theirs["nodes"])
    assert_matches_r(ct.fit_tree("y ~ x1 + x2 + site", table, max_depth=3).to_dict(), theirs)


@pytest.fixture(scope="module")
def tree(mixed, formula):
    return ct.fit_tree(formula, mixed)


def test_every_kind_of_variable_is_used_and_no_row_is_lost(tree, mixed):
    assert {node["variable"] for node in shape_of(tree)} >= {"x", "site", "size", "hour"}
    assert tree.leaf_table()["n"].to_dict() == pd.Series(tree.apply(mixed)).value_counts().to_dict()
    assert tree.predict_distribution(mixed).logpdf(mixed["y"]).sum() == pytest.approx(tree.loglik_)


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_shuffling_rows_leaves_the_tree_the_same(tree, mixed, formula, seed):
    assert shape_of(ct.fit_tree(formula, mixed.sample(frac=1, random_state=seed))) == shape_of(tree)


@settings(max_examples=10)
@given(st.floats(-3.2, 3.2), st.sampled_from([360, 24, 365.25]))
def test_rotating_the_response_in_any_unit_rotates_every_leaf(tree, mixed, formula, turn, period):
    angles = (mixed["y"] + turn) * period / (2 * np.pi) % period
    other = ct.fit_tree(formula, mixed.assign(y=angles), unit=period)
    assert shape_of(other) == shape_of(tree)
    assert other.loglik_ == pytest.approx(tree.loglik_)
    mu = values_of(other, "mu")
    assert ((mu >= 0) & (mu < period)).all()
    gap = mu * 2 * np.pi / period - values_of(tree, "mu") - turn
    np.testing.assert_allclose(np.exp(1j * gap), 1, atol=1e-9)


@settings(max_examples=10)
@given(st.floats(0, 24), st.booleans())
def test_moving_a_circular_variables_zero_leaves_the_tree_the_same(mixed, formula, shift, fine):
    hour = mixed["hour"] + fine * np.random.default_rng(0).random(len(mixed))
    before, after = mixed.assign(hour=hour), mixed.assign(hour=(hour + shift) % 24)
    one, other = ct.fit_tree(formula, before), ct.fit_tree(formula, after)
    assert shape_of(other, "arc") == shape_of(one, "arc")
    np.testing.assert_array_equal(other.apply(after), one.apply(before))
    pd.testing.assert_frame_equal(other.test_table(), one.test_table())


@pytest.mark.filterwarnings("ignore:Residuals of neighbouring")
@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_whole_weights_are_repeated_rows(mixed, formula, seed):
    weights = np.random.default_rng(seed).integers(4, size=len(mixed))
    weighted = ct.fit_tree(formula, mixed, weights=weights)
    repeated = ct.fit_tree(formula, mixed.loc[mixed.index.repeat(weights)])
    assert shape_of(weighted) == shape_of(repeated)
    pd.testing.assert_frame_equal(weighted.test_table(), repeated.test_table())


def test_an_offset_is_taken_off_in_fitting_and_put_back_in_prediction(tree, mixed, formula):
    table = mixed.assign(sun=np.linspace(-3, 3, len(mixed)))
    table["y"] += table["sun"]
    by_name = ct.fit_tree(formula, table, offset="sun")
    assert shape_of(by_name) == shape_of(tree)
    gap = by_name.predict(table) - tree.predict(table) - table["sun"]
    np.testing.assert_allclose(np.exp(1j * gap), 1, atol=1e-9)
    by_value = ct.fit_tree(formula, table, offset=table["sun"].to_numpy())
    with pytest.warns(ct.DataWarning, match="leave it out"):
        np.testing.assert_allclose(by_value.predict(table), tree.predict(table))
    np.testing.assert_allclose(by_value.predict(table, offset="sun"), by_name.predict(table))


def test_rows_left_out_are_counted_by_cause(mixed, formula):
    table = mixed.assign(y=mixed["y"].mask(mixed.index < 30))
    tree = ct.fit_tree(formula, table, subset="hour < 20")
    outside, absent = (table["hour"] >= 20).sum(), (table["hour"][:30] < 20).sum()
    assert f"{outside} not meeting hour < 20, {absent} missing y" in str(tree)
    assert values_of(tree, "n")[0] == len(table) - outside - absent


def test_an_unseen_level_or_a_gap_goes_with_the_larger_child():
    rng = np.random.default_rng(0)
    site = rng.choice(["a", "b"], 400, p=[0.3, 0.7])
    tree = ct.fit_tree("y ~ site", {"site": site, "y": rng.vonmises(2.0 * (site == "a"), 5)})
    with pytest.warns(ct.DataWarning, match="not seen in 1 row: 'new'|missing in new rows"):
        assert list(tree.apply({"site": ["a", "b", "new", None]})) == [2, 3, 3, 3]


@pytest.mark.parametrize(
    ("options", "holds"),
    [
        ({"max_depth": 2}, lambda t: t.depth_ == 2),
        ({"max_depth": 0}, lambda t: t.n_leaves_ == 1),
        ({"alpha": 0}, lambda t: t.n_leaves_ == 1),
        ({"max_leaf_nodes": 5}, lambda t: t.n_leaves_ == 5),
        ({"min_samples_leaf": 150}, lambda t: 150 <= t.leaf_table()["n"].min() < 300),
    ],
)
def test_limits_on_growth_hold(mixed, formula, options, holds):
    assert holds(ct.fit_tree(formula, mixed, **options))


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_pruning_gives_the_best_of_all_subtrees(criterion):
    table = ct.simulate_tree(400, random_state=3)
    options = {"alpha": 1, "max_depth": 4}
    nodes = ct.fit_tree("y ~ x1 + x2", table, **options).to_dict()["nodes"]

    def subtrees(node):
        yield node["loglik"], 2
        if "children" in node:
            left, right = (list(subtrees(nodes[child - 1])) for child in node["children"])
            yield from ((a + b, i + j + 1) for a, i in left for b, j in right)

    price = 2 if criterion == "aic" else np.log(400)
    best = min(price * df - 2 * loglik for loglik, df in subtrees(nodes[0]))
    pruned = ct.fit_tree("y ~ x1 + x2", table, prune=criterion, **options)
    assert getattr(pruned, f"{criterion}_") == pytest.approx(best)
    assert 3 <= pruned.n_leaves_ < (len(nodes) + 1) / 2


def test_grouped_cross_validation_prunes_what_only_fits_the_clusters(assert_forecasts_better):
    rng = np.random.default_rng(0)
    base = ct.simulate_tree(300, kappa=(5, 5, 5), random_state=0).rename_axis("id").reset_index()
    table = base.loc[base.index.repeat(10)].assign(jitter=rng.normal(0, 0.05, 3000))
    table["y"] += table["jitter"]
    options = {"alpha": 1, "cluster": "id"}
    pruned = ct.fit_tree("y ~ x1 + x2", table, prune="cv", **options)
    new = ct.simulate_tree(2000, kappa=(5, 5, 5), random_state=1)
    # BIC takes the copies for what they are, and so keeps the three true leaves too.
    assert ct.fit_tree("y ~ x1 + x2", table, prune="bic", **options).n_leaves_ == 3
    for other in ({}, {"max_leaf_nodes": 2}):
        assert_forecasts_better(pruned, ct.fit_tree("y ~ x1 + x2", table, **options, **other), new)


def test_rules_select_exactly_the_rows_of_their_leaves():
    table = ct.simulate_tree(2000, random_state=0).round(2)
    tree = ct.fit_tree("y ~ x1 + x2", table, alpha=1, max_depth=4)
    for node, rule in tree.leaf_table()["rule"].items():
        np.testing.assert_array_equal(
            table.eval(rule.replace("≤", "<=")), tree.apply(table) == node
        )
        assert f"[{node}] {rule}: n = " in tree.rules()


def test_the_graph_is_a_tree_with_labelled_edges(tree):
    graph = tree.to_networkx()
    assert nx.is_arborescence(graph)
    assert len(graph) == 2 * tree.n_leaves_ - 1
    assert all(graph.nodes[a]["variable"] in words for a, _, words in graph.edges(data="label"))
    assert json.loads(json.dumps(tree.to_dict(), allow_nan=False)) == tree.to_dict()


def test_a_folded_summary_counts_its_hidden_leaves(tree):
    assert f"({tree.n_leaves_} leaves folded)" in tree.summary(max_depth=0)


def test_months_keep_their_numbers():
    rng = np.random.default_rng(0)
    month = rng.integers(1, 13, 600)
    table = {"month": month, "y": rng.vonmises(2.0 * (month >= 10), 5)}
    assert "month in [9.5, 12.5]" in str(ct.fit_tree("y ~ circular(month, 12)", table))


@pytest.mark.parametrize("rows", [1, 100])
def test_identical_angles_give_one_leaf_with_a_capped_kappa(rows):
    with pytest.warns(ct.FitWarning, match="capped"):
        tree = ct.fit_tree("y ~ x", {"x": np.arange(rows), "y": np.full(rows, 1.0)})
    assert tree.n_leaves_ == 1
    assert np.isfinite(tree.loglik_)
    assert tree.predict({"x": [0]}) == pytest.approx(1)


def test_two_distinct_angles_can_be_told_apart():
    x = np.random.default_rng(0).permutation(200)
    with pytest.warns(ct.FitWarning, match="In 2 of 2 leaves"):
        tree = ct.fit_tree("y ~ x", {"x": x, "y": 90 + 180 * (x < 100)}, unit="degrees")
    assert tree.predict({"x": [0, 199]}) == pytest.approx([270, 90])


def test_constant_and_empty_columns_are_not_tested():
    table = ct.simulate_tree(200, random_state=0).assign(one=1, word="a", none=np.nan)
    tests = ct.fit_tree("y ~ .", table).test_table()
    assert list(tests.index[tests["p"].isna()]) == ["one", "word", "none"]


@pytest.mark.parametrize(
    ("change", "formula", "options", "message"),
    [
        (lambda t: t[:0], "y ~ x1", {}, "nothing to fit"),
        (lambda t: t.assign(x1=np.inf), "y ~ x1", {}, "'x1' has 100 infinite"),
        (lambda t: t.assign(y=np.inf), "y ~ x1", {}, "infinite"),
        (lambda t: t.assign(y=np.degrees(t.y)), "y ~ x1", {}, "unit='degrees'"),
        (None, "y ~ x1", {"weights": "x2"}, "cannot be negative"),
        (None, "y ~ x11", {}, "Did you mean 'x1'"),
        (None, "y ~ x1 * x2", {}, "finds interactions"),
        (None, "y ~ 1", {}, "no variable"),
        (None, "y ~ x1 + C(x1)", {}, "twice"),
        (None, "y ~ circular(x1, 0)", {}, "period"),
        (None, "y ~ x1", {"maxdepth": 2}, "Did you mean 'max_depth'"),
        (None, "y ~ x1", {"alpha": 2}, "alpha must"),
        (None, "y ~ x1", {"trim": 0.7}, "trim must"),
        (None, "y ~ x1", {"prune": "AIC"}, "Did you mean 'aic'"),
        (None, "y ~ x1", {"test_params": ["sigma"]}, "'mu', 'kappa'"),
        (None, "y ~ x1", {"weight_type": "survey"}, "'frequency', 'sampling'"),
        (
            None,
            "y ~ x1",
            {"vcov": "info", "weights": "x1 + 2", "weight_type": "sampling"},
            "no account of sampling",
        ),
        (None, "y ~ x1", {"vcov": "info", "cluster": "x2"}, "no account of clusters"),
        (
            None,
            "y ~ x1",
            {"family": "gcpc", "regressors": "x2"},
            "no leaves with regressors.*'vonmises'",
        ),
    ],
)
def test_bad_input_names_its_cause(change, formula, options, message):
    table = ct.simulate_tree(100, random_state=0)
    with pytest.raises(ct.InputError, match=message):
        ct.fit_tree(formula, change(table) if change else table, **options)


def test_weights_that_sum_to_one_draw_a_warning():
    with pytest.warns(ct.DataWarning, match="count as repeated rows"):
        ct.fit_tree(
            "y ~ x1",
            ct.simulate_tree(200, random_state=0),
            weights=np.full(200, 0.005),
            weight_type="frequency",
        )


@pytest.mark.parametrize("fit", [ct.fit_tree, ct.fit_forest])
def test_fractional_weights_of_no_type_draw_a_warning(fit):
    with pytest.warns(ct.DataWarning, match="weight_type='sampling'"):
        fit("y ~ x1", ct.simulate_tree(60, random_state=0), weights="x2 + 2")
