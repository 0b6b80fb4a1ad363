"""`pm.Censored`, `pm.Truncated` and imputation, against the NumPy families and quadrature."""

import math

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings, strategies as st
from pymc.logprob.utils import ParameterValueError
from scipy.integrate import quad
from scipy.optimize import approx_fprime

import circtrees as ct
from circtrees import bayes, families

INTERPRETED = pytensor.compile.Mode(linker="py", optimizer=None)
PI = math.pi
pytestmark = pytest.mark.usefixtures("interpreted")
PARAMETERS = {
    "VonMises": (3.0, 2.0),
    "VonMisesRegression": (2.0, 0.6, 3.0),
    "CIPC": (-3.0, 1.5),
    "GCPC": (2.0, 1.0, 0.3),
    "CPC": ([-1.0, 0.5], [[2.0, 0.7], [0.7, 1.0]]),
    "ProjectedNormal": ([-1.0, 0.5],),
    "GeneralisedVonMises": ([2.0, -0.4], [0.7, 1.5]),
}
# Lower, upper, and where censoring cuts the circle.
ARCS = np.array(
    [
        (-1, 2, -PI),
        (2, 4, 3 - PI),
        (-4, -2.5, -3.25 - PI),
        (0.5, 6, 3.25 - PI),
        (0.5, np.inf, -PI),
        (-np.inf, 1, -PI),
    ]
)
LOWER, UPPER, CUT = ARCS.T
LOW, HIGH = np.nan_to_num(LOWER, neginf=-PI), np.nan_to_num(UPPER, posinf=PI)
INSIDE = 0.3 * LOW + 0.7 * HIGH
BOUNDS = {
    "constant": lambda name, values: values,
    "data": pm.Data,
    "symbolic": lambda name, values: 2 * pm.Data(name, values / 2),
}


def value_of(graph):
    with np.errstate(all="ignore"):
        return pytensor.function([], graph, mode=INTERPRETED)()


def pair(name):
    parameters = PARAMETERS[name]
    if name == "VonMisesRegression":
        return bayes.VonMisesRegression.dist(*parameters), families.VonMises(
            2 + 2 * math.atan(0.6), 3
        )
    return getattr(bayes, name).dist(*parameters), getattr(families, name)(*parameters)


def bounded(kind, dist, bounds="constant", **options):
    with pm.Model():
        lower, upper = BOUNDS[bounds]("lower", LOWER), BOUNDS[bounds]("upper", UPPER)
    return kind.dist(dist, lower, upper, **options)


EVERY = [(name, "data") for name in PARAMETERS] + [("GCPC", "constant"), ("GCPC", "symbolic")]


def test_an_arc_through_pi_has_each_tail_on_its_bound():
    censored = pm.Censored.dist(bayes.VonMises.dist(3, 2), lower=2, upper=4)
    ends = np.exp(value_of(pm.logp(censored, np.array([2.0, 4.0]))))
    assert ends == pytest.approx([0.110, 0.110], abs=5e-4)


@pytest.mark.parametrize(("name", "bounds"), EVERY)
@pytest.mark.slow
def test_censoring_puts_the_mass_between_the_cut_and_a_bound_on_that_bound(name, bounds):
    ours, numpy = pair(name)
    points = np.array([LOW, HIGH, INSIDE, INSIDE + math.tau, INSIDE - math.tau])
    found = np.exp(value_of(pm.logp(bounded(pm.Censored, ours, bounds), points)))
    below = np.where(LOWER == LOW, numpy.probability(CUT, LOW), numpy.pdf(LOW))
    above = np.where(UPPER == HIGH, numpy.probability(HIGH, CUT + math.tau), numpy.pdf(HIGH))
    assert found[:3] == pytest.approx(np.array([below, above, numpy.pdf(INSIDE)]), rel=1e-9)
    assert (found[3:] == 0).all()


@pytest.mark.parametrize(("name", "bounds"), EVERY)
def test_truncation_divides_by_the_mass_of_the_arc(name, bounds):
    ours, numpy = pair(name)
    cut, mass = bounded(pm.Truncated, ours, bounds), numpy.probability(LOW, HIGH)
    points = np.array([INSIDE, INSIDE + math.tau, INSIDE - math.tau])
    density, cdf = map(np.exp, value_of([pm.logp(cut, points), pm.logcdf(cut, INSIDE)]))
    assert density[0] == pytest.approx(numpy.pdf(INSIDE) / mass, rel=1e-9)
    assert (density[1:] == 0).all()
    assert cdf == pytest.approx(numpy.probability(LOW, INSIDE) / mass, rel=1e-9)


@pytest.mark.parametrize("name", ["VonMises", "CPC"])
@pytest.mark.slow
def test_draws_follow_those_densities(name, monte_carlo):
    ours, numpy = pair(name)
    variables = [bounded(kind, ours, "data", size=(600, 6)) for kind in (pm.Censored, pm.Truncated)]
    censored, truncated = pm.draw(variables, random_seed=0)
    assert ((truncated >= LOW) & (truncated <= HIGH)).all()
    shares = numpy.probability(LOW, truncated) / numpy.probability(LOW, HIGH)
    monte_carlo.assert_follows(shares.ravel(), "uniform")
    monte_carlo.assert_mean(censored[:, :4] == LOW[:4], numpy.probability(CUT, LOW)[:4], 0.005)
    monte_carlo.assert_mean(censored < INSIDE, numpy.probability(CUT, INSIDE))


