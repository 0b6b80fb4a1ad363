"""`ct.bayes.fit_mixture`, against the classical fit, importance sampling and brute force."""

import itertools
import json
import math

import arviz as az
import numpy as np
import pymc as pm
import pytest
from hypothesis import given, settings, strategies as st
from scipy import special, stats

import circtrees as ct
from circtrees.angles import wrap
from circtrees.bayes._relabel import doubts, relabelling
from circtrees.families import Mixture, VonMises

QUICK = {"chains": 2, "n_jobs": 1, "draws": 600, "tune": 200, "target_accept": 0.9}
BRIEF = QUICK | {"draws": 100, "tune": 100}
pytestmark = pytest.mark.filterwarnings("ignore:The effective sample size")


def simulate(n, mu, kappa, weights, seed=0):
    return Mixture(VonMises(mu, kappa), np.array(weights)).sample(n, random_state=seed)


def flat(post, name):
    values = post.idata["posterior"][name].to_numpy()
    return values.reshape(-1, values.shape[-1])


@pytest.fixture(scope="module")
def counted():
    """20,000 whole degrees, as counts, with a mode at 180 and a uniform floor."""
    theta = simulate(20_000, [math.pi, 1.2, 0], [8, 4, 0], [0.5, 0.3, 0.2])
    angles, counts = np.unique(np.rint(np.degrees(theta)) % 360, return_counts=True)
    return angles, {"uniform": True, "unit": "degrees", "weights": counts}


@pytest.fixture(scope="module")
def large(counted):
    return ct.bayes.fit_mixture(counted[0], **counted[1], **QUICK)


SMALL = simulate(60, [math.pi, 1.6], [8, 8], [0.6, 0.4])


@pytest.fixture(scope="module")
def small():
    return ct.bayes.fit_mixture(SMALL, **QUICK)


@pytest.mark.slow
def test_at_large_n_the_posterior_is_the_classical_fit(counted, large, assert_normal):
    fit = ct.fit_mixture(counted[0], 2, **counted[1])
    assert list(large.params.index) == list(fit.params.index)
    assert large.converged
    errors = large._quantities.in_unit(large._quantities.draws, large.unit) - fit.params.to_numpy()
    for i, se in enumerate(fit.se):
        assert_normal(errors[..., i], se, 20_000, 6)
    assert large.predict_proba() == pytest.approx(fit.predict_proba(), abs=0.01)
    assert large.loglik == pytest.approx(fit.loglik, abs=0.05)


@pytest.mark.slow
def test_a_small_posterior_matches_importance_sampling(small, assert_mean):
    """Its labels are matched by the nearer direction, which is sound for modes so far apart."""
    rng, size, prior = np.random.default_rng(0), 100_000, small._spec.parameters[1]
    proposal = stats.multivariate_t(
        [math.pi, 1.6, 2, 2, 0.4], np.diag([0.03, 0.04, 0.3, 0.3, 0.2]), 5
    )
    points = proposal.rvs(size, random_state=rng)
    mu, log_kappa, weight = points[:, :2], points[:, 2:4], special.expit(points[:, 4])
    parts = stats.vonmises.pdf(SMALL[:, None, None], np.exp(log_kappa.clip(-9, 9)), mu)
    with np.errstate(divide="ignore"):
        logs = np.log(parts[..., 0] * weight + parts[..., 1] * (1 - weight)).sum(axis=0)
        logs += stats.norm.logpdf(log_kappa, prior.centre, prior.scale).sum(axis=1)
        logs += 2 * np.log(weight * (1 - weight)) - proposal.logpdf(points)
    mass = special.softmax(logs) * (mu[:, 0] > mu[:, 1]) * (np.abs(mu - 2.4) < math.pi).all(axis=1)
    mass /= mass.sum()
    found = small.idata["posterior"]
    for draws, values in [
        (found["weight"][..., 0], weight),
        (np.log(found["kappa"][..., 1]), log_kappa[:, 1]),
        (np.sin(found["mu"][..., 0]), np.sin(mu[:, 0])),
    ]:
        mean = mass @ values
        assert_mean(draws, mean, bias=4 * math.hypot(*(mass * (values - mean))))


@pytest.mark.slow
def test_rotating_the_angles_rotates_the_directions_and_keeps_the_labels(small, monte_carlo):
    turn = 0.8  # It puts the cut at pi between the two directions.
    turned = ct.bayes.fit_mixture(wrap(SMALL + turn), **QUICK)
    change = (turned.params - small.params).to_numpy().copy()
    change[:2] = wrap(change[:2] - turn)
    error = np.hypot(turned.table["mcse_mean"], small.table["mcse_mean"])
    monte_carlo.assert_near(change, 0, error, df=30)


