"""A small sample round pi, whose posterior is known by quadrature."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp, softmax

import circtrees as ct
from circtrees.angles import wrap


@pytest.fixture(scope="session")
def eight(assert_mean):
    theta = wrap(np.array([2.6, 3.0, 3.3, 3.9, 2.2, 3.5, 4.4, 2.9]))
    axes = np.linspace(-math.pi, math.pi, 120, endpoint=False), np.arange(0.02, 30, 0.04)
    mu, kappa = np.meshgrid(*axes, indexing="ij")
    prior = stats.expon(scale=5 * ct.fit_distribution(theta).params["kappa"])
    loglik = stats.vonmises.logpdf(theta[:, None, None], kappa, mu).sum(axis=0)
    logp = loglik + prior.logpdf(kappa)

    def assert_posterior(post):
        draws, mass = post.idata["posterior"], softmax(logp)
        assert_mean(draws["kappa"], (mass * kappa).sum())
        assert_mean(np.log(draws["kappa"]), (mass * np.log(kappa)).sum())
        for f in (np.sin, np.cos):
            assert_mean(f(draws["mu"]), (mass * f(mu)).sum())

    return SimpleNamespace(
        theta=theta,
        kappa_prior=prior,
        kappa=kappa,
        loglik=loglik,
        log_evidence=logsumexp(logp) + math.log(0.04 / 120),
        assert_posterior=assert_posterior,
    )
