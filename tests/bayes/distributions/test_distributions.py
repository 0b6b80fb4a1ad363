"""The PyMC distributions against their NumPy families.

Most graphs are interpreted, since compiling each would take seconds. One test compiles them all.
"""

import math

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc import testing
from pymc.logprob.utils import ParameterValueError
from scipy.integrate import quad

import circtrees as ct
from circtrees import bayes, families
from circtrees.angles import wrap

INTERPRETED = pytensor.compile.Mode(linker="py", optimizer=None)
COUNT = 300
GVM = "GeneralisedVonMises"


def regression_family(mu0, eta, kappa):
    return families.VonMises(mu0 + 2 * np.arctan(eta), kappa)


def cases():
    rng = np.random.default_rng(0)
    angle = rng.uniform(-7, 7, COUNT)
    size, lam = 10 ** rng.uniform(-3, 3, COUNT), 10 ** rng.uniform(-2, 2, COUNT)
    vector = size[:, None] * rng.normal(size=(COUNT, 2))
    root = rng.normal(size=(COUNT, 2, 2))
    cov = root @ root.transpose(0, 2, 1) + 0.05 * np.eye(2)
    eta = rng.standard_cauchy(COUNT)
    harmonics = size[:, None] * rng.normal(size=(COUNT, 3)) / 10
    return {
        "VonMises": (families.VonMises, (angle, size)),
        "VonMisesRegression": (regression_family, (angle, eta, size)),
        "CIPC": (families.CIPC, (angle, size)),
        "GCPC": (families.GCPC, (angle, size, lam)),
        "CPC": (families.CPC, (vector, cov)),
        "ProjectedNormal": (families.ProjectedNormal, (vector / 10,)),
        GVM: (families.GeneralisedVonMises, (root.reshape(-1, 4)[:, :3], np.abs(harmonics))),
    }


CASES = cases()
CAUCHY = ["CIPC", "GCPC", "CPC"]
CENTRED = [name for name in CASES if name != GVM]
MILD = {
    "VonMises": (3.0, 2.0),
    "VonMisesRegression": (2.0, 0.6, 3.0),
    "CIPC": (-3.0, 1.5),
    "GCPC": (2.0, 1.0, 0.3),
    "CPC": ([-1.0, 0.5], [[2.0, 0.7], [0.7, 1.0]]),
    "ProjectedNormal": ([-1.0, 0.5],),
    GVM: ([2.0, -0.4], [0.7, 1.5]),
}
THETA = np.random.default_rng(1).uniform(-math.pi, math.pi, COUNT)


def value_of(graph):
    with np.errstate(all="ignore"):
        return pytensor.function([], graph, mode=INTERPRETED)()


def pair(name, parameters, **options):
    return getattr(bayes, name).dist(*parameters, **options), CASES[name][0](*parameters)


@pytest.mark.parametrize("name", CASES)
def test_logp_equals_the_numpy_family_in_any_turn(name):
    ours, numpy = pair(name, CASES[name][1])
    for theta in (THETA, THETA % math.tau, THETA - math.tau):
        assert np.abs(value_of(pm.logp(ours, theta)) - numpy.logpdf(THETA)).max() < 1e-9


@pytest.mark.slow
def test_compiled_densities_equal_the_numpy_families():
    theta = pt.dvector()
    graphs = [pm.logp(pair(name, CASES[name][1])[0], theta) for name in CASES]
    for name, found in zip(CASES, pytensor.function([theta], graphs)(THETA), strict=True):
        assert np.abs(found - pair(name, CASES[name][1])[1].logpdf(THETA)).max() < 1e-9


@pytest.mark.parametrize("name", CASES)
def test_logcdf_equals_the_numpy_family(name):
    ours, numpy = pair(name, CASES[name][1])
    found, expected = value_of(pm.logcdf(ours, THETA)), numpy.cdf(THETA)
    assert np.abs(np.exp(found) - expected).max() < 1e-12
    # The NumPy CDF is a difference, whose small values have lost their digits.
    firm = expected > 1e-6
    assert np.abs(found[firm] - np.log(expected[firm])).max() < 1e-9


@pytest.mark.parametrize("mu", [0.0, 1.0, -0.5])
def test_von_mises_logcdf_keeps_its_digits_in_both_tails(mu):
    mpmath = pytest.importorskip("mpmath")

    def mass(start, end):
        shape = mpmath.quad(
            lambda t: mpmath.exp(60 * mpmath.cos(t - mu)), np.linspace(start, end, 20)
        )
        return float(shape / (2 * mpmath.pi * mpmath.besseli(0, 60)))

    low, high = value_of(pm.logcdf(bayes.VonMises.dist(mu, 60), np.array([-2.0, 2.5])))
    assert low == pytest.approx(math.log(mass(-math.pi, -2)), abs=1e-9)
    assert math.log(-high) == pytest.approx(math.log(mass(2.5, math.pi)), abs=1e-9)


