"""A user's model in single precision, and under numba and JAX."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy.optimize import approx_fprime

import circtrees as ct
from circtrees import bayes, families

THETA = np.array([2.0, 2.5, 3.5, 4.0])
FREE = {
    "VonMises": lambda a, b: (a, b),
    "CIPC": lambda a, b: (a, b),
    "GCPC": lambda a, b: (a, b, 2 * b),
    "CPC": lambda a, b: ([a, b], [[1.0, 0.25], [0.25, b]]),
    "ProjectedNormal": lambda a, b: ([a, b],),
    "GeneralisedVonMises": lambda a, b: ([a, 1.0], [b, 0.5]),
}
POINT = [2.75, 1.5]


def model_of(names, bounded):
    """Each distribution as a likelihood: plain, and censored and truncated through pi."""
    with pm.Model() as model:
        a, b = bayes.VonMises("a", 0, 0), pm.Flat("b")
        bayes.VonMisesRegression("regression", a, 0.5, b, observed=THETA)
        for name in names:
            getattr(bayes, name)(name, *FREE[name](a, b), observed=THETA)
        for name in bounded:
            for kind in (pm.Censored, pm.Truncated):
                dist = getattr(bayes, name).dist(*FREE[name](a, b))
                kind(f"{kind.__name__} {name}", dist, 2, 4, observed=THETA)
    return model


def exact(point, names, bounded):
    a, b = point
    total = families.VonMises(a + 2 * math.atan(0.5), b).logpdf(THETA).sum() - math.log(math.tau)
    for name in names:
        total += getattr(families, name)(*FREE[name](a, b)).logpdf(THETA).sum()
    for name in bounded:
        family = getattr(families, name)(*FREE[name](a, b))
        below, inside, above = np.log(family.probability([3 - math.pi, 2, 4], [2, 4, 3 + math.pi]))
        logs = family.logpdf(THETA)
        total += below + logs[1:3].sum() + above + logs.sum() - 4 * inside
    return total


def assert_right(logp, gradient, names, bounded, tolerance):
    assert logp == pytest.approx(exact(POINT, names, bounded), rel=tolerance)
    slopes = approx_fprime(POINT, exact, 1e-7, names, bounded)
    assert np.ravel(gradient) == pytest.approx(slopes, rel=1e-4)


def test_single_precision_gives_the_same_density_and_gradient(interpreted):
    with pytensor.config.change_flags(floatX="float32"):
        model = model_of(["VonMises"], ["CIPC"])
        function = model.logp_dlogp_function(ravel_inputs=True)
        function.set_extra_values({})
        logp, gradient = function(np.float32(POINT))
    assert_right(logp, gradient, ["VonMises"], ["CIPC"], 1e-5)


def test_single_precision_priors_start_draw_and_have_a_density(interpreted):
    with pytensor.config.change_flags(floatX="float32"), pm.Model() as model:
        for name, parameters in FREE.items():
            getattr(bayes, name)(name, *parameters(*POINT))
        pm.Truncated("arc", bayes.CIPC.dist(3, 2), 2, 4)
        start = model.initial_point()
        values = [*start.values(), *pm.draw(model.free_RVs[-3:], random_seed=0)]
        logs = model.compile_logp(model.free_RVs[:-1], sum=False)(start)
    for (name, parameters), theta, logp in zip(FREE.items(), values, logs, strict=False):
        family = getattr(families, name)(*parameters(*POINT))
        assert logp == pytest.approx(family.logpdf(theta), abs=1e-5)
    assert {value.dtype.name for value in values} == {"float32"}
    assert np.isfinite(values).all()


def test_jax_differentiates_every_distribution():
    jax = pytest.importorskip("jax")
    from pymc.sampling.jax import get_jaxified_logp

    function = jax.jit(jax.value_and_grad(get_jaxified_logp(model_of(FREE, ["CIPC"]))))
    assert_right(*function(POINT), FREE, ["CIPC"], 1e-9)


def test_jax_refuses_a_generalised_von_mises_that_its_fixed_grid_cannot_integrate():
    pytest.importorskip("jax")
    kappa = pt.dscalar()
    logp = pm.logp(bayes.GeneralisedVonMises.dist([1.0, 1.0], [kappa, 1.0]), 1.0)
    function = pm.pytensorf.compile([kappa], logp, mode="JAX")
    assert function(1e4) == pytest.approx(families.GeneralisedVonMises([1, 1], [1e4, 1]).logpdf(1))
    assert function(1e5) == -np.inf


@pytest.mark.filterwarnings("error:.*object mode")
def test_numba_compiles_the_bessel_functions_and_their_gradients():
    kappa, values = pt.dvector(), np.array([0, 1e-9, 1, 800, 1e6])
    logp = pm.logp(bayes.VonMises.dist(0, kappa), 0.0)
    found = pytensor.function([kappa], [logp, pt.grad(logp.sum(), kappa)], mode="NUMBA")(values)
    family = families.VonMises(0, values)
    assert found[0] == pytest.approx(family.logpdf(0.0), rel=1e-9)
    assert found[1] == pytest.approx(family.scores(0.0)[:, 1], rel=1e-8)


@pytest.mark.parametrize("sampler", ["nutpie", "numpyro"])
@pytest.mark.slow
def test_other_samplers_impute_angles_at_pi(sampler, assert_mean):
    pytest.importorskip(sampler)
    theta = families.VonMises(math.pi, 4).sample(30, random_state=0)
    with pm.Model() as model, pytest.warns(pm.exceptions.ImputationWarning):
        mu, kappa = bayes.VonMises("mu", 0, 0), pm.Exponential("kappa", 0.1)
        bayes.VonMises("y", mu, kappa, observed=np.append(theta, np.nan))
    options = {"chains": 2, "cores": 1, "progressbar": False, "compute_convergence_checks": False}
    idata = pm.sample(model=model, nuts_sampler=sampler, random_seed=0, **options)

    mu, kappa = np.meshgrid(np.linspace(2, 4.3, 200), np.linspace(0.01, 15, 300))
    family = families.VonMises(mu, kappa)
    mass = np.exp(family.logpdf(theta[:, None, None]).sum(axis=0) - 0.1 * kappa)
    assert_mean(idata.posterior["kappa"], np.average(kappa, weights=mass))
    imputed = idata.posterior["y_unobserved"][..., 0]
    assert np.abs(imputed).max() <= math.pi
    assert_mean(np.cos(imputed), np.average(family.moment(1).real, weights=mass))
    assert (ct.bayes.summary(idata, model=model, var_names="y_unobserved")["sd"] < 1).all()


def test_the_default_compiler_gives_the_same_density_and_gradient():
    """The other tests keep PyTensor 2 from its C compiler, which is what its users get."""
    code = (
        "import json, numpy, tests.bayes.distributions.test_backends as own\n"
        "f = own.model_of(['VonMises'], []).logp_dlogp_function(ravel_inputs=True)\n"
        "f.set_extra_values({})\n"
        "print(json.dumps([x.tolist() for x in f(numpy.array(own.POINT))]))"
    )
    flags = os.environ.get("PYTENSOR_FLAGS", "").replace("mode=NUMBA,cxx=,", "gcc__cxxflags=-O0,")
    options = {"env": os.environ | {"PYTENSOR_FLAGS": flags}, "cwd": Path(__file__).parents[3]}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True, **options)
    assert_right(*json.loads(done.stdout), ["VonMises"], [], 1e-9)
