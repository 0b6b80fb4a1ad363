"""`ct.bayes.fit` against quadrature and the classical fit."""

import math
import pickle

import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import stats
from scipy.special import softmax

import circtrees as ct
from circtrees import families
from circtrees.angles import wrap
from circtrees.bayes.sampling import _target
from tests.test_same_options import DESIGNS, study

CIRCLE = np.linspace(-math.pi, math.pi, 120, endpoint=False)
SMALL = wrap(np.array([2.6, 3.0, 3.3, 3.9, 2.2, 3.5, 4.4, 2.9]))
SKEWED = families.CPC([1.0, 0.4], [[1.5, 0.6], [0.6, 0.9]]).sample(300, random_state=1)


@pytest.fixture(scope="module")
def small():
    return ct.bayes.fit(SMALL, draws=1500, chains=2, n_jobs=1)


def test_von_mises_posterior_matches_quadrature(small, assert_mean):
    mu, kappa = np.meshgrid(CIRCLE, np.arange(0.02, 30, 0.04), indexing="ij")
    prior = stats.expon(scale=5 * ct.fit_distribution(SMALL).params["kappa"])
    loglik = stats.vonmises.logpdf(SMALL[:, None, None], kappa, mu).sum(axis=0)
    mass = softmax(loglik + prior.logpdf(kappa))
    draws = small.idata["posterior"]
    assert_mean(draws["kappa"], (mass * kappa).sum())
    assert_mean(np.log(draws["kappa"]), (mass * np.log(kappa)).sum())
    for f in (np.sin, np.cos):
        assert_mean(f(draws["mu"]), (mass * f(mu)).sum())
    assert small.converged


@pytest.mark.slow
def test_rival_gcpc_modes_get_their_true_shares_and_are_reported(assert_mean):
    theta = families.GCPC(1.0, 0.15, 0.2).sample(150, random_state=5)
    with pytest.warns(ct.FitWarning, match="rival maxima"):
        post = ct.bayes.fit(theta, "gcpc", draws=1500, tune=300, chains=2, n_jobs=1)
    axes = CIRCLE, np.arange(0.01, 0.8, 0.02), np.arange(-3, 3, 0.15)
    omega, gamma, log_lam = np.meshgrid(*axes, indexing="ij")
    family, scale = families.GCPC(omega, gamma, np.exp(log_lam)), post._spec.parameters[1].scale
    mass = softmax(sum(map(family.logpdf, theta)) - gamma / scale - (log_lam / 1.5) ** 2 / 2)
    draws = post.idata["posterior"]
    for k in range(4):
        quadrant = (mass * (np.cos(omega - 1 - k * math.pi / 2) > 0.5**0.5)).sum()
        assert_mean(np.cos(draws["omega"] - 1 - k * math.pi / 2) > 0.5**0.5, quadrant)
    assert_mean(draws["gamma"], (mass * gamma).sum())
    assert len(post.maxima) == 4


@pytest.mark.parametrize("family", ["vonmises", "gcpc", "cipc", "cpc", "projected_normal"])
def test_map_under_flat_priors_is_the_mle(family, interpreted):
    options = {"unit": "degrees", "weights": np.arange(300) % 3 + 1}
    classical = ct.fit_distribution(np.degrees(SKEWED), family, **options)
    post = ct.bayes.fit(np.degrees(SKEWED), family, method="map", priors="flat", **options)
    assert post.params.to_dict() == pytest.approx(classical.params.to_dict(), rel=1e-6)
    assert post.se.to_dict() == pytest.approx(classical.se.to_dict(), rel=1e-4)
    assert post.loglik == pytest.approx(classical.loglik, abs=1e-8)
    # The model on show has the density that was climbed, with weights as repeated rows.
    point = {v.name: post.idata["posterior"][v.name][0, 0].to_numpy() for v in post.model.free_RVs}
    layout = _target.Layout(post.model, point)
    vector = pytensor.tensor.constant(layout.unconstrain([point])[0])
    assert _target.evaluate([layout.log_density(vector, 0)])[0] == pytest.approx(classical.loglik)
    assert post.idata["log_likelihood"]["y"].shape == (1, 1, 600)