def test_projected_normal_logcdf_keeps_its_digits_in_both_tails():
    numpy = families.ProjectedNormal([9.0, 2.0])
    low, high = value_of(pm.logcdf(bayes.ProjectedNormal.dist(numpy.mu), np.array([-1.2, 2.5])))
    assert math.exp(low) == pytest.approx(quad(numpy.pdf, -math.pi, -1.2, epsabs=0)[0], 1e-8, 0)
    assert -high == pytest.approx(quad(numpy.pdf, 2.5, math.pi, epsabs=0)[0], 1e-8, 0)


def test_gcpc_matches_the_quadrature_reference(shared):
    rows = shared.reference("gcpc.json")["rows"]
    column = {key: np.array([row[key] for row in rows], dtype=float) for key in rows[0]}
    gcpc = bayes.GCPC.dist(column["omega"], column["gamma"], column["lam"])
    logp, logcdf = value_of([pm.logp(gcpc, column["theta"]), pm.logcdf(gcpc, column["theta"])])
    assert np.abs(logp - column["logpdf"]).max() < 1e-9
    assert np.abs(logcdf - np.log(column["cdf"])).max() < 1e-9


@pytest.mark.parametrize("name", CAUCHY)
def test_icdf_inverts_the_numpy_cdf(name):
    ours, numpy = pair(name, CASES[name][1])
    q = np.linspace(0, 1, COUNT)
    assert np.abs(numpy.cdf(value_of(pm.icdf(ours, q))) - q).max() < 1e-9


def gradient_and_differences(name, function, parameters):
    """Both along one random direction in the angle and all parameters."""
    rng = np.random.default_rng(2)
    step = pt.dscalar()
    moved = []
    for value in parameters:
        direction = rng.uniform(0.5, 1, np.shape(value))
        moved.append(np.asarray(value) + step * (direction + direction.T))
    total = function(getattr(bayes, name).dist(*moved), THETA[:20] + step / 7).sum()
    at = pytensor.function([step], [total, pt.grad(total, step)], mode=INTERPRETED)
    with np.errstate(all="ignore"):
        return at(0.0)[1], (4 * at(1e-6)[0] - 3 * at(0.0)[0] - at(2e-6)[0]) / 2e-6


UNIFORM = {
    "VonMises": (3.0, 0.0),
    "VonMisesRegression": (2.0, 0.6, 0.0),
    "CIPC": (-3.0, 0.0),
    "GCPC": (2.0, 0.0, 0.3),
    "CPC": ([0.0, 0.0], [[2.0, 0.7], [0.7, 1.0]]),
    "ProjectedNormal": ([0.0, 0.0],),
    GVM: ([2.0, -0.4], [0.0, 0.0]),
}


@pytest.mark.parametrize("points", [MILD, UNIFORM], ids=["mild", "no concentration"])
@pytest.mark.parametrize(
    ("name", "function"), [(n, f) for f in (pm.logp, pm.logcdf) for n in CASES]
)
def test_gradients_match_finite_differences(name, function, points):
    gradient, differences = gradient_and_differences(name, function, points[name])
    assert gradient == pytest.approx(differences, rel=1e-5, abs=1e-6)


def test_projected_normal_gradient_holds_far_behind_the_centre():
    gradient, differences = gradient_and_differences("ProjectedNormal", pm.logp, ([50.0, 9.0],))
    assert gradient == pytest.approx(differences, rel=1e-6)


def test_von_mises_has_exact_derivatives_at_any_concentration():
    kappa = np.array([0, 1e-9, 1, 800, 1e6])
    k = pt.dvector()
    first = pt.grad(pm.logp(bayes.VonMises.dist(0, k), 0.0).sum(), k)
    slope, curve = pytensor.function([k], [first, pt.grad(first.sum(), k)], mode=INTERPRETED)(kappa)
    family = families.VonMises(0, kappa)
    assert slope == pytest.approx(family.scores(0.0)[:, 1], rel=1e-8)
    assert curve == pytest.approx(family.hessian(0.0)[:, 1, 1], rel=1e-2)


COVARIANCES = testing.Domain([np.eye(2), np.array([[2, -0.7], [-0.7, 0.5]])], edges=(None, None))
DOMAINS = {
    "VonMises": {"mu": testing.R, "kappa": testing.Rplus},
    "VonMisesRegression": {"mu0": testing.R, "eta": testing.R, "kappa": testing.Rplus},
    "CIPC": {"omega": testing.R, "gamma": testing.Rplus},
    "GCPC": {"omega": testing.R, "gamma": testing.Rplus, "lam": testing.Rplus},
    "CPC": {"mu": testing.Vector(testing.R, 2), "cov": COVARIANCES},
    "ProjectedNormal": {"mu": testing.Vector(testing.R, 2)},
}


