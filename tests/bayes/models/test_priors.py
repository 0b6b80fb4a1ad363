"""Default priors favour no direction, and a user's prior means the same wherever zero lies."""

import math

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats
from scipy.special import i0e, softmax

import circtrees as ct
from circtrees.angles import wrap
from circtrees.bayes.models._angle_priors import on_circle
from circtrees.bayes.models._priors import Parameter, with_priors

QUICK = {"chains": 2, "n_jobs": 1}
GRID = np.linspace(-math.pi, math.pi, 720, endpoint=False) + math.pi / 720


@pytest.mark.parametrize(
    ("terms", "least"),
    [("rare", 1), ("level", 1), ("size", 0), ("rare + level + size", 0), ("wide + narrow", 1)],
)
def test_no_row_s_default_prior_piles_up_opposite_the_base(terms, least, unfitted):
    rng = np.random.default_rng(0)
    columns = {"rare": np.arange(200) < 4, "level": np.repeat(list("abcd"), [150, 45, 3, 2])}
    columns |= {"size": rng.lognormal(0, 1.2, 200), "y": rng.vonmises(0, 2, 200)}
    columns |= {"wide": rng.choice([-300, 300], 200), "narrow": rng.choice([-0.01, 0.01], 200)}
    spec, data = unfitted(f"y ~ {terms}", pd.DataFrame(columns))
    beta = pm.draw(spec.model(data, {}, quick=False)["beta"], 2000, 0, mode="FAST_COMPILE")
    x = data.inputs.x[data.inputs.x.any(axis=1)]
    opposite = (np.abs(2 * np.arctan(beta @ x.T)) > math.pi / 2).mean(axis=0)
    error = 4 * math.sqrt(0.25 / 2000)
    assert opposite.max() == pytest.approx(0.5, abs=error)
    assert opposite.min() >= least * 0.5 - error


@pytest.mark.filterwarnings("ignore:.*clearly better")
def test_a_column_that_one_row_dwarfs_is_warned_of(interpreted):
    rng = np.random.default_rng(0)
    table = {"x": np.append(rng.uniform(1, 2, 49), 1e4), "y": rng.vonmises(0, 4, 50)}
    with pytest.warns(ct.FitWarning, match="largest value of 'x'"):
        ct.bayes.regress("y ~ x", table, method="map")


def turn_by_quadrature(post, t, y):
    """The posterior of the turn on GRID, under a uniform prior."""
    kappa = np.arange(0.02, 12, 0.04)[:, None]
    length = np.abs(
        np.exp(1j * y[t == 0]).sum() + np.exp(1j * (y[t == 1, None] - GRID)).sum(axis=0)
    )
    logp = np.log(i0e(kappa * length) / i0e(kappa) ** len(y)) + kappa * (length - len(y))
    return softmax(logp - kappa / post._spec.parameters[2].scale).sum(axis=0)


@pytest.mark.parametrize(("treated", "turn"), [(4, 0), (100, 175)])
@pytest.mark.filterwarnings("ignore:.*(rival maxima|ESS)")
@pytest.mark.slow
def test_a_level_s_turn_is_an_arc_that_matches_quadrature(treated, turn, assert_mean):
    t = (np.arange(200) < treated).astype(float)
    y = np.random.default_rng(1).vonmises(math.radians(turn) * t, 2)
    post = ct.bayes.regress("y ~ t", {"t": t, "y": y}, draws=2000, **QUICK)
    mass = turn_by_quadrature(post, t, y)
    turns = 2 * np.arctan(post.idata["posterior"]["beta"].to_numpy()[..., 0])
    for wave in (np.sin, np.cos):
        assert_mean(wave(turns), mass @ wave(GRID))
    estimate, low, high, _ = post.effects().loc["t"]
    assert low < estimate < high < low + math.pi
    # Each end is a quantile of some hundreds of effective draws.
    assert mass[(GRID - low) % math.tau < high - low].sum() == pytest.approx(0.95, abs=0.04)
    assert abs(wrap(np.diff(post.predict({"t": [0, 1]})) - estimate)) < (high - low) / 20


@pytest.mark.parametrize(
    ("prior", "same"),
    [
        (pm.Normal.dist(math.radians(350), 0.3), stats.norm(math.radians(-10), 0.3)),
        (pm.Normal.dist(0, 2), stats.norm(0, 2)),
        (pm.Normal.dist(0, 100), stats.uniform(0, math.tau)),
        (pm.Uniform.dist(0, math.tau), stats.uniform(0, math.tau)),
        (pm.Uniform.dist(-3.14, 3.14), stats.uniform(0, math.tau)),
        (pm.HalfNormal.dist(3), stats.halfnorm(0, 3)),
        (pm.StudentT.dist(4, mu=6, sigma=0.5), stats.t(4, 6, 0.5)),
    ],
)
def test_a_prior_on_the_line_is_wrapped_round_the_circle(prior, same, interpreted):
    expected = same.pdf(GRID + math.tau * np.arange(-200, 201)[:, None]).sum(axis=0)
    found = pm.logp(on_circle("mu", prior), GRID + 2 * math.tau).eval()
    np.testing.assert_allclose(np.exp(found), expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("centre", "prior", "density"),
    [
        (-10, pm.Normal.dist(math.radians(350), 0.3), stats.norm(math.radians(-10), 0.3).pdf),
        (1, pm.Uniform.dist(0, math.tau), np.ones_like),
        (1, pm.Uniform.dist(6, 7), lambda mu: (mu + math.tau - 6.5) ** 2 < 0.25),
    ],
)
@pytest.mark.slow
def test_a_prior_in_any_turn_gives_the_posterior_on_the_circle(centre, prior, density, assert_mean):
    y = np.random.default_rng(0).vonmises(0, 5, 12)
    y += math.radians(centre) - np.angle(np.exp(1j * y).sum())
    post = ct.bayes.fit(np.degrees(y) % 360, unit="degrees", priors={"mu": prior}, **QUICK)
    kappa = np.arange(0.05, 60, 0.1)[:, None]
    logp = kappa * (np.cos(y[:, None] - GRID) - 1).sum(axis=0) - 12 * np.log(i0e(kappa))
    mass = softmax(logp - kappa / post._spec.parameters[1].scale).sum(axis=0) * density(GRID)
    for power in (1, 2):
        draws = post.idata["posterior"]["mu"].to_numpy()
        assert_mean(draws**power, mass @ GRID**power / mass.sum(), bias=2e-4)
    assert np.isfinite(list(post.model.initial_point().values())).all()


def test_a_prior_in_degrees_is_warned_of(interpreted):
    with pytest.warns(ct.DataWarning, match="in radians"):
        on_circle("mu", pm.Normal.dist(350, 10))


@pytest.mark.parametrize(
    ("prior", "words"),
    [
        (lambda: ct.bayes.VonMises.dist(3, 2), "VonMises(3, 2)"),
        (lambda: pm.Gamma.dist(2, 0.5), "Gamma(2, scale 2)"),
        (lambda: pm.Exponential.dist(0.2), "Exponential(scale 5)"),
        (lambda: pm.Normal.dist(1, tau=4), "Normal(1, 0.5)"),
        (lambda: pm.TruncatedNormal.dist(2, 1, lower=0), "TruncatedNormal(2, 1, 0, inf)"),
    ],
)
def test_a_users_prior_is_reported_with_its_numbers(prior, words):
    (kappa,) = with_priors((Parameter.of("kappa", "exponential"),), {"kappa": prior()})
    assert kappa.replacement == words
