"""Fixtures for the Bayesian tests, whose cost is mostly PyTensor's compiler."""

import numpy as np
import pytensor
import pytest

import circtrees as ct
from circtrees.bayes.sampling import _target


@pytest.fixture
def interpreted(monkeypatch):
    """Run graphs without compiling them, and keep such functions out of the cache."""
    monkeypatch.setattr(_target, "_COMPILED", [])
    with pytensor.config.change_flags(mode="FAST_COMPILE"), np.errstate(all="ignore"):
        yield


@pytest.fixture(scope="session")
def assert_mean(monte_carlo):
    """Check a mean of chains by draws to its Monte Carlo error, which must itself be small."""

    def check(draws, expected, bias=0.0):
        row = ct.bayes.summary({"x": np.asarray(draws, dtype=float)}).loc["x"]
        assert row["ess_bulk"] > 200
        # The error is itself estimated, from some tens of nearly independent stretches.
        monte_carlo.assert_near(row["mean"], expected, row["mcse_mean"], df=30, bias=bias)

    return check


@pytest.fixture(scope="session")
def assert_normal(assert_mean):
    """Check the mean and variance of draws against a normal approximation to the posterior.

    With `n` rows and `p` parameters, that approximation's mean is off by up to about `p / sqrt(n)`
    standard deviations, and its variance by a share of the order of `p² / n`.
    """

    def check(errors, sd, n, p):
        assert_mean(errors / sd, 0, bias=p / n**0.5)
        assert_mean((errors / sd) ** 2, 1, bias=p**2 / n)

    return check
