"""Trees with generalised von Mises leaves."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

import circtrees as ct
from benchmarks import study_shapes as study
from circtrees.angles import wrap


def basis(theta):
    return np.array([np.cos(theta), np.sin(theta), np.cos(2 * theta), np.sin(2 * theta)]).T


GRID = basis(np.arange(128) * np.pi / 64)


def leaf_loglik(theta):
    """Two harmonics with one row of the uniform mixed in, by SciPy."""
    total = basis(np.asarray(theta)).sum(axis=0)
    target = total / (len(theta) + 1)

    def loss(c):
        return logsumexp(GRID @ c) - c @ target, softmax(GRID @ c) @ GRID - target

    best = minimize(loss, np.zeros(4), jac=True, options={"gtol": 1e-9}).x
    return best @ total - len(theta) * (logsumexp(GRID @ best) + np.log(np.pi / 64))


def drifting(seed, values, n=300):
    """The axis and the share of its two ends both depend on x, and differently."""
    rng = np.random.default_rng(seed)
    x = rng.integers(values, size=n)
    axis, share = np.sin(2 * np.pi * x / values + seed) / 2, 0.3 + 0.4 * x / values
    return pd.DataFrame({"x": x, "y": rng.vonmises(axis + np.pi * (rng.random(n) < share), 4)})


def every_split(term, values):
    if term == "x":
        return [range(cut) for cut in range(1, values)]
    if term == "C(x)":
        return [s for k in range(1, values) for s in itertools.combinations(range(values - 1), k)]
    return [range(i, j) for i, j in itertools.combinations(range(values), 2)]


@pytest.mark.parametrize(("term", "values"), [("x", 20), ("C(x)", 5), ("circular(x, 7)", 7)])
@pytest.mark.parametrize("seed", range(3))
def test_the_split_is_the_best_that_brute_force_finds(term, values, seed):
    table = drifting(seed, values)
    tree = ct.fit_tree(f"y ~ {term}", table, family="gvm", max_depth=1, alpha=1)
    sides = (table["x"].isin(left) for left in every_split(term, values))
    best = max(
        leaf_loglik(table["y"][s]) + leaf_loglik(table["y"][~s])
        for s in sides
        if 40 <= s.sum() <= 260
    )
    assert tree.loglik_ == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("options", [{}, {"weights": "w", "weight_type": "sampling"}], ids=str)
def test_every_kind_of_variable_splits_and_the_likelihood_is_that_of_the_predictions(
    mixed, formula, options
):
    table = mixed.assign(w=1.0 + np.arange(1500) % 3)
    tree = ct.fit_tree(formula, table, family="gvm", **options)
    assert {node.get("variable") for node in tree.to_dict()["nodes"]} >= {
        "x",
        "site",
        "size",
        "hour",
    }
    weights = table["w"] / 2 if options else np.ones(1500)
    assert tree.loglik_ == pytest.approx(
        weights @ tree.predict_distribution(table).logpdf(table["y"])
    )
    assert tree.df_ == 5 * tree.n_leaves_ - 1
    assert str(pickle.loads(pickle.dumps(tree))) == str(tree)


def test_one_harmonic_gives_the_von_mises_tree(mixed, formula):
    one, plain = ct.fit_tree(formula, mixed, family="gvm", harmonics=1), ct.fit_tree(formula, mixed)
    assert one.to_dict()["nodes"] == plain.to_dict()["nodes"]


def test_a_tree_rotates_with_the_data_and_with_an_offset(mixed, formula):
    grow = {"family": "gvm", "harmonics": 3, "max_depth": 3}
    plain, turn = ct.fit_tree(formula, mixed, **grow), mixed["hour"] / 4
    expected = plain.predict_distribution(mixed).logpdf(mixed["y"])
    for table, offset in (
        (mixed.assign(y=wrap(mixed["y"] + 2)), None),
        (mixed.assign(y=wrap(mixed["y"] + turn), turn=turn), "turn"),
    ):
        tree = ct.fit_tree(formula, table, offset=offset, **grow)
        assert_allclose(tree.predict_distribution(table).logpdf(table["y"]), expected, atol=1e-5)


def test_weights_count_as_repeated_rows():
    table = drifting(0, 20).assign(w=1 + np.arange(300) % 3)
    weighted = ct.fit_tree("y ~ x", table, family="gvm", weights="w")
    with pytest.warns(ct.DataWarning, match="time series"):
        repeated = ct.fit_tree("y ~ x", table.loc[table.index.repeat(table["w"])], family="gvm")
    assert weighted.rules() == repeated.rules()


def test_missing_rows_with_another_axis_are_split_off():
    table = study.two_modes(np.random.default_rng(0), turn=np.pi / 2)
    tree = ct.fit_tree("y ~ z", table.assign(z=table["z"].mask(table["x"] > 0)), family="gvm")
    assert (tree.n_leaves_, tree.to_dict()["nodes"][0]["on_missing"]) == (2, True)


@pytest.mark.parametrize(
    "options",
    [{"prune": "cv", "alpha": 1}, {"prune": "bic", "alpha": 1}, {"harmonics": "auto"}],
    ids=str,
)
def test_a_turning_axis_takes_one_split_whose_leaves_show_both_ends(options):
    table = study.two_modes(np.random.default_rng(1), turn=np.pi / 2)
    degrees = table.assign(y=np.degrees(table["y"]) + 30)
    tree = ct.fit_tree("y ~ x + z", degrees, unit="degrees", family="gvm", **options)
    leaves = tree.leaf_table()
    assert_allclose([sorted(modes) for modes in leaves["modes"]], [[30, 210], [120, 300]], atol=10)
    assert_allclose(leaves["mode_masses"].tolist(), 0.5, atol=0.12)
    assert (tree.harmonics_, str(tree).count("mode ")) == (2, 4)
    assert sum(line.get_linewidth() == 0.7 for line in ct.plot(tree).axes[0].lines) == 4


def test_only_the_named_parameters_are_tested():
    table = study.two_modes(np.random.default_rng(2), turn=0.4)
    p = {
        name: ct.fit_tree("y ~ x", table, family="gvm", test_params=name).test_table()["p"].iloc[0]
        for name in ("mu2", "kappa2")
    }
    assert p["mu2"] < 1e-6 < 1e-3 < p["kappa2"]


@pytest.mark.parametrize("harmonics", [2, 4, 7])
def test_compass_points_and_narrow_peaks_stay_finite(harmonics):
    rng = np.random.default_rng(0)
    x = rng.random(2000)
    compass = np.round(rng.normal(8 * (x > 0.5), 3 * x**2)) % 16 * 22.5
    for y in (compass, rng.normal(100 + 3 * (x > 0.5), 1), 50.0 * (x > 0.5)):
        tree = ct.fit_tree("y ~ x", {"x": x, "y": y}, unit=360, family="gvm", harmonics=harmonics)
        assert tree.n_leaves_ > 1
        assert np.isfinite(tree.predict_distribution({"x": x[:9]}).logpdf(250)).all()
        assert tree.loglik_ > 0 or y is compass


@pytest.mark.parametrize("name", study.SITUATIONS)
@pytest.mark.slow
def test_the_share_of_trees_that_split_is_within_its_bounds(name, monte_carlo):
    one = study.SITUATIONS[name]
    monte_carlo.assert_share(one.outcomes(120), one.at_least, one.at_most or 1)


@pytest.mark.parametrize("name", study.GAINS)
@pytest.mark.slow
def test_real_shapes_are_forecast_as_well_as_promised(name, shared):
    folder = shared.path(f"forecasts/{name}.csv").parent
    assert study.held_out_gain(folder, name, family="gvm", harmonics=4) >= study.GAINS[name]


def test_a_von_mises_tree_says_when_its_leaves_have_the_wrong_shape(mixed, formula, tmp_path):
    blind = ct.fit_tree("y ~ z", study.two_modes(np.random.default_rng(0)))
    ct.save(blind, tmp_path / "tree.json")
    assert "family='gvm', harmonics=2" in " ".join(str(ct.load(tmp_path / "tree.json")).split())
    compass = mixed.assign(y=np.round(mixed["y"] * 8 / np.pi) * np.pi / 8)
    assert not any("Shape" in str(ct.fit_tree(formula, table)) for table in (mixed, compass))
