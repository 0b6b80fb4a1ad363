"""The contributor's page, followed to the letter: its family is defined outside the package."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import circtrees as ct
from circtrees.families._registry import FAMILIES

PAGE = Path(__file__).parents[2] / "docs" / "contributing.md"


@pytest.fixture
def cardioid(monkeypatch):
    names = {"__name__": __name__}
    exec(re.search(r"```py\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)[1], names)
    monkeypatch.setitem(FAMILIES, "cardioid", names["Cardioid"])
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


def test_its_notes_travel_to_a_fit_and_to_the_leaves_of_a_tree(cardioid):
    table = ct.simulate_tree(300, kappa=(30, 30, 30), random_state=0)
    with pytest.warns(ct.FitWarning, match="rho is at its limit"):
        assert ct.fit_distribution(table.query("x1 < 0")["y"], "cardioid").notes
    with pytest.warns(ct.FitWarning, match=r"In 2 of 2 leaves \(2, 3\): rho is at its limit"):
        tree = ct.fit_tree("y ~ x1", table, family="cardioid", max_depth=1)
    assert "rho is at its limit" in str(tree)


@pytest.mark.parametrize(
    ("call", "part"),
    [
        (lambda t: ct.regress("y ~ x", t, family="cardioid"), "no regression"),
        (lambda t: ct.bayes.fit(t["y"], "cardioid"), "no Bayesian fit"),
        (lambda t: ct.bayes.regress("y ~ x", t, family="cardioid"), "no Bayesian fit"),
        (lambda t: ct.fit_tree("y ~ x", t, family="cardioid", regressors="x"), "no leaves with"),
        (lambda t: ct.location_test(t["y"], omega=0, family="cardioid"), "no profile"),
    ],
)
def test_a_part_that_it_lacks_is_named(call, part, table):
    with pytest.raises(ct.InputError, match=f"cardioid.* has {part}"):
        call(table)