def test_the_pointwise_log_likelihood_is_pymc_s(small):
    few = small.idata.isel(draw=slice(5))
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        theirs = pm.compute_log_likelihood(
            few, model=small.model, extend_inferencedata=False, progressbar=False
        )
    ours = small.idata["log_likelihood"]["y"]
    assert ours[:, :5].to_numpy() == pytest.approx(theirs["y"].to_numpy(), abs=1e-10)
    assert float(ours[1, 3, -1]) == pytest.approx(float(theirs["y"][1, 3, -1]))


@pytest.mark.slow
def test_loo_and_compare_take_the_data_as_it_is():
    theta = families.GCPC(3.0, 1.0, 0.2).sample(200, random_state=2)
    options = {"draws": 600, "tune": 200, "chains": 2, "n_jobs": 1}
    fits = {name: ct.bayes.fit(theta, name, **options) for name in ("vonmises", "gcpc")}
    assert az.compare({name: fit.idata for name, fit in fits.items()}).index[0] == "gcpc"
    loo = az.loo(fits["gcpc"].idata)
    elpd = loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo
    assert elpd == pytest.approx(-ct.fit_distribution(theta, "gcpc").aic / 2, abs=1)


def test_a_million_angles_need_no_pointwise_array_and_no_new_function(small, assert_normal):
    theta = families.VonMises(math.pi, 2).sample(10**6, random_state=3)
    compiled = len(_target._COMPILED)
    post = ct.bayes.fit(theta, n_jobs=1)
    assert len(_target._COMPILED) == compiled
    classical = ct.fit_distribution(theta)
    for name, estimate in classical.params.items():
        errors = wrap(post.idata["posterior"][name].to_numpy() - estimate)
        assert_normal(errors, classical.se[name], post.n, 2)
    assert post.idata["log_likelihood"]["y"][0, :2, :3].shape == (2, 3)


@pytest.mark.filterwarnings("ignore::circtrees.FitWarning", "ignore:.*fork.*:DeprecationWarning")
def test_draws_depend_on_the_seed_and_not_on_the_processes():
    def draws(**options):
        post = ct.bayes.fit(SMALL, draws=20, tune=20, chains=2, **options)
        return post.idata["posterior"]["mu"].to_numpy()

    assert np.array_equal(draws(n_jobs=1), draws(n_jobs=2))
    assert not np.array_equal(draws(n_jobs=1), draws(n_jobs=1, random_state=1))


def test_short_and_careless_chains_are_warned_of_in_plain_words():
    with pytest.warns(ct.FitWarning) as caught:
        post = ct.bayes.fit(SMALL, draws=30, tune=100, target_accept=0.1, n_jobs=1)
    said = " ".join(str(warning.message) for warning in caught)
    for word in ("diverged", "R-hat", "ESS"):
        assert word in said
    assert not post.converged
    assert "diverged" in post.summary()


def test_a_prior_is_replaced_by_name(interpreted):
    priors = {"mu": ct.bayes.VonMises.dist(2.0, 5.0), "kappa": pm.Gamma.dist(3, 2)}
    post = ct.bayes.fit(SMALL, method="map", priors=priors)
    mu, kappa = np.meshgrid(np.arange(2, 3.5, 0.005), np.arange(0.5, 4, 0.01))
    logp = stats.vonmises.logpdf(SMALL[:, None, None], kappa, mu).sum(axis=0)
    logp += stats.vonmises.logpdf(mu, 5, 2) + stats.gamma.logpdf(kappa, 3, scale=0.5)
    best = np.unravel_index(logp.argmax(), logp.shape)
    assert post.params.to_numpy() == pytest.approx([mu[best], kappa[best]], abs=0.01)
    assert post.priors["kappa"].startswith("Gamma(3")