@pytest.fixture(scope="module")
def truncated_density():
    inputs = theta, mu, kappa, lower, width = [pt.dscalar() for _ in range(5)]
    cut = pm.Truncated.dist(bayes.VonMises.dist(mu, kappa), lower, lower + width)
    return pytensor.function(inputs, pt.exp(pm.logp(cut, theta)), mode=INTERPRETED)


@settings(max_examples=15)
@given(st.floats(-7, 7), st.floats(0, 200), st.floats(-7, 7), st.floats(0.01, math.tau))
def test_any_arc_integrates_to_one_however_little_mass_it_had(
    truncated_density, mu, kappa, lower, width
):
    def shape(theta):
        return math.exp(kappa * (math.cos(theta - mu) - math.cos(lower + width / 2 - mu)))

    mass = quad(shape, lower, lower + width, epsabs=0, limit=200)[0]
    with np.errstate(all="ignore"):
        found = truncated_density(lower + width / 2, mu, kappa, lower, width)
    assert found == pytest.approx(1 / mass, rel=1e-6)


@pytest.mark.parametrize("kind", [pm.Censored, pm.Truncated])
@pytest.mark.parametrize(("lower", "upper"), [(3, -3), (0, 360), (None, 4), (-4, None)])
def test_bounds_that_are_no_arc_are_refused_with_the_cure(kind, lower, upper):
    with pytest.raises(ct.InputError, match="lower=2, upper=4"):
        kind.dist(bayes.VonMises.dist(3, 2), lower, upper)


@pytest.mark.parametrize("kind", [pm.Censored, pm.Truncated])
def test_bounds_that_change_are_followed_and_checked(kind):
    ours, numpy = pair("CIPC")
    with pm.Model():
        upper = pm.Data("upper", 3.0)
        logp = pm.logp(kind.dist(ours, 2, upper), 2.0)
        pm.set_data({"upper": 4.0})
        expected = numpy.pdf(2) / numpy.probability(2, 4), numpy.probability(3 - PI, 2)
        assert np.exp(value_of(logp)) == pytest.approx(expected[kind is pm.Censored])
        pm.set_data({"upper": 9.0})
        with pytest.raises(ParameterValueError, match="bounds of an angle"):
            value_of(logp)
        with pytest.raises(ct.InputError, match="upper=9"):
            kind.dist(ours, 2, upper)


def test_a_bound_can_be_estimated_and_a_truncated_prior_starts_inside():
    with pm.Model() as model:
        mu = pm.Truncated("mu", bayes.VonMises.dist(0, 1), 2.5, 4)
        lower = pm.Flat("lower")
        y = pm.Truncated("y", bayes.VonMises.dist(mu, 2), lower, 4.5, observed=[2.6, 4.4])
    assert model.initial_point()["mu_interval__"] == pytest.approx(0, abs=1e-9)

    def exact(point):
        family = families.VonMises(2.5 + 1.5 / (1 + np.exp(-point[0])), 2)
        return np.log(family.pdf([2.6, 4.4]) / family.probability(point[1], 4.5)).sum()

    slopes = pt.grad(model.logp(y), model.value_vars)
    found = model.compile_fn(slopes)({"mu_interval__": 0.3, "lower": 2.0})
    assert found == pytest.approx(approx_fprime([0.3, 2.0], exact), abs=1e-5)


@pytest.mark.parametrize("stacked", [False, True])
@pytest.mark.slow
def test_a_mixture_is_censored_on_the_same_arcs(stacked):
    mu, weights = np.array([3.0, 0.5]), np.array([0.7, 0.3])
    parts = bayes.VonMises.dist(mu, 2) if stacked else [bayes.VonMises.dist(m, 2) for m in mu]
    found = pm.logp(bounded(pm.Censored, pm.Mixture.dist(weights, parts)), LOW).eval()
    expected = weights @ families.VonMises(mu[:, None], 2).probability(CUT, LOW)
    assert np.exp(found[:5]) == pytest.approx(expected[:5])


def test_other_distributions_are_censored_and_imputed_as_before():
    assert value_of(pm.logp(pm.Censored.dist(pm.Normal.dist(), 0, 9), 0.0)) == pytest.approx(
        math.log(0.5)
    )
    parts = [bayes.VonMises.dist(), pm.Normal.dist()]
    with pytest.raises(ct.InputError, match="every component"):
        pm.Censored.dist(pm.Mixture.dist([0.5, 0.5], parts), 2, 4)
    with pm.Model() as model, pytest.warns(pm.exceptions.ImputationWarning):
        pm.Mixture("y", [0.5, 0.5], parts, observed=[1.0, np.nan])
    assert [value.name for value in model.value_vars] == ["y_unobserved"]


@pytest.mark.parametrize("name", [*PARAMETERS, "mixture"])
def test_imputed_angles_get_the_circular_transform(name):
    ours, numpy = pair("CIPC" if name == "mixture" else name)
    with pm.Model() as model, pytest.warns(pm.exceptions.ImputationWarning):
        observed = np.array([6.0, np.nan, -1.0])
        if name == "mixture":
            pm.Mixture("y", [0.5, 0.5], [ours, pair("CIPC")[0]], observed=observed)
        else:
            getattr(bayes, name)("y", *PARAMETERS[name], observed=observed)
    point = {"y_unobserved_circular__": np.array([1 + 5 * math.tau])}
    logp, joined = model.compile_fn([model.logp(), *model.replace_rvs_by_values([model["y"]])])(
        point
    )
    assert logp == pytest.approx(numpy.logpdf([6, 1, -1]).sum())
    assert joined == pytest.approx([6, 1, -1])
