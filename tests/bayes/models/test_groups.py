"""Mixed models: their formulas, their priors, their posterior, and groups that are new."""

import math

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from pytensor.graph import graph_replace
from scipy import stats
from scipy.special import i0e, softmax

import circtrees as ct
from benchmarks.study_calibration import mixed_rows
from circtrees.angles import wrap
from circtrees.bayes.models._group_draws import group_effects
from circtrees.bayes.sampling._target import Layout, evaluate


@pytest.fixture(scope="module")
def plots():
    """Plots numbered 1 to 4 in each of sites 1 to 4, so that many quotients are equal."""
    rng = np.random.default_rng(0)
    site, plot, day = np.indices((4, 4, 5)).reshape(3, -1) + 1
    x, z = rng.normal(size=(2, 80))
    y = rng.vonmises(0.2 * site, 4)
    return pd.DataFrame({"site": site, "plot": plot, "day": day, "x": x + 3, "z": z, "y": y})


@pytest.mark.parametrize(
    ("term", "sizes"),
    [
        ("site/plot", {"site": 4, "site_plot": 16}),
        ("site / plot / day", {"site": 4, "site_plot": 16, "site_plot_day": 80}),
        ("site:plot", {"site_plot": 16}),
        ("C(site):plot", {"site_plot": 16}),
        ("site + day", {"site": 4, "day": 5}),
        ("site * plot", {"site": 4, "plot": 4, "site_plot": 16}),
        ("floor(day / 2)", {"floor_day_2": 3}),
        ("day // 2", {"day_2": 3}),
        ("10 * site + plot", {"10_site_plot": 16}),
    ],
)
def test_operators_between_columns_nest_and_cross(term, sizes, plots, unfitted):
    spec, _ = unfitted(f"y ~ 1 + (1 | {term})", plots)
    assert {group.name: len(group.levels) for group in spec.groups} == sizes


def test_a_nested_level_is_matched_part_by_part(plots, unfitted):
    spec, _ = unfitted("y ~ 1 + (1 | site/plot)", plots)
    new = pd.DataFrame({"site": ["01", "2", "9", "1"], "plot": [2.0, 7, 1, np.nan]})
    assert spec.read(new, None)[0].codes.tolist() == [[0, 1], [1, 16], [4, 16], [0, -1]]
    awkward = plots.assign(site=["a:b", "a"] * 40, plot=["c", "b:c"] * 40)
    assert len(unfitted("y ~ 1 + (1 | site:plot)", awkward)[0].groups[0].levels) == 2


def test_a_cluster_adds_an_intercept_only_where_there_is_none(plots, unfitted):
    for formula in ("y ~ x + (x || site)", "y ~ x + (0 + x | site)"):
        spec, _ = unfitted(formula, plots, cluster="site")
        assert sorted(spec.names[3:]) == ["sd_site", "sd_site_x"]


def test_the_sampler_s_coordinates_leave_the_prior_normal(plots, unfitted):
    """The density of the raw variables must be that of the effects, times their Jacobian."""
    spec, data = unfitted("y ~ x + (x + z | site) + (1 | site:plot) | z + (z || day)", plots)
    model = spec.model(data, {}, quick=True)
    layout = Layout(model, {v.name: np.zeros(v.type.shape) for v in model.free_RVs})
    vector, first = np.random.default_rng(0).normal(size=layout.size) / 2, len(spec.parameters)
    steps = np.eye(layout.size)[layout.ends[first] :]
    values = layout.constrain(np.vstack([vector, vector + steps]))
    effects = np.hstack([values[f"u_{name}"] for g in spec.groups for name in g.effects])
    expected = np.linalg.slogdet(effects[1:] - effects[0])[1]
    for group in spec.groups:
        sds = np.array([values[f"sd_{name}"][0] for name in group.effects])
        lower = np.zeros((len(sds), len(sds)))
        if group.correlation:
            lower[np.tril_indices(len(sds), -1)] = values[group.correlation][0]
        covariance = (lower + lower.T + np.eye(len(sds))) * np.outer(sds, sds)
        own = np.column_stack([values[f"u_{name}"][0] for name in group.effects])
        expected += stats.multivariate_normal(cov=covariance).logpdf(own).sum()
    logp = graph_replace(
        model.logp(model.free_RVs[first:]), layout.split(pm.math.constant(vector)), strict=False
    )
    assert evaluate([logp])[0] == pytest.approx(expected, rel=1e-9)


def test_every_correlation_has_the_marginal_of_lkj(plots, unfitted, interpreted, monte_carlo):
    spec, data = unfitted("y ~ 1 + (x + z + day | site)", plots)
    drawn = pm.draw(spec.model(data, {}, quick=True)["cor_site"], 1000, random_seed=0)
    assert drawn.shape == (1000, 6)
    for pair in drawn.T:  # With shape 2 and four effects, Beta(2 - 1 + 4 / 2, the same).
        monte_carlo.assert_follows(pair, stats.beta(3, 3, -1, 2).cdf)