def test_a_prior_on_an_arc_beyond_pi_finds_the_data(interpreted):
    post = ct.bayes.fit(SMALL + 1, method="map", priors={"mu": pm.Uniform.dist(3, 6)})
    assert post.params["mu"] == pytest.approx(ct.fit_distribution(SMALL + 1).params["mu"])


def test_identical_angles_warn_and_stay_finite():
    with pytest.warns(ct.FitWarning, match="only its prior"):
        post = ct.bayes.fit([40.0] * 10, unit="degrees", method="map")
    assert post.params["mu"] == pytest.approx(40)
    assert np.isfinite(post.se).all()


def test_the_predictive_distribution_is_the_mean_over_draws(small, monte_carlo):
    predicted = small.predict_distribution({"any": [0]}, draws=3000)
    mu, kappa = (small.idata["posterior"][name].to_numpy().ravel() for name in ("mu", "kappa"))
    density = stats.vonmises.pdf(CIRCLE[:, None], kappa, mu).mean(axis=1)
    assert predicted.pdf(CIRCLE[:, None])[:, 0] == pytest.approx(density)
    assert predicted.cdf(1.0)[0] == pytest.approx(families.VonMises(mu, kappa).cdf(1.0).mean())
    start, end = predicted.interval(0.8)
    assert predicted.probability(start, end) == pytest.approx(0.8)
    assert predicted.pdf(start) == pytest.approx(predicted.pdf(end), rel=1e-3)
    draws = predicted.sample(4000, random_state=0)[:, 0]
    monte_carlo.assert_follows(draws, lambda t: predicted.cdf(t[:, None])[:, 0])
    first, second = draws.reshape(2, -1)
    scores = (np.abs(wrap(first - 2)) + np.abs(wrap(second - 2)) - np.abs(wrap(first - second))) / 2
    monte_carlo.assert_mean(scores, predicted.crps(2.0)[0])


def test_a_result_survives_saving_and_pickling(small, tmp_path):
    ct.save(small, tmp_path / "post.json")
    for copy in (ct.load(tmp_path / "post.json"), pickle.loads(pickle.dumps(small))):
        assert copy.summary() == small.summary()
        assert np.array_equal(copy.predict(), small.predict())
        assert [v.name for v in copy.model.basic_RVs] == ["mu", "kappa", "y"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "gpcc"}, "Did you mean"),
        ({"method": "mle"}, "'nuts', 'map'"),
        ({"draws": 0}, "draws"),
        ({"target_accept": 1}, "target_accept"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"priors": {"kapa": "flat"}}, "Did you mean 'kappa'"),
        ({"priors": {"kappa": 3}}, r"\.dist\(\)"),
        ({"priors": {"kappa": pm.Gamma.dist([1, 2], 1)}}, "has shape"),
        ({"priors": "weak"}, "must be 'flat' or a dict"),
    ],
)
def test_bad_arguments_name_their_cure(options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.bayes.fit(SMALL, **options)


def test_with_clusters_the_posterior_is_no_surer_than_the_sandwich(interpreted):
    table = study(0)
    options = {"data": table, "unit": 360, **DESIGNS["all"]}
    classical = ct.fit_distribution("heading", **options)
    post = ct.bayes.fit("heading", method="map", **options)
    assert (post.n, post.rows.omitted) == (classical.n, classical.rows.omitted)
    assert post.params["mu"] == pytest.approx(classical.params["mu"], abs=1e-3)
    half = np.ptp(classical.confint().loc["mu"]) / 2
    assert 1.96 * post.se["mu"] == pytest.approx(half, rel=0.1)
    assert any("15 clusters" in note for note in post.notes)


def test_a_model_that_cannot_take_clusters_names_one_that_can():
    table = study(0)
    with pytest.raises(ct.InputError, match=r"ct\.fit_mixture"):
        ct.bayes.fit_mixture("heading", 2, data=table, unit=360, cluster="id")
    tree = ct.fit_tree("heading ~ seen", table, unit=360)
    with pytest.raises(ct.InputError, match=r"\(1 \| leaf\)"):
        ct.bayes.fit_leaves(tree, table, cluster="id")
