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
def assert_mean():
    """Check a mean to four Monte Carlo errors, which must themselves be small."""

    def check(draws, expected):
        row = ct.bayes.summary({"x": np.asarray(draws, dtype=float)}).loc["x"]
        assert row["ess_bulk"] > 200
        assert abs(row["mean"] - expected) < 4 * row["mcse_mean"]

    return check