def test_a_peak_inside_another_keeps_its_label():
    theta = simulate(600, [math.pi, math.pi], [2, 60], [0.6, 0.4])
    post = ct.bayes.fit_mixture(theta, **QUICK)
    kappa = flat(post, "kappa")
    assert (kappa[:, 0] < kappa[:, 1]).all()
    assert post.table["r_hat"].max() < 1.02


@pytest.mark.slow
def test_two_components_for_one_peak_are_warned_of():
    with pytest.warns(ct.FitWarning) as caught:
        ct.bayes.fit_mixture(simulate(200, [math.pi], [4], [1.0]), method="smc", **BRIEF)
    assert any("hardly tell components 1 and 2 apart" in str(w.message) for w in caught)


@pytest.mark.parametrize("method", ["nuts", "smc"])
@pytest.mark.slow
def test_rival_ways_to_cover_three_peaks_with_two_components_share_the_draws(method, monte_carlo):
    peak = 0.25 * stats.norm.ppf((np.arange(25) + 0.5) / 25)
    theta = wrap(np.concatenate([peak + k * math.tau / 3 for k in range(3)]))
    with pytest.warns(ct.FitWarning) as caught:
        post = ct.bayes.fit_mixture(theta, method=method, **QUICK | {"draws": 400})
    assert any("rival maxima" in str(w.message) for w in caught)
    sharp = np.take_along_axis(flat(post, "mu"), flat(post, "kappa").argmax(1)[:, None], 1)
    chosen = np.rint(sharp * 3 / math.tau) % 3 == np.arange(3)
    batches = chosen.reshape(20, -1, 3).mean(axis=1)
    # The particles of one run share ancestors, which batches of them do not show.
    monte_carlo.assert_mean(batches, 1 / 3, bias=0.05 * (method == "smc"))
    assert np.sort(post.maxima["share"]) == pytest.approx(np.sort(batches.mean(axis=0)), abs=0.1)


@pytest.mark.filterwarnings("ignore:.*(diverged|chains disagree|tree depth)")
def test_coarse_rounding_gives_no_spike_but_a_lower_bound():
    theta = simulate(300, [math.pi, 0], [1.2, 200], [0.6, 0.4])
    compass = np.rint(np.degrees(theta) / 22.5) * 22.5 % 360
    with pytest.warns(ct.FitWarning, match="Component 2 may be narrower than the rounding"):
        post = ct.bayes.fit_mixture(compass, unit="degrees", method="nuts", **BRIEF)
    with pytest.warns(ct.FitWarning, match="lower bound"):
        fit = ct.fit_mixture(compass, 2, unit="degrees")
    assert abs(post.params["weight_2"] - fit.params["weight_2"]) < fit.se["weight_2"]
    assert post.loglik <= fit.loglik


@pytest.mark.slow
def test_priors_that_differ_decide_the_labels(interpreted):
    priors = {"mu": ct.bayes.VonMises.dist([1.5, 3.0], 10)}
    post = ct.bayes.fit_mixture(SMALL, priors=priors, method="map")
    assert np.abs(wrap(post.params.to_numpy()[:2] - [1.6, math.pi])).max() < 0.2
    assert post.params["weight_1"] < 0.5


@pytest.mark.parametrize(("count", "family"), [(2, "wrapped_cauchy"), (1, "vonmises")])
def test_the_mode_is_near_the_classical_fit(counted, count, family, interpreted):
    options = counted[1] | {"family": family, "uniform": False}
    post = ct.bayes.fit_mixture(counted[0], count, method="map", **options)
    fit = ct.fit_mixture(counted[0], count, **options)
    names = post.params.index
    assert (np.abs(post.params - fit.params[names]) < 0.1 * fit.se[names]).all()
    assert post.se.to_numpy() == pytest.approx(fit.se[names].to_numpy(), rel=0.02)


def test_sampling_weights_count_for_their_effective_number(interpreted):
    weights = np.random.default_rng(0).exponential(100, len(SMALL))
    one = ct.bayes.fit_mixture(SMALL, weights=weights, weight_type="sampling", method="map")
    assert one._data.weights.sum() == pytest.approx(weights.sum() ** 2 / (weights**2).sum())


