"""The groups that a result adds for ArviZ's predictive checks and prior sensitivity."""

import math

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import circtrees as ct

ARVIZ_1 = hasattr(az, "psense_summary")
FEW = {"draws": 4, "tune": 0, "chains": 2, "n_jobs": 1}


@pytest.fixture(scope="module")
def loaded(eight, tmp_path_factory):
    path = tmp_path_factory.mktemp("groups") / "post.nc"
    ct.save(ct.bayes.fit(eight.theta, chains=2, n_jobs=1), path)
    post = ct.load(path)
    assert post.add_groups() is post.idata
    return post


def test_the_prior_and_its_density_are_those_described(loaded, eight, monte_carlo):
    idata, uniform = loaded.idata, stats.uniform(-math.pi, math.tau)
    monte_carlo.assert_follows(idata["prior"]["kappa"][0], eight.kappa_prior.cdf)
    monte_carlo.assert_follows(idata["prior"]["mu"][0], uniform.cdf)
    for name, prior in (("mu", uniform), ("kappa", eight.kappa_prior)):
        expected = prior.logpdf(idata["posterior"][name])
        assert idata["log_prior"][name].to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize("source", ["prior", "posterior"])
def test_each_copy_follows_its_own_draw(source, loaded, monte_carlo):
    draws, copies = loaded.idata[source], loaded.idata[f"{source}_predictive"]["y"]
    errors = np.angle(np.exp(1j * (copies - draws["mu"]).to_numpy()))
    ranks = stats.vonmises.cdf(errors, draws["kappa"].to_numpy()[..., None])
    monte_carlo.assert_follows(ranks.ravel(), "uniform")


def test_arviz_draws_its_predictive_checks(loaded):
    from matplotlib import pyplot

    for group in ("prior", "posterior"):
        if ARVIZ_1:
            az.plot_ppc_dist(loaded.idata, group=f"{group}_predictive", num_samples=5)
        else:
            az.plot_ppc(loaded.idata, group=group, num_pp_samples=5)
        assert len(pyplot.gcf().axes[0].lines) >= 5
        pyplot.close()


@pytest.mark.skipif(not ARVIZ_1, reason="Prior sensitivity came with ArviZ 1")
def test_prior_sensitivity_finds_a_conflict_and_survives_saving(loaded, eight, tmp_path):
    assert az.psense_summary(loaded.idata).loc["mu", "diagnosis"] == "✓"
    post = ct.bayes.fit(eight.theta, priors={"kappa": pm.Gamma.dist(20, 1)}, chains=2, n_jobs=1)
    post.add_groups("log_prior")
    ct.save(post, tmp_path / "post.nc")
    found = az.psense_summary(ct.load(tmp_path / "post.nc").add_groups("log_prior"))
    assert "conflict" in found.loc["kappa", "diagnosis"]


@pytest.mark.filterwarnings("ignore::circtrees.FitWarning")
@pytest.mark.slow
def test_groups_weights_and_leaves_line_up_with_the_observed_rows(hasty):
    table = ct.simulate_tree(60, random_state=0).assign(site=np.arange(60) % 3, w=[1, 2] * 30)
    grouped = ct.bayes.regress("y ~ x1 + (1 | site)", table, weights="w", method="nuts", **FEW)
    leaves = ct.bayes.fit_leaves(ct.fit_tree("y ~ x1", table), table, **FEW)
    for post, rows in ((grouped, 90), (leaves, 60)):
        idata = post.add_groups()
        assert idata["observed_data"]["y"].shape == (rows,)
        assert idata["posterior_predictive"]["y"].shape == (2, 4, rows)
        assert np.isfinite(idata["prior_predictive"]["y"]).sum() == 1000 * rows
        assert list(idata["log_prior"].data_vars) == list(post.priors)
        assert list(idata["prior"].data_vars) == list(idata["posterior"].data_vars)


def test_a_group_that_cannot_be_made_says_why(eight, interpreted):
    mode = ct.bayes.fit(eight.theta, method="map", priors={"kappa": "flat"})
    for name, message in (
        ("prior", "'kappa' is flat"),
        ("log_prior", "needs draws"),
        ("priors", "Did you mean 'prior'"),
    ):
        with pytest.raises(ct.InputError, match=message):
            mode.add_groups(name)
