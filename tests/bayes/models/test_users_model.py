"""`post.model` with PyMC's own tools."""

import math

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest

import circtrees as ct
from circtrees.angles import wrap


@pytest.fixture(scope="module")
def post():
    """The mean is at pi, opposite the priors' middle, and the columns are large."""
    rng = np.random.default_rng(0)
    x, z = rng.normal(0, 300, (2, 300))
    y = wrap(math.pi + 2 * np.arctan(x / 400) + rng.vonmises(0, np.exp(2 + z / 600)))
    return ct.bayes.regress("y ~ x | z", pd.DataFrame({"x": x, "z": z, "y": y}), chains=2, n_jobs=1)


@pytest.mark.parametrize("sampler", ["pymc", "nutpie"])
@pytest.mark.slow
def test_a_plain_sampler_converges_on_it(post, sampler, monte_carlo):
    pytest.importorskip(sampler)
    options = {"chains": 4, "cores": 1, "random_seed": 0, "progressbar": False}
    idata = pm.sample(500, tune=300, nuts_sampler=sampler, model=post.model, **options)
    theirs, ours = ct.bayes.summary(idata, "mu0"), ct.bayes.summary(post)
    theirs = theirs.loc[ours.index]
    assert theirs["r_hat"].max() < 1.02
    errors = np.hypot(theirs["mcse_mean"], ours["mcse_mean"])
    monte_carlo.assert_near(wrap(theirs["mean"] - ours["mean"]), 0, errors, df=30)


@pytest.mark.slow
def test_advi_finds_the_posterior(post):
    fitted = pm.fit(30_000, model=post.model, random_seed=0, progressbar=False).sample(
        random_seed=0
    )
    ours = ct.bayes.summary(post)
    theirs = ct.bayes.summary(fitted, "mu0").loc[ours.index]
    assert (np.abs(wrap(theirs["mean"] - ours["mean"])) < ours["sd"]).all()


def test_it_gives_the_log_likelihood_and_takes_new_rows(post, interpreted, tmp_path):
    ct.save(post, tmp_path / "post.json")
    model, few = ct.load(tmp_path / "post.json").model, post.idata.isel(draw=slice(3))
    theirs = pm.compute_log_likelihood(
        few, model=model, extend_inferencedata=False, progressbar=False
    )
    np.testing.assert_allclose(theirs["y"], few["log_likelihood"]["y"], rtol=1e-9)
    pm.set_data({"x": [[0.0], [400.0]], "z": [[1.0, 6000.0]] * 2}, model=model)
    drawn = pm.sample_posterior_predictive(few, model=model, random_seed=0, progressbar=False)
    mu0, beta = (few["posterior"][name].to_numpy().reshape(2, 3, 1) for name in ("mu0", "beta"))
    errors = drawn["posterior_predictive"]["y"] - mu0 - 2 * np.arctan(beta * [0, 400])
    assert np.abs(wrap(errors.to_numpy())).max() < 0.1  # Kappa is about e^12 there.


@pytest.mark.parametrize(
    ("priors", "floats"),
    [("flat", "float64"), (None, "float32"), ({"mu0": pm.Normal.dist(9, 1)}, "float64")],
)
def test_it_starts_at_the_mode_under_any_prior_and_precision(priors, floats, interpreted):
    rng = np.random.default_rng(0)
    x = rng.normal(size=60)
    table = {"x": x, "y": rng.vonmises(3 + 2 * np.arctan(x / 2), 4)}
    with pytensor.config.change_flags(floatX=floats):
        post = ct.bayes.regress("y ~ x", table, method="map", priors=priors)
        loglik = post.model.compile_logp(post.model.observed_RVs)(post.model.initial_point())
    assert loglik == pytest.approx(post.loglik, rel=1e-5)
