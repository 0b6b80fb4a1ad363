"""The penalty, EM, and each fast path against the general one."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize

from circtrees.families import (
    CIPC,
    CPC,
    GCPC,
    GeneralisedVonMises,
    Identity,
    Parametric,
    VonMises,
    link_named,
)
from circtrees.fitting._em import expectation_maximisation
from circtrees.fitting._newton import Stopping
from circtrees.fitting._objective import Objective
from circtrees.fitting._problem import prepare
from circtrees.fitting._sample import estimate, estimate_by_regression, profile_by_regression
from circtrees.latent.mixture._likelihood import MixtureLikelihood
from circtrees.latent.mixture._points import Points

TRUTHS = [
    VonMises(3.0, 4.0),
    CIPC(-2.0, 3.0),
    GCPC(1.0, 1.5, 0.4),
    CPC([1.5, 0.5], [[1, 0.5], [0.5, 1]]),
    GeneralisedVonMises([1, 2], [1, 0.7]),
]
WEIGHTS = np.random.default_rng(0).uniform(0.5, 3, 400)


def title(truth):
    return truth.name


@pytest.mark.parametrize("truth", TRUTHS, ids=title)
def test_a_familys_own_fit_is_the_regression_on_a_constant(truth):
    family, theta = type(truth), truth.sample(400, random_state=1)
    fast, grid = estimate(family, theta, WEIGHTS), np.linspace(-3, 3, 13)
    links = [*family._links()[:1], *[Identity(family)] * (family is not GeneralisedVonMises)]
    for link in links:
        general = estimate_by_regression(link, theta, WEIGHTS)
        assert general.loglik == pytest.approx(fast.loglik, abs=1e-7)
        assert_allclose(general.distribution.pdf(grid), fast.distribution.pdf(grid), rtol=1e-5)


@pytest.mark.parametrize("truth", TRUTHS[:3], ids=title)
def test_a_familys_own_profile_is_the_general_one(truth):
    family, theta = type(truth), truth.sample(400, random_state=2)
    locations = truth.location + np.array([-0.4, 0, 0.1, 0.3])
    fast = family._profile(theta, WEIGHTS)(locations)
    general = profile_by_regression(family, theta, WEIGHTS)(locations)
    assert_allclose(general[0], fast[0], atol=1e-7)
    assert_allclose(general[1][:, 1:], fast[1][:, 1:], rtol=1e-4)


def test_the_wrapped_cauchys_short_derivatives_are_those_of_its_scores():
    residual, gamma = np.linspace(-3, 3, 9), np.array([[0.1], [2], [300]])
    given = 1 - np.cos(residual), np.sin(residual), [gamma], True
    fast, general = CIPC._terms(*given), Parametric._terms.__func__(CIPC, *given)
    assert_allclose(fast.value, general.value)
    assert_allclose(fast.gradient(), general.gradient(), atol=1e-9)
    assert_allclose(fast.hessian(), general.hessian(), rtol=1e-7, atol=1e-9)


def test_the_compiled_gcpc_sums_are_the_general_ones():
    rng = np.random.default_rng(3)
    x = np.column_stack([np.ones(400), rng.normal(size=400)])
    model = prepare(rng.normal(size=400), x, WEIGHTS, z=x, link=link_named("gcpc")).model
    coef = rng.normal(size=(3, model.size))
    pairs = zip(model.derivatives(coef), Objective.loglik_derivatives(model, coef), strict=True)
    for fast, general in pairs:
        assert_allclose(fast, general, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("link", ["tan_half", "identity"])
def test_irls_and_the_profiled_fit_are_the_general_one(link):
    rng = np.random.default_rng(4)
    x = rng.normal(size=(400, 2))
    theta, own = rng.vonmises(1 + x @ [0.5, -0.3], 5), link_named("vonmises", link)
    general = prepare(theta, x, WEIGHTS, z=np.ones((400, 1)), link=own).solve()
    for method in ("irls", "mle"):
        fast = prepare(theta, x, WEIGHTS, link=own).solve(method=method)
        assert_allclose(fast.coefficients, general.coefficients, atol=1e-4)
        assert fast.loglik == pytest.approx(general.loglik, abs=1e-5)


@pytest.mark.parametrize("family", ["vonmises", "cipc", "gcpc"])
def test_a_penalised_fit_is_at_the_maximum_that_scipy_finds(family):
    rng = np.random.default_rng(5)
    link, x = link_named(family), rng.normal(2, 3, (400, 2))
    theta = CIPC(1 + x @ [0.1, -0.05], 3).sample(random_state=rng)
    x = np.column_stack([np.ones(400), x]) if link.projected else x
    size = prepare(theta, x, link=link).model.size
    root = rng.normal(size=(size, size))
    penalty = 20 * root @ root.T / size
    found = prepare(theta, x, WEIGHTS, link=link, penalty=penalty).solve()

    def loss(coef):
        return coef @ penalty @ coef / 2 - WEIGHTS @ link.distribution(coef, x).logpdf(theta)

    best = minimize(loss, found.coefficients + 0.01, method="BFGS")
    assert_allclose(found.coefficients, best.x, atol=1e-3)
    assert found.loglik == pytest.approx(
        WEIGHTS @ link.distribution(found.coefficients, x).logpdf(theta)
    )
    assert found.loglik < prepare(theta, x, WEIGHTS, link=link).solve().loglik - 0.1


def test_em_rises_at_each_step_to_the_maximum_that_scipy_finds():
    theta = np.sort(VonMises([-1, 1.5], [6, 3]).sample(150, random_state=6).ravel())
    ones = np.ones(300)
    model = MixtureLikelihood(Points(theta, ones, ones, 0 * ones), VonMises, False, 1e-5)
    starts = np.array([[-0.5, 1, 0.8, 0.8, 0.6, 0.8], [2, -2, 0.5, 1, 0.8, 0.6]])
    values = [expectation_maximisation(model, starts, Stopping(max_iter=k)).value for k in range(5)]
    assert all((later > earlier).all() for earlier, later in itertools.pairwise(values))

    def loss(p):
        return -np.log(stats.vonmises.pdf(theta[:, None], p[2:4], p[:2]) @ [p[4], 1 - p[4]]).sum()

    best = minimize(
        loss, [-1, 1.5, 6, 3, 0.5], method="Nelder-Mead", options={"fatol": 1e-9, "maxiter": 9999}
    )
    ended = expectation_maximisation(model, starts, Stopping(ll_tol=1e-9))
    assert_allclose(ended.value, -best.fun, atol=1e-5)
    assert set(ended.reason) == {"log-likelihood"}
