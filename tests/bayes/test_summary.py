"""`ct.bayes.summary` does not care where zero lies."""

import math

import arviz as az
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from hypothesis import given, settings, strategies as st
from scipy import signal, stats

import circtrees as ct
from circtrees.angles import wrap
from circtrees.bayes._arcs import looks_wrapped
from circtrees.bayes._compat import from_groups

INVARIANT = ["sd", "mcse_mean", "ess_bulk", "ess_tail", "r_hat"]


def chains(spread, seed=0, memory=0.6):
    noise = np.random.default_rng(seed).normal(size=(4, 500))
    return spread * math.sqrt(1 - memory**2) * signal.lfilter([1], [1, -memory], noise)


def row(draws, **options):
    return ct.bayes.summary({"x": draws}, circular=["x"], **options).loc["x"]


def test_draws_centred_at_pi_have_their_mean_there(monte_carlo):
    draws = wrap(math.pi + chains(0.2))
    found = row(draws)
    assert abs(wrap(found["mean"] - stats.circmean(draws))) < 1e-12
    assert found["sd"] == pytest.approx(stats.circstd(draws))
    se = 0.2 * math.sqrt(0.025 * 0.975 / found["ess_tail"]) / stats.norm.pdf(1.96)  # A quantile's.
    ends = found[["hdi_low", "hdi_high"]]
    monte_carlo.assert_near(ends, np.array([1, -1]) * (math.pi - 0.2 * 1.96), se)


@settings(max_examples=20)
@given(st.floats(-7, 7), st.sampled_from([1e-3, 0.3, 1.5, 10]), st.integers(0, 99))
def test_rotating_the_draws_rotates_the_summary(turn, spread, seed):
    draws = chains(spread, seed)
    before, after = row(wrap(draws)), row(wrap(draws + turn))
    for name in ("mean", "hdi_low", "hdi_high"):
        assert abs(wrap(after[name] - before[name] - turn)) < 1e-9
    assert after[INVARIANT].to_numpy() == pytest.approx(before[INVARIANT].to_numpy(), rel=1e-9)


@pytest.mark.parametrize("stuck", [[0, 0, 1, 1], [0, 0, 0, 1]])
@pytest.mark.parametrize("turn", [0, 1, math.pi / 2])
def test_chains_stuck_at_opposite_directions_are_caught(stuck, turn):
    found = row(wrap(chains(0.1) + turn + math.pi * np.array(stuck)[:, None]))
    assert found["r_hat"] > 1.1
    assert found["ess_bulk"] < 20


def test_independent_uniform_draws_look_well_mixed():
    found = row(np.random.default_rng(0).uniform(0, math.tau, (4, 1000)))
    assert found["r_hat"] < 1.005
    assert found["ess_bulk"] > 3000


def test_away_from_the_wrap_the_diagnostics_are_arviz_s():
    draws = 1 + chains(0.05)
    table = ct.bayes.summary({"angle": draws, "number": draws}, circular="angle")
    for name in table.index:
        assert table.loc[name, "ess_bulk"] == pytest.approx(az.ess(draws))
        assert table.loc[name, "r_hat"] == pytest.approx(az.rhat(draws), abs=1e-5)
        assert table.loc[name, "mcse_mean"] == pytest.approx(az.mcse(draws), rel=0.01)


def test_the_error_of_the_mean_direction_matches_repeated_runs(monte_carlo):
    runs = np.stack([chains(1.2, seed) for seed in range(400)], axis=-1)
    table = ct.bayes.summary({"x": wrap(runs + 3)}, circular="x")
    monte_carlo.assert_mean((wrap(table["mean"] - 3) / table["mcse_mean"]) ** 2, 1)


def test_the_arc_is_the_shortest_by_brute_force():
    draws = wrap(np.random.default_rng(1).vonmises([[2.5], [-2.0]], [[8], [2]], (2, 100)))
    found = row(draws, level=0.8)
    ahead = np.sort((draws.ravel() - draws.reshape(-1, 1)) % math.tau, axis=1)
    assert (found["hdi_high"] - found["hdi_low"]) % math.tau == pytest.approx(ahead[:, 160].min())


def test_a_unit_changes_only_the_angles():
    draws = {"x": chains(0.1) - 0.5, "k": chains(1)}
    plain = ct.bayes.summary(draws, circular="x")
    degrees = ct.bayes.summary(draws, circular="x", unit="degrees")
    assert degrees.loc["x", "mean"] == pytest.approx(360 + math.degrees(plain.loc["x", "mean"]))
    assert degrees.loc["x", "sd"] == pytest.approx(math.degrees(plain.loc["x", "sd"]))
    assert degrees.loc["k"].equals(plain.loc["k"])


def test_unbounded_transformed_values_are_hidden_and_mark_their_angle():
    draws = np.stack([math.pi + chains(0.1), chains(0.1)], axis=-1)
    dims = ("chain", "draw", "site")
    variables = {"mu": (dims, wrap(draws)), "mu_circular__": (dims, draws)}
    idata = from_groups({"posterior": xr.Dataset(variables, coords={"site": ["a", "b"]})})
    table = ct.bayes.summary(idata)
    assert list(table.index) == ["mu[a]", "mu[b]"]
    assert (table["sd"] < 0.2).all()


