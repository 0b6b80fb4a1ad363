"""Regression with the generalised von Mises."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import logsumexp

import circtrees as ct
from circtrees.angles import wrap
from circtrees.families import GeneralisedVonMises

TRUTH = np.array([[1.0, 0.5], [0.3, -0.4], [0.8, 0.0], [-0.5, 0.7]])


def simulate(n, rng):
    x = rng.normal(size=n)
    natural = (TRUTH[:, :1] + TRUTH[:, 1:] * x).T.copy().view(complex)
    family = GeneralisedVonMises(np.angle(natural) / [1, 2], np.abs(natural))
    more = {"g": rng.choice(list("abc"), n), "h": rng.uniform(0, 24, n), "id": np.arange(n) // 10}
    return pd.DataFrame({"y": family.sample(None, rng), "x": x, **more})


@pytest.fixture(scope="module")
def table():
    return simulate(400, np.random.default_rng(0))


def test_it_reaches_the_maximum_of_a_likelihood_written_out_by_hand(table):
    def basis(t):
        return np.array([np.cos(t), np.sin(t), np.cos(2 * t), np.sin(2 * t)]).T

    def loss(flat):
        natural = np.column_stack([np.ones(400), table["x"]]) @ flat.reshape(4, 2).T
        grid = natural @ basis(np.arange(200) * np.pi / 100).T
        own = (natural * basis(table["y"].to_numpy())).sum()
        return (logsumexp(grid, axis=1) + np.log(np.pi / 100)).sum() - own

    best, fit = minimize(loss, np.zeros(8)), ct.regress("y ~ x", table, family="gvm")
    assert_allclose(fit.params, best.x, atol=1e-4)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-7)
    assert fit.loglik == pytest.approx(fit.predict_distribution(table).logpdf(table["y"]).sum())


@pytest.mark.parametrize("harmonics", [1, 3])
def test_a_factor_gives_each_level_its_own_fit(table, harmonics):
    fit = ct.regress("y ~ g", table, family="gvm", harmonics=harmonics)
    apart = [ct.fit_distribution(y, "gvm", harmonics=harmonics) for _, y in table.groupby("g")["y"]]
    assert fit.loglik == pytest.approx(sum(one.loglik for one in apart))
    turn = wrap(apart[1].distribution.direction - apart[0].distribution.direction)
    assert fit.effects().loc["g[T.b]", "estimate"] == pytest.approx(turn, abs=1e-6)


def test_every_term_goes_with_an_offset_that_turns_the_whole_density(table):
    formula, turn = "y ~ bs(x, df=3) + g * circular(h, 24)", table["h"] / 5
    plain = ct.regress(formula, table, family="gvm")
    turned = table.assign(y=wrap(table["y"] + turn), turn=turn)
    fit = ct.regress(formula, turned, family="gvm", offset="turn")
    assert_allclose(fit.params, plain.params, atol=1e-6)
    found, expected = fit.predict_distribution(turned), plain.predict_distribution(table)
    assert_allclose(found.logpdf(turned["y"]), expected.logpdf(table["y"]), atol=1e-6)
    assert np.isnan(fit.predict(turned[:2].assign(x=[np.nan, 0]))).tolist() == [True, False]


@pytest.mark.parametrize("options", [{}, {"cluster": "id"}], ids=str)
@pytest.mark.slow
def test_intervals_and_bands_cover_and_quantile_residuals_are_normal(options, monte_carlo):
    rng, new = np.random.default_rng(1), {"x": [0.0]}
    fits = [ct.regress("y ~ x", simulate(300, rng), family="gvm", **options) for _ in range(80)]
    scores = [(fit.params - TRUTH.ravel()) / fit.se for fit in fits]
    monte_carlo.assert_mean(np.square(scores), 1, bias=0.1)
    natural = TRUTH[:, 0].copy().view(complex)
    truth = GeneralisedVonMises(np.angle(natural) / [1, 2], np.abs(natural)).location
    bands = pd.concat([fit.predict_band(new) for fit in fits])
    monte_carlo.assert_mean(((bands["direction"] - truth) / bands["se"]) ** 2, 1, bias=0.1)
    monte_carlo.assert_follows(np.hstack([fit.residuals("quantile") for fit in fits[:9]]), "norm")


def test_fewer_harmonics_are_nested_in_more_and_auto_takes_the_best(table):
    one, two, auto = (ct.regress("y ~ x", table, family="gvm", harmonics=k) for k in (1, 2, "auto"))
    assert (two.compare(one).df, auto.harmonics, auto.loglik) == (4, 2, two.loglik)
    with pytest.raises(ct.InputError, match="not nested"):
        ct.regress("y ~ x + g", table, family="gvm", harmonics=1).compare(
            ct.regress("y ~ 1", table, family="gvm")
        )


def test_a_level_of_one_row_is_reported_and_spoils_no_other(table):
    rare = table.assign(g=table["g"].mask(table.index == 0, "z"))
    with pytest.warns(ct.FitWarning, match="no maximum"):
        fit = ct.regress("y ~ g", rare, family="gvm")
    expected = ct.regress("y ~ g", table[1:], family="gvm").params
    assert_allclose(fit.params[expected.index], expected, atol=1e-4)


def test_the_picture_shades_the_fitted_density(table):
    fit = ct.regress("y ~ x", table, family="gvm")
    shade = ct.plot(fit).axes[0].collections[0].get_array()
    mode = fit.predict_distribution({"x": [table["x"].min()]}).modes()[0, 0]
    assert (shade[:, 0].argmax() + 0.5) * np.pi / 120 - np.pi == pytest.approx(mode, abs=0.02)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ x | x", {}, "no parameter for the terms after"),
        ("y ~ x", {"link": "identity"}, "own link"),
    ],
)
def test_what_it_has_no_use_for_is_refused(table, formula, options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.regress(formula, table, family="gvm", **options)
