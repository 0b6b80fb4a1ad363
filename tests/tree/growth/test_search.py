"""Every search, against trying all the splits with SciPy's von Mises."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import circtrees as ct
from circtrees import special
from circtrees.families._vonmises import mean_loglik
from circtrees.families._vonmises_table import LOGLIK, look_up, von_mises_table

seeds = st.integers(0, 10_000)


def best_loglik(y, sides, least=20):
    sides = np.array([side for side in sides if least <= side.sum() <= len(y) - least])
    total = 0
    for part in (sides, ~sides):
        variance = 1 - np.abs(part @ np.exp(1j * y)) / part.sum(axis=1)
        total += part.sum(axis=1) * mean_loglik(special.kappa_from_variance(variance), variance)
    winner = sides[np.argmax(total)]
    return sum(
        stats.vonmises.logpdf(y[part], *stats.vonmises.fit(y[part], fscale=1)[:2]).sum()
        for part in (winner, ~winner)
    )


def stump(term, x, y):
    return ct.fit_tree(f"y ~ {term}", pd.DataFrame({"x": x, "y": y}), alpha=1, max_depth=1)


@given(st.floats(2e-10, 1))
def test_the_table_gives_the_maximised_log_likelihood(u):
    variance = u / (1 + np.sqrt(1 - u))
    exact = mean_loglik(special.kappa_from_variance(variance), variance)
    assert look_up(von_mises_table(), LOGLIK, u) == pytest.approx(exact, abs=1e-10)


@settings(max_examples=15)
@given(seeds, st.sampled_from([0.5, 4, 1e4, 1e7]), st.booleans())
def test_the_cut_is_the_best_of_all_and_missing_rows_join_the_better_side(seed, kappa, gaps):
    rng = np.random.default_rng(seed)
    x = np.round(rng.normal(size=150), 1)
    y = rng.vonmises(3 + x / np.sqrt(kappa) / 3, kappa)
    x[: 15 * gaps] = np.nan
    cuts = np.unique(x[~np.isnan(x)])[:-1]
    sides = [side for cut in cuts for side in (x <= cut, ~(x > cut))]
    assert stump("x", x, y).loglik_ == pytest.approx(best_loglik(y, sides), abs=1e-4)


@settings(max_examples=15)
@given(seeds, st.sampled_from([2, 5, 9, 14]))
def test_the_subset_of_levels_is_the_best_of_all(seed, levels):
    rng = np.random.default_rng(seed)
    x = rng.integers(levels, size=300)
    y = rng.vonmises(rng.normal(0, 0.5, levels)[x], rng.uniform(1, 5, levels)[x])
    subsets = itertools.product([False, True], repeat=levels - 1)
    sides = (np.array([True, *subset])[x] for subset in subsets)
    assert stump("C(x)", x, y).loglik_ == pytest.approx(best_loglik(y, sides))


@settings(max_examples=15)
@given(seeds, st.booleans())
def test_the_arc_is_the_best_of_all(seed, gaps):
    rng = np.random.default_rng(seed)
    x = rng.integers(24, size=200).astype(float)
    y = rng.vonmises(0.4 * np.sin(x / 24 * 2 * np.pi + rng.uniform(0, 6)), 3)
    x[: 20 * gaps] = np.nan
    arcs = [(x >= a) & (x < b) for a, b in itertools.combinations(range(24), 2)]
    sides = arcs + [arc | np.isnan(x) for arc in arcs]
    assert stump("circular(x, 24)", x, y).loglik_ == pytest.approx(best_loglik(y, sides))


def test_a_night_time_effect_is_one_split_through_midnight(cut_error):
    rng = np.random.default_rng(0)
    hour = rng.uniform(0, 24, 3000)
    night = (hour > 22) | (hour < 4)
    rows = pd.DataFrame({"hour": hour, "y": rng.vonmises(1.5 * night, 4)})
    tree = ct.fit_tree("y ~ circular(hour, 24)", rows)
    assert tree.n_leaves_ == 2
    assert tree.to_dict()["nodes"][0]["arc"] == pytest.approx([22, 4], abs=cut_error(125, 4, 1.5))
    assert list(tree.apply({"hour": [23, 24, 0, -1, 3, 5, 21]})) == [2, 2, 2, 2, 2, 3, 3]


def test_ninety_levels_are_parted_into_their_two_true_groups():
    rng = np.random.default_rng(0)
    x, odd = rng.integers(90, size=9000), rng.random(90) < 0.5
    root = stump("C(x)", x, rng.vonmises(1.0 * odd[x], 4)).to_dict()["nodes"][0]
    assert [int(level) for level in root["left_levels"]] == list(np.flatnonzero(odd != odd[-1]))


def test_an_ordered_factor_splits_only_between_neighbours():
    rng = np.random.default_rng(0)
    code = rng.integers(3, size=600)
    x = pd.Categorical.from_codes(code, ["low", "mid", "high"], ordered=True)
    y = rng.vonmises(np.array([0, 2, 0.5])[code], 5)
    assert stump("x", x, y).to_dict()["nodes"][0]["left_levels"] == ["low"]
    assert stump("C(x)", x, y).to_dict()["nodes"][0]["left_levels"] == ["mid"]
