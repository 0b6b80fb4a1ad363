"""`ct.bayes.fit_leaves`."""

import math

import numpy as np
import pymc as pm
import pytest

import circtrees as ct
from circtrees.angles import wrap
from circtrees.bayes.models._leaves import kinship
from circtrees.bayes.sampling import _target

MU, KAPPA = np.array([math.pi, 2, -2.2]), np.array([3, 6, 1.5])
QUICK = {"draws": 1000, "tune": 300, "chains": 2, "n_jobs": 1}


def rows(n, seed):
    table = ct.simulate_tree(n, mu=MU, kappa=KAPPA, random_state=seed)
    return table.assign(y=np.degrees(table["y"]) % 360)


@pytest.fixture(scope="module")
def tree():
    return ct.fit_tree("y ~ x1 + x2", rows(2000, 0), unit="degrees", alpha=1e-4)


@pytest.fixture(scope="module")
def post(tree):
    return ct.bayes.fit_leaves(tree, rows(2000, 0), **QUICK)


def test_large_leaves_have_their_classical_fits_and_errors(post, tree, assert_normal):
    data, draws = rows(2000, 0), post.idata["posterior"]
    for place, (node, leaf) in enumerate(post.leaf_table().iterrows()):
        classical = ct.fit_distribution(np.radians(data["y"][tree.apply(data) == node]))
        assert leaf["n"] == classical.n
        for name, scale in (("mu", 180 / math.pi), ("kappa", 1)):
            own = draws[name][..., place].to_numpy()
            errors = wrap(own - classical.params[name])
            assert_normal(errors, classical.se[name], classical.n, 2)
            low, high = leaf[f"{name}_low"], leaf[f"{name}_high"]
            inside = (scale * own - low) % 360 <= (high - low) % 360
            assert inside.mean() == pytest.approx(0.95, abs=3 / own.size)


def test_the_sums_give_the_density_of_the_rows(post):
    vector = np.random.default_rng(0).normal(size=10) / 3
    densities = []
    for model in (post.model, post._spec.model(post._data, {}, quick=True)):
        layout = _target.Layout(model, {v.name: np.zeros(v.type.shape) for v in model.free_RVs})
        densities += _target.evaluate([layout.log_density(pm.math.constant(vector), 1)])
    assert densities[0] == pytest.approx(densities[1], rel=1e-12)


def test_the_prior_is_a_random_walk_along_the_branches(post, tree, interpreted, monte_carlo):
    expected = [[1, 0, 0], [0, 2, 1], [0, 1, 2]]
    assert kinship(tree._fitted.nodes.splits).tolist() == expected
    names = "kappa", "log_kappa_root", "sd_log_kappa"
    kappa, root, sd = pm.draw([post.model[name] for name in names], 1500, random_seed=0)
    steps = (np.log(kappa) - root[:, None]) / sd[:, None]
    monte_carlo.assert_mean(steps[:, :, None] * steps[:, None, :], expected)
    monte_carlo.assert_follows(steps[:, 0], "norm")


def test_the_result_says_what_it_is_conditional_on(post, tree, monte_carlo):
    assert not post.held_out
    assert "also chose the splits" in post.summary()
    honest = ct.bayes.fit_leaves(tree, rows(2000, 1), **QUICK)
    assert honest.held_out
    assert "conditional on the splits" in honest.summary()
    error = wrap(np.radians(honest.leaf_table()["mu"]) - MU)
    monte_carlo.assert_near(error, 0, np.radians(honest.se[:3].to_numpy()))


def test_a_leaf_without_rows_borrows_from_its_neighbours(tree):
    with pytest.warns(ct.FitWarning) as caught:
        post = ct.bayes.fit_leaves(tree, rows(600, 2), subset="x1 < 0 or x2 < -0.1", **QUICK)
    assert any("No rows reach the leaves 5" in str(warning.message) for warning in caught)
    assert post.leaf_table()["n"][5] == 0
    assert post.se["mu[5]"] > 10 * post.se["mu[4]"]


@pytest.mark.filterwarnings("ignore::circtrees.FitWarning")  # The draws are too few to use.
@pytest.mark.slow
def test_sampling_weights_count_for_their_effective_number_of_rows(interpreted):
    data = rows(600, 4).assign(w=1000 * np.random.default_rng(0).lognormal(size=600))
    tree = ct.fit_tree("y ~ x1 + x2", data, unit="degrees", weights="w", weight_type="sampling")
    post = ct.bayes.fit_leaves(tree, data, weights="w", draws=4, tune=4, chains=2, n_jobs=1)
    effective = data["w"].sum() ** 2 / (data["w"] ** 2).sum()
    assert post.leaf_table()["n"].sum() == pytest.approx(effective)
    assert not post.held_out


def test_it_saves_and_predicts_as_the_tree_does(post, tree, tmp_path):
    new = rows(30, 3)
    # The Monte Carlo error of a posterior mean is a small part of the posterior's spread.
    se = post.se[[f"mu[{node}]" for node in tree.apply(new)]].to_numpy()
    assert (
        np.abs(wrap(np.radians(post.predict(new) - tree.predict(new)))) < np.radians(se) / 2
    ).all()
    ct.save(post, tmp_path / "leaves.json")
    loaded = ct.load(tmp_path / "leaves.json")
    assert np.array_equal(loaded.predict(new), post.predict(new))
    assert loaded.to_dict() == post.to_dict()


def test_the_tree_is_drawn_with_an_arc_for_each_leaf(post):
    (ax,) = ct.plot(post).axes
    assert sum(line.get_linewidth() > 3 for line in ax.lines) == 3
    assert "conditional on the splits" in " ".join(text.get_text() for text in ax.texts)


def test_what_has_no_sums_is_refused():
    data = ct.simulate_tree(100, random_state=0)
    with pytest.raises(ct.InputError, match="not fitted"):
        ct.bayes.fit_leaves(ct.CircularTree(), data)
    with pytest.raises(ct.InputError, match="Only plain von Mises"):
        ct.bayes.fit_leaves(ct.fit_tree("y ~ x1", data, family="cipc"), data)
    x = data[["x1", "x2"]].to_numpy()
    with pytest.raises(ct.InputError, match="y=angles"):
        ct.bayes.fit_leaves(ct.CircularTree().fit(x, data["y"]), x)