def test_what_cannot_be_diagnosed_is_nan_without_a_warning():
    assert math.isnan(row(chains(0.1)[0])["r_hat"])
    assert row(np.ones((2, 50)))[["ess_bulk", "r_hat"]].isna().all()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({"omega": [[0, 1]]}, {"circular": ["omeg"]}, "Did you mean 'omega'"),
        ({"omega": [[0, 1]]}, {"level": 95}, "level"),
        ({"omega": [[0, np.nan]]}, {}, "missing or infinite"),
        ([1, 2], {}, "got list"),
    ],
)
def test_bad_input_names_its_cause(data, options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.bayes.summary(data, **options)


def test_a_model_says_which_of_its_variables_are_angles():
    with pm.Model() as model, pytest.warns(pm.exceptions.ImputationWarning):
        ours, theirs = ct.bayes.GCPC("ours", shape=2), pm.VonMises("theirs", 0, 1)
        number = pm.Normal("number")
        pm.Uniform("transformed", -4, 4, default_transform=pm.distributions.transforms.circular)
        ct.bayes.CIPC("untransformed", default_transform=None)
        pm.Truncated("arc", ct.bayes.VonMises.dist(), 2, 4)
        pm.Mixture("mixed", [0.5, 0.5], ct.bayes.VonMises.dist([0, 1], 1))
        pm.Deterministic("arctangent", pt.arctan2(number, 1))
        pm.Deterministic("turned", ours[0] + 2 * pt.arctan(number))
        pm.Deterministic("difference", ours[1] - theirs)
        pm.Deterministic("wrapped", number % math.tau - math.pi)
        pm.Deterministic("degrees", theirs * 180 / math.pi)
        pm.Deterministic("cosine", pm.math.cos(theirs))
        ct.bayes.VonMises("y", theirs, 2, observed=[1.0, np.nan])
        pm.Normal("z", number, observed=[1.0, np.nan])
    names = [variable.name for variable in (*model.free_RVs, *model.deterministics)]
    table = ct.bayes.summary(dict.fromkeys(names, math.tau + chains(0.1)), model=model)
    numbers = {"number", "degrees", "cosine", "z", "z_unobserved"}
    assert set(table.index[table["mean"] > 6]) == numbers
    assert (table["mean"].drop(list(numbers)).abs() < 0.1).all()


def test_another_model_or_no_model_is_refused():
    for model, message in ((pm.Model(), "no variable of this model"), ("model", "pm.Model")):
        with pytest.raises(ct.InputError, match=message):
            ct.bayes.summary({"x": chains(1)}, model=model)


WRAPPED = {
    "at pi": wrap(math.pi + chains(0.2)),
    "tightly at pi": wrap(math.pi + chains(1e-3)),
    "near pi": wrap(2.9 + chains(0.1)),
    "at zero, from 0 to 2 pi": chains(0.3) % math.tau,
    "all round": wrap(chains(5)),
    "turned after wrapping": wrap(math.pi + chains(0.2)) + 1 + chains(0.1, seed=1),
    "chains in different turns": chains(0.2) + math.tau * np.arange(4)[:, None],
}


@pytest.mark.parametrize("case", WRAPPED)
def test_draws_that_look_wrapped_are_warned_of_until_they_are_named(case):
    draws = {"x": WRAPPED[case][..., None], "k": chains(1)}
    with pytest.warns(ct.DataWarning, match=r"model=, or circular=\['x'\]"):
        ct.bayes.summary(draws)
    assert abs(ct.bayes.summary(draws, "x").loc["x[0]", "mean"]) <= math.pi


@pytest.mark.parametrize("count", [100, 1000])
def test_plain_numbers_seldom_look_wrapped(count, monte_carlo):
    rng, size = np.random.default_rng(0), (4 * count, 300)
    scale = 10 ** rng.uniform(-1.5, 1, 300)
    plain = [
        rng.normal(size=size),
        scale * rng.normal(size=size),
        scale * rng.standard_t(3, size),
        scale * rng.lognormal(size=size),
        scale * rng.gamma(2, size=size),
        scale * rng.random(size),
        6.0 * rng.integers(2, size=size),
    ]
    monte_carlo.assert_share([looks_wrapped(draws) for draws in plain], 0, 0.005)


@pytest.mark.parametrize("kind", ["posterior", "trace"])
def test_pictures_of_plain_draws_agree_with_the_summary(kind):
    idata = from_groups({"posterior": xr.Dataset({"x": (("chain", "draw"), WRAPPED["at pi"])})})
    with pm.Model() as model:
        ct.bayes.VonMises("x")
    with pytest.warns(ct.DataWarning, match="model="):
        plain = ct.plot(idata, kind)
    known = ct.plot(idata, kind, model=model)
    assert np.ptp(known.axes[0].get_xlim()) < 2 < 6 < np.ptp(plain.axes[0].get_xlim())