@pytest.mark.parametrize("count", [200, 233, 1000])
def test_the_effects_of_new_groups_have_the_summed_covariance(count, plots, unfitted):
    spec, _ = unfitted("y ~ x + (x | site) + (1 | plot) | 1 + (1 | day)", plots)
    sds = {"site": 3, "site_x": 2, "plot": 4, "day_log_kappa": 0.5}
    draws = {f"sd_{name}": np.full(count, sd) for name, sd in sds.items()}
    draws |= {f"u_{name}": np.ones((count, 4 + ("day" in name))) for name in sds}
    draws["cor_site"] = np.full((count, 1), -0.5)
    new = {"site": [1, 1, 9, 9, None], "plot": [1, 9, 9, 1, 1], "day": [1, 1, 9, 1, 1], "x": 10.0}
    inputs = spec.read(pd.DataFrame(new), None)[0]
    effects = np.stack(group_effects(spec.groups, draws, inputs), axis=1)
    means = [[2, 10, 1], [1, 10, 1], [0, 0, 0], [1, 0, 1], [np.nan, np.nan, 1]]
    np.testing.assert_allclose(effects.mean(axis=2), means, atol=1e-9)
    expected = [
        np.zeros((3, 3)),
        np.diag([16, 0, 0]),
        [[25, -30, 0], [-30, 400, 0], [0, 0, 0.25]],
        [[9, -30, 0], [-30, 400, 0], [0, 0, 0]],
    ]
    found = [np.cov(row, ddof=0) for row in effects[:4]]
    np.testing.assert_allclose(found, expected, rtol=2 / count, atol=1e-9)


@pytest.fixture(scope="module")
def animals():
    """Fifteen animals round pi, of which the last has two rows."""
    rng = np.random.default_rng(0)
    truth = {"mu0": math.pi, "x": 0.3, "log_kappa:Intercept": 2.0, "sd_id": 0.4, "sd_id_x": 0.2}
    truth |= {"cor_id[Intercept, x]": 0.5, "sd_id_log_kappa": 0.5}
    table, _ = mixed_rows(rng, [30] * 14 + [2], *truth.values())
    formula = "y ~ x + (1 + x | id) | 1 + (1 | id)"
    return ct.bayes.regress(formula, table, tune=300, chains=2, n_jobs=1), table, truth


@pytest.mark.slow
def test_slopes_and_concentrations_by_group_are_recovered(animals, monte_carlo):
    post, _, truth = animals
    assert post.converged
    assert list(post.params.index) == list(truth)
    monte_carlo.assert_near(wrap(post.params - pd.Series(truth)), 0, post.se)


@pytest.mark.slow
def test_a_small_group_s_effects_match_quadrature(animals, assert_mean):
    post, table, _ = animals
    draws = {name: values.to_numpy() for name, values in post.idata["posterior"].items()}
    d = {name: x.reshape(2000, -1)[:, -1:] for name, x in draws.items()}
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    a, b, c = np.reshape(np.meshgrid(nodes, nodes, nodes[3:-3]), (3, -1))
    logp = np.log(np.meshgrid(weights, weights, weights[3:-3])).sum(axis=0).ravel()
    effects = {"u_id": d["sd_id"] * a, "u_id_log_kappa": d["sd_id_log_kappa"] * c}
    effects["u_id_x"] = d["sd_id_x"] * (d["cor_id"] * a + np.sqrt(1 - d["cor_id"] ** 2) * b)
    kappa = np.exp(d["log_kappa"] + effects["u_id_log_kappa"])
    for x, y in table[["x", "y"]].to_numpy()[-2:]:
        mu = d["mu0"] + effects["u_id"] + 2 * np.arctan((d["beta"] + effects["u_id_x"]) * x)
        logp = logp + kappa * (np.cos(y - mu) - 1) - np.log(i0e(kappa))
    mass = softmax(logp, axis=1)
    for name, grid in effects.items():
        for power in (1, 2):
            gaps = d[name][:, 0] ** power - (mass * grid**power).sum(axis=1)
            assert_mean(gaps.reshape(2, -1), 0)


@pytest.mark.slow
def test_a_saved_mixed_model_forecasts_the_same(animals, tmp_path):
    post, table, _ = animals
    ct.save(post, tmp_path / "post.json")
    loaded, new = ct.load(tmp_path / "post.json"), table[::60].assign(id=lambda t: 3 * t["id"])
    before, after = (p.predict_distribution(new).logpdf(new["y"]) for p in (post, loaded))
    assert np.array_equal(before, after)
    assert loaded.summary() == post.summary()


@pytest.mark.slow
def test_the_errors_of_recalled_colours_converge_with_defaults(shared):
    formula = "error ~ 1 + (1 | id) | set_size + (1 + set_size | id)"
    table = pd.read_csv(shared.path("forecasts/colour_memory.csv"))
    post = ct.bayes.regress(formula, table, unit="degrees", n_jobs=1)
    assert post.converged
    assert post.table[["ess_bulk", "ess_tail"]].min(axis=None) > 400
    fits = [ct.regress("error ~ 1 | set_size", t, unit="degrees") for _, t in table.groupby("id")]
    slopes = pd.Series([fit.params["log_kappa:set_size"] for fit in fits])
    assert abs(post.params["log_kappa:set_size"] - slopes.mean()) < slopes.sem()