def test_memberships_density_and_log_likelihood_are_those_of_the_draws(small, interpreted):
    parts = stats.vonmises.pdf(SMALL[:, None, None], flat(small, "kappa"), flat(small, "mu"))
    parts *= flat(small, "weight")
    loglik = small.idata["log_likelihood"]["y"].to_numpy().reshape(-1, len(SMALL))
    assert loglik == pytest.approx(np.log(parts.sum(axis=2)).T)
    shares = (parts / parts.sum(axis=2, keepdims=True)).mean(axis=1)
    assert small.predict_proba() == pytest.approx(shares, abs=0.01)
    assert np.isnan(small.predict_proba([np.nan, 1.0])).tolist() == [[True] * 2, [False] * 2]
    forecast = small.predict_distribution(draws=1200)
    assert forecast.logpdf(SMALL) == pytest.approx(np.log(parts.sum(axis=2).mean(axis=1)))
    assert az.loo(small.idata).pareto_k.max() < 1

    model = small.model
    point = {"mu_circular__": flat(small, "mu")[0]}
    point |= {f"{n}_log__": np.log(flat(small, n)[0]) for n in ("kappa", "relative_weight")}
    assert model.compile_logp(model["y"], sum=False)(point)[0] == pytest.approx(loglik[0])


def test_copies_of_the_data_follow_the_predictive_distribution(small, monte_carlo):
    monte_carlo.assert_follows(small.replicate(200, random_state=0)[:, 0], small.distribution.cdf)


@pytest.mark.slow
def test_it_prints_plots_and_saves(large, small, tmp_path):
    assert "mixture of 2 von Mises components and a uniform one" in str(large)
    assert json.loads(json.dumps(large.to_dict()))["n_components"] == 2
    assert isinstance(large, ct.results.MixturePosterior)
    assert len(ct.plot(large).legends[0].get_texts()) == 4
    assert len(ct.plot(small, "predictive").axes) == 2
    ct.save(large, tmp_path / "mixture.nc")
    loaded = ct.load(tmp_path / "mixture.nc")
    assert str(loaded) == str(large)
    assert np.array_equal(loaded.predict_proba([10, 200]), large.predict_proba([10, 200]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"components": "auto"}, "must be a number"),
        ({"components": 0}, "components"),
        ({"components": 13}, "at most 12"),
        ({"uniform": "yes"}, "True or False"),
        ({"family": "gcpc"}, "family"),
        ({"priors": "flat"}, "improper"),
        ({"priors": {"kapa": pm.Gamma.dist(2, 1)}}, "Did you mean 'kappa'"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.bayes.fit_mixture(SMALL, **options)


@settings(max_examples=15)
@given(st.integers(2, 4), st.floats(-4, 4), st.integers(0, 99))
def test_relabelling_undoes_any_permutations_wherever_zero_lies(count, turn, seed):
    rng = np.random.default_rng(seed)
    mu = turn + math.tau * np.arange(count) / count + 0.1 * rng.normal(size=(50, count))
    shuffled = rng.permuted(np.tile(np.arange(count), (50, 1)), axis=1)
    parts = VonMises(np.take_along_axis(mu, shuffled, 1), 5)
    theta = np.linspace(-3, 3, 40)[:, None]
    memberships = Mixture(parts, np.full(mu.shape, 1 / count)).memberships(theta).swapaxes(0, 1)
    order = relabelling(memberships, memberships[0])
    assert (np.take_along_axis(shuffled, order, 1) == shuffled[0]).all()
    assert max(doubts(np.take_along_axis(memberships, order[:, None], 2)).values()) == 0


def test_relabelling_ends_where_no_permutation_of_any_draw_is_better():
    memberships = np.random.default_rng(0).dirichlet([1, 1, 1], (30, 10))
    matched = np.take_along_axis(memberships, relabelling(memberships, memberships[0])[:, None], 2)
    costs = [
        special.rel_entr(matched[..., order], matched.mean(axis=0)).sum(axis=(1, 2))
        for order in itertools.permutations(range(3))
    ]
    assert (np.argmin(costs, axis=0) == 0).all()


def test_an_array_of_mixtures_equals_each_mixture():
    rng = np.random.default_rng(0)
    parts, weights = VonMises(*rng.uniform(0, 6, (2, 3, 2))), rng.dirichlet([1, 1], 3)
    array = Mixture(parts, weights)
    for i in range(3):
        one = Mixture(parts[i], weights[i])
        assert array.cdf(1.0)[i] == pytest.approx(one.cdf(1.0))
        assert array.moment(2)[i] == pytest.approx(one.moment(2))
        assert array[i].location == pytest.approx(one.location)
