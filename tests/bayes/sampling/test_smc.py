"""SMC against quadrature and importance sampling, and the rule that calls on it."""

import json
import math

import numpy as np
import pymc as pm
import pytest
from hypothesis import given, strategies as st
from scipy import stats
from scipy.special import logsumexp, softmax

import circtrees as ct
from circtrees import families
from circtrees.bayes.sampling._smc import next_step

SMC = {"method": "smc", "n_jobs": 1}
AXIAL = {"y": families.GCPC(1.0, 0.1, 0.15).sample(40, random_state=5)}


def assert_evidence(post, expected, monte_carlo):
    """The runs' log evidence has a variance of about their sum of (1 / ESS - 1 / particles).

    Each stage keeps 90% of the sample size. Twice that allows for particles that are related.
    """
    stats = post.idata["sample_stats"]
    variance = 2 * float(stats["stages"].mean()) * (1 / 0.9 - 1) / stats.attrs["particles"]
    monte_carlo.assert_near(post.log_evidence, expected, math.sqrt(variance / stats.sizes["chain"]))


def test_the_posterior_and_the_evidence_match_quadrature_and_are_saved(
    eight, monte_carlo, tmp_path
):
    post = ct.bayes.fit(eight.theta, chains=2, **SMC)
    eight.assert_posterior(post)
    assert_evidence(post, eight.log_evidence, monte_carlo)
    assert (post.method, post.converged, post.notes) == ("smc", True, ())
    assert f"Log evidence {post.log_evidence:.2f}" in post.summary()
    ct.save(post, tmp_path / "post.json")
    assert ct.load(tmp_path / "post.json").to_dict() == post.to_dict()
    assert post.to_dict()["log_evidence"] == post.log_evidence


def test_the_evidence_of_a_million_angles_is_laplace_s(monte_carlo):
    theta = families.VonMises(math.pi, 500).sample(10**6, random_state=0)
    post, fit = ct.bayes.fit(theta, draws=500, chains=2, **SMC), ct.fit_distribution(theta)
    prior = stats.expon(scale=5 * fit.params["kappa"]).logpdf(fit.params["kappa"])
    assert_evidence(post, fit.loglik + prior + np.log(fit.se).sum(), monte_carlo)


@pytest.mark.slow
def test_a_prior_that_reaches_below_zero_is_cut_there(eight, monte_carlo):
    post = ct.bayes.fit(eight.theta, priors={"kappa": pm.Normal.dist(0, 3)}, chains=2, **SMC)
    expected = logsumexp(eight.loglik + stats.halfnorm.logpdf(eight.kappa, scale=3))
    assert_evidence(post, expected + math.log(0.04 / 120), monte_carlo)


@pytest.mark.slow
def test_a_posterior_with_a_spike_gets_smc_unasked(assert_mean, monte_carlo):
    with pytest.warns(ct.FitWarning) as caught:
        post = ct.bayes.regress("y ~ 1", AXIAL, family="gcpc", chains=2, n_jobs=1)
    assert post.method == "smc"
    assert any("SMC was used, since NUTS cannot be trusted" in str(w.message) for w in caught)
    axes = np.arange(0, math.tau, math.tau / 90), np.arange(0.02, 2, 0.04), np.arange(-5, 5, 0.2)
    omega, gamma, log_lam = np.meshgrid(*axes, indexing="ij")
    scale = post._spec.parameters[0].scale.item()
    logp = sum(map(families.GCPC(omega, gamma, np.exp(log_lam)).logpdf, AXIAL["y"]))
    logp += stats.rayleigh.logpdf(gamma, scale=scale) + stats.norm.logpdf(log_lam, scale=1.5)
    draws = post.idata["posterior"]
    assert_mean(draws["lam"] > 1, (softmax(logp) * (log_lam > 0)).sum())
    assert_mean(draws["beta"][:, :, 0, 0], (softmax(logp) * gamma * np.cos(omega)).sum())
    assert_evidence(post, logsumexp(logp) + math.log(0.04 * 0.2 / 90), monte_carlo)


@pytest.mark.parametrize("options", [{"method": "nuts"}, {"priors": {"lam": "flat"}}])
@pytest.mark.slow
def test_nuts_on_a_spike_is_given_if_it_must_be_but_is_not_trusted(options):
    with pytest.warns(ct.FitWarning) as caught:
        post = ct.bayes.regress(
            "y ~ 1", AXIAL, family="gcpc", draws=4, tune=0, chains=2, n_jobs=1, **options
        )
    assert (post.method, post.log_evidence, post._report.sound) == ("nuts", None, False)
    assert any(str(w.message).startswith("NUTS cannot be trusted") for w in caught)


@pytest.mark.filterwarnings("ignore::circtrees.FitWarning")
@pytest.mark.slow
def test_the_wind_s_gcpc_regression_matches_importance_sampling(shared, monte_carlo):
    """The errors are about the standard deviations of single runs."""
    wind = shared.table("galicia_wind_200.csv")
    options = {"family": "gcpc", "unit": "degrees", "chains": 1, "n_jobs": 1}
    post = ct.bayes.regress("direction ~ speed", wind, **options)
    assert post.method == "smc"
    above = float((post.idata["posterior"]["lam"] > 1).mean())
    found = [above, post.params["cos:Intercept"], post.se["sin:Intercept"], post.log_evidence]
    monte_carlo.assert_near(found, [0.173, 0.157, 0.206, -359.36], [0.02, 0.01, 0.01, 0.15])


def test_runs_that_disagree_are_not_converged(eight):
    post = ct.bayes.fit(eight.theta, draws=500, chains=2, **SMC)
    post.idata["sample_stats"]["log_marginal_likelihood"].values[0] += 1
    assert not post.converged
    assert post.notes[0].startswith("The runs of SMC disagree")


@pytest.mark.parametrize("priors", ["flat", {"kappa": pm.HalfFlat.dist()}])
def test_flat_priors_are_refused(eight, priors):
    with pytest.raises(ct.InputError, match=r"'kappa' is flat\. Give proper priors"):
        ct.bayes.fit(eight.theta, priors=priors, **SMC)


@pytest.mark.slow
def test_the_command_reports_the_evidence_and_one_run_says_what_it_lacks(cli, eight, tmp_path):
    np.savetxt(tmp_path / "data.csv", eight.theta, header="y", comments="")
    command = ["regress", tmp_path / "data.csv", "y ~ 1", "--unit", "radians", "--method", "smc"]
    run = cli(*command, "--chains", 1, "--draws", 50, "--json")
    found = json.loads(run.out)
    assert (found["method"], found["converged"], found["log_evidence_se"]) == ("smc", False, None)
    assert found["log_evidence"] == pytest.approx(eight.log_evidence, abs=0.4)
    assert "--chains 4" in run.err
    assert "no use for --tune" in cli(*command, "--tune", 10).err


@given(st.integers(0, 100), st.floats(-3, 15), st.floats(0.1, 0.95))
def test_a_stage_keeps_its_share_of_the_sample_at_any_scale(seed, log_scale, share):
    loglik = np.append(-np.random.default_rng(seed).chisquare(2, 200) * 10**log_scale, -np.inf)
    step = next_step(loglik, 0.7, share)
    kept = 1 / (softmax(step * loglik) ** 2).sum() / 200
    assert kept >= share if step == 0.7 else kept == pytest.approx(share)
