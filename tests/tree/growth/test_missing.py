"""Rows that lack a variable: their own test, their own split, and how it is shown."""

import json
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import circtrees as ct

TERMS = ["x", "ordered(x)", "C(x)", "circular(x, 24)"]


@pytest.fixture(scope="module")
def gaps():
    rng = np.random.default_rng(0)
    gap = rng.random(400) < 0.3
    x = np.where(gap, np.nan, rng.integers(1, 9, 400))
    return pd.DataFrame({"x": x, "y": rng.vonmises(2.0 * gap, 4)})


def statistic(y, part, rows):
    """The score statistic of `part` among `rows`, at the fit to all of `y`."""
    turned = y - stats.circmean(y)
    scores = np.column_stack([np.sin(turned), np.cos(turned)])[rows]
    scores, part = scores - scores.mean(axis=0), part[rows]
    total = scores[part].sum(axis=0)
    return total @ np.linalg.solve(scores.T @ scores, total) / part.var()


@pytest.mark.parametrize("term", TERMS)
def test_being_missing_is_tested_as_two_groups_and_p_allows_for_both_tests(gaps, term):
    row = ct.fit_tree(f"y ~ {term}", gaps).test_table().loc["x"]
    expected = statistic(gaps["y"].to_numpy(), gaps["x"].isna().to_numpy(), slice(None))
    assert row["statistic"] == pytest.approx(expected)
    assert row["log_p_adjusted"] == pytest.approx(np.log(2) + stats.chi2.logsf(expected, 2))


@pytest.mark.parametrize("term", ["x", "C(x)"])
def test_values_are_tested_with_the_covariance_of_the_rows_that_have_them(gaps, term):
    table = gaps.assign(x=gaps["x"] // 5)
    tree = ct.fit_tree(f"y ~ {term}", table, min_samples_leaf=130)  # The gaps cannot be a leaf.
    x = table["x"].to_numpy()
    expected = statistic(table["y"].to_numpy(), x == 0, ~np.isnan(x))
    assert tree.test_table().loc["x", "statistic"] == pytest.approx(expected)


@pytest.mark.parametrize("term", TERMS)
@pytest.mark.parametrize("options", [{}, {"family": "cipc"}, {"cluster": np.arange(400) // 10}])
def test_a_split_on_missing_is_shown_and_saved_as_one(gaps, term, options, tmp_path):
    tree = ct.fit_tree(f"y ~ {term}", gaps, max_depth=1, **options)
    assert list(tree.leaf_table()["rule"]) == ["x is not missing", "x is missing"]
    assert "[3] x is missing: n = " in str(tree)
    root = json.loads(json.dumps(tree.to_dict(), allow_nan=False))["nodes"][0]
    assert (root["on_missing"], root["missing"]) == (True, "right")
    assert not {"threshold", "arc"} & set(root)
    ct.save(tree, tmp_path / "tree.json")
    new = pd.DataFrame({"x": [1, 8, np.nan, 0, 20]})  # The last two were never seen.
    with pytest.warns(ct.DataWarning) if term in ("ordered(x)", "C(x)") else nullcontext():
        assert list(ct.load(tmp_path / "tree.json").apply(new)) == [2, 2, 3, 2, 2]


def test_the_picture_and_the_page_name_a_split_on_missing(gaps, tmp_path):
    tree = ct.fit_tree("y ~ x", gaps)
    assert {"is missing", "is not missing"} <= {t.get_text() for t in ct.plot(tree).axes[0].texts}
    ct.plot(tree, path=tmp_path / "tree.html")
    assert '"x is not missing"' in (tmp_path / "tree.html").read_text()


@pytest.mark.parametrize("value", [1.0, "seen"])
def test_a_column_of_one_value_and_gaps_can_split(gaps, value):
    table = gaps.assign(x=pd.Series(value, gaps.index).where(gaps["x"].notna()))
    np.testing.assert_array_equal(ct.fit_tree("y ~ x", table).apply(table), 2 + gaps["x"].isna())


def test_a_cut_below_a_split_on_missing_implies_it(gaps):
    table = gaps.assign(y=gaps["y"] - 0.7 * (gaps["x"] > 4))
    rules = ct.fit_tree("y ~ x", table, max_depth=2).leaf_table()["rule"]
    assert list(rules) == ["x ≤ 4", "x > 4", "x is missing"]


def test_a_forest_learns_what_being_missing_means(gaps, monte_carlo):
    forest = ct.fit_forest("y ~ x", gaps, n_estimators=30, random_state=0)
    predicted = forest.predict({"x": [np.nan]})
    monte_carlo.assert_near(predicted, 2, se=1 / np.sqrt(3.4 * gaps["x"].isna().sum()))