@pytest.mark.parametrize("name", CENTRED)
def test_pymc_s_own_checks_pass(name, interpreted):
    ours, numpy, domains = getattr(bayes, name), CASES[name][0], DOMAINS[name]
    # The density repeats every turn, so its domain is the line. The CDF's is one turn.
    testing.check_logp(ours, testing.R, domains, lambda value, **p: numpy(**p).logpdf(value))
    if name != "ProjectedNormal":  # Its NumPy CDF has no digits left in those domains' tails.
        mild = testing.Domain([0, 0.01, 0.9, 2, 8, np.inf])
        testing.check_logcdf(
            ours,
            testing.Circ,
            domains | ({"kappa": mild} if "kappa" in domains else {}),
            lambda value, **p: np.log(numpy(**p).cdf(value)),
        )
    if name in CAUCHY:
        testing.check_icdf(ours, domains, lambda q, **p: numpy(**p).ppf(q))


@pytest.mark.parametrize("name", CASES)
def test_draws_follow_the_numpy_cdf(name, interpreted, monte_carlo):
    ours, numpy = pair(name, MILD[name], size=4000)
    draws = pm.draw(ours, random_seed=3)
    assert np.abs(draws).max() <= math.pi
    monte_carlo.assert_follows(draws, numpy.cdf)


@pytest.mark.parametrize("name", CENTRED)
def test_shapes_dims_support_point_and_transform(name, interpreted):
    parameters = [p[:3] for p in CASES[name][1]]
    location = wrap(CASES[name][0](*parameters).location)
    with pm.Model(coords={"day": range(2), "site": list("abc")}) as model:
        x = getattr(bayes, name)("x", *parameters, dims=("day", "site"))
    assert model.rvs_to_transforms[x] is pm.distributions.transforms.circular
    testing.assert_support_point_is_expected(model, np.tile(location, (2, 1)))
    assert len(np.unique(pm.draw(x, random_seed=0))) == 6
    assert pm.draw(getattr(bayes, name).dist(*parameters)).shape == (3,)


@pytest.mark.parametrize("name", CENTRED)
@pytest.mark.parametrize("copies", [(), (3,)])
def test_without_a_size_the_support_point_has_the_parameters_shape(name, copies, interpreted):
    *first, last = MILD[name]
    with pm.Model() as model:
        getattr(bayes, name)("x", *first, np.broadcast_to(last, copies + np.shape(last)))
    location = wrap(CASES[name][0](*MILD[name]).location)
    testing.assert_support_point_is_expected(model, np.full(copies, location))


def test_a_generalised_von_mises_starts_at_its_highest_mode(interpreted):
    mu, kappa = np.array([[2.0, 2.0], [-1.0, -1.0], [0.0, 0.0]]), [0.1, 20]
    with pm.Model(coords={"day": range(2), "site": list("abc")}) as model:
        x = bayes.GeneralisedVonMises("x", mu, kappa, dims=("day", "site"))
    assert model.initial_point()["x_circular__"] == pytest.approx(
        np.tile(mu[:, 0], (2, 1)), abs=0.04
    )
    assert np.cos(2 * (pm.draw(x, random_seed=0) - mu[:, 0])).min() > 0.5
    with pytest.raises(ParameterValueError):
        value_of(pm.logp(bayes.GeneralisedVonMises.dist([0, 0], [1, -1]), 0.0))
    with pytest.raises(ct.InputError, match="one value for each harmonic"):
        bayes.GeneralisedVonMises.dist([0, 0], [1, 1, 1])


@pytest.mark.parametrize("cov", [[[1, 2], [2, 1]], [[1, 0.5], [0, 1]], [[-1, 0], [0, -1]]])
def test_cpc_refuses_a_matrix_that_is_no_covariance(cov):
    with pytest.raises(ParameterValueError):
        value_of(pm.logp(bayes.CPC.dist([1, 0], cov), 0.0))


def test_a_vector_of_the_wrong_length_is_refused():
    with pytest.raises(ct.InputError, match=r"must end in \(2,\)"):
        bayes.ProjectedNormal.dist([1, 2, 3])


def test_a_mixture_serves_as_likelihood_and_as_prior(interpreted):
    parts, numpy = zip(*(pair(name, MILD[name]) for name in CASES), strict=True)
    weights = np.arange(1, 8) / 28
    with pm.Model() as model:
        prior = pm.Mixture("prior", weights, list(parts))
        pm.Mixture("y", weights, list(parts), observed=THETA % math.tau)
    assert model.rvs_to_transforms[prior] is pm.distributions.transforms.circular
    expected = np.log(weights @ [family.pdf(np.append(THETA, 1.0)) for family in numpy]).sum()
    logp = model.compile_logp(mode=INTERPRETED)
    assert logp({"prior_circular__": 1.0}) == pytest.approx(expected, abs=1e-9)
