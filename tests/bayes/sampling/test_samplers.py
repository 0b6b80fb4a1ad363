"""Each library's NUTS, single precision, and what a run says of itself."""

import math
import sys
from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor
import pytest

import circtrees as ct
from circtrees import families
from circtrees.bayes.sampling import _engine

SHORT = {"draws": 4, "tune": 0, "chains": 2, "n_jobs": 1}


def notes_of(fit, *arguments, **options):
    with pytest.warns(ct.FitWarning):
        post = fit(*arguments, **options)
    return post, " ".join(post.notes)


@pytest.mark.parametrize("sampler", ["nutpie", "numpyro"])
def test_another_library_s_nuts_matches_quadrature(sampler, eight, tmp_path):
    pytest.importorskip(sampler)
    post = ct.bayes.fit(eight.theta, sampler=sampler, draws=3000, chains=2)
    eight.assert_posterior(post)
    assert post.converged
    assert f"NUTS by {sampler}: 2 chains of 3,000 draws" in post.summary()
    ct.save(post, tmp_path / "post.nc")
    assert ct.load(tmp_path / "post.nc").to_dict()["sampler"] == sampler


@pytest.mark.slow
def test_rival_modes_are_not_left_to_a_sampler_that_cannot_jump():
    pytest.importorskip("nutpie")
    theta = families.GCPC(1.0, 0.15, 0.2).sample(40, random_state=5)
    post, said = notes_of(ct.bayes.fit, theta, "gcpc", sampler="nutpie", **SHORT)
    assert post.method == "smc"
    assert "only the sampler 'pymc' jumps" in said


def test_a_sampler_that_is_missing_or_of_no_use_is_refused(eight, cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "nutpie", None)
    table = ct.simulate_tree(100, random_state=0)
    for fit, arguments in (
        (ct.bayes.fit, [eight.theta]),
        (ct.bayes.regress, ["y ~ x1", table]),
        (ct.bayes.fit_leaves, [ct.fit_tree("y ~ x1", table), table]),
    ):
        with pytest.raises(ct.InputError, match="pip install nutpie"):
            fit(*arguments, sampler="nutpie")
    with pytest.raises(ct.InputError, match="Did you mean 'nutpie'"):
        ct.bayes.fit(eight.theta, sampler="nutpy")
    with pytest.raises(ct.InputError, match="'smc' has no use for it"):
        ct.bayes.fit(eight.theta, sampler="numpyro", method="smc")
    table.to_csv(tmp_path / "data.csv")
    flags = ["--unit", "radians", "--method", "nuts", "--sampler", "nutpie"]
    run = cli("regress", tmp_path / "data.csv", "y ~ x1", *flags)
    assert run.code == 2
    assert "--sampler nutpie needs the package nutpie" in run.err


@pytest.mark.filterwarnings("ignore::circtrees.FitWarning")
@pytest.mark.parametrize("kind", ["map", "smc", "regression", "leaves"])
@pytest.mark.slow
def test_single_precision_changes_no_fit(kind, eight, hasty):
    table = ct.simulate_tree(100, random_state=0).assign(site=np.arange(100) % 3)

    def fit():
        if kind == "leaves":
            return ct.bayes.fit_leaves(ct.fit_tree("y ~ x1", table), table, **SHORT)
        if kind == "regression":
            return ct.bayes.regress("y ~ x1 + (1 | site)", table, method="map")
        return ct.bayes.fit(eight.theta, method=kind, **SHORT | {"chains": 1})

    with pytensor.config.change_flags(floatX="float32"):
        single = fit()
        assert pytensor.config.floatX == "float32"
    assert single.params.to_dict() == pytest.approx(fit().params.to_dict(), rel=1e-9)


def test_a_prior_made_in_single_precision_serves(eight, interpreted):
    def fit():
        priors = {"mu": pm.Normal.dist(3, 0.5), "kappa": pm.Gamma.dist(3, 2)}
        return ct.bayes.fit(eight.theta, method="map", priors=priors)

    with pytensor.config.change_flags(floatX="float32"):
        single = fit()
    assert single.table.to_numpy() == pytest.approx(fit().table.to_numpy(), rel=1e-5)


def test_one_chain_says_why_it_has_not_converged(eight):
    with pytest.warns(ct.FitWarning, match="One chain cannot show convergence"):
        post = ct.bayes.fit(eight.theta, chains=1, draws=1500)
    assert not post.converged
    assert "no R-hat" in notes_of(ct.bayes.fit, eight.theta, **SHORT | {"draws": 2})[1]


def test_hitting_the_tree_depth_is_a_warning_unless_an_angle_runs_round(eight, monkeypatch):
    plan = _engine.plan_nuts
    monkeypatch.setattr(_engine, "plan_nuts", lambda *given: replace(plan(*given), depth=2))
    options = {"draws": 30, "tune": 100, "chains": 2, "n_jobs": 1}
    assert "maximum tree depth of 2" in notes_of(ct.bayes.fit, eight.theta, **options)[1]
    even = np.linspace(0, math.tau, 20, endpoint=False) + np.arange(20) / 200
    post, said = notes_of(ct.bayes.fit, even, **options)
    assert post.idata["sample_stats"]["reached_max_treedepth"].any()
    assert "tree depth" not in said
