"""The contributor's page, followed to the letter: its family is defined outside the package."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize

import circtrees as ct
from circtrees.families._registry import FAMILIES

PAGE = Path(__file__).parents[2] / "docs" / "contributing.md"


@pytest.fixture
def cardioid(monkeypatch):
    names = {"__name__": __name__}
    monkeypatch.setitem(FAMILIES, "cardioid", None)  # So that the page's entry is taken out again.
    exec(re.search(r"```py\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)[1], names)
    return names["Cardioid"]


@pytest.fixture
def table(cardioid):
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 3000)
    return pd.DataFrame(
        {"x": x, "y": cardioid(np.where(x > 0, 2.5, 0), 0.45).sample(random_state=rng)}
    )


def test_the_rest_of_a_distribution_follows_from_the_protocol(cardioid):
    family = cardioid(2.0, 0.3)
    assert family.cdf(1.0) == pytest.approx(quad(family.pdf, -np.pi, 1.0)[0])
    assert family.ppf(family.cdf(1.0)) == pytest.approx(1.0)
    assert family.probability(*family.interval(0.8)) == pytest.approx(0.8)
    assert np.pi / 8 < family.crps(0.0) < np.pi


def test_it_is_fitted_and_compared(table):
    angles = table.query("x > 0")["y"]
    fit = ct.fit_distribution(angles, "cardioid")
    assert (np.abs(fit.params - [2.5, 0.45]) < 4 * fit.se).all()
    comparison = ct.compare_families(angles)
    assert comparison.best.family == "cardioid"
    assert len(ct.plot(comparison).axes) > 0


def test_it_grows_a_tree(table):
    tree = ct.fit_tree("y ~ x", table, family="cardioid", max_depth=1)
    assert abs(tree.to_dict()["nodes"][0]["threshold"]) < 0.05
    assert tree.predict({"x": [-0.5, 0.5]}) == pytest.approx([0, 2.5], abs=0.2)
    assert "Cardioid tree" in str(tree)


def density(theta, mu, rho):
    return (1 + 2 * rho * np.cos(theta - mu)) / (2 * np.pi)


def highest(likelihood, start):
    """The maximum by Nelder and Mead, from a density that is written here."""
    options = {"xatol": 1e-7, "fatol": 1e-9, "maxiter": 5000}
    found = minimize(
        lambda p: -np.log(likelihood(*p)).sum(), start, method="Nelder-Mead", options=options
    )
    return found.x, -found.fun


@pytest.mark.parametrize(
    ("link", "turn"), [("tan_half", lambda eta: 2 * np.arctan(eta)), ("identity", lambda eta: eta)]
)
def test_it_gets_a_regression_under_either_link(cardioid, link, turn):
    rng = np.random.default_rng(1)
    x = rng.uniform(-1, 1, 1500)
    y = cardioid(1 + turn(1.5 * x), 0.4).sample(random_state=rng)
    fit = ct.regress("y ~ x", {"x": x, "y": y}, family="cardioid", link=link)
    best, loglik = highest(lambda mu0, b, rho: density(y, mu0 + turn(b * x), rho), [1, 1.5, 0.4])
    assert list(fit.params.index) == ["mu0", "x", "rho"]
    assert (fit.loglik, *fit.params) == pytest.approx((loglik, *best), abs=1e-3)
    assert fit.predict_distribution({"x": x}).logpdf(y).sum() == pytest.approx(loglik)
    assert 0 < fit.confint().loc["rho", "low"] < 0.4 < fit.confint().loc["rho", "high"] < 0.5
    varying = ct.regress("y ~ x | x", {"x": x, "y": y}, family="cardioid", link=link)
    assert "logit_rho:x" in varying.params
    assert varying.compare(fit).pvalue > 0.01


def test_it_gets_a_mixture(cardioid):
    theta = cardioid(2.0, 0.3).sample(800, random_state=2)
    best, loglik = highest(lambda mu, rho: density(theta, mu, rho), [2, 0.3])
    one = ct.fit_mixture(theta, family="cardioid")
    assert (one.n_components, one.loglik) == (1, pytest.approx(loglik))
    assert one.params[:2].tolist() == pytest.approx(best, abs=1e-4)
    np.testing.assert_allclose(one.se[:2], ct.fit_distribution(theta, "cardioid").se, rtol=1e-4)
    # A mixture of cardioids is a cardioid, so a second one can gain nothing, and is not determined.
    with pytest.warns(ct.FitWarning):
        two = ct.fit_mixture(theta, 2, "cardioid")
    assert two.loglik == pytest.approx(loglik)
    assert any("no standard error" in note for note in two.notes)


def test_copies_of_rows_in_clusters_leave_its_errors_as_they_were(cardioid):
    theta = cardioid(2.0, 0.3).sample(400, random_state=3)
    copies = pd.DataFrame({"y": np.tile(theta, 5), "id": np.arange(2000) % 400})
    once, options = ct.fit_distribution(theta, "cardioid"), {"family": "cardioid", "cluster": "id"}
    fits = (
        ct.fit_distribution("y", data=copies, **options),
        ct.regress("y ~ 1", copies, **options),
        ct.fit_mixture("y", 1, data=copies, **options),
    )
    for fit in fits:
        np.testing.assert_allclose(fit.se[:2], once.se, rtol=0.08)


def test_it_gets_a_test_of_location_and_leaves_with_regressors(table):
    theta = table.query("x > 0")["y"].to_numpy()
    test = ct.location_test(theta, mu=2.4, family="cardioid")
    assert test.null_loglik == pytest.approx(
        highest(lambda rho: density(theta, 2.4, rho), [0.4])[1]
    )
    table = table.assign(z=np.random.default_rng(0).normal(size=len(table)))
    tree = ct.fit_tree("y ~ x", table, family="cardioid", regressors="z", max_depth=1)
    assert tree.predict({"x": [-0.5, 0.5], "z": [0, 0]}) == pytest.approx([0, 2.5], abs=0.2)


def test_its_notes_travel_to_a_fit_and_to_the_leaves_of_a_tree(cardioid):
    table = ct.simulate_tree(300, kappa=(30, 30, 30), random_state=0)
    with pytest.warns(ct.FitWarning, match="rho is at the end of its range"):
        assert ct.fit_distribution(table.query("x1 < 0")["y"], "cardioid").notes
    with pytest.warns(
        ct.FitWarning, match=r"In 2 of 2 leaves \(2, 3\): rho is at the end of its range"
    ):
        tree = ct.fit_tree("y ~ x1", table, family="cardioid", max_depth=1)
    assert "rho is at the end of its range" in str(tree)


@pytest.mark.parametrize(
    ("call", "part"),
    [
        (lambda t: ct.bayes.fit(t["y"], "cardioid"), "no Bayesian fit"),
        (lambda t: ct.bayes.regress("y ~ x", t, family="cardioid"), "no Bayesian fit"),
    ],
)
def test_a_part_that_it_lacks_is_named(call, part, table):
    with pytest.raises(ct.InputError, match=f"cardioid.* has {part}"):
        call(table)
