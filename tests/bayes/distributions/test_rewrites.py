"""Gradients survive the rewrites that PyMC makes before it differentiates a model."""

import faulthandler

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pytensor.graph import rewrite_graph
from scipy.optimize import approx_fprime

import circtrees as ct

CASES = {
    "GCPC, lam": lambda x: ("GCPC", 0.0, 0.0, x),
    "GCPC, lam with gamma": lambda x: ("GCPC", 0.0, 1.0, x),
    "GCPC, omega": lambda x: ("GCPC", x, 0.0, 1.0),
    "GCPC, omega with lam": lambda x: ("GCPC", x, 0.0, 2.0),
    "GCPC, gamma": lambda x: ("GCPC", 0.0, x, 1.0),
    "CIPC, omega": lambda x: ("CIPC", x, 0.0),
    "CIPC, gamma": lambda x: ("CIPC", 0.0, x),
    "CPC, cov": lambda x: ("CPC", [0.0, 0.0], [[x, 0.0], [0.0, 1.0]]),
    "CPC, scale": lambda x: ("CPC", [0.0, 0.0], x * np.eye(2)),
    "CPC, mu": lambda x: ("CPC", [x, 0.0], np.eye(2)),
    "VonMises, mu": lambda x: ("VonMises", x, 0.0),
    "VonMises, mu with kappa": lambda x: ("VonMises", x, 2.0),
    "VonMises, kappa": lambda x: ("VonMises", 0.0, x),
}


@pytest.mark.parametrize("theta", [0.0, 0.7])
@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_constant_zeros_do_not_send_the_rewriter_round_for_ever(interpreted, case, theta):
    def exact(value):
        name, *parameters = CASES[case](value)
        family = getattr(ct.families, name)(*parameters)
        return family.logpdf(theta) + np.log(family.cdf(theta))

    x = pt.dscalar()
    name, *parameters = CASES[case](x)
    dist = getattr(ct.bayes, name).dist(*parameters)
    total = pm.logp(dist, theta) + pm.logcdf(dist, theta)
    faulthandler.dump_traceback_later(120, exit=True)  # The fault is an endless loop.
    try:
        slope = rewrite_graph(pt.grad(rewrite_graph(total), x, disconnected_inputs="ignore"))
    finally:
        faulthandler.cancel_dump_traceback_later()
    found = slope.eval({x: 1.5}, on_unused_input="ignore")
    assert found == pytest.approx((exact(1.5 + 1e-6) - exact(1.5 - 1e-6)) / 2e-6, abs=1e-7)


FREE = {
    "VonMises": lambda a, b: (a, b),
    "CIPC": lambda a, b: (a, b),
    "GCPC": lambda a, b: (a, b, 2 * b),
    "CPC": lambda a, b: ([a, b], [[1.0, 0.2], [0.2, b]]),
}
USES = {
    "censored": lambda dist, **given: pm.Censored("y", dist, -1, 0.5, **given),
    "truncated": lambda dist, **given: pm.Truncated("y", dist, -1, 0.5, **given),
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("name", FREE)
@pytest.mark.slow
def test_a_censored_or_truncated_model_has_the_right_gradient(interpreted, name, use):
    with pm.Model() as model:
        dist = getattr(ct.bayes, name).dist(*FREE[name](pm.Flat("a"), pm.Flat("b")))
        USES[use](dist, observed=[-1, 0.2, 0.5])

    def exact(point):
        family = getattr(ct.families, name)(*FREE[name](*point))
        if use == "censored":
            return np.log(family.cdf(-1) * family.pdf(0.2) * (1 - family.cdf(0.5)))
        return np.log(family.pdf([-1, 0.2, 0.5]) / family.probability(-1, 0.5)).sum()

    found = model.compile_dlogp()({"a": 0.3, "b": 2.0})
    assert found == pytest.approx(approx_fprime([0.3, 2.0], exact), abs=1e-5)
